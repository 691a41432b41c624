import { commentJson, issueJson, simplePullJson } from "./json/pulls.ts";
import type { Account, Comment, Json, Pull, World } from "./model.ts";
import { emit } from "./webhooks.ts";
import { nextId, Refusal } from "./world.ts";

const MAX_BODY = 65_536;
/** GitHub numbers inline comments apart from the others. */
const INLINE_IDS = 1e9;

export function checkBody(body: string, resource: string, blankAllowed = false): void {
  const refuse = (message: string): never => {
    throw new Refusal(422, "Validation Failed", [{ resource, code: "unprocessable", field: "data", message }]);
  };
  if (body.length > MAX_BODY && [...body].length > MAX_BODY)
    refuse(`Body is too long (maximum is ${MAX_BODY} characters)`);
  if (!blankAllowed && body.trim() === "") refuse("Body cannot be blank");
}

export function announceComment(world: World, comment: Comment, action: string, fields: Json = {}): void {
  const { pull, author } = comment;
  pull.updatedAt = world.now();
  const payload = { action, ...fields, comment: commentJson(world, comment) };
  if (!comment.inline) emit(world, pull.repo, "issue_comment", author, { ...payload, issue: issueJson(world, pull) });
  else
    emit(world, pull.repo, "pull_request_review_comment", author, {
      ...payload,
      pull_request: simplePullJson(world, pull),
    });
}

export function storeComment(
  world: World,
  pull: Pull,
  author: Account,
  body: string,
  inline?: Comment["inline"],
): Comment {
  const comment: Comment = {
    id: nextId(world) + (inline ? INLINE_IDS : 0),
    pull,
    author,
    body,
    createdAt: world.now(),
    editedAt: undefined,
    edits: 0,
    reactions: [],
    inline,
  };
  (inline?.thread ?? pull).comments.push(comment);
  pull.repo.comments.set(comment.id, comment);
  return comment;
}

export function addComment(world: World, pull: Pull, author: Account, body: string): Comment {
  checkBody(body, "IssueComment");
  const comment = storeComment(world, pull, author, body);
  announceComment(world, comment, "created");
  return comment;
}

export function editComment(world: World, comment: Comment, body: string): void {
  checkBody(body, comment.inline ? "PullRequestReviewComment" : "IssueComment");
  const from = comment.body;
  Object.assign(comment, { body, editedAt: world.now(), edits: comment.edits + 1 });
  announceComment(world, comment, "edited", { changes: { body: { from } } });
}

export function deleteComment(world: World, comment: Comment): void {
  const { pull } = comment;
  const thread = comment.inline?.thread;
  const holder = thread ?? pull;
  holder.comments = holder.comments.filter((each) => each !== comment);
  pull.repo.comments.delete(comment.id);
  if (thread?.comments.length === 0) {
    pull.threads = pull.threads.filter((each) => each !== thread);
    world.threads.delete(thread.id);
  }
  announceComment(world, comment, "deleted");
}
