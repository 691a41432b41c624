import type { Incoming } from "../http.ts";
import type { World } from "../model.ts";
import { Refusal } from "../world.ts";
import { actionsRoutes } from "./actions.ts";
import { appRoutes } from "./app.ts";
import { checkRoutes } from "./checks.ts";
import { gitDataRoutes } from "./git-data.ts";
import { issueRoutes } from "./issues.ts";
import { pullRoutes } from "./pulls.ts";
import { repositoryRoutes } from "./repository.ts";
import type { Call, Route } from "./route.ts";
import { searchRoute } from "./search.ts";

export interface Match {
  route: Route;
  params: Record<string, string>;
}

function patternOf(name: string): string {
  if (name === "path") return `(?:/(?<path>.*))?`;
  if (name === "ref" || name === "branch") return `/(?<${name}>.+)`;
  return `/(?<${name}>${/_(id|number)$/.test(name) ? "\\d+" : "[^/]+"})`;
}

/** The first match wins, so `commits/{ref}/status` must come before `commits/{ref}`. */
const TABLE = [
  appRoutes,
  [searchRoute],
  issueRoutes,
  pullRoutes,
  checkRoutes,
  actionsRoutes,
  gitDataRoutes,
  repositoryRoutes,
]
  .flat()
  .map((route) => ({
    route,
    pattern: new RegExp(`^${route.spec.replace(/\/\{(\w+)\}/g, (_, name) => patternOf(name))}$`),
  }));

export function matchRoute(method: string, path: string): Match | undefined {
  for (const { route, pattern } of TABLE) {
    const match = pattern.exec(`${method} ${path}`);
    if (match) return { route, params: match.groups ?? {} };
  }
  return undefined;
}

export function callOf(world: World, incoming: Incoming, { params }: Match, body: unknown): Call {
  return {
    world,
    incoming,
    param: (name) => {
      try {
        return decodeURIComponent(params[name] ?? "");
      } catch {
        throw new Refusal(400, "Bad Request");
      }
    },
    query: (name) => incoming.url.searchParams.get(name) ?? undefined,
    body: (schema) => {
      const parsed = schema.safeParse(body ?? {});
      if (parsed.success) return parsed.data;
      const problems = parsed.error.issues.map((issue) => `For '${issue.path.join("/")}': ${issue.message}`);
      throw new Refusal(422, `Invalid request.\n\n${problems.join("\n")}`);
    },
  };
}
