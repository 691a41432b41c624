import { existsSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { InputError } from "../core/errors.ts";
import { gitIn } from "../workspace/git.ts";
import type { HostEnv } from "../workspace/types.ts";

const USUAL_BASES = ["main", "master", "trunk", "develop"].flatMap((name) => [
  `refs/remotes/origin/${name}`,
  `refs/heads/${name}`,
]);

/** The user's own working copy. It is only ever read. */
export interface Checkout {
  root: string;
  /** Where the user stands, relative to `root`. */
  folder: string;
  head: string;
  /** Absent on a detached HEAD. */
  branch: string | undefined;
  /** The commit id of this revision or, without one, of the default branch. */
  base(revision?: string): Promise<string>;
  /** Paths, relative to `root`, that differ from `head` or are new. */
  uncommitted(): Promise<string[]>;
}

export async function openCheckout(cwd: string, hostEnv: HostEnv, signal: AbortSignal): Promise<Checkout> {
  let root = cwd;
  for (; !existsSync(join(root, ".git")); root = dirname(root)) {
    if (root === dirname(root)) throw new InputError(`${cwd} is not in a git repository`);
  }
  const git = gitIn({ gitDir: join(root, ".git"), workTree: root }, hostEnv, signal);
  const ask = async (...args: string[]): Promise<string | undefined> => {
    const { exitCode, text } = await git(args, { accept: [1, 128], env: { GIT_OPTIONAL_LOCKS: "0" } });
    return exitCode === 0 ? text : undefined;
  };
  const commitOf = (revision: string): Promise<string | undefined> =>
    ask("rev-parse", "--verify", "--quiet", "--end-of-options", `${revision}^{commit}`);
  const head = await commitOf("HEAD");
  if (!head) throw new InputError(`${root} has no commits to review`);
  return {
    root,
    folder: relative(root, cwd),
    head,
    branch: await ask("symbolic-ref", "--quiet", "--short", "HEAD"),
    async base(revision) {
      const names =
        revision === undefined ? ["refs/remotes/origin/HEAD", ...USUAL_BASES] : [revision, `origin/${revision}`];
      for (const name of names) {
        const commit = await commitOf(name);
        if (commit) return commit;
      }
      throw new InputError(
        revision === undefined
          ? "Cannot tell the default branch: name one with --base"
          : `Unknown --base "${revision}"`,
      );
    },
    async uncommitted() {
      const status = await ask("status", "--porcelain", "-z", "--no-renames", "--ignore-submodules=dirty");
      return (status ?? "").split("\0").flatMap((entry) => entry.slice(3) || []);
    },
  };
}
