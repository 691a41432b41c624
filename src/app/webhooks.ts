import type { IncomingMessage } from "node:http";
import { pino } from "pino";
import { Probot, ProbotOctokit } from "probot";
import type { Queues } from "../conductor/queues.ts";
import { messageOf } from "../core/errors.ts";
import type { Log } from "../core/ports.ts";
import type { Store } from "../store/store.ts";
import { EVENT_NAMES, type EventName, type Meaning, meaningOf } from "./events.ts";
import { answer, type Route } from "./server.ts";

/** GitHub sends nothing larger. */
const LARGEST_BODY = 25 * 1024 * 1024;

/** Probot builds a GitHub client for every event, which costs more than storing the job. Our handler uses none, so all share one. */
const Octokit = ProbotOctokit.plugin((octokit) => ({ auth: async (): Promise<unknown> => octokit }));

export interface WebhookOptions {
  appId: number;
  privateKey: string;
  secret: string;
  path: string;
  store: Store;
  queues: Queues;
  log: Log;
}

/** Checks the signature, stores one job at most, and answers only after Redis has it. It never calls GitHub. */
export async function webhookRoute(options: WebhookOptions): Promise<Route> {
  const { appId, privateKey, secret, log } = options;
  // Built by hand, so that Probot never sees REDIS_URL. Its own log would print whole payloads.
  const probot = await new Probot({ appId, privateKey, secret, Octokit, log: pino({ level: "silent" }) }).ready();
  probot.on(EVENT_NAMES, async ({ name, payload }) => {
    const meaning = meaningOf(name as EventName, payload, appId);
    if (meaning) await enqueue(meaning, options);
  });

  return async (request, response, url) => {
    if (url.pathname !== options.path) return false;
    if (request.method !== "POST") return answer(response, 405, "Webhooks are posted.");
    const [id, name, signature] = ["x-github-delivery", "x-github-event", "x-hub-signature-256"].map(
      (header) => request.headers[header],
    );
    if (typeof id !== "string" || typeof name !== "string" || typeof signature !== "string" || !signature) {
      return answer(
        response,
        400,
        "A webhook needs the headers X-GitHub-Delivery, X-GitHub-Event and X-Hub-Signature-256.",
      );
    }
    const payload = await readBody(request);
    if (payload === undefined)
      return answer(response.setHeader("connection", "close"), 413, "A webhook is 25 MB at most.");
    try {
      await probot.webhooks.verifyAndReceive({ id, name, signature, payload });
      return answer(response, 200, "ok");
    } catch (error) {
      const cause = error instanceof AggregateError ? error.errors[0] : error;
      const refused = cause?.status === 400 || payload === "";
      log.warn(
        { delivery: id, cause: messageOf(cause) },
        refused ? "A webhook was refused" : "A webhook could not be stored",
      );
      return refused
        ? answer(response, 400, "The signature or the JSON is wrong.")
        : answer(response, 503, "The webhook could not be stored.");
    }
  };
}

async function enqueue(meaning: Meaning, { store, queues }: WebhookOptions): Promise<void> {
  switch (meaning.kind) {
    case "label":
      return queues.wake(meaning.ref);
    case "activity":
      if (await store.pulls.stir(meaning.ref, meaning.push)) await queues.wake(meaning.ref);
      return;
    case "check":
      for (const number of await store.heads.hear(meaning.news)) await queues.wake({ ...meaning.repository, number });
      return;
    case "commands":
      return queues.commands(meaning.ref, meaning.comment, meaning.commands);
    case "installation":
      return queues.installation(meaning.installationId, meaning.added);
  }
}

/** Undefined as soon as it is known to be too large. */
function readBody(request: IncomingMessage): Promise<string | undefined> {
  return new Promise((resolve, reject) => {
    if (Number(request.headers["content-length"]) > LARGEST_BODY) return resolve(undefined);
    const chunks: Buffer[] = [];
    let size = 0;
    request.on("data", (chunk: Buffer) => {
      size += chunk.length;
      if (size <= LARGEST_BODY) chunks.push(chunk);
      else resolve(undefined);
    });
    request.on("end", () => resolve(Buffer.concat(chunks).toString()));
    request.on("error", reject);
  });
}
