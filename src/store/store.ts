import type { Redis } from "ioredis";
import { type Claim, type Claimant, listClaims, TaskClaims } from "./claims.ts";
import { Dances } from "./dances.ts";
import { Fairness } from "./fairness.ts";
import { Heads } from "./heads.ts";
import type { PullId } from "./keys.ts";
import { StoredLedger } from "./ledger.ts";
import { Memory } from "./memory.ts";
import { Overview } from "./overview.ts";
import { Pulls } from "./pulls.ts";
import { Reports } from "./reports.ts";
import { Runs } from "./runs.ts";
import { Spending } from "./spending.ts";

/** Everything that we keep in Redis, apart from the queues. */
export interface Store {
  pulls: Pulls;
  dances: Dances;
  heads: Heads;
  runs: Runs;
  spending: Spending;
  memory: Memory;
  fairness: Fairness;
  overview: Overview;
  reports: Reports;
  ledgerFor(pull: PullId): StoredLedger;
  claimsFor(claimant: Claimant): TaskClaims;
  listClaims(danceId: string): Promise<Claim[]>;
}

export function createStore(redis: Redis): Store {
  return {
    pulls: new Pulls(redis),
    dances: new Dances(redis),
    heads: new Heads(redis),
    runs: new Runs(redis),
    spending: new Spending(redis),
    memory: new Memory(redis),
    fairness: new Fairness(redis),
    overview: new Overview(redis),
    reports: new Reports(redis),
    ledgerFor: (pull) => new StoredLedger(redis, pull),
    claimsFor: (claimant) => new TaskClaims(redis, claimant),
    listClaims: (danceId) => listClaims(redis, danceId),
  };
}
