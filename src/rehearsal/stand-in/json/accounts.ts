import type { Account, Installation, Json, RepoIdentity, World } from "../model.ts";
import { account, fullName, iso, nodeId } from "../world.ts";

/** Payloads are kept for redelivery, so the parts that never change are built once and shared. */
const built = new WeakMap<Account | RepoIdentity, Json>();

function once(key: Account | RepoIdentity, build: () => Json): Json {
  const json = built.get(key) ?? build();
  built.set(key, json);
  return json;
}

function links(root: string, paths: Record<string, string>): Json {
  return Object.fromEntries(Object.entries(paths).map(([name, path]) => [`${name}_url`, `${root}/${path}`]));
}

export function slugOf(user: Account): string {
  return user.login.replace(/\[bot\]$/, "");
}

export function userJson(world: World, user: Account): Json {
  return once(user, () => {
    const url = `${world.api}/users/${encodeURIComponent(user.login)}`;
    return {
      login: user.login,
      id: user.id,
      node_id: nodeId(user.type === "Bot" ? "BOT" : "U", user.id),
      avatar_url: `${world.url}/avatars/u/${user.id}`,
      gravatar_id: "",
      url,
      html_url: `${world.url}/${user.type === "Bot" ? "apps/" : ""}${slugOf(user)}`,
      ...links(url, {
        followers: "followers",
        following: "following{/other_user}",
        gists: "gists{/gist_id}",
        starred: "starred{/owner}{/repo}",
        subscriptions: "subscriptions",
        organizations: "orgs",
        repos: "repos",
        events: "events{/privacy}",
        received_events: "received_events",
      }),
      type: user.type,
      site_admin: false,
    };
  });
}

export function organizationJson(world: World, owner: Account): Json {
  const url = `${world.api}/orgs/${owner.login}`;
  return {
    login: owner.login,
    id: owner.id,
    node_id: nodeId("O", owner.id),
    url,
    ...links(url, { repos: "repos", events: "events", hooks: "hooks", issues: "issues" }),
    ...links(url, { members: "members{/member}", public_members: "public_members{/member}" }),
    avatar_url: `${world.url}/avatars/u/${owner.id}`,
    description: null,
  };
}

export function appIdOf(world: World, slug: string): number {
  if (slug === world.app.slug) return world.app.id;
  // Actions has the same id on every GitHub.
  return slug === "github-actions" ? 15368 : account(world, `${slug}[bot]`).id + 1_000_000;
}

export function appJson(world: World, slug = world.app.slug): Json {
  const ours = slug === world.app.slug;
  const id = appIdOf(world, slug);
  return {
    id,
    slug,
    node_id: nodeId("A", id),
    client_id: ours ? world.app.clientId : `Iv1.${id}`,
    owner: userJson(world, ours ? world.app.owner : account(world, "github", "Organization")),
    name: ours ? world.app.name : slug,
    description: null,
    external_url: world.url,
    html_url: `${world.url}/apps/${slug}`,
    created_at: iso(world.startedAt),
    updated_at: iso(world.startedAt),
    permissions: ours ? world.app.permissions : { checks: "write", metadata: "read" },
    events: ours ? world.app.events : [],
  };
}

export function installationJson(world: World, installation: Installation): Json {
  const { id, account: owner, suspendedAt } = installation;
  return {
    id,
    account: userJson(world, owner),
    repository_selection: "selected",
    access_tokens_url: `${world.api}/app/installations/${id}/access_tokens`,
    repositories_url: `${world.api}/installation/repositories`,
    html_url: `${world.url}/settings/installations/${id}`,
    app_id: world.app.id,
    app_slug: world.app.slug,
    target_id: owner.id,
    target_type: owner.type,
    permissions: installation.permissions,
    events: world.app.events,
    created_at: iso(world.startedAt),
    updated_at: iso(world.startedAt),
    single_file_name: null,
    suspended_at: iso(suspendedAt),
    suspended_by: suspendedAt === undefined ? null : userJson(world, account(world, "maintainer")),
  };
}

export function repoApi(world: World, repo: RepoIdentity): string {
  return `${world.api}/repos/${fullName(repo)}`;
}

export function repoPage(world: World, repo: RepoIdentity): string {
  return `${world.url}/${fullName(repo)}`;
}

const PLAIN_LINKS =
  "contributors deployments downloads events forks hooks languages merges stargazers subscribers subscription tags teams";
const REPOSITORY_LINKS = {
  ...Object.fromEntries(PLAIN_LINKS.split(" ").map((name) => [name, name])),
  archive: "{archive_format}{/ref}",
  assignees: "assignees{/user}",
  blobs: "git/blobs{/sha}",
  branches: "branches{/branch}",
  collaborators: "collaborators{/collaborator}",
  comments: "comments{/number}",
  commits: "commits{/sha}",
  compare: "compare/{base}...{head}",
  contents: "contents/{+path}",
  git_commits: "git/commits{/sha}",
  git_refs: "git/refs{/sha}",
  git_tags: "git/tags{/sha}",
  issue_comment: "issues/comments{/number}",
  issue_events: "issues/events{/number}",
  issues: "issues{/number}",
  keys: "keys{/key_id}",
  labels: "labels{/name}",
  milestones: "milestones{/number}",
  notifications: "notifications{?since,all,participating}",
  pulls: "pulls{/number}",
  releases: "releases{/id}",
  statuses: "statuses/{sha}",
  trees: "git/trees{/sha}",
};

function allAs(value: unknown, names: string): Json {
  return Object.fromEntries(names.split(" ").map((name) => [name, value]));
}

export function briefRepositoryJson(repo: RepoIdentity): Json {
  return { id: repo.id, node_id: nodeId("R", repo.id), name: repo.name, full_name: fullName(repo), private: true };
}

export function repositoryJson(world: World, repo: RepoIdentity): Json {
  const lasting = once(repo, () => {
    const { host, hostname } = new URL(world.url);
    return {
      ...briefRepositoryJson(repo),
      owner: userJson(world, repo.owner),
      fork: repo.fork,
      default_branch: repo.defaultBranch,
      visibility: "private",
      topics: [],
      url: repoApi(world, repo),
      html_url: repoPage(world, repo),
      svn_url: repoPage(world, repo),
      clone_url: `${repoPage(world, repo)}.git`,
      git_url: `git://${host}/${fullName(repo)}.git`,
      ssh_url: `git@${hostname}:${fullName(repo)}.git`,
      ...links(repoApi(world, repo), REPOSITORY_LINKS),
      ...allAs(iso(world.startedAt), "created_at updated_at"),
      ...allAs(null, "description homepage language license mirror_url"),
      ...allAs(0, "size forks forks_count open_issues open_issues_count stargazers_count watchers watchers_count"),
      ...allAs(false, "archived disabled is_template has_discussions has_pages has_projects has_wiki"),
      ...allAs(true, "has_downloads has_issues"),
    };
  });
  return { ...lasting, pushed_at: iso(repo.pushedAt ?? world.startedAt) };
}
