import type { Check, Feedback, Pull, RepoRef } from "../dance/facts.ts";
import type { Author, Remote } from "../workspace/types.ts";

/** The app is uninstalled or suspended, or the repository or pull request is out of its reach. */
export class AccessLost extends Error {
  override readonly name = "AccessLost";
}

export interface AppIdentity {
  appId: number;
  slug: string;
  /** The bot user, as the author of our commits. */
  author: Author;
}

/** The app as it is registered. An installation may have accepted less. */
export interface AppDetails {
  appId: number;
  slug: string;
  url: string;
  permissions: Record<string, string>;
  events: string[];
  /** Absent when the app has no webhook. */
  webhook?: { url: string; contentType?: string };
}

export interface Installation {
  id: number;
  account: string;
  permissions: Record<string, string>;
  events: string[];
}

export interface Labelling {
  eventId: number;
  at: number;
  actor: string;
  ours: boolean;
}

export interface Annotation {
  path: string;
  first: number;
  last: number;
  level: string;
  message: string;
}

export interface CheckRunView {
  head: string;
  /** Finds the run again after a crash. */
  externalId: string;
  title: string;
  summary: string;
  detailsUrl?: string;
  /** Completes the run. */
  conclusion?: "success" | "neutral" | "failure" | "cancelled" | "timed_out" | "action_required";
}

export interface InlineComment {
  path: string;
  first: number;
  last: number;
  body: string;
}

export interface ReviewDraft {
  /** Finds the review again, so that it is never posted twice. */
  marker: string;
  commit: string;
  body: string;
  comments: InlineComment[];
  /** Posted without inline comments when GitHub refuses an anchor. Holds what they said. */
  fallbackBody: string;
}

export interface SignedCommit {
  message: string;
  /** The tree id that the result must have. */
  tree: string;
  /** A second parent, for a merge. */
  mergeParent?: string;
  /** `content` is absent for a deletion; `sha` stands in for it with a submodule. */
  changes: { path: string; mode: string; content?: Uint8Array; sha?: string }[];
}

export type Refusable = { ok: true } | { ok: false; reason: string };

/**
 * All that we ever ask of GitHub in one repository. There is no way to merge or to approve.
 * Methods throw RetryLater on a rate limit and AccessLost when we are shut out. Every write may safely be repeated.
 * Every body is redacted, kept to GitHub's limit, and given its hidden marker and the footer that says a bot wrote it.
 */
export interface GitHubRepository {
  readonly remote: Remote;
  pull(number: number): Promise<Pull>;
  canWrite(login: string): Promise<boolean>;
  /** The newest event that added our label. */
  lastLabelling(number: number): Promise<Labelling | undefined>;
  /** Settings files from default branches: the organisation's first, then the repository's. */
  settingsFiles(): Promise<{ name: string; content: Uint8Array }[]>;

  /** The newest result of each check on a commit, without our own and Copilot's. */
  checks(sha: string): Promise<Check[]>;
  /** Names of the checks that a branch requires; undefined where GitHub will not say. */
  requiredChecks(branch: string): Promise<string[] | undefined>;
  /** The log of an Actions job as a stream of bytes. */
  jobLog(check: Check): Promise<AsyncIterable<Uint8Array> | { unavailable: string }>;
  checkDetails(check: Check): Promise<{ text: string; annotations: Annotation[] }>;
  rerunFailedJobs(runId: number): Promise<Refusable>;

  feedback(number: number, trustedBots: string[]): Promise<Feedback>;
  /** Asks Copilot for a review of this head, unless it has one or a request is pending, and checks that the request took. */
  requestCopilot(number: number, head: string): Promise<Refusable>;
  /** Always of type COMMENT. */
  postReview(number: number, draft: ReviewDraft): Promise<{ url: string; inline: boolean }>;
  replyOnce(number: number, commentId: number, marker: string, body: string): Promise<void>;
  resolveThread(threadId: string): Promise<void>;

  /** Edits our own comment with this marker, or creates it. `knownId` saves the search. */
  upsertComment(number: number, marker: string, body: string, knownId?: number): Promise<{ id: number; url: string }>;
  upsertCheckRun(view: CheckRunView, knownId?: number): Promise<number>;
  react(comment: { id: number; inline: boolean }, content: "eyes" | "+1" | "confused"): Promise<void>;
  addLabel(number: number): Promise<void>;
  removeLabel(number: number): Promise<void>;
  /** Creates the label in the repository if it is missing. */
  defineLabel(): Promise<void>;

  /** Makes these commits through the API, so that GitHub signs them, and moves the branch only if it is at `expected`. */
  pushSigned(
    target: { branch: string; defaultBranch: string; expected: string },
    commits: SignedCommit[],
  ): Promise<{ kind: "pushed"; shas: string[] } | { kind: "moved" } | { kind: "rejected"; rule: string }>;
}

export interface GitHubApp {
  identity(): Promise<AppIdentity>;
  details(): Promise<AppDetails>;
  repository(ref: RepoRef): GitHubRepository;
  /** Installations that are not suspended. */
  installations(): Promise<Installation[]>;
  /** Undefined when that installation cannot see such a repository. */
  findRepository(installationId: number, owner: string, repo: string): Promise<RepoRef | undefined>;
  /** Open pull requests that carry our label, found by search. */
  labelledPulls(installation: {
    id: number;
    account: string;
  }): Promise<{ owner: string; repo: string; number: number }[]>;
  /** Asks GitHub to send again the comment webhooks since `since` (epoch ms) that never reached us. */
  redeliverLostComments(since: number): Promise<number>;
}
