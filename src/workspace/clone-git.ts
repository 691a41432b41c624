import { readFile, rm } from "node:fs/promises";
import { join } from "node:path";
import type { FileDiff } from "../core/diff.ts";
import type { Checkout } from "./checkout.ts";
import { parseDiffOutput } from "./diff-output.ts";
import { unlessMissing } from "./disk.ts";
import { type Git, GitError } from "./git.ts";
import type { History } from "./history.ts";
import { checkPath, checkRevision } from "./names.ts";
import { push } from "./push.ts";
import type { Author, CloneGit, Remote } from "./types.ts";
import type { WorkTree } from "./work-tree.ts";

const DIFF = ["diff-tree", "-r", "--find-renames", "-l5000", "--unified=3", "--no-ext-diff", "--no-textconv"];
const MERGE_STATE = ["MERGE_HEAD", "MERGE_MSG", "MERGE_MODE", "AUTO_MERGE", "CHERRY_PICK_HEAD"];

/** Runs work on the working tree once all earlier work on it is over. */
export type InTurn = <T>(work: () => Promise<T>) => Promise<T>;

export interface CloneParts {
  git: Git;
  history: History;
  checkout: Checkout;
  tree: WorkTree;
  inTurn: InTurn;
  /** As `inTurn`, and the files are checked out first. */
  withFiles: InTurn;
}

export function createCloneGit(parts: CloneParts, remote: Remote, fetch: CloneGit["fetch"]): CloneGit {
  const { git, history, tree, inTurn, withFiles } = parts;
  return {
    resolve: (revision) => history.resolve(revision),
    treeOf: (commit) => history.treeOf(commit),
    mergeBase: (a, b) => history.mergeBase(a, b),
    log: (range, options) => history.log(range, options),
    present: (commit, paths) => history.present(commit, paths),
    readAt: (commit, path) => history.readAt(commit, path),
    diff: (from, to) => inTurn(() => diff(parts, from, to)),
    patch: (from, to, paths) => inTurn(() => patch(parts, from, to, paths)),
    reset: (commit) => inTurn(() => reset(parts, commit)),
    restore: (paths) => withFiles(() => tree.restore(paths)),
    checkpoint: () => inTurn(() => tree.snapshot()),
    rollBack: (checkpoint, keep = []) => withFiles(() => tree.rollBack(checkRevision(checkpoint), keep)),
    commit: (message, author, paths) => withFiles(() => commit(parts, message, author, paths)),
    commitTree: async (source, parent, message, author) =>
      history.commitTree(await history.treeOf(source), [parent], message, author),
    pick: (picked) => withFiles(() => pick(tree, picked)),
    merge: (merged) => withFiles(() => merge(parts, merged)),
    bundle: (base, tip) => history.bundle(base, tip),
    unbundle: (bytes) => history.unbundle(bytes),
    fetch,
    push: (target) => push(git, remote, target),
  };
}

async function reset({ git, history, checkout, tree }: CloneParts, revision: string): Promise<void> {
  const commit = revision === checkout.head ? revision : await history.idOf(revision);
  const hasItsTree = async (): Promise<boolean> =>
    commit === checkout.head || (await history.treeOf(commit)) === (await history.treeOf(checkout.head));
  if (!checkout.filled || ((await hasItsTree()) && (await tree.isUnchanged()))) return checkout.moveTo(commit);
  await tree.disarm();
  tree.noteChange();
  checkout.indexIsAtHead = false;
  await git(["reset", "--quiet", "--hard", "--no-recurse-submodules", commit, "--"]);
  await checkout.moveTo(commit);
  await tree.removeNewFiles();
}

