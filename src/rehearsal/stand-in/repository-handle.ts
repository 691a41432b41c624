import { join, resolve } from "node:path";
import { InputError } from "../../core/errors.ts";
import { moveBranch } from "./branches.ts";
import { addCheckRun, addStatus, suiteOf, updateCheckRun } from "./ci/checks.ts";
import { addHandRun } from "./ci/workflows.ts";
import { tryGit } from "./git/run.ts";
import { GitStore } from "./git/store.ts";
import { addInstallation, announceInstallation, announceRepository, findInstallation } from "./installations.ts";
import type { Repo, World } from "./model.ts";
import { openPull, pushFiles } from "./pull-handle.ts";
import type { HandCheckRun, RepositoryOptions, Role, StandInRepository } from "./types.ts";
import { checkRunViews } from "./views.ts";
import { account, nextId } from "./world.ts";

const DEFAULT_USERS: Record<string, Role> = { maintainer: "admin", author: "write" };

async function copyBranches(world: World, repo: Repo, from: NonNullable<RepositoryOptions["from"]>): Promise<void> {
  const folder = resolve(from.folder);
  const located = await tryGit(world, ["-C", folder, "rev-parse", "--absolute-git-dir"]);
  if (located.exitCode !== 0) throw new InputError(`${from.folder} is not a git repository`);
  if (!(repo.defaultBranch in from.branches)) throw new InputError(`No revision is given for ${repo.defaultBranch}`);
  const source = located.stdout.toString().trim();
  const heads = await Promise.all(
    Object.entries(from.branches).map(async ([branch, revision]) => {
      const found = await tryGit(world, [
        "-C",
        folder,
        "rev-parse",
        "--verify",
        "--end-of-options",
        `${revision}^{commit}`,
      ]);
      if (found.exitCode !== 0) throw new InputError(`${from.folder} has no revision ${revision}`);
      return { branch, after: found.stdout.toString().trim() };
    }),
  );
  const refspecs = heads.map(({ branch, after }) => `${after}:refs/heads/${branch}`);
  await repo.git.run(["fetch", "--quiet", "--no-tags", "--update-shallow", source, ...refspecs]);
  for (const head of heads)
    await moveBranch(world, repo, { ...head, before: undefined, actor: account(world, "author") });
}

export async function createRepository(world: World, options: RepositoryOptions): Promise<StandInRepository> {
  const { owner = "acme", name = "shop", defaultBranch = "main", workflows = [] } = options;
  const key = `${owner}/${name}`.toLowerCase();
  if (world.repos.has(key)) throw new Error(`The stand-in already has ${key}`);
  const known = findInstallation(world, owner);
  const installation = known ?? addInstallation(world, owner);
  const id = nextId(world);
  const repo: Repo = {
    ...{ id, owner: installation.account, name, defaultBranch, fork: false },
    ...{ installation, installed: true, rulesAvailable: true, workflows },
    ...{
      branches: new Map(),
      rules: new Map(),
      roles: new Map(),
      labels: new Map(),
      pulls: new Map(),
      forks: new Map(),
    },
    ...{ comments: new Map(), ci: new Map(), checkRuns: new Map(), runs: new Map(), workflowIds: new Map() },
    git: new GitStore(world, join(world.folder, `${id}.git`), defaultBranch),
  };
  world.repos.set(key, repo);
  const handle = repositoryHandle(world, repo);
  for (const [login, role] of Object.entries({ ...DEFAULT_USERS, ...options.users })) handle.setRole(login, role);
  if (known) announceRepository(world, repo, "added");
  else announceInstallation(world, installation, "created");
  if (options.from) await copyBranches(world, repo, options.from);
  else
    await handle.push(defaultBranch, options.files ?? { "README.md": `# ${name}\n` }, { message: "Start the project" });
  return handle;
}

function setCheckRun(
  world: World,
  repo: Repo,
  sha: string,
  { name, app = "other-ci", ...fields }: HandCheckRun,
): number {
  const suite = suiteOf(world, repo, sha, app);
  const change = { status: "in_progress" as const, ...fields };
  const check = suite.checkRuns.findLast((each) => each.name === name);
  if (check) updateCheckRun(world, check, change);
  return (check ?? addCheckRun(world, suite, name, change)).id;
}

function repositoryHandle(world: World, repo: Repo): StandInRepository {
  let lastNumber = 0;
  return {
    id: repo.id,
    owner: repo.owner.login,
    name: repo.name,
    installationId: repo.installation.id,
    gitFolder: repo.git.folder,
    get workflows() {
      return repo.workflows;
    },
    set workflows(workflows) {
      repo.workflows = workflows;
    },
    get rulesAvailable() {
      return repo.rulesAvailable;
    },
    set rulesAvailable(available) {
      repo.rulesAvailable = available;
    },
    setRole: (login, role) => void repo.roles.set(account(world, login).login.toLowerCase(), role),
    protect: (branch, rules) => void repo.rules.set(branch, rules),
    openPull: (options = {}) => openPull(world, repo, ++lastNumber, options),
    push: (branch, files, options = {}) =>
      pushFiles(world, repo, branch, files, options, repo.branches.get(repo.defaultBranch)),
    head: (branch) => repo.branches.get(branch),
    read: (revision, path) => repo.git.read(revision, path),
    labels: () => [...repo.labels.values()].map((label) => label.name),
    setCheckRun: (sha, run) => setCheckRun(world, repo, sha, run),
    setStatus: (sha, status) => addStatus(world, repo, sha, status),
    addWorkflowRun: (sha, run) => addHandRun(world, repo, sha, run).id,
    checkRuns: (sha) => checkRunViews(repo, sha),
    expireLogs: () => {
      for (const check of repo.checkRuns.values()) check.logExpired = true;
    },
    removeFromInstallation: () => {
      repo.installed = false;
      announceRepository(world, repo, "removed");
    },
  };
}
