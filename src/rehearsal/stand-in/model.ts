import type { Clock } from "../../core/ports.ts";
import type { GitStore } from "./git/store.ts";
import type * as Public from "./types.ts";

export type Json = Record<string, unknown>;

export interface Account {
  id: number;
  login: string;
  type: "User" | "Bot" | "Organization";
}

export interface Installation {
  id: number;
  account: Account;
  permissions: Public.Permissions;
  suspendedAt: number | undefined;
  removed: boolean;
  /** The current window of each limit. */
  calls: Map<string, { since: number; used: number }>;
}

export interface Token {
  installation: Installation;
  permissions: Public.Permissions;
  /** Undefined for all that the installation can see. */
  repositoryIds: number[] | undefined;
  expiresAt: number;
}

export interface World {
  url: string;
  api: string;
  folder: string;
  now: Clock;
  options: Public.StandInOptions;
  app: Public.StandIn["app"] & {
    name: string;
    owner: Account;
    clientId: string;
    permissions: Public.Permissions;
    events: string[];
  };
  hooks: Pick<Public.StandIn, "webhookUrl" | "onDelivery" | "onRequest" | "onCopilotRequest">;
  accounts: Map<string, Account>;
  installations: Installation[];
  tokens: Map<string, Token>;
  /** By `owner/name` in lower case. */
  repos: Map<string, Repo>;
  /** By GraphQL id. */
  threads: Map<string, Thread>;
  manifests: Map<string, { manifest: Manifest; owner: string; expiresAt: number }>;
  logLinks: Map<string, { log: string; expiresAt: number }>;
  requests: Public.RequestRecord[];
  deliveries: Public.DeliveryRecord[];
  /** The tail of the queue that keeps webhooks in order. */
  outbox: Promise<void>;
  pending: Set<Promise<unknown>>;
  /** Processes under way, which closing waits for. */
  processes: Set<Promise<unknown>>;
  closing: AbortController;
  lastId: number;
  startedAt: number;
}

interface Manifest {
  name?: string | undefined;
  hook_attributes?: { url: string } | undefined;
  default_permissions?: Public.Permissions | undefined;
  default_events?: string[] | undefined;
}

export interface RepoIdentity {
  id: number;
  owner: Account;
  name: string;
  defaultBranch: string;
  fork: boolean;
  pushedAt?: number;
}

export interface Repo extends RepoIdentity {
  installation: Installation;
  installed: boolean;
  git: GitStore;
  branches: Map<string, string>;
  rules: Map<string, Public.BranchRules>;
  rulesAvailable: boolean;
  roles: Map<string, Public.Role>;
  labels: Map<string, Label>;
  workflows: Public.Workflow[];
  pulls: Map<number, Pull>;
  forks: Map<string, RepoIdentity>;
  comments: Map<number, Comment>;
  /** By commit. */
  ci: Map<string, CommitCi>;
  checkRuns: Map<number, CheckRun>;
  runs: Map<number, Run>;
  workflowIds: Map<string, number>;
}

export interface Label {
  id: number;
  name: string;
  color: string;
  description: string | null;
}

export interface Pull {
  id: number;
  repo: Repo;
  number: number;
  title: string;
  body: string | null;
  author: Account;
  branch: string;
  base: string;
  head: string;
  baseSha: string;
  heads: string[];
  /** Null once a fork is deleted. */
  headRepo: RepoIdentity | null;
  unapproved: boolean;
  draft: boolean;
  state: "open" | "closed" | "merged";
  /** Undefined while it is being worked out. */
  merge: { commit: string | undefined } | undefined;
  mergeableUnknown: boolean;
  size: { commits: number; files: number; additions: number; deletions: number };
  labels: Label[];
  events: IssueEvent[];
  comments: Comment[];
  reviews: Review[];
  threads: Thread[];
  requested: Account[];
  copilotRequests: number;
  createdAt: number;
  updatedAt: number;
  closedAt: number | undefined;
}

export interface IssueEvent {
  id: number;
  event: string;
  actor: Account;
  at: number;
  label?: Label;
  reviewer?: Account;
}

export interface Authored {
  id: number;
  pull: Pull;
  author: Account;
  body: string;
  createdAt: number;
  editedAt: number | undefined;
}

export interface Comment extends Authored {
  edits: number;
  reactions: { id: number; content: string; user: Account; at: number }[];
  /** Only on an inline comment. */
  inline?: { thread: Thread; review: Review };
}

export interface Review extends Authored {
  state: "PENDING" | "COMMENTED" | "APPROVED" | "CHANGES_REQUESTED" | "DISMISSED";
  commit: string;
}

export interface LineRange {
  first: number;
  last: number;
}

export interface Anchor {
  path: string;
  side: "LEFT" | "RIGHT";
  commit: string;
  /** Undefined for a comment on the whole file. */
  original: LineRange | undefined;
  diffHunk: string;
}

export interface Thread extends Anchor {
  id: string;
  pull: Pull;
  current: LineRange | undefined;
  outdated: boolean;
  resolvedBy: Account | undefined;
  comments: Comment[];
}

export interface CommitCi {
  suites: Suite[];
  statuses: (Public.HandStatus & { id: number; at: number })[];
  /** Pull requests whose head this commit has been. */
  pulls: Set<Pull>;
}

export interface Suite {
  id: number;
  repo: Repo;
  sha: string;
  app: string;
  branch: string | null;
  checkRuns: CheckRun[];
  run?: Run;
  createdAt: number;
}

export interface CheckRun extends Omit<Public.CheckRunRecord, "sha" | "app"> {
  suite: Suite;
  text: string | null;
  annotations: Public.CheckAnnotation[];
  startedAt: number;
  completedAt: number | undefined;
  attempt: number;
  logExpired?: boolean;
}

export interface Run {
  id: number;
  suite: Suite;
  name: string;
  path: string;
  event: string;
  number: number;
  attempt: number;
  status: Public.RunStatus;
  conclusion: Public.Conclusion | "startup_failure" | null;
  actor: Account;
  headRepo: RepoIdentity;
  /** What a re-run runs again. Absent on a run that was set by hand. */
  plan?: { jobs: Public.Job[]; checkout: string; branch: string; draft: boolean };
  createdAt: number;
  startedAt: number;
  updatedAt: number;
}
