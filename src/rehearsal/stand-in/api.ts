import { digest } from "../../core/text.ts";
import { authenticateApp, authenticateInstallation } from "./auth.ts";
import { executeGraphql } from "./graphql/execute.ts";
import { type Incoming, type Reply, refusalReply } from "./http.ts";
import type { Token, World } from "./model.ts";
import { type Resource, rateHeaders, spend } from "./rate-limit.ts";
import { callOf, type Match } from "./rest/router.ts";
import { Refusal } from "./world.ts";

export type CountedReply = Reply & { counted?: boolean };

export async function orRefusal(answer: () => CountedReply | Promise<CountedReply>): Promise<CountedReply> {
  try {
    return await answer();
  } catch (error) {
    if (error instanceof Refusal) return refusalReply(error);
    throw error;
  }
}

/** As on GitHub, an ETag holds only for the token that it was given to. */
function withEtag({ method, headers }: Incoming, reply: Reply): Reply {
  if (method !== "GET" || (reply.status ?? 200) !== 200) return reply;
  const raw = reply.raw ?? JSON.stringify(reply.json);
  const tag = `"${digest(`${headers.authorization} ${typeof raw === "string" ? raw : Buffer.from(raw).toString("latin1")}`, 64)}"`;
  const etag = `W/${tag}`;
  if (headers["if-none-match"]?.includes(tag)) return { status: 304, headers: { etag } };
  return { ...reply, raw, headers: { ...reply.headers, etag } };
}

function exhausted(resource: Resource, token: Token): Reply {
  const message = `API rate limit exceeded for installation ID ${token.installation.id}.`;
  return resource === "graphql"
    ? { json: { errors: [{ type: "RATE_LIMITED", message }] } }
    : refusalReply(new Refusal(403, message));
}

async function metered(
  world: World,
  token: Token,
  resource: Resource,
  answer: () => Reply | Promise<Reply>,
): Promise<CountedReply> {
  const refund = spend(world, token.installation, resource);
  const reply = refund ? await orRefusal(answer) : exhausted(resource, token);
  if (reply.status === 304) refund?.();
  const headers = { ...reply.headers, ...rateHeaders(world, token.installation, resource) };
  return { ...reply, headers, counted: refund !== undefined && reply.status !== 304 };
}

export async function serveRest(
  world: World,
  incoming: Incoming,
  match: Match | undefined,
  body: unknown,
): Promise<CountedReply> {
  if (!match) throw new Refusal(404, "Not Found");
  if (incoming.bytes.length > 0 && body === undefined) throw new Refusal(400, "Problems parsing JSON");
  const { route } = match;
  const { authorization } = incoming.headers;
  const call = callOf(world, incoming, match, body);
  if (route.access === "app") authenticateApp(world, authorization);
  if (route.access === "app" || (route.access === "anyone" && !authorization))
    return withEtag(incoming, await route.handle(call));
  const token = authenticateInstallation(world, authorization);
  const answer = async (): Promise<Reply> => withEtag(incoming, await route.handle({ ...call, token }));
  if (route.spec === "GET /rate_limit") return answer();
  return metered(world, token, route.spec.includes(" /search/") ? "search" : "core", answer);
}

export function serveGraphql(world: World, incoming: Incoming, body: unknown): Promise<CountedReply> {
  const token = authenticateInstallation(world, incoming.headers.authorization);
  return metered(world, token, "graphql", () => executeGraphql({ world, token }, body));
}
