import { posix } from "node:path";
import type { TreeEntry } from "../git/store.ts";
import type { Reply } from "../http.ts";
import { repoApi, repoPage, repositoryJson, userJson } from "../json/accounts.ts";
import { commitJson, headCommit } from "../json/commits.ts";
import type { Json } from "../model.ts";
import type { BranchRules } from "../types.ts";
import { found, fullName, Refusal, roleOf } from "../world.ts";
import { commitOf, paged, type RepoCall, type Route, repoRoute } from "./route.ts";

/** Larger files come with no content, unless asked for raw. */
const MAX_INLINE_CONTENT = 1024 * 1024;
const MAX_LISTED = 1000;
const LEGACY_PERMISSION = {
  admin: "admin",
  maintain: "write",
  write: "write",
  triage: "read",
  read: "read",
  none: "none",
};

function entryJson({ world, repo }: RepoCall, revision: string, { path, sha, size, mode, type }: TreeEntry): Json {
  const encoded = path.split("/").map(encodeURIComponent).join("/");
  const self = `${repoApi(world, repo)}/contents/${encoded}`;
  const git = `${repoApi(world, repo)}/git/${type}s/${sha}`;
  const html = `${repoPage(world, repo)}/${type}/${revision}/${encoded}`;
  return {
    type: type === "tree" ? "dir" : mode === "120000" ? "symlink" : "file",
    name: posix.basename(path),
    path,
    sha,
    size,
    url: self,
    git_url: git,
    html_url: html,
    download_url: null,
    _links: { self, git, html },
  };
}

async function contents(call: RepoCall): Promise<Reply> {
  const { repo } = call;
  const ref = call.query("ref") ?? repo.defaultBranch;
  const revision = (await repo.git.commit(repo.branches.get(ref) ?? ref))?.sha;
  if (!revision) throw new Refusal(404, `No commit found for the ref ${ref}`);
  const path = call.param("path").replace(/\/$/, "");
  const everything = await repo.git.remember(`entries ${revision}`, async () =>
    found(await repo.git.list(revision, ["-r", "-t"])),
  );
  const entry = path === "" ? undefined : found(everything.find((each) => each.path === path));
  if (!entry || entry.type === "tree") {
    const inside = everything.filter((each) => posix.dirname(each.path) === (path || "."));
    return { json: inside.slice(0, MAX_LISTED).map((each) => entryJson(call, revision, each)) };
  }
  const bytes = found(await repo.git.read(revision, path));
  const rawType = /application\/vnd\.github(\.v3)?\.raw(\+json)?/.exec(call.incoming.headers.accept ?? "")?.[0];
  if (rawType) return { raw: bytes, headers: { "content-type": `${rawType}; charset=utf-8` } };
  const json = entryJson(call, revision, entry);
  if (json.type === "symlink") return { json: { ...json, target: bytes.toString() } };
  if (bytes.length > MAX_INLINE_CONTENT) return { json: { ...json, encoding: "none", content: "" } };
  return { json: { ...json, encoding: "base64", content: bytes.toString("base64").replace(/.{1,60}/g, "$&\n") } };
}

function permission({ world, repo, param }: RepoCall): Reply {
  const user = world.accounts.get(param("username").toLowerCase());
  if (user?.type !== "User") throw new Refusal(404, `${param("username")} is not a user`);
  const role = roleOf(repo, user);
  const role_name = role === "none" ? "" : role;
  return { json: { permission: LEGACY_PERMISSION[role], role_name, user: { ...userJson(world, user), role_name } } };
}

/** Shows classic protection only; rulesets have an endpoint of their own. */
function protectionOf(rules: BranchRules | undefined): Json {
  const contexts = (rules?.classic && rules.requiredChecks) || [];
  const checks = contexts.map((context) => ({ context, app_id: null }));
  const enforcement_level = contexts.length > 0 ? "everyone" : "off";
  return { enabled: rules?.classic === true, required_status_checks: { enforcement_level, contexts, checks } };
}

function branch({ world, repo, param }: RepoCall): Reply {
  const name = param("branch");
  const head = repo.branches.get(name);
  if (!head) throw new Refusal(404, "Branch not found");
  const rules = repo.rules.get(name);
  const self = `${repoApi(world, repo)}/branches/${encodeURIComponent(name)}`;
  const json = {
    name,
    commit: commitJson(world, repo, headCommit(repo, head)),
    _links: { self, html: `${repoPage(world, repo)}/tree/${encodeURIComponent(name)}` },
    protected: rules !== undefined,
    protection: protectionOf(rules),
    protection_url: `${self}/protection`,
  };
  return { json };
}

function rulesetOf(rules: BranchRules | undefined): Json[] {
  if (!rules || rules.classic) return [];
  const listed: Json[] = [{ type: "deletion" }, { type: "non_fast_forward" }];
  if (rules.signedCommits) listed.push({ type: "required_signatures" });
  if (rules.pullRequestsOnly) listed.push({ type: "pull_request" });
  if (rules.requiredChecks) {
    const required_status_checks = rules.requiredChecks.map((context) => ({ context }));
    listed.push({
      type: "required_status_checks",
      parameters: { strict_required_status_checks_policy: false, required_status_checks },
    });
  }
  return listed;
}

function branchRules(call: RepoCall): Reply {
  const { repo } = call;
  if (!repo.rulesAvailable)
    throw new Refusal(403, "Upgrade to GitHub Pro or make this repository public to enable this feature.");
  const source = { ruleset_source_type: "Repository", ruleset_source: fullName(repo), ruleset_id: repo.id };
  return paged(call, rulesetOf(repo.rules.get(call.param("branch"))), (rule) => ({ ...rule, ...source }));
}

export const repositoryRoutes: Route[] = [
  repoRoute("GET", "metadata:read", ({ world, repo }) => ({
    json: { ...repositoryJson(world, repo), network_count: 0, subscribers_count: 0 },
  })),
  repoRoute("GET /contents/{path}", "contents:read", contents),
  repoRoute("GET /collaborators/{username}/permission", "metadata:read", permission),
  repoRoute("GET /branches/{branch}/protection", "administration:read", ({ repo, param }) => {
    const rules = repo.rules.get(param("branch"));
    if (!rules?.classic) throw new Refusal(404, "Branch not protected");
    return { json: protectionOf(rules) };
  }),
  repoRoute("GET /branches/{branch}", "contents:read", branch),
  repoRoute("GET /rules/branches/{branch}", "metadata:read", branchRules),
  repoRoute("GET /commits/{ref}", "contents:read", async ({ world, repo, param }) => ({
    json: commitJson(world, repo, headCommit(repo, await commitOf(repo, param("ref")))),
  })),
];
