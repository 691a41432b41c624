import { posix } from "node:path";
import { InputError } from "../core/errors.ts";
import { plural, truncate } from "../core/text.ts";
import { isRefName } from "../workspace/names.ts";
import type { Clone } from "../workspace/types.ts";

export interface Scope {
  /** Commit ids. */
  base: string;
  head: string;
  paths?: string[];
  /** Set when the scope names another branch to review. */
  branch?: string;
  /** For the report. Absent for the whole change. */
  label?: string;
}

export interface ScopeOptions {
  head: string;
  /** Not called for `last N commits`, which needs no base. */
  base(): Promise<string>;
  /** The folder that paths are relative to, itself relative to the repository root. */
  folder?: string;
}

/**
 * Reads a scope: nothing, `last N commits`, paths, or a branch. `words` are a command's arguments, or the rest of a
 * comment's line as one string. The clone must be at `head`. Throws InputError for anything else.
 */
export async function resolveScope(clone: Clone, words: readonly string[], options: ScopeOptions): Promise<Scope> {
  const { head } = options;
  const text = words.join(" ").trim();
  if (text === "") return { base: await options.base(), head };
  const last = /^last\s+(?:(\d{1,9})\s+)?commits?$/i.exec(text);
  if (last) return lastCommits(clone, head, Number(last[1] ?? 1));

  const branch = await findBranch(clone, text);
  const base = await options.base();
  if (branch) {
    // A branch with nothing of its own, such as `main`, can only be meant as the thing to compare with.
    const contained = (await clone.git.mergeBase(base, branch)) === branch;
    return contained ? { base: branch, head, label: `since ${text}` } : { base, head: branch, branch: text };
  }
  const paths = await knownPaths(clone, words, base, options);
  return { base, head, paths, label: paths.join(", ") };
}

async function lastCommits(clone: Clone, head: string, count: number): Promise<Scope> {
  if (count === 0) throw new InputError("Nothing to review: last 0 commits");
  const label = `last ${plural(count, "commit")}`;
  const base = await clone.git.resolve(`${head}~${count}`);
  if (!base) throw new InputError(`Cannot review the ${label}: there is no earlier commit to compare with`);
  return { base, head, label };
}

/** The commit of a branch, also of one that is named with its remote, such as `origin/main`. */
async function findBranch(clone: Clone, name: string): Promise<string | undefined> {
  if (!isRefName(`refs/heads/${name}`)) return undefined;
  for (const ref of [`refs/heads/${name}`, `refs/remotes/${name}`]) {
    if (!(await clone.git.resolve(ref))) await clone.git.fetch([ref]);
    const commit = await clone.git.resolve(ref);
    if (commit) return commit;
  }
  return undefined;
}

async function knownPaths(clone: Clone, words: readonly string[], base: string, at: ScopeOptions): Promise<string[]> {
  const mergeBase = await clone.git.mergeBase(base, at.head);
  const changed = mergeBase ? await clone.git.diff(mergeBase, at.head) : [];
  const files = [...(await clone.files.list()), ...changed.map((file) => file.oldPath ?? file.path)];
  const find = (word: string): string | undefined => {
    const path = posix.join(at.folder ?? "", word.replace(/^([`"'])(.+)\1$/, "$2")).replace(/(?<=.)\/$/, "");
    return path === "." || files.some((file) => file === path || file.startsWith(`${path}/`)) ? path : undefined;
  };
  // A word with spaces is one path if there is such a path, and otherwise a list.
  const names = words.flatMap((word) => (find(word) ? word : (word.match(/`[^`]+`|"[^"]+"|[^\s,]+/g) ?? word)));
  return names.map((name) => {
    const path = find(name);
    if (path !== undefined) return path;
    throw new InputError(`Unknown scope "${truncate(name, 100)}": give paths, a branch, or "last N commits"`);
  });
}
