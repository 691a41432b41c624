import { z } from "zod";
import type { Need } from "../auth.ts";
import { addComment, deleteComment, editComment } from "../comments.ts";
import type { Reply } from "../http.ts";
import { userJson } from "../json/accounts.ts";
import { commentJson, eventJson, issueJson, labelJson, REACTIONS, reviewJson } from "../json/pulls.ts";
import type { Comment, Json } from "../model.ts";
import { addLabel, defineLabel, removeLabel } from "../pulls.ts";
import { spendOnContent } from "../rate-limit.ts";
import { appBot, found, iso, nextId, nodeId, Refusal } from "../world.ts";
import { paged, pullOf, type RepoCall, type Route, repoRoute } from "./route.ts";

const READ: Need[] = ["issues:read", "pull_requests:read"];
/** Every issue here is a pull request. */
const WRITE: Need = "pull_requests:write";

export const bodySchema = z.object({ body: z.string() });
const names = z.array(z.union([z.string(), z.object({ name: z.string() }).transform(({ name }) => name)])).min(1);
const labelsSchema = z.union([names, z.object({ labels: names }).transform(({ labels }) => labels)]);
const labelSchema = z.object({
  name: z.string().min(1).max(50),
  color: z
    .string()
    .regex(/^[0-9a-f]{6}$/i)
    .optional(),
  description: z.string().max(100).optional(),
});

/** Conversation comments and inline ones do not answer at each other's address. */
export function commentOf({ repo, param }: RepoCall, kind: "issues" | "pulls"): Comment {
  const comment = repo.comments.get(Number(param("comment_id")));
  return found((comment?.inline ? "pulls" : "issues") === kind ? comment : undefined);
}

function react(call: RepoCall, comment: Comment): Reply {
  const { world } = call;
  const { content } = call.body(z.object({ content: z.enum(REACTIONS) }));
  const user = appBot(world);
  const known = comment.reactions.find((each) => each.user === user && each.content === content);
  const { id, at } = known ?? { id: nextId(world), at: world.now() };
  if (!known) comment.reactions.push({ id, content, user, at });
  return {
    status: known ? 200 : 201,
    json: { id, node_id: nodeId("REA", id), user: userJson(world, user), content, created_at: iso(at) },
  };
}

function commentRoutes(kind: "issues" | "pulls"): Route[] {
  const path = `/${kind}/comments/{comment_id}`;
  return [
    repoRoute(`GET ${path}`, READ, (call) => ({ json: commentJson(call.world, commentOf(call, kind)) })),
    // Like anyone with write access, an app can edit and delete other people's comments.
    repoRoute(`PATCH ${path}`, WRITE, (call) => {
      const comment = commentOf(call, kind);
      editComment(call.world, comment, call.body(bodySchema).body);
      return { json: commentJson(call.world, comment) };
    }),
    repoRoute(`DELETE ${path}`, WRITE, (call) => {
      deleteComment(call.world, commentOf(call, kind));
      return { status: 204 };
    }),
    repoRoute(`POST ${path}/reactions`, WRITE, (call) => react(call, commentOf(call, kind))),
  ];
}

function timeline(call: RepoCall): Reply {
  const { world, repo } = call;
  const pull = pullOf(call);
  const entry = (id: number, json: () => Json): { id: number; json: () => Json } => ({ id, json });
  const entries = [
    ...pull.events.map((event) => entry(event.id, () => eventJson(world, repo, event))),
    ...pull.comments.map((comment) =>
      entry(comment.id, () => ({
        ...commentJson(world, comment),
        event: "commented",
        actor: userJson(world, comment.author),
      })),
    ),
    ...pull.reviews
      .filter((review) => review.state !== "PENDING")
      .map((review) =>
        entry(review.id, () => ({
          ...reviewJson(world, review),
          event: "reviewed",
          state: review.state.toLowerCase(),
        })),
      ),
  ];
  return paged(
    call,
    entries.sort((a, b) => a.id - b.id),
    ({ json }) => json(),
  );
}

function pullLabels(call: RepoCall): Reply {
  return { json: pullOf(call).labels.map((label) => labelJson(call.world, call.repo, label)) };
}

function createLabel({ world, repo, body }: RepoCall): Reply {
  const { name, color, description } = body(labelSchema);
  if (repo.labels.has(name.toLowerCase())) {
    throw new Refusal(422, "Validation Failed", [{ resource: "Label", code: "already_exists", field: "name" }]);
  }
  return { status: 201, json: labelJson(world, repo, defineLabel(world, repo, name, color, description)) };
}

export const issueRoutes: Route[] = [
  ...commentRoutes("issues"),
  ...commentRoutes("pulls"),
  repoRoute("GET /issues/{issue_number}", READ, (call) => ({ json: issueJson(call.world, pullOf(call)) })),
  repoRoute("GET /issues/{issue_number}/comments", READ, (call) => {
    const since = Date.parse(call.query("since") ?? "") || 0;
    const comments = pullOf(call).comments.filter((comment) => (comment.editedAt ?? comment.createdAt) >= since);
    return paged(call, comments, (comment) => commentJson(call.world, comment));
  }),
  repoRoute("POST /issues/{issue_number}/comments", WRITE, (call) => {
    const { world } = call;
    spendOnContent(world, call.token.installation);
    return {
      status: 201,
      json: commentJson(world, addComment(world, pullOf(call), appBot(world), call.body(bodySchema).body)),
    };
  }),
  repoRoute("GET /issues/{issue_number}/events", READ, (call) =>
    paged(call, pullOf(call).events, (event) => eventJson(call.world, call.repo, event)),
  ),
  repoRoute("GET /issues/{issue_number}/timeline", READ, timeline),
  repoRoute("GET /issues/{issue_number}/labels", READ, pullLabels),
  repoRoute("POST /issues/{issue_number}/labels", WRITE, (call) => {
    for (const name of call.body(labelsSchema)) addLabel(call.world, pullOf(call), name, appBot(call.world));
    return pullLabels(call);
  }),
  repoRoute("DELETE /issues/{issue_number}/labels/{name}", WRITE, (call) => {
    if (!removeLabel(call.world, pullOf(call), call.param("name"), appBot(call.world)))
      throw new Refusal(404, "Label does not exist");
    return pullLabels(call);
  }),
  repoRoute("GET /labels", READ, (call) =>
    paged(call, [...call.repo.labels.values()], (label) => labelJson(call.world, call.repo, label)),
  ),
  repoRoute("GET /labels/{name}", READ, ({ world, repo, param }) => ({
    json: labelJson(world, repo, found(repo.labels.get(param("name").toLowerCase()))),
  })),
  repoRoute("POST /labels", ["issues:write", WRITE], createLabel),
];
