/** A pull request, as far as Redis needs to know it. Ids survive the renaming of a repository. */
export interface PullId {
  repositoryId: number;
  number: number;
}

export const PREFIX = "ci-dance";
export const DAY_SECONDS = 86_400;
/** How long a finished dance, and what belongs to its pull request, is kept. */
export const KEEP_SECONDS = 30 * DAY_SECONDS;

export function pullKey({ repositoryId, number }: PullId): string {
  return `${repositoryId}-${number}`;
}

/** UTC, as `2026-01-31`. */
export function dayOf(time: number): string {
  return new Date(time).toISOString().slice(0, 10);
}

/** A run is a dance, or one requested review or triage. */
export const keys = {
  /** Hash: which dance a pull request has, and what people and webhooks have asked of it. */
  pull: (key: string): string => `${PREFIX}:pull:${key}`,
  /** Hash: people's rulings by finding id. */
  decisions: (key: string): string => `${PREFIX}:pull:${key}:decisions`,
  /** Hash: every finding that the pull request's reviews have raised. */
  ledger: (key: string): string => `${PREFIX}:pull:${key}:ledger`,
  /** Set: pull requests whose dance waits for this one's. */
  waiters: (key: string): string => `${PREFIX}:pull:${key}:waiters`,
  /** Sorted set: dancing pull requests, by the time of their next wake-up. */
  dancing: `${PREFIX}:dancing`,
  /** Sorted set: ids of all kept dances, by start. */
  dances: `${PREFIX}:dances`,
  /** Sorted set: dances that an operator has marked as handled, by the time of that. */
  seenTo: `${PREFIX}:seen-to`,
  /** Hash: the state of a dance, its summary, and what has been published of it. */
  dance: (id: string): string => `${PREFIX}:dance:${id}`,
  /** Hash: results by task id. */
  results: (id: string): string => `${PREFIX}:dance:${id}:results`,
  /** Hash: claims by round and finding. */
  claims: (id: string): string => `${PREFIX}:dance:${id}:claims`,
  /** List: the timeline of a run. */
  timeline: (run: string): string => `${PREFIX}:run:${run}:timeline`,
  /** Hash: git bundles and paid-for results of a run. */
  scratch: (run: string): string => `${PREFIX}:run:${run}:scratch`,
  /** Hash: which reports a run has. */
  reports: (run: string): string => `${PREFIX}:run:${run}:reports`,
  report: (id: string): string => `${PREFIX}:report:${id}`,
  /** Hash: tokens and cost of a run, of one review, or of an installation's day, with reservations. */
  spend: (account: string): string => `${PREFIX}:spend:${account}`,
  /** Hash: the pull requests at a commit, and the checks that they wait for. */
  head: (repositoryId: number, sha: string): string => `${PREFIX}:head:${repositoryId}:${sha}`,
  durations: (repositoryId: number): string => `${PREFIX}:repository:${repositoryId}:durations`,
  memory: (repositoryId: number): string => `${PREFIX}:repository:${repositoryId}:memory`,
  /** Hash: dismissed findings, by the id of their lesson. */
  dismissals: (repositoryId: number): string => `${PREFIX}:repository:${repositoryId}:dismissals`,
  /** Hash: each waiting job's place in its repository's line. */
  line: (queue: string, repositoryId: number): string => `${PREFIX}:repository:${repositoryId}:line:${queue}`,
  /** Sorted set: running jobs of a repository or an installation, by the end of their lease. */
  slots: (owner: string): string => `${PREFIX}:slots:${owner}`,
  /** A comment whose commands have been carried out. */
  handled: (comment: string): string => `${PREFIX}:handled:${comment}`,
  /** Sorted set: a person's commands in one hour. */
  commands: (installationId: number, login: string, hour: number): string =>
    `${PREFIX}:commands:${installationId}:${login.toLowerCase()}:${hour}`,
  /** Hash: outcomes and candies of a day. */
  day: (day: string): string => `${PREFIX}:day:${day}`,
};
