import { rm } from "node:fs/promises";
import { join } from "node:path";
import { z } from "zod";
import { moveBranch } from "../branches.ts";
import { branchOf, type RefUpdate, rejectionOf } from "../git/push-rules.ts";
import { commitTree, GITHUB, personOf } from "../git/write.ts";
import type { Reply } from "../http.ts";
import { repoApi } from "../json/accounts.ts";
import { gitCommitJson } from "../json/commits.ts";
import type { Json, Repo, Token, World } from "../model.ts";
import { appBot, found, nextId, nodeId, Refusal } from "../world.ts";
import { type RepoCall, type Route, repoRoute } from "./route.ts";

const MAX_BLOB = 40 * 1024 * 1024;

const objectId = z.string().regex(/^[0-9a-f]{40}$/);
const person = z.object({ name: z.string(), email: z.string() });
const entrySchema = z.object({
  path: z.string().min(1),
  mode: z.enum(["100644", "100755", "040000", "160000", "120000"]),
  type: z.enum(["blob", "tree", "commit"]).optional(),
  sha: objectId.nullable().optional(),
  content: z.string().optional(),
});
const commitSchema = z.object({
  message: z.string(),
  tree: objectId,
  parents: z.array(objectId).default([]),
  author: person.optional(),
  committer: person.optional(),
  signature: z.string().optional(),
});

function writeBlob(repo: Repo, input: Buffer): Promise<string> {
  if (input.length > MAX_BLOB) throw new Refusal(422, "Sorry, your input was too large to process.");
  return repo.git.run(["hash-object", "-w", "--stdin"], { input });
}

async function demandObject(repo: Repo, sha: string, type: string, message: string): Promise<void> {
  const { stdout } = await repo.git.attempt(["cat-file", "-t", sha]);
  if (stdout.toString().trim() !== type) throw new Refusal(422, message);
}

async function createBlob({ world, repo, body }: RepoCall): Promise<Reply> {
  const { content, encoding } = body(
    z.object({ content: z.string(), encoding: z.enum(["utf-8", "base64"]).default("utf-8") }),
  );
  const sha = await writeBlob(repo, Buffer.from(content, encoding));
  return { status: 201, json: { sha, url: `${repoApi(world, repo)}/git/blobs/${sha}` } };
}

/** The entry as lines for `git update-index --index-info`. */
async function indexLines(repo: Repo, entry: z.infer<typeof entrySchema>, existing: string[]): Promise<string[]> {
  const { path, mode, sha, content } = entry;
  if ((sha === undefined) === (content === undefined))
    throw new Refusal(422, "Must supply either tree.sha or tree.content.");
  if (path.split("/").some((part) => ["", ".", "..", ".git"].includes(part))) {
    throw new Refusal(422, "tree.path contains a malformed path component");
  }
  const replaced = existing.filter((each) => each === path || each.startsWith(`${path}/`));
  const removals = replaced.map((each) => `0 ${"0".repeat(40)}\t${each}`);
  if (sha === null) {
    if (replaced.length === 0) throw new Refusal(422, "GitRPC::BadObjectState");
    return removals;
  }
  if (sha === undefined) return [`${mode} ${await writeBlob(repo, Buffer.from(content ?? ""))}\t${path}`];
  if (mode === "040000") {
    await demandObject(repo, sha, "tree", `tree.sha ${sha} is not a valid tree`);
    const inside = (await repo.git.list(sha, ["-r"])) ?? [];
    return [...removals, ...inside.map((each) => `${each.mode} ${each.sha}\t${path}/${each.path}`)];
  }
  if (mode !== "160000") await demandObject(repo, sha, "blob", `tree.sha ${sha} is not a valid blob`);
  return [`${mode} ${sha}\t${path}`];
}

async function treeJson({ world, repo }: RepoCall, tree: string, recursive: boolean): Promise<Json> {
  const entries = found(await repo.git.list(tree, recursive ? ["-r", "-t"] : []));
  const sha = await repo.git.run(["rev-parse", "--verify", "--end-of-options", `${tree}^{tree}`]);
  return { sha, url: `${repoApi(world, repo)}/git/trees/${sha}`, truncated: false, tree: entries };
}

