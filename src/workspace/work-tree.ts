import { randomUUID } from "node:crypto";
import { link, readdir, rename, rm } from "node:fs/promises";
import { join, posix } from "node:path";
import { ByProducts, EXCLUDED, INSTALLED } from "./by-products.ts";
import type { Checkout } from "./checkout.ts";
import { childOf, removeAndPrune, removeTree, unlessMissing } from "./disk.ts";
import type { Git } from "./git.ts";
import type { History } from "./history.ts";
import { checkPath, selfAndParents } from "./names.ts";

/** A path as git prints it, one character for each byte, so that a name that is not UTF-8 survives. */
type RawPath = string;
const toRaw = (path: string): RawPath => Buffer.from(path).toString("latin1");
const toBytes = (path: RawPath): Buffer => Buffer.from(path, "latin1");
const fromRaw = (path: RawPath): string => toBytes(path).toString();
const fields = (bytes: Buffer): RawPath[] => bytes.toString("latin1").split("\0").slice(0, -1);
const asInput = (paths: RawPath[]): Buffer => toBytes(paths.map((path) => `${path}\0`).join(""));

interface Change {
  path: RawPath;
  /** Git's letter: A for new, D for deleted, U for a conflict. */
  status: string;
}

function pairs(bytes: Buffer): Change[] {
  const all = fields(bytes);
  return all.flatMap((status, at) => (at % 2 === 0 ? [{ status, path: all[at + 1] ?? "" }] : []));
}

function within(paths: string[]): (change: Change) => boolean {
  const wanted = new Set(paths.map((path) => toRaw(checkPath(path))));
  return (change) => selfAndParents(change.path).some((path) => wanted.has(path));
}

/**
 * What host git knows of a working tree that repository code has had its hands on. Git is only ever handed names of
 * plain files and links, and the real index stays at HEAD (or at a merge), so `git diff` in the sandbox tells the truth.
 * Callers make sure that no sandboxed command runs meanwhile.
 */
export class WorkTree {
  readonly root: string;
  readonly gitDir: string;
  readonly #git: Git;
  readonly #history: History;
  readonly #checkout: Checkout;
  readonly #written = new Set<RawPath>();
  readonly #generated = new Set<RawPath>();
  #exposed = false;
  /** What the last look found. Whatever may alter the files or the index empties it. */
  #seen: { changes?: Change[]; snapshot?: string } = { changes: [] };

  constructor(root: string, gitDir: string, git: Git, history: History, checkout: Checkout) {
    this.root = root;
    this.gitDir = gitDir;
    this.#git = git;
    this.#history = history;
    this.#checkout = checkout;
  }

  noteChange(): void {
    this.#seen = {};
  }

  noteCommand(): void {
    this.#exposed = true;
    this.noteChange();
  }

  /** A file that was written on purpose counts as a change, even if it looks like a by-product. */
  noteWritten(path: string): void {
    this.#written.add(toRaw(path));
  }

  async isUnchanged(): Promise<boolean> {
    return this.#checkout.indexIsAtHead && (await this.#changes()).length === 0;
  }

  /** Removes nested repositories, and pipes that would hang git, before git looks at the tree. */
  async disarm(): Promise<void> {
    if (this.#exposed) await this.#sweep(Buffer.from(this.root), true);
    this.#exposed = false;
  }

  async #sweep(folder: Buffer, top: boolean): Promise<void> {
    // Git cannot enter a folder that we cannot.
    const entries = await readdir(folder, { withFileTypes: true, encoding: "latin1" }).catch(() => []);
    const visits = entries.map(async (entry) => {
      const path = childOf(folder, toBytes(entry.name));
      if (entry.name === ".git" ? !top : entry.isFIFO() || entry.isSocket()) {
        const bin = join(this.gitDir, "..", randomUUID());
        await rename(path, bin);
        await removeTree(bin);
      } else if (entry.isDirectory() && !INSTALLED.includes(entry.name)) await this.#sweep(path, false);
    });
    await Promise.all(visits);
  }

