import { z } from "zod";
import { GitHubError, hasStatus, isOutage } from "./http/failure.ts";
import type { RepositoryApi } from "./http/repository-api.ts";
import type { Session } from "./session.ts";
import type { GitHubRepository, SignedCommit } from "./types.ts";

type Target = Parameters<GitHubRepository["pushSigned"]>[0];
type Result = Awaited<ReturnType<GitHubRepository["pushSigned"]>>;

const LARGEST_BLOB = 40 * 1024 * 1024;
const SUBMODULE_MODE = "160000";

const objectSchema = z.object({ sha: z.string() });
const commitSchema = z.object({ sha: z.string(), tree: objectSchema });
type Commit = z.infer<typeof commitSchema>;
const repositorySchema = z.object({ node_id: z.string(), default_branch: z.string() });
const refSchema = z.object({ object: objectSchema });

async function tipOf(api: RepositoryApi, branch: string): Promise<string | undefined> {
  return (await api.find("GET /repos/{owner}/{repo}/git/ref/{ref}", { ref: `heads/${branch}` }, refSchema))?.object.sha;
}

async function treeEntry(api: RepositoryApi, change: SignedCommit["changes"][number]): Promise<object> {
  const { path, content } = change;
  // Git gives a deleted file the mode 000000, which GitHub does not take.
  const mode = Number(change.mode) === 0 ? "100644" : change.mode;
  const entry = { path, mode, type: mode === SUBMODULE_MODE ? "commit" : "blob" };
  if (content === undefined) return { ...entry, sha: change.sha ?? null };
  const blob = { content: Buffer.from(content).toString("base64"), encoding: "base64" };
  return { ...entry, sha: (await api.write("POST /repos/{owner}/{repo}/git/blobs", blob, objectSchema)).sha };
}

async function createTree(api: RepositoryApi, base: string, { changes }: SignedCommit): Promise<string> {
  if (changes.length === 0) return base;
  const tree: object[] = [];
  for (const change of changes) tree.push(await treeEntry(api, change));
  return (await api.write("POST /repos/{owner}/{repo}/git/trees", { base_tree: base, tree }, objectSchema)).sha;
}

async function createCommit({ api, redact }: Session, parent: Commit, commit: SignedCommit): Promise<Commit> {
  const tree = await createTree(api, parent.tree.sha, commit);
  if (tree !== commit.tree) {
    throw new Error(`GitHub built tree ${tree}, not the verified tree ${commit.tree}, so nothing was pushed`);
  }
  const parents = commit.mergeParent ? [parent.sha, commit.mergeParent] : [parent.sha];
  // GitHub signs a commit only when it names no author or committer.
  return api.write(
    "POST /repos/{owner}/{repo}/git/commits",
    { message: redact(commit.message), tree, parents },
    commitSchema,
  );
}

/** REST can only ask for a fast-forward, which would restore commits that the author has just force-pushed away. */
async function moveBranch(api: RepositoryApi, repository: string, target: Target, shas: string[]): Promise<Result> {
  const after = shas.at(-1);
  try {
    const update = { repository, name: `refs/heads/${target.branch}`, before: target.expected, after };
    await api.graphql("push", "moveBranch", update, z.object({ updateRefs: z.object({}) }));
    return { kind: "pushed", shas };
  } catch (error) {
    if (!(error instanceof GitHubError)) throw error;
    // The error does not tell a lost race from a refusal or a lost answer. The branch does.
    const tip = await tipOf(api, target.branch);
    if (tip === after) return { kind: "pushed", shas };
    if (tip !== target.expected) return { kind: "moved" };
    if (isOutage(error)) throw error;
    return { kind: "rejected", rule: error.reason };
  }
}

export async function pushSigned(session: Session, target: Target, commits: SignedCommit[]): Promise<Result> {
  const { api } = session;
  const repository = await api.get("GET /repos/{owner}/{repo}", {}, repositorySchema);
  if (target.branch === target.defaultBranch || target.branch === repository.default_branch) {
    throw new Error(`ci-dance never pushes to the default branch (${target.branch})`);
  }
  const large = commits
    .flatMap(({ changes }) => changes)
    .find(({ content }) => content && content.length > LARGEST_BLOB);
  if (large) return { kind: "rejected", rule: `${large.path} is over the 40 MiB that GitHub takes in a signed commit` };
  if ((await tipOf(api, target.branch)) !== target.expected) return { kind: "moved" };
  if (commits.length === 0) return { kind: "pushed", shas: [] };

  const shas: string[] = [];
  try {
    await api.freshToken("push");
    let parent = await api.get(
      "GET /repos/{owner}/{repo}/git/commits/{commit_sha}",
      { commit_sha: target.expected },
      commitSchema,
    );
    for (const commit of commits) {
      parent = await createCommit(session, parent, commit);
      shas.push(parent.sha);
    }
  } catch (error) {
    // Push rules on paths and sizes, and the workflows permission, already apply to these objects.
    if (hasStatus(error, 403, 409, 422)) return { kind: "rejected", rule: error.reason };
    throw error;
  }
  return moveBranch(api, repository.node_id, target, shas);
}
