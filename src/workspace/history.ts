import { randomUUID } from "node:crypto";
import { rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { LRUCache } from "lru-cache";
import type { Git, GitOutput } from "./git.ts";
import { checkPath, checkRevision, isRevision, normalPath } from "./names.ts";
import type { Author, CommitInfo } from "./types.ts";

const REMEMBERED_BYTES = 8 * 2 ** 20;
/** Revisions that can move without a fetch. */
const MOVABLE = /HEAD|@|^:/;

/** A clone's commits, apart from its working tree. Starting git costs more than most answers, so they are kept. */
export class History {
  readonly #git: Git;
  readonly #gitDir: string;
  /** The trees of the commits that were made here. */
  readonly #trees = new Map<string, string>();
  #answers = newAnswers();

  constructor(git: Git, gitDir: string) {
    this.#git = git;
    this.#gitDir = gitDir;
  }

  /** For after a fetch, which moves refs and can deepen the history. */
  forget(): void {
    this.#answers = newAnswers();
  }

  /** Runs a command whose answer depends on these revisions alone. */
  async ask(revisions: string[], args: string[], accept?: number[]): Promise<GitOutput> {
    const [answers, key] = [this.#answers, JSON.stringify(args)];
    const answer = answers.get(key) ?? (await this.#git(args, { accept }));
    // What is missing now may come with a bundle.
    if (answer.exitCode === 0 && !revisions.some((revision) => MOVABLE.test(revision))) answers.set(key, answer);
    return answer;
  }

  async resolve(revision: string): Promise<string | undefined> {
    if (!isRevision(revision)) return undefined;
    if (this.#trees.has(revision)) return revision;
    const result = await this.ask([revision], ["rev-parse", "--verify", "--quiet", `${revision}^{commit}`], [1, 128]);
    return result.exitCode === 0 && !result.text.includes("^") ? result.text : undefined;
  }

  async treeOf(commit: string): Promise<string> {
    return (
      this.#trees.get(commit) ??
      (await this.ask([commit], ["rev-parse", "--verify", `${checkRevision(commit)}^{tree}`])).text
    );
  }

  async mergeBase(a: string, b: string): Promise<string | undefined> {
    return (await this.ask([a, b], ["merge-base", checkRevision(a), checkRevision(b)], [1])).text || undefined;
  }

  async log(range: string, options: { limit?: number; path?: string } = {}): Promise<CommitInfo[]> {
    const limit = options.limit === undefined ? [] : [`--max-count=${options.limit}`];
    const paths = options.path === undefined ? [] : [checkPath(options.path)];
    const format = ["-z", "--date-order", "--no-mailmap", "--format=%H%n%P%n%an%n%ae%n%B"];
    const { text } = await this.#git(["log", ...format, ...limit, checkRevision(range), "--", ...paths]);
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

  async present(commit: string, paths: string[]): Promise<string[]> {
    if (paths.length === 0) return [];
    const args = ["ls-tree", "-z", "--name-only", "--full-tree", checkRevision(commit), "--", ...paths];
    const listed = new Set((await this.ask([commit], args)).text.split("\0"));
    return paths.filter((path) => listed.has(path));
  }

  async readAt(commit: string, path: string): Promise<Buffer | undefined> {
    const normal = normalPath(path);
    if (normal === undefined) return undefined;
    const result = await this.ask([commit], ["cat-file", "blob", `${checkRevision(commit)}:${normal}`], [128]);
    return result.exitCode === 0 ? Buffer.from(result.bytes) : undefined;
  }

  async commitTree(tree: string, parents: string[], message: string, author: Author): Promise<string> {
    const options = parents.flatMap((parent) => ["-p", checkRevision(parent)]);
    const { text: commit } = await this.#git(["commit-tree", ...options, tree], {
      input: `${message.replaceAll("\0", "").trimEnd()}\n`,
      env: {
        GIT_AUTHOR_NAME: author.name,
        GIT_AUTHOR_EMAIL: author.email,
        GIT_COMMITTER_NAME: author.name,
        GIT_COMMITTER_EMAIL: author.email,
      },
    });
    this.#trees.set(commit, tree);
    return commit;
  }

  /** The id of a commit that must exist. */
  async idOf(revision: string): Promise<string> {
    const id = await this.resolve(checkRevision(revision));
    if (id === undefined) throw new Error(`The clone has no commit ${revision}`);
    return id;
  }

  async bundle(base: string, tip: string): Promise<Buffer> {
    // A bundle holds only what a ref names.
    const ref = `refs/bundle-${randomUUID()}`;
    await writeFile(join(this.#gitDir, ref), `${await this.idOf(tip)}\n`);
    try {
      return (await this.#git(["bundle", "create", "--quiet", "-", ref, `^${checkRevision(base)}`])).bytes;
    } finally {
      await rm(join(this.#gitDir, ref));
    }
  }

  async unbundle(bytes: Uint8Array): Promise<void> {
    const file = join(this.#gitDir, `${randomUUID()}.bundle`);
    await writeFile(file, bytes);
    await this.#git(["bundle", "unbundle", file]).finally(() => rm(file));
  }
}

function newAnswers(): LRUCache<string, GitOutput> {
  return new LRUCache({ maxSize: REMEMBERED_BYTES, sizeCalculation: ({ bytes }, key) => bytes.length + key.length });
}
