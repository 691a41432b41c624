import { announceComment, checkBody, storeComment } from "./comments.ts";
import { compare, followLines, hunks } from "./git/compare.ts";
import { commentJson, reviewJson, simplePullJson } from "./json/pulls.ts";
import type { Account, Anchor, Comment, Json, Pull, Review, Thread, World } from "./model.ts";
import type { ReviewComment } from "./types.ts";
import { emit } from "./webhooks.ts";
import { nextId, nodeId, Refusal } from "./world.ts";

export interface DraftComment extends ReviewComment {
  side?: Anchor["side"];
}

export interface Draft {
  author: Account;
  state: Review["state"];
  body: string;
  commit: string;
  comments: DraftComment[];
}

function unprocessable(message: string): Refusal {
  return new Refusal(422, "Unprocessable Entity", [message]);
}

/** The refusals name no comment, as GitHub's do not. */
async function anchorOf(pull: Pull, commit: string, comment: DraftComment): Promise<Anchor> {
  const { git } = pull.repo;
  const { path, line: last, startLine, side = "RIGHT" } = comment;
  const { mergeBase, files } = await compare(git, pull.baseSha, commit);
  const file = files.find((each) => each.path === path);
  if (!file) throw unprocessable("Path could not be resolved");
  if (last === undefined) return { path, side, commit, original: undefined, diffHunk: "" };
  const all = await hunks(git, mergeBase, commit, [file.oldPath, path], 3);
  const hunk = all.find((each) => each[side].first <= last && last <= each[side].last);
  if (!hunk) throw unprocessable("Line could not be resolved");
  if (startLine !== undefined && startLine >= last) {
    throw unprocessable("Pull request review thread start line must precede the end line.");
  }
  const first = startLine ?? last;
  if (first < hunk[side].first) {
    const message = "pull_request_review_thread.start_line must be part of the same hunk as the line.";
    throw new Refusal(422, "Validation Failed", [
      { resource: "PullRequestReviewComment", code: "custom", field: "start_line", message },
    ]);
  }
  return { path, side, commit, original: { first, last }, diffHunk: hunk.text };
}

function bodyOf({ body, suggestion }: ReviewComment): string {
  if (suggestion === undefined) return body;
  const longest = (suggestion.match(/`+/g) ?? []).reduce((most, run) => Math.max(most, run.length), 2);
  const fence = "`".repeat(longest + 1);
  return `${body}\n\n${fence}suggestion\n${suggestion.replace(/(?<=[^\n])$/, "\n")}${fence}`;
}

export function announceReview(world: World, review: Review, action: string, actor: Account, fields: Json = {}): void {
  emit(world, review.pull.repo, "pull_request_review", actor, {
    action,
    ...fields,
    review: { ...reviewJson(world, review), state: review.state.toLowerCase(), body: review.body || null },
    pull_request: simplePullJson(world, review.pull),
  });
}

function storeReview(world: World, pull: Pull, { author, state, body, commit }: Omit<Draft, "comments">): Review {
  const review: Review = {
    id: nextId(world),
    pull,
    author,
    state,
    body,
    commit,
    createdAt: world.now(),
    editedAt: undefined,
  };
  pull.reviews.push(review);
  return review;
}

/** All or nothing: one bad anchor refuses the whole review. */
export async function submitReview(
  world: World,
  pull: Pull,
  draft: Draft,
): Promise<{ review: Review; threads: Thread[] }> {
  checkBody(draft.body, "PullRequestReview", true);
  if (pull.reviews.some((review) => review.state === "PENDING" && review.author === draft.author)) {
    throw unprocessable("User can only have one pending review per pull request");
  }
  if (
    !pull.heads.includes(draft.commit) &&
    !(await pull.repo.git.log([`${pull.baseSha}..${pull.head}`])).some(({ sha }) => sha === draft.commit)
  ) {
    throw unprocessable("The commitOID is not part of the pull request");
  }
  const drafted = await Promise.all(
    draft.comments.map(async (comment) => {
      checkBody(bodyOf(comment), "PullRequestReviewComment");
      const anchor = await anchorOf(pull, draft.commit, comment);
      const state = { current: anchor.original, outdated: false, resolvedBy: undefined, comments: [] };
      const thread: Thread = { ...anchor, ...state, id: nodeId("PRRT", nextId(world)), pull };
      await followHead(thread);
      return { thread, body: bodyOf(comment) };
    }),
  );
  const review = storeReview(world, pull, draft);
  const comments = drafted.map(({ thread, body }) => {
    pull.threads.push(thread);
    world.threads.set(thread.id, thread);
    return storeComment(world, pull, draft.author, body, { thread, review });
  });
  if (review.state !== "PENDING") {
    pull.requested = pull.requested.filter((user) => user !== draft.author);
    announceReview(world, review, "submitted", draft.author);
    for (const comment of comments) announceComment(world, comment, "created");
  }
  return { review, threads: drafted.map(({ thread }) => thread) };
}

/** GitHub wraps each reply in a review of its own, with no body. */
export function addReply(world: World, thread: Thread, author: Account, body: string): Comment {
  checkBody(body, "PullRequestReviewComment");
  const { pull } = thread;
  const review = storeReview(world, pull, { author, state: "COMMENTED", body: "", commit: pull.head });
  const comment = storeComment(world, pull, author, body, { thread, review });
  announceReview(world, review, "submitted", author);
  announceComment(world, comment, "created");
  return comment;
}

export function setResolved(world: World, thread: Thread, actor: Account, resolved: boolean): void {
  if ((thread.resolvedBy !== undefined) === resolved) return;
  thread.resolvedBy = resolved ? actor : undefined;
  emit(world, thread.pull.repo, "pull_request_review_thread", actor, {
    action: resolved ? "resolved" : "unresolved",
    thread: { node_id: thread.id, comments: thread.comments.map((comment) => commentJson(world, comment)) },
    pull_request: simplePullJson(world, thread.pull),
  });
}

/** Shifts a thread's lines to the current head, or marks it outdated when they changed. */
export async function followHead(thread: Thread): Promise<void> {
  const { head, repo } = thread.pull;
  if (thread.side === "LEFT") return;
  const edits = head === thread.commit ? [] : await hunks(repo.git, thread.commit, head, [thread.path], 0);
  if (thread.pull.head !== head) return followHead(thread);
  thread.current = thread.original && followLines(thread.original, edits);
  thread.outdated = thread.original ? !thread.current : edits.length > 0;
}
