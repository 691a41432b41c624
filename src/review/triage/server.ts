import { randomBytes, timingSafeEqual } from "node:crypto";
import { once } from "node:events";
import { createServer, type IncomingMessage } from "node:http";
import type { AddressInfo } from "node:net";
import { json } from "node:stream/consumers";
import pLimit from "p-limit";
import { z } from "zod";
import { InputError, messageOf } from "../../core/errors.ts";
import { digest } from "../../core/text.ts";
import { readReport } from "../report/files.ts";
import { decisionText, shortState, triageProgress } from "../report/outline.ts";
import { findingsOf, triageActionSchema } from "../report/schema.ts";
import { decide, type TriageFiles } from "./decide.ts";
import { REASON_LIMIT, renderTriagePage } from "./page.ts";

export interface TriageOptions extends TriageFiles {
  /** A free one by default. */
  port?: number | undefined;
  onDecision?(line: string): void;
}

export interface TriageServer {
  /** Holds the token: whoever has it can read the report and edit the code. */
  url: string;
  /** Lets a decision that is being saved finish first. */
  close(): Promise<void>;
}

type Answer = [status: number, body: string, type?: string];

const BODY_LIMIT = 16 * 1024;
const HEADERS = {
  "cache-control": "no-store",
  "content-security-policy": "frame-ancestors 'none'",
  "cross-origin-resource-policy": "same-origin",
  "referrer-policy": "no-referrer",
  "x-content-type-options": "nosniff",
};

const rulingSchema = z.strictObject({
  id: z.string().max(40),
  action: triageActionSchema,
  reason: z.string().max(REASON_LIMIT).optional(),
  seen: z.string().optional(),
});

/** Serves the triage page on the loopback interface. The file is read anew for each request. */
export async function startTriage(options: TriageOptions): Promise<TriageServer> {
  await readReport(options.reportFile);
  const token = randomBytes(24).toString("base64url");
  const inTurn = pLimit(1);

  async function answer(request: IncomingMessage): Promise<Answer> {
    const [path, query] = (request.url ?? "").split("?");
    if (!isOurs(request) || !isSame(new URLSearchParams(query).get("token") ?? "", token)) {
      return [403, "Open the address that ci-dance triage printed."];
    }
    if (path === "/" && request.method === "GET") {
      return [200, renderTriagePage(await readReport(options.reportFile)), "text/html"];
    }
    if (path !== "/decisions" || request.method !== "POST") return [404, "There is no such page."];
    if (!(Number(request.headers["content-length"]) <= BODY_LIMIT)) return [413, "The request is too large."];
    const ruling = rulingSchema.safeParse(await json(request).catch(() => undefined));
    if (!ruling.success) return [400, "That is not a decision."];
    return inTurn(() => save(options, ruling.data));
  }

  const server = createServer(async (request, response) => {
    const [status, body, type = "text/plain"] = await answer(request).catch(
      (error): Answer => [error instanceof InputError ? 422 : 500, messageOf(error)],
    );
    response.writeHead(status, { ...HEADERS, "content-type": `${type}; charset=utf-8` }).end(body);
  });
  await once(server.listen(options.port ?? 0, "127.0.0.1"), "listening").catch((error) => {
    throw new InputError(`cannot serve the triage page: ${messageOf(error)}`);
  });
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}/?token=${token}`,
    close: () =>
      inTurn(async () => {
        server.close().closeAllConnections();
        await once(server, "close");
      }),
  };
}

/** Another site can make a browser send requests here, or point a name of its own at this address. */
function isOurs({ headers: { host = "", origin } }: IncomingMessage): boolean {
  // Any port, so that the page works through a forwarded one.
  return /^(?:127\.0\.0\.1|localhost)(?::\d+)?$/.test(host) && (origin === undefined || origin === `http://${host}`);
}

function isSame(given: string, token: string): boolean {
  return timingSafeEqual(Buffer.from(digest(given, 64)), Buffer.from(digest(token, 64)));
}

async function save(options: TriageOptions, ruling: z.infer<typeof rulingSchema>): Promise<Answer> {
  const { report, message } = await decide(options, ruling, new Date());
  options.onDecision?.(`${ruling.id} ${ruling.action}: ${message}`);
  const findings = findingsOf(report).map((finding) => ({
    id: finding.id,
    location: finding.location,
    action: finding.triage?.action ?? "none",
    decision: finding.triage ? decisionText(finding.triage) : "",
    state: shortState(finding),
  }));
  return [200, JSON.stringify({ message, progress: triageProgress(report), findings }), "application/json"];
}
