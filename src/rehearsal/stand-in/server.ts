import { type IncomingMessage, type ServerResponse, STATUS_CODES } from "node:http";
import { type CountedReply, orRefusal, serveGraphql, serveRest } from "./api.ts";
import { parseGitRequest, serveGit } from "./git/smart-http.ts";
import { type Incoming, type Reply, readIncoming, refusalReply, send } from "./http.ts";
import { acceptManifest, manifestOwner } from "./manifest.ts";
import type { World } from "./model.ts";
import { downloadLog, LOG_DOWNLOADS } from "./rest/actions.ts";
import { matchRoute } from "./rest/router.ts";
import type { Fault, RequestInfo } from "./types.ts";
import { Refusal, reportError } from "./world.ts";

export const REST_ROOT = "/api/v3";

interface Dispatch extends Pick<RequestInfo, "kind" | "route" | "body"> {
  answer(): CountedReply | Promise<CountedReply>;
}

function parseJson({ bytes }: Incoming): unknown {
  try {
    return bytes.length > 0 ? JSON.parse(bytes.toString()) : undefined;
  } catch {
    return undefined;
  }
}

function serveWeb(world: World, incoming: Incoming): Reply {
  const { pathname } = incoming.url;
  const owner = manifestOwner(pathname);
  if (owner && incoming.method === "POST") return acceptManifest(world, incoming, owner);
  if (pathname.startsWith(LOG_DOWNLOADS)) return downloadLog(world, incoming);
  throw new Refusal(404, "Not Found");
}

function dispatchOf(world: World, incoming: Incoming, path: string): Dispatch {
  const { method, url } = incoming;
  const route = `${method} ${path}`;
  if (path !== url.pathname) {
    const body = parseJson(incoming);
    const match = matchRoute(method, path);
    return {
      kind: "rest",
      route: match?.route.spec ?? route,
      body,
      answer: () => serveRest(world, incoming, match, body),
    };
  }
  if (route === "POST /api/graphql") {
    const body = parseJson(incoming);
    return { kind: "graphql", route, body, answer: () => serveGraphql(world, incoming, body) };
  }
  const git = parseGitRequest(url);
  if (!git) return { kind: "web", route, body: undefined, answer: () => serveWeb(world, incoming) };
  return {
    kind: "git",
    route: git.push ? "git push" : "git fetch",
    body: undefined,
    answer: () => serveGit(world, incoming, git),
  };
}

function faultReply({ status, message, retryAfter, headers }: Fault): Reply {
  const limited = status === 429 || (status === 403 && retryAfter !== undefined);
  const usual = limited
    ? "You have exceeded a secondary rate limit. Please wait a few minutes before you try again."
    : STATUS_CODES[status];
  const wait: Record<string, string> = retryAfter === undefined ? {} : { "retry-after": String(retryAfter) };
  return refusalReply(new Refusal(status, message ?? usual ?? "Error", undefined, { ...wait, ...headers }));
}

async function exchange(world: World, incoming: Incoming): Promise<Reply> {
  const { method, url } = incoming;
  const path = url.pathname.startsWith(`${REST_ROOT}/`) ? url.pathname.slice(REST_ROOT.length) : url.pathname;
  const { answer, body, ...named } = dispatchOf(world, incoming, path);
  const summary = { ...named, method, path, query: Object.fromEntries(url.searchParams) };
  const request: RequestInfo = { ...summary, body };
  const fault = await world.hooks.onRequest?.(request);
  const real = !fault || fault.afterWrite ? await orRefusal(answer) : {};
  const reply = fault ? faultReply(fault) : real;
  const { status = 200 } = reply;
  world.requests.push({ ...summary, status, counted: real.counted ?? false, at: world.now() });
  world.options.observer?.({ kind: "exchange", request, status, response: reply.json, injected: fault !== undefined });
  return reply;
}

export async function handle(world: World, request: IncomingMessage, response: ServerResponse): Promise<void> {
  try {
    send(response, await exchange(world, await readIncoming(request, world.url)));
  } catch (error) {
    // A client that hangs up halfway is no fault of ours.
    if (request.complete) reportError(world, error);
    if (!response.headersSent) send(response, refusalReply(new Refusal(500, "Server Error")));
  }
}
