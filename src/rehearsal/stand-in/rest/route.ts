import type { z } from "zod";
import { canSee, demand, type Need } from "../auth.ts";
import type { Incoming, Reply } from "../http.ts";
import type { Pull, Repo, Token, World } from "../model.ts";
import { found, Refusal } from "../world.ts";

export interface Call {
  world: World;
  incoming: Incoming;
  param(name: string): string;
  query(name: string): string | undefined;
  /** The body, or a 422. */
  body<T>(schema: z.ZodType<T>): T;
}

export interface TokenCall extends Call {
  token: Token;
}

export interface RepoCall extends TokenCall {
  repo: Repo;
}

type Handler<C> = (call: C) => Reply | Promise<Reply>;

/** `spec` is the method and path as GitHub's OpenAPI description spells them. */
export type Route = { spec: string } & (
  | { access: "app" | "anyone"; handle: Handler<Call> }
  | { access: "installation"; handle: Handler<TokenCall> }
);

/** `spec` leaves out `/repos/{owner}/{repo}`. Any one of `needs` is enough. */
export function repoRoute(spec: string, needs: Need | Need[], handle: Handler<RepoCall>): Route {
  const [method, path = ""] = spec.split(" ");
  return {
    spec: `${method} /repos/{owner}/{repo}${path}`,
    access: "installation",
    handle: (call) => {
      const repo = call.world.repos.get(`${call.param("owner")}/${call.param("repo")}`.toLowerCase());
      if (!repo || !canSee(call.token, repo)) throw new Refusal(404, "Not Found");
      demand(call.token, [needs].flat());
      return handle({ ...call, repo });
    },
  };
}

export function pullOf({ repo, param }: RepoCall): Pull {
  return found(repo.pulls.get(Number(param("pull_number") || param("issue_number"))));
}

/** The commit that a branch name or a commit id stands for. */
export async function commitOf(repo: Repo, ref: string): Promise<string> {
  const commit = await repo.git.commit(repo.branches.get(ref.replace(/^(refs\/)?heads\//, "")) ?? ref);
  if (!commit) throw new Refusal(422, `No commit found for SHA: ${ref}`);
  return commit.sha;
}

export function pageSize(call: Call): number {
  return Math.min(100, Math.max(0, Math.floor(Number(call.query("per_page")))) || 30);
}

export function linkTo(call: Call, name: string, value: string | number, rel: string): string {
  const url = new URL(call.incoming.url);
  url.searchParams.set(name, String(value));
  return `<${url}>; rel="${rel}"`;
}

/** One page of a list, with its Link header. With `wrap`, the list sits inside an object. */
export function paged<T>(
  call: Call,
  items: T[],
  toJson: (item: T) => unknown,
  wrap: (list: unknown[], total_count: number) => unknown = (list) => list,
): Reply {
  const size = pageSize(call);
  const page = Math.max(1, Math.floor(Number(call.query("page"))) || 1);
  const last = Math.ceil(items.length / size);
  const pages = { ...(page > 1 && { prev: page - 1, first: 1 }), ...(page < last && { next: page + 1, last }) };
  const link = Object.entries(pages)
    .map(([rel, number]) => linkTo(call, "page", number, rel))
    .join(", ");
  const list = items.slice((page - 1) * size, page * size).map(toJson);
  return { json: wrap(list, items.length), headers: link ? { link } : {} };
}
