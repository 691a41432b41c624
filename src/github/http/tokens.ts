import { LRUCache } from "lru-cache";
import { z } from "zod";
import type { Clock } from "../../core/ports.ts";
import { AccessLost } from "../types.ts";
import { type Access, PERMISSIONS } from "./allow-list.ts";
import { GitHubError, hasStatus } from "./failure.ts";
import { type Call, shaped, type Transport } from "./transport.ts";

const MARGIN_MS = 10 * 60_000;
const MOST_TOKENS = 15_000;

/** What a token reaches: one repository, by id or by name, or else the whole installation. */
export interface Scope {
  installationId: number;
  repository?: number | string;
}

const grantSchema = z.object({
  token: z.string(),
  expires_at: z.string().transform(Date.parse),
  repositories: z
    .array(z.object({ id: z.number(), name: z.string(), owner: z.object({ login: z.string() }) }))
    .optional(),
});
type Grant = z.infer<typeof grantSchema>;

function isSuspension(error: unknown): error is GitHubError {
  return hasStatus(error, 403) && /suspended/i.test(error.reason);
}

function explainRefusal(error: unknown, { installationId }: Scope, access: Access): unknown {
  if (hasStatus(error, 422) && /permissions? requested|access for permissions/i.test(error.reason)) {
    const needed = Object.entries(PERMISSIONS[access]).map(([name, level]) => `${name}: ${level}`);
    const reason = `installation ${installationId} has not granted all of ${needed.join(", ")}`;
    return new GitHubError("a request for a token", 403, reason);
  }
  const outOfReach = hasStatus(error, 422) && /repositor/i.test(error.reason);
  if (!(outOfReach || hasStatus(error, 404) || isSuspension(error))) return error;
  return new AccessLost(`GitHub gives no token for installation ${installationId}: ${(error as GitHubError).reason}`);
}

/** Installation tokens, each narrowed to a scope and one kind of access. */
export class Tokens {
  readonly #kept = new LRUCache<string, { token: string; until: number }>({ max: MOST_TOKENS });
  readonly #underWay = new Map<string, Promise<string>>();
  readonly #transport: Transport;
  readonly #clock: Clock;

  constructor(transport: Transport, clock: Clock) {
    this.#transport = transport;
    this.#clock = clock;
  }

  /** A new token. Throws AccessLost when GitHub will give none. */
  async mint(scope: Scope, access: Access): Promise<Grant> {
    const { installationId, repository } = scope;
    try {
      const grant = await this.#transport.send("app", {
        target: { route: "POST /app/installations/{installation_id}/access_tokens" },
        parameters: {
          installation_id: installationId,
          permissions: { metadata: "read", ...PERMISSIONS[access] },
          ...(typeof repository === "number" && { repository_ids: [repository] }),
          ...(typeof repository === "string" && { repositories: [repository] }),
        },
        read: shaped(grantSchema),
      });
      this.#kept.set(keyOf(scope, access), { token: grant.token, until: grant.expires_at - MARGIN_MS });
      return grant;
    } catch (error) {
      throw explainRefusal(error, scope, access);
    }
  }

  /** Sends a call with a kept token, and once more with a new one if GitHub no longer takes that. */
  async send<T>(scope: Scope, access: Access, call: Call<T>): Promise<T> {
    const { installationId } = scope;
    this.#transport.throwIfLimited(installationId);
    const token = await this.#token(scope, access);
    try {
      return await this.#transport.send({ installationId, token }, call);
    } catch (error) {
      if (!hasStatus(error, 401) && !isSuspension(error)) throw error;
      return this.#transport.send({ installationId, token: await this.#token(scope, access, token) }, call);
    }
  }

  async #token(scope: Scope, access: Access, refused?: string): Promise<string> {
    const key = keyOf(scope, access);
    const kept = this.#kept.get(key);
    if (kept && kept.token !== refused && kept.until > this.#clock()) return kept.token;
    this.#kept.delete(key);
    const minting =
      this.#underWay.get(key) ??
      this.mint(scope, access)
        .then((grant) => grant.token)
        .finally(() => this.#underWay.delete(key));
    this.#underWay.set(key, minting);
    return minting;
  }
}

function keyOf({ installationId, repository }: Scope, access: Access): string {
  return JSON.stringify([installationId, repository, access]);
}
