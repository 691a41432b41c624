import { readFileSync } from "node:fs";
import { buildSchema, GraphQLError, graphql } from "graphql";
import { z } from "zod";
import { canSee, demand } from "../auth.ts";
import { branchOf } from "../git/push-rules.ts";
import type { Reply } from "../http.ts";
import type { Json, Thread } from "../model.ts";
import { spendOnContent } from "../rate-limit.ts";
import { updateRef } from "../rest/git-data.ts";
import { addReply, setResolved } from "../reviews.ts";
import { appBot, nodeId, Refusal, reportError } from "../world.ts";
import { commentNode, repositoryNode, threadNode, typedError, type Viewer } from "./nodes.ts";

type Input<T> = { input: T & { clientMutationId?: string } };

interface RefUpdates {
  repositoryId: string;
  refUpdates: { name: string; afterOid: string; beforeOid?: string | null; force: boolean }[];
}

const schema = buildSchema(readFileSync(new URL("./schema.graphql", import.meta.url), "utf8"));
const requestSchema = z.object({
  query: z.string(),
  variables: z.record(z.string(), z.unknown()).nullish(),
  operationName: z.string().nullish(),
});

function unknownNode(id: string): GraphQLError {
  return typedError("NOT_FOUND", `Could not resolve to a node with the global id of '${id}'`);
}

function threadOf({ world, token }: Viewer, id: string): Thread {
  const thread = world.threads.get(id);
  if (!thread || !canSee(token, thread.pull.repo)) throw unknownNode(id);
  demand(token, ["pull_requests:read"]);
  return thread;
}

async function updateRefs({ world, token }: Viewer, { repositoryId, refUpdates }: RefUpdates): Promise<void> {
  const repo = [...world.repos.values()].find(({ id }) => nodeId("R", id) === repositoryId);
  if (!repo || !canSee(token, repo)) throw unknownNode(repositoryId);
  demand(token, ["contents:write"]);
  const commit = (oid: string): string | undefined => (/^0+$/.test(oid) ? undefined : oid);
  const updates = refUpdates.map(({ name, beforeOid, afterOid, force }) => {
    const before = repo.branches.get(branchOf(name));
    if (beforeOid && commit(beforeOid) !== before) {
      throw new Refusal(422, `Expected ${name} to point to "${beforeOid}" but it did not.`);
    }
    return { ref: name, before, after: commit(afterOid), force };
  });
  for (const update of updates) await updateRef(world, repo, token, update, update.force);
}

function rootOf(viewer: Viewer): Json {
  const { world, token } = viewer;
  return {
    repository: ({ owner, name }: { owner: string; name: string }): Json => {
      const repo = world.repos.get(`${owner}/${name}`.toLowerCase());
      if (repo && canSee(token, repo)) return repositoryNode(viewer, repo);
      throw typedError("NOT_FOUND", `Could not resolve to a Repository with the name '${owner}/${name}'.`);
    },
    node: ({ id }: { id: string }): Json => threadNode(viewer, threadOf(viewer, id)),
    resolveReviewThread: ({ input }: Input<{ threadId: string }>): Json => {
      const thread = threadOf(viewer, input.threadId);
      demand(token, ["contents:write"]);
      demand(token, ["pull_requests:write"]);
      setResolved(world, thread, appBot(world), true);
      return { ...input, thread: threadNode(viewer, thread) };
    },
    addPullRequestReviewThreadReply: ({ input }: Input<{ pullRequestReviewThreadId: string; body: string }>): Json => {
      const thread = threadOf(viewer, input.pullRequestReviewThreadId);
      demand(token, ["pull_requests:write"]);
      spendOnContent(world, token.installation);
      return { ...input, comment: commentNode(viewer, addReply(world, thread, appBot(world), input.body)) };
    },
    updateRefs: async ({ input }: Input<RefUpdates>): Promise<Json> => {
      await updateRefs(viewer, input);
      return { ...input };
    },
  };
}

/** GitHub puts the kind of an error in a `type` field beside its message. */
function errorJson({ world }: Viewer, error: GraphQLError): Json {
  const { message, path, locations, originalError: cause } = error;
  if (cause instanceof Refusal)
    return { type: cause.status === 403 ? "FORBIDDEN" : "UNPROCESSABLE", path, locations, message };
  if (cause && !(cause instanceof GraphQLError)) reportError(world, cause);
  return { type: error.extensions.type, path, locations, message };
}

export async function executeGraphql(viewer: Viewer, body: unknown): Promise<Reply> {
  const request = requestSchema.safeParse(body).data;
  if (!request) return { json: { errors: [{ message: "A query attribute must be specified and must be a string." }] } };
  const { query: source, variables: variableValues, operationName } = request;
  const { data, errors } = await graphql({ schema, source, variableValues, operationName, rootValue: rootOf(viewer) });
  return { json: { data, errors: errors?.map((error) => errorJson(viewer, error)) } };
}
