import { randomUUID } from "node:crypto";
import { readFile, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import type { FileDiff } from "../core/diff.ts";
import { parseDiffOutput } from "./diff-output.ts";
import { unlessMissing } from "./disk.ts";
import { type Git, GitError } from "./git.ts";
import { checkPath, checkRevision, isRevision, normalPath } from "./names.ts";
import { push } from "./push.ts";
import type { Author, CloneGit, CommitInfo, Remote } from "./types.ts";
import type { WorkTree } from "./work-tree.ts";

const DIFF = ["diff-tree", "-r", "--find-renames", "-l5000", "--unified=3", "--no-ext-diff", "--no-textconv"];
const MERGE_STATE = ["MERGE_HEAD", "MERGE_MSG", "MERGE_MODE", "AUTO_MERGE", "CHERRY_PICK_HEAD"];

/** Runs work on the working tree once all earlier work on it is over. */
export type InTurn = <T>(work: () => Promise<T>) => Promise<T>;

export interface CloneParts {
  git: Git;
  tree: WorkTree;
  inTurn: InTurn;
}

export function createCloneGit(parts: CloneParts, remote: Remote, fetch: CloneGit["fetch"]): CloneGit {
  const { git, tree, inTurn } = parts;
  return {
    resolve: (revision) => resolve(git, revision),
    treeOf: async (commit) => (await git(["rev-parse", "--verify", `${checkRevision(commit)}^{tree}`])).text,
    mergeBase: async (a, b) =>
      (await git(["merge-base", checkRevision(a), checkRevision(b)], { accept: [1] })).text || undefined,
    log: (range, options) => log(git, range, options),
    readAt: (commit, path) => readAt(git, commit, path),
    diff: (from, to) => inTurn(() => diff(parts, from, to)),
    patch: (from, to, paths) => inTurn(() => patch(parts, from, to, paths)),
    reset: (commit) =>
      inTurn(async () => {
        await tree.disarm();
        await git(["reset", "--quiet", "--hard", "--no-recurse-submodules", checkRevision(commit), "--"]);
        await tree.removeNewFiles();
      }),
    restore: (paths) => inTurn(() => tree.restore(paths)),
    checkpoint: () => inTurn(() => tree.snapshot()),
    rollBack: (checkpoint, keep = []) => inTurn(() => tree.rollBack(checkRevision(checkpoint), keep)),
    commit: (message, author, paths) => inTurn(() => commit(parts, message, author, paths)),
    pick: (picked) => inTurn(() => pick(tree, picked)),
    merge: (merged) => inTurn(() => merge(parts, merged)),
    bundle: (base, tip) => bundle(git, base, tip),
    async unbundle(bytes) {
      const file = join(tree.gitDir, `${randomUUID()}.bundle`);
      await writeFile(file, bytes);
      await git(["bundle", "unbundle", file]).finally(() => rm(file));
    },
    fetch,
    push: (target) => push(git, remote, target),
  };
}

async function resolve(git: Git, revision: string): Promise<string | undefined> {
  if (!isRevision(revision)) return undefined;
  const result = await git(["rev-parse", "--verify", "--quiet", `${revision}^{commit}`], { accept: [1, 128] });
  return result.exitCode === 0 && !result.text.includes("^") ? result.text : undefined;
}

async function log(git: Git, range: string, options: { limit?: number; path?: string } = {}): Promise<CommitInfo[]> {
  const limit = options.limit === undefined ? [] : [`--max-count=${options.limit}`];
  const paths = options.path === undefined ? [] : [checkPath(options.path)];
  const format = ["-z", "--date-order", "--no-mailmap", "--format=%H%n%P%n%an%n%ae%n%B"];
  const { text } = await git(["log", ...format, ...limit, checkRevision(range), "--", ...paths]);
  return text
    .split("\0")
    .filter(Boolean)
    .map((record) => {
      const [sha = "", parents = "", authorName = "", authorEmail = "", ...body] = record.split("\n");
      return {
        sha,
        parents: parents.split(" ").filter(Boolean),
        authorName,
        authorEmail,
        message: body.join("\n").trimEnd(),
      };
    });
}

async function readAt(git: Git, commit: string, path: string): Promise<Buffer | undefined> {
  const normal = normalPath(path);
  if (normal === undefined) return undefined;
  const result = await git(["cat-file", "blob", `${checkRevision(commit)}:${normal}`], { accept: [128] });
  return result.exitCode === 0 ? result.bytes : undefined;
}

async function diff({ git, tree }: CloneParts, from: string, to?: string): Promise<FileDiff[]> {
  await tree.disarm();
  const ends = [checkRevision(from), to === undefined ? await tree.snapshot() : checkRevision(to)];
  const files = parseDiffOutput((await git([...DIFF, "--raw", "-z", "--patch", ...ends, "--"])).text);
  // Text that was committed as it is stays text, so a change cannot hide code from review by calling it LFS.
  const doubtful = files.filter(
    ({ kind, hunks }) => kind === "binary" || (kind === "text" && (!to || hunks.length === 0)),
  );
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
  const { git, tree } = parts;
  const merged = (await readFile(join(tree.gitDir, "MERGE_HEAD"), "utf8").catch(unlessMissing))?.trim();
  const staged = await tree.stageForCommit(paths);
  const [head = "", headTree] = (await git(["rev-parse", "HEAD", "HEAD^{tree}", "--"])).text.split("\n");
  if (staged === headTree && !merged) return undefined;
  const { text: made } = await git(["commit-tree", "-p", head, ...(merged ? ["-p", merged] : []), staged], {
    input: `${message.replaceAll("\0", "").trimEnd()}\n`,
    env: {
      GIT_AUTHOR_NAME: author.name,
      GIT_AUTHOR_EMAIL: author.email,
      GIT_COMMITTER_NAME: author.name,
      GIT_COMMITTER_EMAIL: author.email,
    },
  });
  await git(["update-ref", "--no-deref", "HEAD", made]);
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
      await forgetMerge(tree);
    }
  });
}

async function merge({ git, tree }: CloneParts, merged: string): Promise<string[]> {
  await tree.disarm();
  const result = await git(["merge", "--quiet", "--no-commit", "--no-ff", checkRevision(merged)], { accept: [1] });
  if (result.exitCode === 0) return [];
  const entries = (await git(["ls-files", "-z", "--unmerged"])).text.split("\0").filter(Boolean);
  if (entries.length === 0) throw new GitError("merge", result.stderr || result.text);
  return [...new Set(entries.map((entry) => entry.slice(entry.indexOf("\t") + 1)))];
}

async function bundle(git: Git, base: string, tip: string): Promise<Buffer> {
  // A bundle holds only what a ref names.
  const ref = `refs/ci-dance/${randomUUID()}`;
  await git(["update-ref", ref, checkRevision(tip)]);
  try {
    return (await git(["bundle", "create", "--quiet", "-", ref, `^${checkRevision(base)}`])).bytes;
  } finally {
    await git(["update-ref", "-d", ref]);
  }
}