  async #changes(): Promise<Change[]> {
    this.#seen.changes ??= await this.#findChanges();
    return this.#seen.changes;
  }

  async #findChanges(): Promise<Change[]> {
    await this.disarm();
    const [tracked, others] = await Promise.all([
      this.#git(["diff-files", "-z", "--name-status", "--ignore-submodules=all"]),
      this.#git(["ls-files", "-z", "--others", "--exclude-standard", ...EXCLUDED.map((name) => `--exclude=${name}`)]),
    ]);
    const changes = new Map<RawPath, Change>();
    for (const change of pairs(tracked.bytes)) if (!changes.has(change.path)) changes.set(change.path, change);
    const byProducts = new ByProducts(this.root);
    const isByProduct = async (path: RawPath): Promise<boolean> =>
      !this.#written.has(path) && (this.#generated.has(path) || (await byProducts.has(fromRaw(path))));
    for (const path of fields(others.bytes)) {
      if (!path.endsWith("/") && !(await isByProduct(path))) changes.set(path, { path, status: "A" });
    }
    return [...changes.values()];
  }

  async list(): Promise<string[]> {
    const changes = await this.#changes();
    const { head, indexIsAtHead } = this.#checkout;
    const tracked = indexIsAtHead
      ? await this.#history.ask([head], ["ls-tree", "-r", "-z", await this.#history.treeOf(head)])
      : await this.#git(["ls-files", "-z", "--stage"]);
    const paths = new Set<RawPath>();
    for (const entry of fields(tracked.bytes)) {
      if (!entry.startsWith("160000")) paths.add(entry.slice(entry.indexOf("\t") + 1));
    }
    for (const { path, status } of changes) status === "D" ? paths.delete(path) : paths.add(path);
    return [...paths].sort().map(fromRaw);
  }

  /** Those of these paths that the repository keeps in Git LFS. */
  async lfsPaths(paths: string[]): Promise<Set<string>> {
    if (paths.length === 0) return new Set();
    await this.disarm();
    const { bytes } = await this.#git(["check-attr", "-z", "--stdin", "filter"], { input: asInput(paths.map(toRaw)) });
    const answers = fields(bytes);
    return new Set(paths.filter((_, at) => answers[at * 3 + 2] === "lfs"));
  }

  /** Runs `work` with a git whose index is a throwaway copy. */
  async #withSpareIndex<T>(work: (git: Git) => Promise<T>): Promise<T> {
    const index = join(this.gitDir, `index-${randomUUID()}`);
    // Git replaces an index rather than edits it. A link keeps its time, by which git spots edits in the same second.
    await link(join(this.gitDir, "index"), index).catch(unlessMissing);
    try {
      return await work((args, call) => this.#git(args, { ...call, env: { ...call?.env, GIT_INDEX_FILE: index } }));
    } finally {
      await rm(index, { force: true });
    }
  }

  async #stage(git: Git, changes: Change[]): Promise<string> {
    const update = async (options: string[], chosen: Change[]): Promise<void> => {
      if (chosen.length === 0) return;
      await git(["update-index", ...options, "-z", "--stdin"], { input: asInput(chosen.map(({ path }) => path)) });
    };
    await update(
      ["--force-remove"],
      changes.filter(({ status }) => status === "D"),
    );
    await update(
      ["--add", "--remove", "--replace"],
      changes.filter(({ status }) => status !== "D"),
    );
    return (await git(["write-tree"])).text;
  }

  /** Runs `work` with every change staged in a throwaway index. `tree` is the id of the whole working tree. */
  async withAllStaged<T>(work: (git: Git, tree: string) => Promise<T>): Promise<T> {
    const changes = await this.#changes();
    return this.#withSpareIndex(async (git) => work(git, await this.#stage(git, changes)));
  }

  async snapshot(): Promise<string> {
    if (await this.isUnchanged()) return this.#history.treeOf(this.#checkout.head);
    this.#seen.snapshot ??= await this.withAllStaged(async (_, tree) => tree);
    return this.#seen.snapshot;
  }

  /** Stages these paths, or all, and every conflict, in the real index. Files kept in LFS are left out. */
  async stageForCommit(paths?: string[]): Promise<string> {
    const wanted = paths ? within(paths) : () => true;
    const changes = (await this.#changes()).filter((change) => change.status === "U" || wanted(change));
    const lfs = await this.lfsPaths(changes.filter(({ status }) => status !== "U").map(({ path }) => fromRaw(path)));
    this.noteChange();
    this.#checkout.indexIsAtHead = false;
    return this.#stage(
      this.#git,
      changes.filter(({ path }) => !lfs.has(fromRaw(path))),
    );
  }

  async #undo(git: Git, changes: Change[]): Promise<void> {
    if (changes.length > 0) this.noteChange();
    for (const { path, status } of changes) if (status === "A") await removeAndPrune(this.root, toBytes(path));
    const tracked = changes.filter(({ status }) => status !== "A" && status !== "U").map(({ path }) => path);
    if (tracked.length > 0)
      await git(["checkout-index", "--force", "-u", "-z", "--stdin"], { input: asInput(tracked) });
  }

  /** During a merge, a path goes back to what the merge made of it, conflict markers included. */
  async restore(paths: string[]): Promise<void> {
    const changes = (await this.#changes()).filter(within(paths));
    await this.#undo(this.#git, changes);
    for (const { path } of changes.filter(({ status }) => status === "U")) {
      // Exit 1: one side deleted the file, so there are no markers to bring back.
      await this.#git(["checkout", "--quiet", "--merge", "--", fromRaw(path)], { accept: [1] });
    }
  }

  async removeNewFiles(): Promise<void> {
    // A new .gitignore may hide further new files, which show once it is gone.
    for (let hidden = true; hidden; ) {
      const added = (await this.#changes()).filter(({ status }) => status === "A");
      await this.#undo(this.#git, added);
      hidden = added.some(({ path }) => posix.basename(path) === ".gitignore");
    }
  }

  async #since(checkpoint: string): Promise<Change[]> {
    const now = await this.snapshot();
    if (now === checkpoint) return [];
    return pairs((await this.#git(["diff-tree", "-r", "-z", "--name-status", checkpoint, now, "--"])).bytes);
  }

  async #returnTo(checkpoint: string, changes: Change[]): Promise<void> {
    if (changes.length === 0) return;
    await this.#withSpareIndex(async (git) => {
      await git(["read-tree", checkpoint]);
      await this.#undo(git, changes);
    });
  }

  async rollBack(checkpoint: string, keep: string[]): Promise<void> {
    const kept = within(keep);
    await this.#returnTo(
      checkpoint,
      (await this.#since(checkpoint)).filter((change) => !kept(change)),
    );
  }

  /** After an install: its edits are undone, and the files that it made stay but never count as changes. */
  async disown(checkpoint: string): Promise<void> {
    const changes = await this.#since(checkpoint);
    for (const { path, status } of changes) if (status === "A") this.#generated.add(path);
    if (changes.length > 0) this.noteChange();
    await this.#returnTo(
      checkpoint,
      changes.filter(({ status }) => status !== "A"),
    );
  }
}
