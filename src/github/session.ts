import type { LRUCache } from "lru-cache";
import type { Clock, Log, Redactor } from "../core/ports.ts";
import type { RepoRef } from "../dance/facts.ts";
import type { RepositoryApi } from "./http/repository-api.ts";

/** What the functions that work in one repository are given. All but `ref` and `api` is shared by the whole app. */
export interface Session {
  ref: RepoRef;
  api: RepositoryApi;
  appId: number;
  /** The app's name, which is also its bot account's. */
  slug(): Promise<string>;
  redact: Redactor;
  clock: Clock;
  log: Log;
  writeAccess: LRUCache<string, { canWrite: boolean; at: number }>;
  completedCheckRuns: LRUCache<number, true>;
  writesUnderWay: Map<string, Promise<unknown>>;
}
