import type { Place } from "../core/place.ts";
import type { Clock, Log, Memo, Redactor } from "../core/ports.ts";
import type { Crew } from "../crew/types.ts";
import type { Pull, PullRef } from "../dance/facts.ts";
import type { Decision, StreamName } from "../dance/finding.ts";
import type { PushedCommit } from "../dance/task.ts";
import type { AppIdentity, GitHubRepository } from "../github/types.ts";
import type { Recognisable } from "../review/consolidate/identity.ts";
import type { Ledger } from "../review/ledger.ts";
import type { Report } from "../review/report/schema.ts";
import type { Settings } from "../settings/schema.ts";
import type { Clone } from "../workspace/types.ts";

/** What a stream that skips a finding tells the stream that holds those lines. */
export interface HandOver {
  findingId: string;
  title: string;
  detail: string;
}

export interface ClaimRequest extends HandOver {
  places: Place[];
}

/** This round's claims, as one task sees them. Leases are renewed while the task lives, and lapse when it dies. */
export interface Claims {
  /** Claims all the places or none. When another stream holds an overlap, the finding is passed to that holder. */
  take(request: ClaimRequest): Promise<{ taken: true } | { taken: false; holder: StreamName; findingId: string }>;
  /** What other streams have passed to our claim on this finding. */
  handOvers(findingId: string): Promise<HandOver[]>;
  /** A `fixed` claim holds its lines for the rest of the round. A `failed` one comes free. */
  settle(findingId: string, status: "fixed" | "failed"): Promise<void>;
}

export interface Bundles {
  put(name: string, bundle: Buffer): Promise<void>;
  get(name: string): Promise<Buffer | undefined>;
}

export interface Dismissal extends Recognisable {
  decision: Decision;
}

/** What is on record about the pull request's findings, from every dance and requested review. */
export interface PullLedger {
  read(): Promise<Ledger>;
  /** `change` edits the ledger in place. It is called again when another job wrote in the meantime. */
  update<Result>(change: (ledger: Ledger) => Result): Promise<Result>;
  /** People's rulings, by finding id. */
  decisions(): Promise<Record<string, Decision>>;
  /** What people dismissed anywhere in the repository. */
  dismissals(): Promise<Dismissal[]>;
}

/** Everything that a task may use. */
export interface TaskContext {
  ref: PullRef;
  /** Read when the task started. The task's own `head` is the commit to work on. */
  pull: Pull;
  authorCanWrite: boolean;
  settings: Settings;
  identity: AppIdentity;
  github: GitHubRepository;
  /** Absent when no model is configured. */
  crew: Crew | undefined;
  /** A clone at the task's head, with `refs/pull/N/head` and `refs/heads/BASE` fetched. Removed when the task ends. */
  openClone(): Promise<Clone>;
  claims: Claims;
  bundles: Bundles;
  memo: Memo;
  ledger: PullLedger;
  /** Stores this job's full review report, for the dashboard. */
  keepReport(report: Report): Promise<void>;
  /** What this dance has pushed so far. */
  pushed(): Promise<PushedCommit[]>;
  /** Up to 5 remembered lessons that are clearly relevant to this text. */
  recall(about: string): Promise<string[]>;
  /** Adds a line to the dance's timeline, which the dashboard and the rehearsal show. */
  progress(text: string): void;
  /** Reads the dance and the pull request afresh, and throws if the dance is over or consent is gone. Call it just before a push. */
  confirmConsent(): Promise<void>;
  signal: AbortSignal;
  redact: Redactor;
  clock: Clock;
  log: Log;
}