async function createTree(call: RepoCall): Promise<Reply> {
  const { world, repo } = call;
  const { base_tree, tree } = call.body(z.object({ base_tree: objectId.optional(), tree: z.array(entrySchema) }));
  if (tree.length === 0) throw new Refusal(422, "Invalid tree info");
  const base = base_tree ? await repo.git.list(base_tree, ["-r"]) : [];
  if (!base) throw new Refusal(422, "base_tree is not a valid tree oid");
  const paths = base.map((entry) => entry.path);
  const changes = await Promise.all(tree.map((entry) => indexLines(repo, entry, paths)));
  const lines = [...base.map(({ mode, sha, path }) => `${mode} ${sha}\t${path}`), ...changes.flat()];
  const env = { GIT_INDEX_FILE: join(world.folder, `index-${nextId(world)}`) };
  try {
    await repo.git.run(["update-index", "--replace", "-z", "--index-info"], {
      env,
      input: lines.map((line) => `${line}\0`).join(""),
    });
    return { status: 201, json: await treeJson(call, await repo.git.run(["write-tree"], { env }), false) };
  } finally {
    await rm(env.GIT_INDEX_FILE, { force: true });
  }
}

/** GitHub signs the commit only when the app names no author, committer or signature. */
async function createCommit({ world, repo, body }: RepoCall): Promise<Reply> {
  const { message, tree, parents, author, committer, signature } = body(commitSchema);
  await demandObject(repo, tree, "tree", "Tree SHA does not exist");
  for (const parent of parents)
    await demandObject(repo, parent, "commit", "Parent SHA does not exist or is not a commit object");
  const people = { author: author ?? personOf(appBot(world)), committer: committer ?? author ?? GITHUB };
  const sign = !author && !committer && !signature;
  const sha = await commitTree(repo.git, { tree, parents, message, ...people, at: world.now(), sign });
  return { status: 201, json: gitCommitJson(world, repo, found(await repo.git.commit(sha))) };
}

/** Moves a ref for the API, under the same rules as a push. */
export async function updateRef(
  world: World,
  repo: Repo,
  token: Token,
  update: RefUpdate,
  force: boolean,
): Promise<void> {
  const { ref, before, after } = update;
  if (after) await demandObject(repo, after, "commit", "Object does not exist");
  if (before && after && !force && !(await repo.git.isAncestor(before, after)))
    throw new Refusal(422, "Update is not a fast forward");
  const rejection = await rejectionOf(repo, token, update);
  if (rejection) throw new Refusal(rejection.api.status, rejection.api.message);
  const moved = await moveBranch(world, repo, { branch: branchOf(ref), before, after, actor: appBot(world) });
  if (!moved) throw new Refusal(422, "Reference cannot be updated");
}

function refJson({ world, repo }: RepoCall, ref: string, sha: string): Json {
  const api = repoApi(world, repo);
  const url = `${api}/git/${ref.split("/").map(encodeURIComponent).join("/")}`;
  return { ref, node_id: nodeId("REF", ref), url, object: { type: "commit", sha, url: `${api}/git/commits/${sha}` } };
}

function headOf(repo: Repo, ref: string): string | undefined {
  return ref.startsWith("refs/heads/") ? repo.branches.get(branchOf(ref)) : undefined;
}

async function changeRef(call: RepoCall, after: string | undefined, force: boolean): Promise<string> {
  const ref = `refs/${call.param("ref")}`;
  const before = headOf(call.repo, ref);
  if (!before) throw new Refusal(422, "Reference does not exist");
  await updateRef(call.world, call.repo, call.token, { ref, before, after }, force);
  return ref;
}

export const gitDataRoutes: Route[] = [
  repoRoute("POST /git/blobs", "contents:write", createBlob),
  repoRoute("POST /git/trees", "contents:write", createTree),
  repoRoute("GET /git/trees/{tree_sha}", "contents:read", async (call) => ({
    json: await treeJson(call, call.param("tree_sha"), call.query("recursive") !== undefined),
  })),
  repoRoute("POST /git/commits", "contents:write", createCommit),
  repoRoute("GET /git/commits/{commit_sha}", "contents:read", async ({ world, repo, param }) => ({
    json: gitCommitJson(world, repo, found(await repo.git.commit(param("commit_sha")))),
  })),
  repoRoute("GET /git/ref/{ref}", "contents:read", (call) => {
    const ref = `refs/${call.param("ref")}`;
    return { json: refJson(call, ref, found(headOf(call.repo, ref))) };
  }),
  repoRoute("POST /git/refs", "contents:write", async (call) => {
    const { ref, sha } = call.body(z.object({ ref: z.string(), sha: objectId }));
    if (headOf(call.repo, ref)) throw new Refusal(422, "Reference already exists");
    await updateRef(call.world, call.repo, call.token, { ref, before: undefined, after: sha }, false);
    return { status: 201, json: refJson(call, ref, sha) };
  }),
  repoRoute("PATCH /git/refs/{ref}", "contents:write", async (call) => {
    const { sha, force } = call.body(z.object({ sha: objectId, force: z.boolean().default(false) }));
    return { json: refJson(call, await changeRef(call, sha, force), sha) };
  }),
  repoRoute("DELETE /git/refs/{ref}", "contents:write", async (call) => {
    await changeRef(call, undefined, true);
    return { status: 204 };
  }),
];
