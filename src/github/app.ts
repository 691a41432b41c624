import { createPrivateKey } from "node:crypto";
import { LRUCache } from "lru-cache";
import { z } from "zod";
import { InputError } from "../core/errors.ts";
import type { Log } from "../core/ports.ts";
import { redeliverLostComments } from "./deliveries.ts";
import { EtagCache } from "./http/etag-cache.ts";
import { type AppCredentials, webUrlOf } from "./http/octokit.ts";
import { RepositoryApi } from "./http/repository-api.ts";
import { Tokens } from "./http/tokens.ts";
import { type Call, shaped, Transport, type TransportOptions } from "./http/transport.ts";
import { findRepository, labelledPulls, listInstallations } from "./installations.ts";
import { readApp, readAppDetails } from "./registration.ts";
import { createRepository } from "./repository.ts";
import type { Session } from "./session.ts";
import type { AppIdentity, GitHubApp } from "./types.ts";

export interface GitHubAppOptions extends AppCredentials, TransportOptions {
  log: Log;
}

const MOST_REMEMBERED = 10_000;

/** Keeps the first answer. A failure is not kept, so an outage at start-up passes. */
function remembered<T>(load: () => Promise<T>): () => Promise<T> {
  let kept: Promise<T> | undefined;
  return () => {
    kept ??= load().catch((error: unknown) => {
      kept = undefined;
      throw error;
    });
    return kept;
  };
}

/** The app's own key cannot read users, and a private server shows none without a token, so any installation's serves. */
async function readBotUserId(transport: Transport, tokens: Tokens, username: string): Promise<number> {
  const call: Call<{ id: number }> = {
    target: { route: "GET /users/{username}" },
    parameters: { username },
    read: shaped(z.object({ id: z.number() })),
  };
  const [any] = await listInstallations(transport);
  return (await (any ? tokens.send({ installationId: any.id }, "metadata", call) : transport.send("nobody", call))).id;
}

/** Otherwise a bad key would show only at the first call, and look like an outage. */
function checkKey(privateKey: string): void {
  try {
    if (createPrivateKey(privateKey.replaceAll("\\n", "\n")).asymmetricKeyType === "rsa") return;
  } catch {
    // OpenSSL's own message names nothing that an operator could mend.
  }
  throw new InputError("The app's private key is not an RSA key in PEM form, as GitHub gives it.");
}

/** Makes no call until it is used. */
export function createGitHubApp({ appId, privateKey, ...options }: GitHubAppOptions): GitHubApp {
  checkKey(privateKey);
  const { redact, clock, log } = options;
  const webUrl = webUrlOf(options.baseUrl);
  const transport = new Transport(options, { appId, privateKey });
  const tokens = new Tokens(transport, clock);
  const cache = new EtagCache();
  const shared: Omit<Session, "ref" | "api"> = {
    appId,
    slug: remembered(async () => (await readApp(transport)).slug),
    redact,
    clock,
    log,
    writeAccess: new LRUCache({ max: MOST_REMEMBERED }),
    completedCheckRuns: new LRUCache({ max: MOST_REMEMBERED }),
    writesUnderWay: new Map(),
  };

  return {
    identity: remembered(async (): Promise<AppIdentity> => {
      const slug = await shared.slug();
      const name = `${slug}[bot]`;
      const id = await readBotUserId(transport, tokens, name);
      return { appId, slug, author: { name, email: `${id}+${name}@users.noreply.${new URL(webUrl).hostname}` } };
    }),
    details: () => readAppDetails(transport),
    repository(ref) {
      const api = new RepositoryApi({ ...ref, repository: ref.repositoryId }, tokens, cache);
      return createRepository({ ...shared, ref, api }, webUrl);
    },
    installations: () => listInstallations(transport),
    findRepository: (installationId, owner, repo) => findRepository(tokens, { installationId, owner, repo }),
    labelledPulls: (installation) => labelledPulls(tokens, installation),
    redeliverLostComments: (since) => redeliverLostComments(transport, since),
  };
}
