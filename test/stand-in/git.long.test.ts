import { randomBytes } from "node:crypto";
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { describe, expect, it } from "vitest";
import { makeRepository } from "../support/repository.ts";
import { cloneAsApp, numbered, REPO, scene } from "./scene.ts";

async function commitIn({ folder, git }, path, content = "new\n") {
  mkdirSync(dirname(join(folder, path)), { recursive: true });
  writeFileSync(join(folder, path), content);
  await git("add", "--all");
  await git("commit", "--message", `Change ${path}`);
}

describe("git over HTTP", () => {
  it("takes a large push from a shallow clone, and moves the pull request", async () => {
    const { github, repo, token } = await scene({
      workflows: [{ name: "CI", jobs: [{ name: "test", run: () => ({ conclusion: "success" }) }] }],
    });
    const pull = await repo.openPull({ branch: "feat/$(x)#1", files: { "日本語.ts": "a", 'q"x.ts': "b" } });
    const clone = await cloneAsApp(github, token, pull.branch, "--depth=1");
    await commitIn(clone, "big.bin", randomBytes(1_500_000));
    expect((await clone.git("push")).exitCode).toBe(0);
    await github.idle();
    expect(pull.head).toBe((await clone.git("rev-parse", "HEAD")).stdout);
    expect(await pull.changedFiles()).toEqual(["big.bin", 'q"x.ts', "日本語.ts"]);
    expect(pull.checkRuns().map(({ sha }) => sha)).toEqual((await pull.commits()).map(({ sha }) => sha));
    const { payload } = github.deliveries.find(({ action }) => action === "synchronize");
    expect(payload).toMatchObject({
      after: pull.head,
      sender: { login: "ci-dance[bot]" },
      pull_request: { mergeable: null },
    });
  });

  it("needs a live token, with write access for a push", async () => {
    const { github, token, mint, passTime } = await scene();
    const clone = await cloneAsApp(github, (await mint({ permissions: { contents: "read" } })).json.token, "main");
    await commitIn(clone, "b.txt");
    expect((await clone.git("push")).stderr).toContain("Write access to repository not granted");
    passTime(3_600_000);
    expect((await cloneAsApp(github, token, "main")).cloned.exitCode).toBe(128);
    expect(github.requests.at(-1)).toMatchObject({ route: "git fetch", status: 401 });
  });

  it("refuses workflow edits, but not a merge that brings in the base's", async () => {
    const { github, repo, token } = await scene();
    const pull = await repo.openPull({ files: { "b.txt": "b" } });
    await repo.push("main", { ".github/workflows/ci.yml": "on: push\n" });
    const clone = await cloneAsApp(github, token, pull.branch);
    await clone.git("merge", "--no-edit", "origin/main");
    expect((await clone.git("push")).exitCode).toBe(0);
    await commitIn(clone, ".github/workflows/ci.yml");
    expect((await clone.git("push")).stderr).toContain(
      "(refusing to allow a GitHub App to create or update workflow `.github/workflows/ci.yml` without `workflows` permission)",
    );
  });

  it("words broken rules as GH013 or GH006, and guards refs/pull", async () => {
    const { github, repo, token, api } = await scene();
    const pull = await repo.openPull({ files: { "b.txt": "b" } });
    const { head } = pull;
    const clone = await cloneAsApp(github, token, pull.branch);
    await commitIn(clone, "c.txt");
    repo.protect(pull.branch, { signedCommits: true });
    expect((await clone.git("push")).stderr).toMatch(
      /GH013: Repository rule violations found[\s\S]*verified signatures/,
    );
    expect((await api(`GET ${REPO}/rules/branches/change-1`)).json.map(({ type }) => type)).toContain(
      "required_signatures",
    );
    repo.protect(pull.branch, { classic: true, requiredChecks: ["test"] });
    expect((await clone.git("push")).stderr).toMatch(/GH006: Protected branch update failed[\s\S]*"test" is expected/);
    expect((await api(`GET ${REPO}/rules/branches/change-1`)).json).toEqual([]);
    expect((await api(`GET ${REPO}/branches/change-1`)).json.protection.required_status_checks.contexts).toEqual([
      "test",
    ]);
    expect((await api(`GET ${REPO}/branches/change-1/protection`)).status).toBe(403);
    expect((await clone.git("push", "origin", "HEAD:refs/pull/1/head")).stderr).toContain("deny updating a hidden ref");
    expect(pull.head).toBe(head);
    repo.rulesAvailable = false;
    expect((await api(`GET ${REPO}/rules/branches/main`)).status).toBe(403);
  });

  it("loses nothing when the author pushes while the app's push is on its way", async () => {
    const { github, repo, token } = await scene();
    const pull = await repo.openPull({ files: { "b.txt": "b" } });
    const clone = await cloneAsApp(github, token, pull.branch);
    await commitIn(clone, "ours.txt");
    github.onRequest = async ({ route, method }) => {
      if (route === "git push" && method === "POST") await pull.push({ "theirs.txt": "t" });
    };
    expect((await clone.git("push")).stderr).toContain("cannot lock ref");
    expect(await pull.changedFiles()).toEqual(["b.txt", "theirs.txt"]);
  });

  it("serves a fork's head only under refs/pull, even when its branch is called main", async () => {
    const { github, repo, token, api } = await scene();
    const base = repo.head("main");
    const pull = await repo.openPull({ fork: true, branch: "main", files: { "b.txt": "b" } });
    await pull.push({ "c.txt": "c" });
    const { git } = await cloneAsApp(github, token, "main");
    await git("fetch", "origin", "refs/pull/1/head");
    expect((await git("rev-parse", "FETCH_HEAD", "origin/main")).stdout).toBe(`${pull.head}\n${base}`);
    expect((await api(`GET ${REPO}/pulls/1`)).json.head.repo.full_name).toBe("outsider/shop");
    pull.deleteFork();
    expect((await api(`GET ${REPO}/pulls/1`)).json.head.repo).toBeNull();
  });
});

