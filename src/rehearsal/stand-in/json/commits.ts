import type { Commit } from "../git/store.ts";
import type { Json, Repo, World } from "../model.ts";
import { iso, nodeId } from "../world.ts";
import { repoApi, repoPage, userJson } from "./accounts.ts";

/** The commit as the git data API shows it. */
export function gitCommitJson(world: World, repo: Repo, commit: Commit): Json {
  const api = repoApi(world, repo);
  const pointer = (sha: string): Json => ({
    sha,
    url: `${api}/git/commits/${sha}`,
    html_url: `${repoPage(world, repo)}/commit/${sha}`,
  });
  return {
    ...pointer(commit.sha),
    node_id: nodeId("C", commit.sha),
    author: { ...commit.author, date: iso(commit.at) },
    committer: { ...commit.committer, date: iso(commit.at) },
    message: commit.message,
    tree: { sha: commit.tree, url: `${api}/git/trees/${commit.tree}` },
    parents: commit.parents.map(pointer),
    verification: {
      verified: commit.verified,
      reason: commit.verified ? "valid" : "unsigned",
      signature: null,
      payload: null,
      verified_at: commit.verified ? iso(commit.at) : null,
    },
  };
}

export function commitJson(world: World, repo: Repo, commit: Commit): Json {
  const { sha, node_id, html_url, parents, ...inner } = gitCommitJson(world, repo, commit);
  const url = `${repoApi(world, repo)}/commits/${commit.sha}`;
  const user = ({ name }: Commit["author"]): Json | null => {
    const known = world.accounts.get(name.toLowerCase());
    return known ? userJson(world, known) : null;
  };
  return {
    sha,
    node_id,
    url,
    html_url,
    parents,
    comments_url: `${url}/comments`,
    commit: { ...inner, comment_count: 0 },
    author: user(commit.author),
    committer: user(commit.committer),
  };
}

export function headCommit(repo: Repo, sha: string): Commit {
  const commit = repo.git.known(sha);
  if (!commit) throw new Error(`${sha} is not a commit that a branch has pointed at`);
  return commit;
}

export function simpleCommitJson(repo: Repo, sha: string): Json {
  const { tree, message, at, author, committer } = headCommit(repo, sha);
  return { id: sha, tree_id: tree, message, timestamp: iso(at), author, committer };
}
