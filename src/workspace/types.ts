import type { FileDiff } from "../core/diff.ts";

export interface Remote {
  /** Names the mirror and the dependency cache. Unique to one repository. */
  key: string;
  /** An http(s) URL without credentials, or the absolute path of a local repository. */
  url: string;
  /** A token for one git operation. Absent for a local repository. */
  token?(access: "read" | "write"): Promise<string>;
}

export interface Author {
  name: string;
  email: string;
}

export interface CloneRequest {
  remote: Remote;
  /** Full names of the refs to fetch. Each can be resolved in the clone under the same name. */
  refs: string[];
  /** The commit id to check out, or one of `refs`. */
  commit: string;
  /** Installed dependencies are shared only between clones with the same remote key and scope, such as one pull request. */
  cacheScope: string;
  /** Commands that prepare the clone, in place of the detected install. */
  setup?: string[];
  commandTimeoutMs?: number;
  signal?: AbortSignal;
}

export interface RunOptions {
  /** Relative to the clone's root. */
  folder?: string;
  env?: Record<string, string>;
  timeoutMs?: number;
}

/** The limit that ended a command. */
export type CutOff = "time" | "output" | "memory" | "processes";

export type RunResult =
  /** `output` is stdout and stderr interleaved, with the middle cut out when long. The clone's path is removed from it. */
  | { ran: true; exitCode: number; output: string; stdout: string; cutOff?: CutOff }
  /** There is no working sandbox, so nothing ran. */
  | { ran: false; reason: string };

export interface CommitInfo {
  sha: string;
  parents: string[];
  authorName: string;
  authorEmail: string;
  message: string;
}

export type PushResult =
  | { kind: "pushed" }
  /** The branch is not at the expected commit, or is gone. */
  | { kind: "moved" }
  | { kind: "unsigned" }
  /** A branch protection, ruleset or permission refused it. `rule` is GitHub's own wording. */
  | { kind: "rejected"; rule: string };

/** Access to a clone's working tree. No path leads out of the clone or into `.git`, by name or by link. */
export interface CloneFiles {
  /** Undefined when there is no such file. */
  read(path: string): Promise<Buffer | undefined>;
  /** Keeps the mode of an existing file and creates missing folders. */
  write(path: string, content: Uint8Array): Promise<void>;
  remove(path: string): Promise<void>;
  /** Tracked files, and new ones that are not ignored. */
  list(): Promise<string[]>;
  search(pattern: string, options?: { glob?: string; literal?: boolean; limit?: number }): Promise<SearchHit[]>;
}

export interface SearchHit {
  path: string;
  line: number;
  text: string;
}

/** Host git in one clone. Nothing that the repository supplies runs here. */
export interface CloneGit {
  /** The commit id of a ref or revision; undefined when there is none. */
  resolve(revision: string): Promise<string | undefined>;
  treeOf(commit: string): Promise<string>;
  mergeBase(a: string, b: string): Promise<string | undefined>;
  /** Newest first. `range` is a revision or `a..b`. */
  log(range: string, options?: { limit?: number; path?: string }): Promise<CommitInfo[]>;
  /** Those of these paths that the commit has, for the price of one `readAt`. */
  present(commit: string, paths: string[]): Promise<string[]>;
  readAt(commit: string, path: string): Promise<Buffer | undefined>;
  /** With renames detected and 3 lines of context. Without `to`: against the working tree, new files included. */
  diff(from: string, to?: string): Promise<FileDiff[]>;
  /** The same change as text that `git apply` takes. */
  patch(from: string, to?: string, paths?: string[]): Promise<string>;
  /** Puts HEAD and the working tree at a commit. Ignored files and installed dependencies stay. */
  reset(commit: string): Promise<void>;
  /** Undoes uncommitted changes to these paths, and removes those that are new. */
  restore(paths: string[]): Promise<void>;
  /** Records the working tree as it is, uncommitted changes included. `diff` and `patch` take the id as a revision. */
  checkpoint(): Promise<string>;
  /** Undoes what changed since a checkpoint, except at the paths in `keep`. */
  rollBack(checkpoint: string, keep?: string[]): Promise<void>;
  /** Commits these paths, or every change. Concludes a merge if one is under way. Undefined when nothing changed. */
  commit(message: string, author: Author, paths?: string[]): Promise<string | undefined>;
  /** Makes a commit on `parent` with exactly the tree of `source`. HEAD and the working tree stay where they are. */
  commitTree(source: string, parent: string, message: string, author: Author): Promise<string>;
  /** Applies a commit's change to the working tree without committing. After a conflict the tree is as it was. */
  pick(commit: string): Promise<"applied" | "empty" | "conflict">;
  /** Starts a merge without committing, and returns the paths left with conflicts. */
  merge(commit: string): Promise<string[]>;
  bundle(base: string, tip: string): Promise<Buffer>;
  unbundle(bundle: Uint8Array): Promise<void>;
  /** Fetches these refs again. A ref that the remote no longer has stops resolving. */
  fetch(refs: string[]): Promise<void>;
  /** Fast-forwards `branch` to `commit` only if it is still exactly at `expected`. Throws for the default branch. */
  push(target: { branch: string; defaultBranch: string; expected: string; commit: string }): Promise<PushResult>;
}

export type Attempt = { ok: true } | { ok: false; reason: string };

export interface Clone {
  readonly files: CloneFiles;
  readonly git: CloneGit;
  /** The only way to run anything of a repository's. A string is a `bash -e` script; an array is run without a shell. */
  run(command: string | string[], options?: RunOptions): Promise<RunResult>;
  /** Installs dependencies, from the cache where it can. Free when manifests and lock files are as they were last time. */
  install(folder?: string): Promise<Attempt>;
  dispose(): Promise<void>;
}

export interface Workspaces {
  open(request: CloneRequest): Promise<Clone>;
  /** Why repository code cannot run on this machine; undefined when it can. */
  sandboxFault(): Promise<string | undefined>;
  /** Removes what killed processes left behind and trims the cache. Runs at first use; call it now and then. */
  cleanUp(): Promise<void>;
  close(): Promise<void>;
}

/** One of the repository's own formatters or lint fixers. */
export interface Fixer {
  name: string;
  kind: "format" | "lint";
  handles(path: string): boolean;
  /** Whether it is a likely cure for this failing command, or for a complaint by the tool of this name. */
  fits(commandOrTool: string): boolean;
  /** Runs it in the sandbox, then undoes every change that it made outside `paths`. */
  apply(clone: Clone, paths: string[]): Promise<RunResult>;
}

/** The operator's environment variables. */
export type HostEnv = Readonly<Record<string, string | undefined>>;
