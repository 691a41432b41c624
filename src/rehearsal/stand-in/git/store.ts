import { mkdirSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import type { World } from "../model.ts";
import type { CommitView } from "../types.ts";
import { type GitOptions, type GitResult, git, tryGit } from "./run.ts";

export interface Commit extends CommitView {
  committer: CommitView["author"];
  at: number;
}

export interface TreeEntry {
  mode: string;
  type: string;
  sha: string;
  size: number;
  path: string;
}

const CONFIG = `[core]
repositoryformatversion = 0
bare = true
[gc]
auto = 0
[maintenance]
auto = false
[receive]
hideRefs = refs/pull
[uploadpack]
allowAnySHA1InWant = true
allowFilter = true
`;

/** One bare repository. Refs are written as plain files, so that a pull request costs no process. */
export class GitStore {
  readonly folder: string;
  /** Commits that the stand-in has signed. */
  readonly signed = new Set<string>();
  readonly #world: World;
  readonly #answers = new Map<string, Promise<unknown>>();
  readonly #commits = new Map<string, Commit>();

  constructor(world: World, folder: string, defaultBranch: string) {
    this.#world = world;
    this.folder = folder;
    for (const part of ["objects/info", "objects/pack", "refs/heads"])
      mkdirSync(join(folder, part), { recursive: true });
    writeFileSync(join(folder, "config"), CONFIG);
    writeFileSync(join(folder, "HEAD"), `ref: refs/heads/${defaultBranch}\n`);
  }

  run(args: string[], options?: GitOptions): Promise<string> {
    return git(this.#world, ["--git-dir", this.folder, ...args], options);
  }

  attempt(args: string[], options?: GitOptions): Promise<GitResult> {
    return tryGit(this.#world, ["--git-dir", this.folder, ...args], options);
  }

  /** For questions about commit ids, whose answers never change. */
  remember<T>(key: string, ask: () => Promise<T>): Promise<T> {
    if (!this.#answers.has(key)) this.#answers.set(key, ask());
    return this.#answers.get(key) as Promise<T>;
  }

  writeRef(ref: string, sha: string | undefined): void {
    const file = join(this.folder, ref);
    if (sha === undefined) {
      rmSync(file, { force: true });
      return;
    }
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(`${file}.lock`, `${sha}\n`);
    renameSync(`${file}.lock`, file);
  }

  async commit(revision: string): Promise<Commit | undefined> {
    return this.#commits.get(revision) ?? (await this.log(["-1", "--end-of-options", `${revision}^{commit}`]))[0];
  }

  /** A commit that has been read before. Every branch head has. */
  known(sha: string): Commit | undefined {
    return this.#commits.get(sha);
  }

  async log(args: string[]): Promise<Commit[]> {
    const { stdout } = await this.attempt([
      "log",
      "-z",
      "--format=%H%n%T%n%P%n%an%n%ae%n%cn%n%ce%n%ct%n%B",
      ...args,
      "--",
    ]);
    const commits = stdout
      .toString()
      .split("\0")
      .filter(Boolean)
      .map((record) => this.#parseCommit(record));
    for (const commit of commits) this.#commits.set(commit.sha, commit);
    return commits;
  }

  async read(revision: string, path: string): Promise<Buffer | undefined> {
    const result = await this.attempt(["cat-file", "blob", "--", `${revision}:${path}`]);
    return result.exitCode === 0 ? result.stdout : undefined;
  }

  async readText(revision: string, path: string): Promise<string | undefined> {
    return (await this.read(revision, path))?.toString();
  }

  /** Undefined when `tree` names no tree. */
  async list(tree: string, flags: string[] = []): Promise<TreeEntry[] | undefined> {
    const result = await this.attempt(["ls-tree", "-z", "--long", ...flags, "--", tree]);
    if (result.exitCode !== 0) return undefined;
    return result.stdout
      .toString()
      .split("\0")
      .filter(Boolean)
      .map((line) => {
        const tab = line.indexOf("\t");
        const [mode = "", type = "", sha = "", size] = line.slice(0, tab).split(/ +/);
        return { mode, type, sha, size: Number(size) || 0, path: line.slice(tab + 1) };
      });
  }

  async isAncestor(older: string, newer: string): Promise<boolean> {
    return (await this.attempt(["merge-base", "--is-ancestor", older, newer])).exitCode === 0;
  }

  #parseCommit(record: string): Commit {
    const [sha = "", tree = "", parents = "", name = "", email = "", byName = "", byEmail = "", at, ...message] =
      record.split("\n");
    return {
      sha,
      tree,
      parents: parents.split(" ").filter(Boolean),
      author: { name, email },
      committer: { name: byName, email: byEmail },
      at: Number(at) * 1000,
      message: message.join("\n").trimEnd(),
      verified: this.signed.has(sha),
    };
  }
}
