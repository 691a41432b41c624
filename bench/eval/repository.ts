import { existsSync } from "node:fs";
import { mkdir, readFile, rm, writeFile } from "node:fs/promises";
import { devNull } from "node:os";
import { dirname, join } from "node:path";
import { execa } from "execa";
import { InputError } from "../../src/core/errors.ts";
import { truncate } from "../../src/core/text.ts";
import type { CloneFiles } from "../../src/workspace/types.ts";
import type { Edits, Source } from "./cases.ts";
import { Unavailable } from "./run.ts";

export const BASE = "refs/heads/main";
export const CHANGE = "refs/heads/change";

type Files = Pick<CloneFiles, "read" | "write" | "remove">;

/** The user's hooks, signing and ignore rules must not shape a case. */
const PLAIN_GIT = { GIT_CONFIG_GLOBAL: devNull, GIT_CONFIG_NOSYSTEM: "1" };
const AUTHOR = ["-c", "user.name=Author", "-c", "user.email=author@example.com"];

/** Makes a repository with only the base and the change, so that no later commit gives the answer away. */
export async function buildRepository(source: Source, folder: string): Promise<void> {
  const git = (...args: string[]): Promise<unknown> => execa("git", ["-C", folder, ...args], { env: PLAIN_GIT });
  await mkdir(folder, { recursive: true });
  await git("init", "--quiet", "--template=", "--initial-branch=change");
  if (source.kind !== "written") {
    const { base, head } = await findCommits(source);
    const refs = [`${base}:${BASE}`, `${head}:${CHANGE}`];
    await git("fetch", "--quiet", "--no-tags", "--update-shallow", "--update-head-ok", "--", source.path, ...refs);
    await git("reset", "--quiet", "--hard");
    return;
  }
  const commit = async (edits: Edits, message: string): Promise<void> => {
    await applyEdits(filesIn(folder), edits);
    await git("add", "--all", "--force");
    await git(...AUTHOR, "commit", "--quiet", "--allow-empty", "--message", message);
  };
  await commit(source.base, "Start the project");
  await git("update-ref", BASE, "HEAD");
  await commit(source.change, source.title);
}

export async function applyEdits(files: Files, edits: Edits): Promise<void> {
  for (const [path, edit] of Object.entries(edits)) {
    if (edit === null) await files.remove(path);
    else if (typeof edit === "string") await files.write(path, Buffer.from(edit));
    else {
      let content = (await files.read(path))?.toString() ?? "";
      for (const { replace, with: replacement } of edit) {
        const parts = content.split(replace);
        const shown = JSON.stringify(truncate(replace, 60));
        if (parts.length !== 2)
          throw new InputError(`${shown} must occur once in ${path}, not ${parts.length - 1} times`);
        content = parts.join(replacement);
      }
      await files.write(path, Buffer.from(content));
    }
  }
}

function filesIn(folder: string): Files {
  return {
    read: async (path) => (existsSync(join(folder, path)) ? readFile(join(folder, path)) : undefined),
    remove: (path) => rm(join(folder, path)),
    async write(path, content) {
      await mkdir(dirname(join(folder, path)), { recursive: true });
      await writeFile(join(folder, path), content);
    },
  };
}

async function findCommits(source: Exclude<Source, { kind: "written" }>): Promise<{ base: string; head: string }> {
  const { path } = source;
  if (!existsSync(path)) throw new Unavailable(`there is no clone at ${path}`);
  const ask = async (...args: string[]): Promise<string> =>
    (await execa("git", ["-C", path, ...args], { reject: false })).stdout;
  const commitOf = async (...refs: string[]): Promise<string> => {
    for (const ref of refs) {
      const commit = await ask("rev-parse", "--verify", "--quiet", "--end-of-options", `${ref}^{commit}`);
      if (commit) return commit;
    }
    throw new Unavailable(`${path} does not have ${refs.join(" or ")}`);
  };
  if (source.kind === "commits") return { base: await commitOf(source.base), head: await commitOf(source.head) };

  const head = await commitOf(`refs/pull/${source.number}/head`);
  const trunk = await commitOf("origin/HEAD", "HEAD");
  // Once a pull request is merged by a merge commit, its base is that commit's first parent.
  const merges = await ask("rev-list", "--merges", "--parents", "--ancestry-path", `${head}..${trunk}`);
  const merge = merges.split("\n").findLast((line) => line.endsWith(` ${head}`));
  const base = await ask("merge-base", merge?.split(" ")[1] ?? trunk, head);
  if (!base || base === head) throw new Unavailable("its base cannot be worked out: add base and head to its line");
  return { base, head };
}
