import type { Clock } from "../../core/ports.ts";
import type { Conclusion, HandCheckRun, HandStatus, HandWorkflowRun, RunStatus, Workflow } from "./ci-types.ts";
import type { CopilotHook, DeliveryHook, DeliveryRecord, FaultHook, Observer, RequestRecord } from "./hook-types.ts";

export type * from "./ci-types.ts";
export type * from "./hook-types.ts";

export type Permissions = Record<string, "read" | "write">;
export type Role = "admin" | "maintain" | "write" | "triage" | "read" | "none";

/** Paths and their new content. Null deletes a file. */
export type Files = Record<string, string | Uint8Array | { content: string | Uint8Array; mode: string } | null>;

export interface StandInOptions {
  /** Governs token expiry, rate-limit windows and timestamps. App JWTs follow real time, as their signers do. */
  clock?: Clock;
  webhookUrl?: string;
  observer?: Observer;
  /** What the app asks for. Both default to app.yml. */
  permissions?: Permissions;
  events?: string[];
  /** Counted calls an hour for each installation. Default 5,000. */
  rateLimit?: number;
  /** Also enforces 30 searches a minute, and 80 new comments or reviews a minute and 500 an hour. */
  burstLimits?: boolean;
  /** The environment of CI commands. Default: a PATH of Node's folder and the system's, and a fresh HOME. */
  ciEnv?: Record<string, string | undefined>;
}

export interface StandIn {
  /** The web root, such as `http://127.0.0.1:4711`. Repositories clone from `URL/OWNER/NAME.git`. */
  readonly url: string;
  /** `URL/api/v3`. */
  readonly apiUrl: string;
  readonly app: { id: number; slug: string; login: string; privateKey: string; webhookSecret: string };
  /** While unset, deliveries fail and are logged. */
  webhookUrl: string | undefined;
  onDelivery: DeliveryHook | undefined;
  onRequest: FaultHook | undefined;
  /** While unset, Copilot is not enabled and a request for it is refused. */
  onCopilotRequest: CopilotHook | undefined;
  /** Every API and git request so far, oldest first. */
  readonly requests: RequestRecord[];
  readonly deliveries: DeliveryRecord[];
  /** Installs the app on the owner, if it is not yet. */
  createRepository(options?: RepositoryOptions): Promise<StandInRepository>;
  /** The app's installation on this account, made on first use. */
  installation(account: string, type?: "Organization" | "User"): StandInInstallation;
  /** Resolves when no CI job, Copilot review or delivery is under way. A held job holds this too. */
  idle(): Promise<void>;
  /** Leaves no process, socket or folder. */
  close(): Promise<void>;
}

export interface StandInInstallation {
  readonly id: number;
  suspend(): void;
  unsuspend(): void;
  uninstall(): void;
  /** What the account has accepted, where that differs from what the app asks for. */
  grant(permissions: Permissions): void;
  /** Makes every token issued so far answer 401. */
  expireTokens(): void;
}

export interface RepositoryOptions {
  /** Default `acme`. */
  owner?: string;
  /** Default `shop`. */
  name?: string;
  /** Default `main`. */
  defaultBranch?: string;
  /** The first commit of the default branch. Not with `from`. */
  files?: Files;
  /** Copies history from a local repository, which is only read. `branches` maps names here to revisions there. */
  from?: { folder: string; branches: Record<string, string> };
  workflows?: Workflow[];
  /** Added to the defaults: `maintainer` is admin, `author` may write, anyone else may read. */
  users?: Record<string, Role>;
}

export interface BranchRules {
  requiredChecks?: string[];
  signedCommits?: boolean;
  /** Refuses every direct push of the app. */
  pullRequestsOnly?: boolean;
  /** Classic protection (GH006) in place of a ruleset (GH013). */
  classic?: boolean;
}

export interface PushOptions {
  /** Default `author`. A login that ends in `[bot]` is a bot, here and everywhere. */
  as?: string;
  message?: string;
}

export interface CommitView {
  sha: string;
  tree: string;
  parents: string[];
  author: { name: string; email: string };
  message: string;
  /** Signed by the stand-in, as GitHub signs commits that an app makes through the API. */
  verified: boolean;
}

export interface CheckRunRecord {
  id: number;
  sha: string;
  name: string;
  /** The slug of the app that owns it. */
  app: string;
  status: RunStatus;
  conclusion: Conclusion | null;
  title: string | null;
  summary: string | null;
  externalId: string;
  detailsUrl: string | null;
  /** Only for a finished Actions job. */
  log?: string;
}

