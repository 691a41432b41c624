import { z } from "zod";
import type { Reply } from "../http.ts";
import { commitJson } from "../json/commits.ts";
import { commentJson, pullJson, reviewJson, shortNamedJson, simplePullJson } from "../json/pulls.ts";
import type { Comment, Pull } from "../model.ts";
import { spendOnContent } from "../rate-limit.ts";
import { requestReview } from "../review-requests.ts";
import { addReply, type DraftComment, submitReview } from "../reviews.ts";
import { appBot, found, Refusal } from "../world.ts";
import { bodySchema, commentOf } from "./issues.ts";
import { commitOf, paged, pullOf, type RepoCall, type Route, repoRoute } from "./route.ts";

const READ = "pull_requests:read";
const WRITE = "pull_requests:write";
const MAX_COMMITS = 250;
const STATES = { APPROVE: "APPROVED", REQUEST_CHANGES: "CHANGES_REQUESTED", COMMENT: "COMMENTED" } as const;

const side = z.enum(["LEFT", "RIGHT"]);
const anchoredSchema = z.strictObject({
  path: z.string(),
  body: z.string(),
  line: z.int(),
  side: side.optional(),
  start_line: z.int().optional(),
  start_side: side.optional(),
});
const reviewSchema = z.object({
  commit_id: z.string().optional(),
  body: z.string().default(""),
  event: z.enum(["APPROVE", "REQUEST_CHANGES", "COMMENT"]).optional(),
  comments: z.array(anchoredSchema).default([]),
});
const lonelyCommentSchema = z.union([
  bodySchema.extend({ in_reply_to: z.int() }),
  bodySchema.extend({ commit_id: z.string(), path: z.string(), subject_type: z.literal("file") }),
  anchoredSchema.extend({ commit_id: z.string(), subject_type: z.literal("line").optional() }),
]);

function draftOf(comment: Partial<z.infer<typeof anchoredSchema>> & { path: string; body: string }): DraftComment {
  return {
    path: comment.path,
    body: comment.body,
    line: comment.line,
    side: comment.side,
    startLine: comment.start_line,
  };
}

async function createReview(call: RepoCall): Promise<Reply> {
  const { world } = call;
  const pull = pullOf(call);
  const { commit_id: commit = pull.head, body, event, comments } = call.body(reviewSchema);
  if (event && event !== "APPROVE" && body.trim() === "") {
    throw new Refusal(422, "Unprocessable Entity", [`A body is required when the event is ${event}`]);
  }
  spendOnContent(world, call.token.installation);
  const state = event ? STATES[event] : "PENDING";
  const { review } = await submitReview(world, pull, {
    author: appBot(world),
    state,
    body,
    commit,
    comments: comments.map(draftOf),
  });
  return { json: reviewJson(world, review) };
}

function reply({ world, token }: RepoCall, pull: Pull, parent: Comment | undefined, body: string): Reply {
  const { thread } = found(parent?.pull === pull ? parent.inline : undefined);
  if (thread.comments[0] !== parent) {
    const message = "Replies to replies are not supported";
    throw new Refusal(422, "Validation Failed", [
      { resource: "PullRequestReviewComment", code: "custom", field: "in_reply_to", message },
    ]);
  }
  spendOnContent(world, token.installation);
  return { status: 201, json: commentJson(world, addReply(world, thread, appBot(world), body)) };
}

async function createComment(call: RepoCall): Promise<Reply> {
  const { world } = call;
  const pull = pullOf(call);
  const given = call.body(lonelyCommentSchema);
  if ("in_reply_to" in given) return reply(call, pull, call.repo.comments.get(given.in_reply_to), given.body);
  spendOnContent(world, call.token.installation);
  const draft = {
    author: appBot(world),
    state: "COMMENTED" as const,
    body: "",
    commit: given.commit_id,
    comments: [draftOf(given)],
  };
  const { threads } = await submitReview(world, pull, draft);
  return { status: 201, json: commentJson(world, found(threads[0]?.comments[0])) };
}

function listComments(call: RepoCall): Reply {
  const comments = pullOf(call)
    .threads.flatMap((thread) => thread.comments)
    .sort((a, b) => a.id - b.id);
  const since = Date.parse(call.query("since") ?? "") || 0;
  const recent = comments.filter((comment) => (comment.editedAt ?? comment.createdAt) >= since);
  if (call.query("sort") && call.query("direction") === "desc") recent.reverse();
  return paged(call, recent, (comment) => commentJson(call.world, comment));
}

async function requestReviewers(call: RepoCall): Promise<Reply> {
  const { world } = call;
  const pull = pullOf(call);
  spendOnContent(world, call.token.installation);
  for (const login of call.body(z.object({ reviewers: z.array(z.string()) })).reviewers) {
    await requestReview(world, pull, login, appBot(world));
  }
  return { status: 201, json: simplePullJson(world, pull) };
}

function listPulls(call: RepoCall): Reply {
  const state = call.query("state") ?? "open";
  const pulls = [...call.repo.pulls.values()].filter(
    (pull) => state === "all" || (pull.state === "open") === (state === "open"),
  );
  return paged(call, pulls.reverse(), (pull) => simplePullJson(call.world, pull));
}

export const pullRoutes: Route[] = [
  repoRoute("GET /pulls", READ, listPulls),
  repoRoute("GET /pulls/{pull_number}", [READ, "contents:read"], (call) => ({
    json: pullJson(call.world, pullOf(call)),
  })),
  repoRoute("GET /pulls/{pull_number}/commits", READ, async (call) => {
    const { baseSha, head } = pullOf(call);
    const commits = await call.repo.git.log(["--reverse", `${baseSha}..${head}`]);
    return paged(call, commits.slice(0, MAX_COMMITS), (commit) => commitJson(call.world, call.repo, commit));
  }),
  repoRoute("GET /commits/{commit_sha}/pulls", READ, async (call) => {
    const pulls = call.repo.ci.get(await commitOf(call.repo, call.param("commit_sha")))?.pulls ?? [];
    return paged(
      call,
      [...pulls].filter((pull) => pull.headRepo === call.repo),
      (pull) => simplePullJson(call.world, pull),
    );
  }),
  repoRoute("GET /pulls/{pull_number}/reviews", READ, (call) =>
    paged(call, pullOf(call).reviews, (review) => reviewJson(call.world, review)),
  ),
  repoRoute("POST /pulls/{pull_number}/reviews", WRITE, createReview),
  repoRoute("GET /pulls/{pull_number}/comments", READ, listComments),
  repoRoute("POST /pulls/{pull_number}/comments", WRITE, createComment),
  repoRoute("POST /pulls/{pull_number}/comments/{comment_id}/replies", WRITE, (call) =>
    reply(call, pullOf(call), commentOf(call, "pulls"), call.body(bodySchema).body),
  ),
  repoRoute("GET /pulls/{pull_number}/requested_reviewers", READ, (call) => ({
    json: { users: pullOf(call).requested.map((user) => shortNamedJson(call.world, user)), teams: [] },
  })),
  repoRoute("POST /pulls/{pull_number}/requested_reviewers", WRITE, requestReviewers),
];
