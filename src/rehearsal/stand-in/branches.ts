import { ciOf } from "./ci/checks.ts";
import { openSuites, startPullWorkflows, startPushWorkflows } from "./ci/workflows.ts";
import { compare, testMerge } from "./git/compare.ts";
import type { Account, Pull, Repo, World } from "./model.ts";
import { announcePull, closePull, recordEvent } from "./pulls.ts";
import { followHead } from "./reviews.ts";

export interface BranchMove {
  branch: string;
  before: string | undefined;
  /** Undefined deletes the branch. */
  after: string | undefined;
  actor: Account;
}

/** Moves a branch if it is still at `before`, with all that follows from that on GitHub. */
export async function moveBranch(
  world: World,
  repo: Repo,
  { branch, before, after, actor }: BranchMove,
): Promise<boolean> {
  if (after) await repo.git.commit(after);
  if (repo.branches.get(branch) !== before) return false;
  if (before === after) return true;
  repo.git.writeRef(`refs/heads/${branch}`, after);
  const open = [...repo.pulls.values()].filter((pull) => pull.state === "open");
  const fromIt = open.filter((pull) => pull.headRepo === repo && pull.branch === branch);
  const intoIt = open.filter((pull) => pull.base === branch);
  if (!after) {
    repo.branches.delete(branch);
    for (const pull of [...fromIt, ...intoIt]) closePull(world, pull, actor, "closed");
    for (const pull of fromIt) recordEvent(world, pull, "head_ref_deleted", actor);
    return true;
  }
  repo.branches.set(branch, after);
  openSuites(world, repo, after);
  if (branch === repo.defaultBranch || intoIt.length > 0) startPushWorkflows(world, repo, branch, after, actor);
  await Promise.all([
    ...fromIt.map((pull) => moveHead(world, pull, after, actor)),
    ...intoIt.map((pull) => refreshMerge(world, pull)),
  ]);
  return true;
}

export function setHead(pull: Pull, sha: string): void {
  pull.head = sha;
  pull.heads.push(sha);
  pull.repo.git.writeRef(`refs/pull/${pull.number}/head`, sha);
  ciOf(pull.repo, sha).pulls.add(pull);
}

export async function moveHead(world: World, pull: Pull, after: string, actor: Account): Promise<void> {
  const before = pull.head;
  const { git } = pull.repo;
  setHead(pull, after);
  if (pull.headRepo) pull.headRepo.pushedAt = world.now();
  pull.merge = undefined;
  announcePull(world, pull, "synchronize", actor, { before, after });
  const forward = git.known(after)?.parents.includes(before) || git.isAncestor(before, after);
  await Promise.all([refreshMerge(world, pull), ...pull.threads.map(followHead)]);
  if (!(await forward)) recordEvent(world, pull, "head_ref_force_pushed", actor);
  if (pull.head === after) startPullWorkflows(world, pull, actor);
}

/** Works out the size and the test merge, and starts over if either branch moves meanwhile. */
export async function refreshMerge(world: World, pull: Pull): Promise<void> {
  const { repo, head } = pull;
  const currentBase = (): string => repo.branches.get(pull.base) ?? pull.baseSha;
  const base = currentBase();
  pull.merge = undefined;
  const [{ commits, files }, commit] = await Promise.all([
    compare(repo.git, base, head),
    testMerge(repo.git, base, head, world.now()),
  ]);
  if (pull.head !== head || currentBase() !== base) return refreshMerge(world, pull);
  const total = (kind: "additions" | "deletions"): number => files.reduce((sum, file) => sum + file[kind], 0);
  pull.size = { commits, files: files.length, additions: total("additions"), deletions: total("deletions") };
  pull.baseSha = base;
  pull.merge = { commit };
  repo.git.writeRef(`refs/pull/${pull.number}/merge`, commit);
}