async function diff({ history, checkout, tree }: CloneParts, from: string, to?: string): Promise<FileDiff[]> {
  await tree.disarm();
  const ends = [checkRevision(from), to === undefined ? await tree.snapshot() : checkRevision(to)];
  const files = parseDiffOutput((await history.ask(ends, [...DIFF, "--raw", "-z", "--patch", ...ends, "--"])).text);
  // Text that was committed as it is stays text, so a change cannot hide code from review by calling it LFS.
  const doubtful = files.filter(
    ({ kind, hunks }) => kind === "binary" || (kind === "text" && (!to || hunks.length === 0)),
  );
  if (doubtful.length > 0) await checkout.fill();
  const lfs = await tree.lfsPaths(doubtful.map(({ path }) => path));
  return files.map((file) => (lfs.has(file.path) ? { ...file, kind: "lfs", added: 0, removed: 0, hunks: [] } : file));
}

async function patch({ git, tree }: CloneParts, from: string, to?: string, paths?: string[]): Promise<string> {
  if (paths?.length === 0) return "";
  await tree.disarm();
  const ends = [checkRevision(from), to === undefined ? await tree.snapshot() : checkRevision(to)];
  const args = [...DIFF, "--patch", "--binary", ...ends, "--", ...(paths ?? []).map(checkPath)];
  const sections = async (env?: Record<string, string>): Promise<Buffer[]> =>
    (await git(args, { env })).bytes
      .toString("latin1")
      .split(/(?<=\n)(?=diff --git )/)
      .map((section) => Buffer.from(section, "latin1"));
  const isUtf8 = (bytes: Buffer): boolean => Buffer.from(bytes.toString()).equals(bytes);
  const asText = await sections();
  if (asText.every(isUtf8)) return asText.join("");
  // A string cannot carry another encoding's bytes, so those files go as binary patches.
  const asBinary = await sections({ GIT_CONFIG_PARAMETERS: "'diff.default.binary=true'" });
  return asText.map((section, at) => (isUtf8(section) ? section : asBinary[at])).join("");
}

async function forgetMerge(tree: WorkTree): Promise<void> {
  await Promise.all(MERGE_STATE.map((name) => rm(join(tree.gitDir, name), { force: true })));
}

async function commit(
  parts: CloneParts,
  message: string,
  author: Author,
  paths?: string[],
): Promise<string | undefined> {
  const { history, checkout, tree } = parts;
  const merged = (await readFile(join(tree.gitDir, "MERGE_HEAD"), "utf8").catch(unlessMissing))?.trim();
  const staged = await tree.stageForCommit(paths);
  const { head } = checkout;
  if (staged === (await history.treeOf(head)) && !merged) {
    checkout.indexIsAtHead = true;
    return undefined;
  }
  const made = await history.commitTree(staged, merged ? [head, merged] : [head], message, author);
  await checkout.moveTo(made);
  await forgetMerge(tree);
  return made;
}

function pick(tree: WorkTree, picked: string): Promise<"applied" | "empty" | "conflict"> {
  return tree.withAllStaged(async (git, before) => {
    try {
      const result = await git(["cherry-pick", "--no-commit", "--mainline=1", checkRevision(picked)], { accept: [1] });
      if (result.exitCode === 0) return (await git(["write-tree"])).text === before ? "empty" : "applied";
      await git(["read-tree", "--reset", "-u", before]);
      return "conflict";
    } finally {
      tree.noteChange();
      await forgetMerge(tree);
    }
  });
}

async function merge({ git, checkout, tree }: CloneParts, merged: string): Promise<string[]> {
  await tree.disarm();
  tree.noteChange();
  checkout.indexIsAtHead = false;
  const result = await git(["merge", "--quiet", "--no-commit", "--no-ff", checkRevision(merged)], { accept: [1] });
  if (result.exitCode === 0) return [];
  const entries = (await git(["ls-files", "-z", "--unmerged"])).text.split("\0").filter(Boolean);
  if (entries.length === 0) throw new GitError("merge", result.stderr || result.text);
  return [...new Set(entries.map((entry) => entry.slice(entry.indexOf("\t") + 1)))];
}
