import { readdir, stat } from "node:fs/promises";
import { basename, resolve } from "node:path";
import { execa } from "execa";
import { InputError } from "../core/errors.ts";
import type { Scene, Stage } from "./scene.ts";

export interface RepositoryChoice {
  repo?: string;
  base?: string;
  head?: string;
  ci?: string;
}

const USUAL_BASES = ["main", "master", "origin/HEAD"];
const BRANCH = "rehearsal";

/** Undefined when git says no. */
async function ask(folder: string, ...args: string[]): Promise<string | undefined> {
  const { failed, stdout } = await execa("git", ["-C", folder, ...args], { reject: false });
  return failed ? undefined : stdout;
}

/** A pull request made from two commits of the user's own repository, which is only read. */
export async function ownRepository({ repo = ".", base, head = "HEAD", ci }: RepositoryChoice): Promise<Scene> {
  if ((await ask(repo, "rev-parse", "--git-dir")) === undefined)
    throw new InputError(`--repo ${repo} is not a git repository`);
  const folder = (await ask(repo, "rev-parse", "--show-toplevel")) ?? resolve(repo);
  const commitOf = (ref: string): Promise<string | undefined> =>
    ask(folder, "rev-parse", "--verify", "--quiet", "--end-of-options", `${ref}^{commit}`);

  const headSha = await commitOf(head);
  if (!headSha) throw new InputError(`--head ${head} is not a known ref in ${repo}`);
  const baseSha = (await Promise.all((base === undefined ? USUAL_BASES : [base]).map(commitOf))).find(Boolean);
  if (!baseSha)
    throw new InputError(
      base === undefined
        ? `${repo} has no main or master: name the base with --base`
        : `--base ${base} is not a known ref in ${repo}`,
    );
  const fork = await ask(folder, "merge-base", baseSha, headSha);
  if (!fork) throw new InputError("--base and --head have no commit in common");
  if (fork === headSha)
    throw new InputError(`--head ${head} has no commit that the base lacks, so there is no pull request to make`);
  if (!ci?.trim()) throw new InputError("--ci is needed with your own repository: name the command that stands for CI");
  const [title = "", ...body] = (
    (await ask(folder, "log", "-1", "--no-show-signature", "--format=%B", headSha)) ?? ""
  ).split("\n");

  return {
    hasReviewer: false,
    async open(standIn) {
      const repository = await standIn.createRepository({
        owner: "rehearsal",
        name:
          basename(folder)
            .replace(/^\.+|\.git$/g, "")
            .replace(/[^\w.-]/g, "-") || "project",
        from: { folder, branches: { main: baseSha, [BRANCH]: headSha } },
        workflows: [{ name: "Rehearsal", jobs: [{ name: "ci", run: ci }] }],
      });
      return { repository, pull: await repository.openPull({ branch: BRANCH, title, body: body.join("\n").trim() }) };
    },
  };
}

/** Refuses before the dance what would fail after it. */
export async function checkKeepFolder(folder: string): Promise<void> {
  const found = await stat(folder).catch((error: NodeJS.ErrnoException) => {
    if (error.code !== "ENOENT") throw new InputError(`--keep ${folder} cannot be used: ${error.message}`);
  });
  if (found && (!found.isDirectory() || (await readdir(folder)).length > 0)) {
    throw new InputError(`--keep ${folder} exists and is not an empty folder`);
  }
}

export async function keepClone({ repository, pull }: Stage, folder: string): Promise<void> {
  await execa("git", [
    "clone",
    "--quiet",
    "--no-local",
    "--branch",
    pull.branch,
    "--",
    repository.gitFolder,
    resolve(folder),
  ]);
  // The stand-in is about to go, so the base becomes a local branch.
  await execa("git", ["-C", folder, "branch", "--no-track", "main", "origin/main"]);
  await execa("git", ["-C", folder, "remote", "remove", "origin"]);
}
