import { moveBranch, moveHead, refreshMerge, setHead } from "./branches.ts";
import { openSuites, startPullWorkflows, startPushWorkflows } from "./ci/workflows.ts";
import { addComment, deleteComment, editComment } from "./comments.ts";
import { compare } from "./git/compare.ts";
import { commitFiles } from "./git/write.ts";
import { pullPage } from "./json/pulls.ts";
import type { Account, Comment, Pull, Repo, RepoIdentity, Review, Thread, World } from "./model.ts";
import { addLabel, announcePull, closePull, recordEvent, removeLabel } from "./pulls.ts";
import { addReply, announceReview, setResolved, submitReview } from "./reviews.ts";
import type { Files, PullOptions, PushOptions, StandInPull } from "./types.ts";
import { checkRunViews, commentView, reviewView, threadView } from "./views.ts";
import { account, inBackground, nextId } from "./world.ts";

function must<T>(value: T | undefined, what: string): T {
  if (value === undefined) throw new Error(`The stand-in has no ${what}`);
  return value;
}

/** Commits on a branch, and starts over if someone else pushes first. A new branch is cut from `start`. */
export async function pushFiles(
  world: World,
  repo: Repo,
  branch: string,
  files: Files,
  options: PushOptions,
  start?: string,
): Promise<string> {
  const actor = account(world, options.as ?? "author");
  const before = repo.branches.get(branch);
  const message = options.message ?? `Change files on ${branch}`;
  const after = await commitFiles(repo.git, {
    parent: before ?? start,
    files,
    author: actor,
    message,
    at: world.now(),
  });
  return (await moveBranch(world, repo, { branch, before, after, actor }))
    ? after
    : pushFiles(world, repo, branch, files, options, start);
}

function forkOf(world: World, repo: Repo, owner: Account): RepoIdentity {
  const fork = repo.forks.get(owner.login) ?? {
    id: nextId(world),
    owner,
    name: repo.name,
    defaultBranch: repo.defaultBranch,
    fork: true,
  };
  repo.forks.set(owner.login, fork);
  return fork;
}

/** A fork's commits live in the base repository, where only `refs/pull` reaches them. */
async function firstHead(
  world: World,
  repo: Repo,
  options: PullOptions,
  branch: string,
  baseSha: string,
  author: Account,
): Promise<string> {
  const { files, fork, message = `Change files on ${branch}` } = options;
  if (!files) return must(repo.branches.get(branch), `branch ${branch}, and the pull request has no files`);
  if (!fork) return pushFiles(world, repo, branch, files, { as: author.login, message }, baseSha);
  const sha = await commitFiles(repo.git, { parent: baseSha, files, author, message, at: world.now() });
  await repo.git.commit(sha);
  return sha;
}

export async function openPull(world: World, repo: Repo, number: number, options: PullOptions): Promise<StandInPull> {
  const { base = repo.defaultBranch, branch = `change-${number}`, fork = false, draft = false } = options;
  const author = account(world, options.as ?? (fork ? "outsider" : "author"));
  const baseSha = must(repo.branches.get(base), `branch ${base}`);
  const head = await firstHead(world, repo, options, branch, baseSha, author);
  const pull: Pull = {
    ...{ id: nextId(world), repo, number, author, branch, base, head, baseSha, draft },
    ...{ heads: [], labels: [], events: [], comments: [], reviews: [], threads: [], requested: [] },
    title: options.title ?? options.message?.split("\n")[0] ?? `Change ${number}`,
    body: options.body ?? null,
    headRepo: fork ? forkOf(world, repo, author) : repo,
    unapproved: fork === "unapproved",
    state: "open",
    merge: undefined,
    mergeableUnknown: false,
    size: { commits: 0, files: 0, additions: 0, deletions: 0 },
    copilotRequests: 0,
    createdAt: world.now(),
    updatedAt: world.now(),
    closedAt: undefined,
  };
  setHead(pull, head);
  await refreshMerge(world, pull);
  repo.pulls.set(number, pull);
  announcePull(world, pull, "opened", author);
  openSuites(world, repo, head);
  startPushWorkflows(world, repo, base, baseSha, author);
  startPullWorkflows(world, pull, author);
  return pullHandle(world, pull);
}

async function rewrite(
  world: World,
  pull: Pull,
  options: PushOptions & { to?: string; files?: Files },
): Promise<string> {
  const { repo, branch, head: before } = pull;
  const { to = before, files, message = `Change files on ${branch}` } = options;
  const actor = account(world, options.as ?? pull.author.login);
  const parent = must(await repo.git.commit(to), `revision ${to}`).sha;
  const after = files
    ? await commitFiles(repo.git, { parent, files, author: actor, message, at: world.now() })
    : parent;
  await repo.git.commit(after);
  if (pull.headRepo === repo)
    await moveBranch(world, repo, { branch, before: repo.branches.get(branch), after, actor });
  else await moveHead(world, pull, after, actor);
  return after;
}

