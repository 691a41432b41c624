import type { Clock, Log, Redactor } from "../core/ports.ts";
import type { Models } from "../crew/models.ts";
import type { GitHubApp } from "../github/types.ts";
import type { OperatorSettings } from "../settings/read.ts";
import type { JobLimits } from "../store/fairness.ts";
import type { Store } from "../store/store.ts";
import type { Workspaces } from "../workspace/types.ts";
import type { JobData } from "./jobs.ts";
import type { Queues } from "./queues.ts";

/** What the operator has set for the whole app. */
export interface Limits {
  /** Jobs that clone or call a model, at once in one worker process. */
  concurrency: number;
  jobs: JobLimits;
  commandsPerHour: number;
  /** For one installation. */
  dailyTokens: number | undefined;
  dailyCost: number | undefined;
  /** How long the job and the claims of a worker that died stay its own. */
  leaseMs: number;
  retryMs: number;
  sweepMs: number;
}

/** Everything that a worker's jobs use. */
export interface Services {
  store: Store;
  queues: Queues;
  github: GitHubApp;
  workspaces: Workspaces;
  models: Models | undefined;
  operatorSettings: OperatorSettings | undefined;
  limits: Limits;
  /** The dashboard's public address, for links. */
  dashboardUrl: string | undefined;
  /** Told of every try of a job. */
  onJob(kind: JobData["kind"], result: "done" | "failed" | "parked", seconds: number): void;
  redact: Redactor;
  clock: Clock;
  log: Log;
}
