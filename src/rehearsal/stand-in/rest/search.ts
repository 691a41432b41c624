import { allows, canSee } from "../auth.ts";
import type { Reply } from "../http.ts";
import { issueJson } from "../json/pulls.ts";
import type { Pull } from "../model.ts";
import { fullName, Refusal } from "../world.ts";
import { paged, type Route, type TokenCall } from "./route.ts";

const MAX_RESULTS = 1000;
const SCOPES = ["org", "user", "repo"];

function invalid(message: string): Refusal {
  return new Refusal(422, "Validation Failed", [{ resource: "Search", field: "q", code: "invalid", message }]);
}

function matches(pull: Pull, [name, value]: [string, string]): boolean {
  if (name === "org" || name === "user") return pull.repo.owner.login.toLowerCase() === value;
  if (name === "repo") return fullName(pull.repo).toLowerCase() === value;
  if (name === "label") return pull.labels.some((label) => label.name.toLowerCase() === value);
  if (name === "archived") return value === "false";
  if (!["is", "type", "state"].includes(name)) throw invalid(`The stand-in does not know the qualifier ${name}`);
  return ["pr", "pull-request", pull.state, pull.state === "merged" && "closed"].includes(value);
}

function search(call: TokenCall): Reply {
  const { world, token } = call;
  const words = (call.query("q") ?? "").toLowerCase().matchAll(/(?:^|\s)(\w+):(?:"([^"]*)"|(\S+))/g);
  const terms = [...words].map(([, name = "", quoted, plain = ""]): [string, string] => [name, quoted ?? plain]);
  if (
    !terms.some(([name, value]) => ["is", "type"].includes(name) && ["pr", "pull-request", "issue"].includes(value))
  ) {
    throw new Refusal(422, "Query must include 'is:issue' or 'is:pull-request'");
  }
  if ((Number(call.query("page") ?? 1) - 1) * Number(call.query("per_page") ?? 30) >= MAX_RESULTS) {
    throw new Refusal(422, `Only the first ${MAX_RESULTS} search results are available`);
  }
  const scopes = terms.filter(([name]) => SCOPES.includes(name));
  const filters = terms.filter(([name]) => !SCOPES.includes(name));
  const hits = [...world.repos.values()]
    .filter((repo) => canSee(token, repo) && allows(token.permissions, "pull_requests:read"))
    .flatMap((repo) => [...repo.pulls.values()])
    .filter((pull) => filters.every((term) => matches(pull, term)))
    .filter((pull) => scopes.length === 0 || scopes.some((term) => matches(pull, term)));
  const key = call.query("sort") === "updated" ? "updatedAt" : "createdAt";
  hits.sort((a, b) => (a[key] - b[key] || a.id - b.id) * (call.query("order") === "asc" ? 1 : -1));
  return paged(
    call,
    hits.slice(0, MAX_RESULTS),
    (pull) => ({ ...issueJson(world, pull), score: 1 }),
    (items) => ({ total_count: hits.length, incomplete_results: false, search_type: "lexical", items }),
  );
}

export const searchRoute: Route = { spec: "GET /search/issues", access: "installation", handle: search };