async function merge(world: World, pull: Pull, actor: Account): Promise<void> {
  const after = must(pull.merge?.commit, "way to merge a pull request that conflicts");
  closePull(world, pull, actor, "merged");
  await moveBranch(world, pull.repo, { branch: pull.base, before: pull.baseSha, after, actor });
}

function reopen(world: World, pull: Pull, actor: Account): void {
  if (pull.state !== "closed") return;
  const head =
    pull.headRepo === pull.repo ? must(pull.repo.branches.get(pull.branch), `branch ${pull.branch}`) : pull.head;
  if (head !== pull.head) setHead(pull, head);
  Object.assign(pull, { state: "open", closedAt: undefined });
  recordEvent(world, pull, "reopened", actor);
  announcePull(world, pull, "reopened", actor);
  inBackground(
    world,
    refreshMerge(world, pull).then(() => startPullWorkflows(world, pull, actor)),
  );
}

function markReady(world: World, pull: Pull, actor: Account): void {
  if (!pull.draft) return;
  pull.draft = false;
  recordEvent(world, pull, "ready_for_review", actor);
  announcePull(world, pull, "ready_for_review", actor);
  startPullWorkflows(
    world,
    pull,
    actor,
    pull.repo.workflows.filter(({ jobs }) => jobs.some((job) => job.skipOnDraft)),
  );
}

function pullHandle(world: World, pull: Pull): StandInPull {
  const { repo, branch } = pull;
  const who = (login = "maintainer"): Account => account(world, login);
  const comment = (id: number): Comment => must(repo.comments.get(id), `comment ${id}`);
  const thread = (id: string): Thread => must(world.threads.get(id), `thread ${id}`);
  const review = (id: number): Review =>
    must(
      pull.reviews.find((each) => each.id === id),
      `review ${id}`,
    );
  return {
    number: pull.number,
    branch,
    url: pullPage(world, pull),
    get head() {
      return pull.head;
    },
    get state() {
      return pull.state;
    },
    get mergeableUnknown() {
      return pull.mergeableUnknown;
    },
    set mergeableUnknown(unknown) {
      pull.mergeableUnknown = unknown;
    },
    label: (name, as) => addLabel(world, pull, name, who(as)),
    unlabel: (name, as) => void removeLabel(world, pull, name, who(as)),
    comment: (body, as) => addComment(world, pull, who(as), body).id,
    editComment: (id, body) => editComment(world, comment(id), body),
    deleteComment: (id) => deleteComment(world, comment(id)),
    review: async ({ as, state = "COMMENTED", body = "", comments = [] }) => {
      const made = await submitReview(world, pull, { author: who(as), state, body, commit: pull.head, comments });
      return { id: made.review.id, threads: made.threads.map(({ id }) => id) };
    },
    editReview: (id, body) => {
      const { body: from, author } = review(id);
      announceReview(world, Object.assign(review(id), { body, editedAt: world.now() }), "edited", author, {
        changes: { body: { from } },
      });
    },
    dismissReview: (id, as) =>
      announceReview(world, Object.assign(review(id), { state: "DISMISSED" }), "dismissed", who(as)),
    reply: (id, body, as) => addReply(world, thread(id), who(as), body).id,
    resolve: (id, as) => setResolved(world, thread(id), who(as), true),
    unresolve: (id, as) => setResolved(world, thread(id), who(as), false),
    push: (files, options) =>
      pull.headRepo === repo
        ? pushFiles(world, repo, branch, files, { as: pull.author.login, ...options }, pull.head)
        : rewrite(world, pull, { ...options, files }),
    forcePush: (options) => rewrite(world, pull, { ...options, to: options?.to ?? `${pull.head}^` }),
    deleteBranch: async (as) => {
      if (pull.headRepo !== repo) closePull(world, pull, who(as), "closed");
      else
        await moveBranch(world, repo, { branch, before: repo.branches.get(branch), after: undefined, actor: who(as) });
    },
    deleteFork: () => {
      must(pull.headRepo?.fork || undefined, "fork to delete");
      pull.headRepo = null;
    },
    close: (as) => closePull(world, pull, who(as), "closed"),
    reopen: (as) => reopen(world, pull, who(as)),
    merge: (as) => merge(world, pull, who(as)),
    markReady: (as) => markReady(world, pull, who(as)),
    labels: () => pull.labels.map((label) => label.name),
    comments: () => pull.comments.map(commentView),
    reviews: () => pull.reviews.map(reviewView),
    threads: () => pull.threads.map(threadView),
    requestedReviewers: () => pull.requested.map((user) => user.login),
    checkRuns: () => [...new Set(pull.heads)].flatMap((sha) => checkRunViews(repo, sha)),
    commits: () => repo.git.log(["--reverse", "--topo-order", `${pull.baseSha}..${pull.head}`]),
    changedFiles: async () => (await compare(repo.git, pull.baseSha, pull.head)).files.map((file) => file.path),
    read: (path) => repo.git.readText(pull.head, path),
  };
}