export interface StandInRepository {
  readonly id: number;
  readonly owner: string;
  readonly name: string;
  readonly installationId: number;
  /** The bare repository. It is removed on close. */
  readonly gitFolder: string;
  /** May be changed at any time; the next push runs the new ones. */
  workflows: Workflow[];
  /** False makes the rules endpoint answer 403, as for a private repository on the free plan. */
  rulesAvailable: boolean;
  setRole(login: string, role: Role): void;
  protect(branch: string, rules: BranchRules): void;
  openPull(options?: PullOptions): Promise<StandInPull>;
  /** Commits on a branch, as a person. Resolves to the new commit. */
  push(branch: string, files: Files, options?: PushOptions): Promise<string>;
  /** Undefined when there is no such branch. */
  head(branch: string): string | undefined;
  read(revision: string, path: string): Promise<Buffer | undefined>;
  /** Names of the labels that the repository defines. */
  labels(): string[];
  /** Creates the run, or updates the one with this app and name on the commit. Gives its id. */
  setCheckRun(sha: string, run: HandCheckRun): number;
  setStatus(sha: string, status: HandStatus): void;
  /** Always adds a new run. Gives its id. */
  addWorkflowRun(sha: string, run: HandWorkflowRun): number;
  checkRuns(sha?: string): CheckRunRecord[];
  /** Makes the logs of all jobs so far answer 410. */
  expireLogs(): void;
  /** Takes the repository out of the installation. */
  removeFromInstallation(): void;
}

export interface PullOptions {
  /** Default `change-N`. With no `files` it must exist, and may serve any number of pull requests at no cost in git. */
  branch?: string;
  base?: string;
  /** Committed on the branch, which is cut from the base if it is new. */
  files?: Files;
  message?: string;
  title?: string;
  body?: string;
  /** Default `author`, or `outsider` on a fork. */
  as?: string;
  draft?: boolean;
  /** The branch lives in the author's fork. With `unapproved`, its workflow runs end as `action_required`. */
  fork?: boolean | "unapproved";
}

export interface ReviewComment {
  path: string;
  /** The last line of the range, on the new side. Absent for a comment on the whole file. */
  line?: number;
  startLine?: number;
  body: string;
  /** Appended to the body as a `suggestion` block. */
  suggestion?: string;
}

interface ReviewInput {
  /** Default `maintainer`. */
  as?: string;
  state?: "COMMENTED" | "APPROVED" | "CHANGES_REQUESTED";
  body?: string;
  comments?: ReviewComment[];
}

export interface CommentView {
  id: number;
  author: string;
  body: string;
  reactions: string[];
  edits: number;
}

export interface ReviewView {
  id: number;
  author: string;
  state: string;
  body: string;
  commit: string;
}

export interface ThreadView {
  id: string;
  path: string;
  /** Null when the thread is outdated or on the whole file. */
  line: number | null;
  startLine: number | null;
  resolved: boolean;
  outdated: boolean;
  comments: CommentView[];
}

/** Unless a method says otherwise, `as` defaults to `maintainer`. */
export interface StandInPull {
  readonly number: number;
  readonly branch: string;
  readonly url: string;
  readonly head: string;
  readonly state: "open" | "closed" | "merged";
  /** While true, `mergeable` stays null, as if GitHub were still working it out. */
  mergeableUnknown: boolean;
  label(name: string, as?: string): void;
  unlabel(name: string, as?: string): void;
  /** Gives the comment's id. */
  comment(body: string, as?: string): number;
  /** Both take the id of a conversation comment or an inline one. */
  editComment(id: number, body: string): void;
  deleteComment(id: number): void;
  review(review: ReviewInput): Promise<{ id: number; threads: string[] }>;
  editReview(id: number, body: string): void;
  dismissReview(id: number, as?: string): void;
  reply(threadId: string, body: string, as?: string): number;
  resolve(threadId: string, as?: string): void;
  unresolve(threadId: string, as?: string): void;
  /** As the pull request's author by default. Resolves to the new head. */
  push(files: Files, options?: PushOptions): Promise<string>;
  /** Moves the branch to a revision (default: one commit back), then commits `files` if there are any. */
  forcePush(options?: PushOptions & { to?: string; files?: Files }): Promise<string>;
  /** Closes the pull request too. */
  deleteBranch(as?: string): Promise<void>;
  /** Leaves the pull request open with no head repository. */
  deleteFork(): void;
  close(as?: string): void;
  reopen(as?: string): void;
  merge(as?: string): Promise<void>;
  markReady(as?: string): void;
  labels(): string[];
  comments(): CommentView[];
  reviews(): ReviewView[];
  threads(): ThreadView[];
  requestedReviewers(): string[];
  /** On every head that the pull request has had, oldest first. */
  checkRuns(): CheckRunRecord[];
  /** Oldest first. */
  commits(): Promise<CommitView[]>;
  /** Paths that differ from the merge base. */
  changedFiles(): Promise<string[]>;
  /** A file at the head, as UTF-8. */
  read(path: string): Promise<string | undefined>;
}
