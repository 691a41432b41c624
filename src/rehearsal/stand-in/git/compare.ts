import type { LineRange } from "../model.ts";
import type { GitStore } from "./store.ts";
import { commitTree, GITHUB } from "./write.ts";

interface ChangedFile {
  path: string;
  oldPath: string;
  additions: number;
  deletions: number;
}

export interface Comparison {
  mergeBase: string;
  commits: number;
  files: ChangedFile[];
}

export interface HunkRange {
  LEFT: LineRange;
  RIGHT: LineRange;
  text: string;
}

/** What `head` adds to `base`, from their merge base. */
export function compare(store: GitStore, base: string, head: string): Promise<Comparison> {
  return store.remember(`compare ${base} ${head}`, async () => {
    if (store.known(head)?.parents.join() === base) {
      return { mergeBase: base, commits: 1, files: await changedFiles(store, base, head) };
    }
    const [shared, count] = await Promise.all([
      store.attempt(["merge-base", base, head]),
      store.run(["rev-list", "--count", `${base}..${head}`]),
    ]);
    const mergeBase = shared.stdout.toString().trim();
    if (!mergeBase) throw new Error("The two branches have no history in common");
    return { mergeBase, commits: Number(count), files: await changedFiles(store, mergeBase, head) };
  });
}

async function changedFiles(store: GitStore, from: string, to: string): Promise<ChangedFile[]> {
  const fields = (await store.run(["diff", "-M", "--numstat", "-z", from, to])).split("\0").reverse();
  const files: ChangedFile[] = [];
  for (let field = fields.pop(); field; field = fields.pop()) {
    const [added, deleted, ...rest] = field.split("\t");
    // A rename has an empty name here, and its two names in the next fields.
    const name = rest.join("\t");
    const oldPath = name || (fields.pop() ?? "");
    const path = name || (fields.pop() ?? "");
    files.push({ path, oldPath, additions: Number(added) || 0, deletions: Number(deleted) || 0 });
  }
  return files;
}

/** The test merge that pull request workflows build. Undefined on a conflict. */
export function testMerge(store: GitStore, base: string, head: string, at: number): Promise<string | undefined> {
  return store.remember(`merge ${base} ${head}`, async () => {
    const upToDate = (await compare(store, base, head)).mergeBase === base;
    const tree = upToDate ? (await store.commit(head))?.tree : await mergedTree(store, base, head);
    if (!tree) return undefined;
    const message = `Merge ${head} into ${base}\n`;
    return commitTree(store, {
      tree,
      parents: [base, head],
      author: GITHUB,
      committer: GITHUB,
      message,
      at,
      sign: true,
    });
  });
}

async function mergedTree(store: GitStore, base: string, head: string): Promise<string | undefined> {
  const result = await store.attempt(["merge-tree", "--write-tree", base, head]);
  if (result.exitCode === 1) return undefined;
  if (result.exitCode !== 0) throw new Error("Merging branches that have diverged needs git 2.38 or later");
  return result.stdout.toString().trim();
}

/** An empty side has `last` at the line before the gap, and `first` one past it. */
export function hunks(
  store: GitStore,
  from: string,
  to: string,
  paths: string[],
  context: number,
): Promise<HunkRange[]> {
  return store.remember(`hunks ${from} ${to} ${context} ${paths.join("\0")}`, async () => {
    const patch = await store.run(["diff", "-M", `-U${context}`, from, to, "--", ...paths]);
    const range = (start: string | undefined, length = "1"): LineRange => {
      const first = Number(start) + (length === "0" ? 1 : 0);
      return { first, last: first + Number(length) - 1 };
    };
    return patch.split(/\n(?=@@ -)/).flatMap((text) => {
      const header = /^@@ -(\d+)(?:,(\d+))? \+(\d+)(?:,(\d+))? @@/.exec(text);
      return header ? [{ LEFT: range(header[1], header[2]), RIGHT: range(header[3], header[4]), text }] : [];
    });
  });
}

/** Where lines stand after these edits (hunks without context). Undefined when an edit touched them. */
export function followLines(lines: LineRange, edits: HunkRange[]): LineRange | undefined {
  let shift = 0;
  for (const { LEFT: before, RIGHT: after } of edits) {
    if (before.first > lines.last) break;
    if (before.last >= lines.first) return undefined;
    shift = after.last - before.last;
  }
  return { first: lines.first + shift, last: lines.last + shift };
}
