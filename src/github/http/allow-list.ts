import { GRAPHQL } from "./graphql.ts";

/** What each kind of installation token may do. */
export const PERMISSIONS = {
  metadata: { metadata: "read" },
  code: { contents: "read" },
  read: { actions: "read", checks: "read", contents: "read", pull_requests: "read", statuses: "read" },
  search: { issues: "read", pull_requests: "read" },
  report: { checks: "write", pull_requests: "write" },
  resolve: { contents: "write", pull_requests: "write" },
  rerun: { actions: "write" },
  push: { contents: "write" },
} as const;
export type Access = keyof typeof PERMISSIONS;

/** Every route that we call in a repository, with the kind of token that it gets. */
export const REPOSITORY_ROUTES = {
  "GET /repos/{owner}/{repo}": "read",
  "GET /repos/{owner}/{repo}/actions/jobs/{job_id}/logs": "read",
  "GET /repos/{owner}/{repo}/actions/runs": "read",
  "GET /repos/{owner}/{repo}/actions/runs/{run_id}": "read",
  "GET /repos/{owner}/{repo}/branches/{branch}": "read",
  "GET /repos/{owner}/{repo}/check-runs/{check_run_id}": "read",
  "GET /repos/{owner}/{repo}/check-runs/{check_run_id}/annotations": "read",
  "GET /repos/{owner}/{repo}/collaborators/{username}/permission": "read",
  "GET /repos/{owner}/{repo}/commits/{ref}/check-runs": "read",
  "GET /repos/{owner}/{repo}/commits/{ref}/status": "read",
  "GET /repos/{owner}/{repo}/contents/{path}": "code",
  "GET /repos/{owner}/{repo}/git/commits/{commit_sha}": "read",
  "GET /repos/{owner}/{repo}/git/ref/{ref}": "read",
  "GET /repos/{owner}/{repo}/issues/{issue_number}/comments": "read",
  "GET /repos/{owner}/{repo}/issues/{issue_number}/timeline": "read",
  "GET /repos/{owner}/{repo}/labels/{name}": "read",
  "GET /repos/{owner}/{repo}/pulls/{pull_number}": "read",
  "GET /repos/{owner}/{repo}/pulls/{pull_number}/comments": "read",
  "GET /repos/{owner}/{repo}/pulls/{pull_number}/reviews": "read",
  "GET /repos/{owner}/{repo}/rules/branches/{branch}": "read",
  "POST /repos/{owner}/{repo}/actions/runs/{run_id}/rerun-failed-jobs": "rerun",
  "POST /repos/{owner}/{repo}/check-runs": "report",
  "PATCH /repos/{owner}/{repo}/check-runs/{check_run_id}": "report",
  "POST /repos/{owner}/{repo}/git/blobs": "push",
  "POST /repos/{owner}/{repo}/git/commits": "push",
  "POST /repos/{owner}/{repo}/git/trees": "push",
  "PATCH /repos/{owner}/{repo}/issues/comments/{comment_id}": "report",
  "POST /repos/{owner}/{repo}/issues/comments/{comment_id}/reactions": "report",
  "POST /repos/{owner}/{repo}/issues/{issue_number}/comments": "report",
  "POST /repos/{owner}/{repo}/issues/{issue_number}/labels": "report",
  "DELETE /repos/{owner}/{repo}/issues/{issue_number}/labels/{name}": "report",
  "POST /repos/{owner}/{repo}/labels": "report",
  "POST /repos/{owner}/{repo}/pulls/comments/{comment_id}/reactions": "report",
  "POST /repos/{owner}/{repo}/pulls/{pull_number}/comments/{comment_id}/replies": "report",
  "POST /repos/{owner}/{repo}/pulls/{pull_number}/requested_reviewers": "report",
  "POST /repos/{owner}/{repo}/pulls/{pull_number}/reviews": "report",
} as const satisfies Record<string, Access>;
export type RepositoryRoute = keyof typeof REPOSITORY_ROUTES;

const OTHER_ROUTES = [
  "GET /app",
  "GET /app/hook/config",
  "GET /app/hook/deliveries",
  "POST /app/hook/deliveries/{delivery_id}/attempts",
  "GET /app/installations",
  "POST /app/installations/{installation_id}/access_tokens",
  "POST /app-manifests/{code}/conversions",
  "GET /search/issues",
  "GET /users/{username}",
] as const;
export type Route = RepositoryRoute | (typeof OTHER_ROUTES)[number];

const ROUTES = new Set<string>([...Object.keys(REPOSITORY_ROUTES), ...OTHER_ROUTES]);
const DOCUMENTS = new Set<unknown>(Object.values(GRAPHQL));
const REVIEW_ROUTE: Route = "POST /repos/{owner}/{repo}/pulls/{pull_number}/reviews";

/**
 * Why a request may not be sent, or undefined when it may. The permissions that let us push would also let us merge
 * and approve, so this list is what rules both out.
 */
export function refusalOf(route: string, body: unknown): string | undefined {
  const fields: { query?: unknown; event?: unknown } = typeof body === "object" && body !== null ? body : {};
  if (route === "POST /graphql") return DOCUMENTS.has(fields.query) ? undefined : "that GraphQL operation";
  if (!ROUTES.has(route)) return route;
  return route === REVIEW_ROUTE && fields.event !== "COMMENT" ? "a review other than a comment" : undefined;
}