describe("branches", () => {
  it("copies a local repository without changing it", async () => {
    const local = makeRepository({ "a.txt": "one\n" });
    const tip = local.commit({ "a.txt": "two\n" });
    const state = () => local.git("for-each-ref") + local.git("count-objects") + local.git("status", "--short");
    const before = state();
    const { github, repo } = await scene({
      from: { folder: local.folder, branches: { main: "HEAD~1", topic: "main" } },
    });
    const pull = await repo.openPull({ branch: "topic" });
    await pull.push({ "b.txt": "b" });
    expect((await pull.commits())[0].sha).toBe(tip);
    expect(state()).toBe(before);
    const unknown = github.createRepository({
      name: "bad",
      from: { folder: local.folder, branches: { main: "nope" } },
    });
    await expect(unknown).rejects.toThrow("has no revision nope");
  });

  it("follows force-pushes, closing, reopening, merging and a deleted branch", async () => {
    const { repo, api } = await scene();
    const pull = await repo.openPull({ files: { "b.txt": "b" } });
    const first = pull.head;
    await pull.push({ "c.txt": "c" });
    expect(await pull.forcePush()).toBe(first);
    pull.close();
    pull.reopen();
    await pull.deleteBranch();
    expect([pull.state, repo.head(pull.branch)]).toEqual(["closed", undefined]);
    const events = (await api(`GET ${REPO}/issues/1/events`)).json.map(({ event }) => event);
    expect(events).toEqual(["head_ref_force_pushed", "closed", "reopened", "closed", "head_ref_deleted"]);
    await (await repo.openPull({ files: { "d.txt": "d" } })).merge();
    expect((await repo.read("main", "d.txt")).toString()).toBe("d");
  });

  it("serves files as JSON or raw, and lists folders", async () => {
    const { api } = await scene({
      files: { ".github/ci-dance.yml": "\ufeffmode: fix\r\n", ".github/workflows/ci.yml": "" },
    });
    const path = `GET ${REPO}/contents/.github%2Fci-dance.yml`;
    expect(Buffer.from((await api(path)).json.content, "base64").toString()).toBe("\ufeffmode: fix\r\n");
    expect((await api(path, undefined, { accept: "application/vnd.github.raw+json" })).raw).toBe("\ufeffmode: fix\r\n");
    const listed = (await api(`GET ${REPO}/contents/.github`)).json.map(({ name, type }) => `${type} ${name}`);
    expect(listed).toEqual(["file ci-dance.yml", "dir workflows"]);
    expect((await api(`GET ${REPO}/contents/missing`)).status).toBe(404);
  });
});

describe("the git data API", () => {
  const UPDATE = "mutation($input: UpdateRefsInput!) { updateRefs(input: $input) { clientMutationId } }";

  it("signs only commits that name no author, and moves a ref only from the expected commit", async () => {
    const { repo, api, graphql } = await scene();
    const pull = await repo.openPull({ files: { "a.txt": numbered(3), "gone.txt": "x" } });
    repo.protect(pull.branch, { signedCommits: true });
    const parent = pull.head;
    const post = async (kind, body) => (await api(`POST ${REPO}/git/${kind}`, body)).json;
    const blob = await post("blobs", { content: Buffer.from([0xe9, 0]).toString("base64"), encoding: "base64" });
    const tree = await post("trees", {
      base_tree: (await api(`GET ${REPO}/git/commits/${parent}`)).json.tree.sha,
      tree: [
        { path: "run.sh", mode: "100755", type: "blob", sha: blob.sha },
        { path: "gone.txt", mode: "100644", type: "blob", sha: null },
      ],
    });
    expect(tree.tree.map(({ mode, path }) => `${mode} ${path}`)).toEqual(["100644 a.txt", "100755 run.sh"]);
    const commit = { message: "Fix", tree: tree.sha, parents: [parent] };
    const named = await post("commits", { ...commit, author: { name: "App", email: "app@example.com" } });
    const signed = await post("commits", commit);
    const patch = (sha) => api(`PATCH ${REPO}/git/refs/heads/change-1`, { sha });
    expect((await patch(named.sha)).json.message).toContain("Commits must have verified signatures");

    const repositoryId = (await api(`GET ${REPO}`)).json.node_id;
    const move = (beforeOid) =>
      graphql(UPDATE, {
        input: { repositoryId, refUpdates: [{ name: "refs/heads/change-1", beforeOid, afterOid: signed.sha }] },
      });
    expect((await move(repo.head("main"))).errors).toHaveLength(1);
    expect(pull.head).toBe(parent);
    expect((await move(parent)).errors).toBeUndefined();
    expect((await pull.commits()).at(-1)).toMatchObject({
      sha: signed.sha,
      verified: true,
      author: { name: "ci-dance[bot]" },
    });
    expect([...(await repo.read(pull.head, "run.sh"))]).toEqual([0xe9, 0]);
    expect((await patch(parent)).json.message).toBe("Update is not a fast forward");
  });
});
