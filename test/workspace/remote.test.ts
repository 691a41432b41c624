import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { readWorkspaceLimits } from "../../src/workspace/limits.ts";
import { makeRepository, scratchFolder } from "../support/repository.ts";
import { makeWorkspaces, openClone } from "../support/workspace.ts";
import { AUTHOR, serveRepository } from "./servers.ts";

const BRANCH = "feat/$(x)#1";
const REF = `refs/heads/${BRANCH}`;
const filesIn = (folder) =>
  readdirSync(folder, { recursive: true })
    .map((name) => join(folder, name))
    .filter((path) => statSync(path).isFile());

async function readyToPush(workspaces = makeWorkspaces()) {
  const repository = makeRepository({ "a.txt": "1\n" });
  const expected = repository.commit({ "a.txt": "2\n" });
  repository.git("branch", BRANCH);
  const served = await serveRepository(repository);
  const clone = await openClone(repository, { remote: served.remote, refs: [REF] }, workspaces);
  await clone.files.write("a.txt", Buffer.from("3\n"));
  const commit = await clone.git.commit("Fix", AUTHOR);
  const push = (changes) => clone.git.push({ branch: BRANCH, defaultBranch: "main", expected, commit, ...changes });
  return { repository, clone, commit, expected, push, ...served };
}

describe("pushing", () => {
  it("fast-forwards with a fresh token that is kept nowhere, and may be repeated", async () => {
    const dataDir = scratchFolder();
    const { repository, commit, push, requests, minted } = await readyToPush(makeWorkspaces({ dataDir }));
    expect(await push()).toEqual({ kind: "pushed" });
    expect(repository.git("rev-parse", REF)).toBe(commit);
    expect(await push()).toEqual({ kind: "pushed" });
    expect(minted).toEqual(["canary-read-0", "canary-write-1", "canary-write-2"]);
    const headers = minted.map((token) => `Basic ${btoa(`x-access-token:${token}`)}`);
    expect([...new Set(requests.map(({ authorization }) => authorization))]).toEqual(headers);
    for (const file of filesIn(dataDir)) expect(readFileSync(file, "latin1")).not.toMatch(/canary|eC1hY2Nlc3MtdG9rZW4/);
  });

  it("yields to an author who pushed, stepped back or deleted the branch", async () => {
    const { repository, clone, push } = await readyToPush();
    for (const theirs of [repository.commit({ "b.txt": "theirs\n" }), repository.git("rev-parse", `${REF}~`)]) {
      repository.git("update-ref", REF, theirs);
      expect(await push()).toEqual({ kind: "moved" });
      expect(repository.git("rev-parse", REF)).toBe(theirs);
      await clone.git.fetch([REF]);
      expect(await clone.git.resolve(REF)).toBe(theirs);
    }
    repository.git("update-ref", "-d", REF);
    expect(await push()).toEqual({ kind: "moved" });
    expect(repository.git("for-each-ref", REF)).toBe("");
    await clone.git.fetch([REF, "refs/heads/main"]);
    expect(await clone.git.resolve(REF)).toBeUndefined();
    expect(await clone.git.resolve("refs/heads/main")).toBe(repository.git("rev-parse", "main"));
  });

  it("cannot reach the default branch, rewrite history or delete", async () => {
    const { repository, push, requests } = await readyToPush();
    const asked = requests.length;
    for (const branch of ["main", "refs/heads/main", "HEAD"])
      await expect(push({ branch })).rejects.toThrow("default branch");
    await expect(push({ branch: "x:refs/heads/main" })).rejects.toThrow("not a branch name");
    await expect(push({ commit: repository.git("rev-parse", "HEAD~") })).rejects.toThrow("does not descend");
    await expect(push({ commit: "" })).rejects.toThrow("full commit ids");
    expect(requests).toHaveLength(asked);
  });

  it.each(["GET", "POST"])("waits out a rate limit on a %s of a push or a fetch", async (method) => {
    const { clone, push, faults } = await readyToPush();
    for (const [status, name] of [
      [429, "RetryLater"],
      [503, "GitError"],
    ]) {
      faults[method] = status;
      await expect(push()).rejects.toMatchObject({ name });
      await expect(clone.git.fetch(["refs/heads/main"])).rejects.toMatchObject({ name });
    }
  });

  it("tells GitHub's refusals apart", async () => {
    const { repository, push } = await readyToPush();
    const refuse = (...lines) => {
      writeFileSync(
        join(repository.folder, ".git/hooks/pre-receive"),
        `#!/bin/sh\ncat <<'END'\n${lines.join("\n")}\nEND\nexit 1\n`,
        { mode: 0o755 },
      );
      return push();
    };
    const ruleset = "error: GH013: Repository rule violations found for refs/heads/x.";
    const signatures = "- Commits must have verified signatures.";
    const workflow =
      "refusing to allow a GitHub App to create or update workflow `ci.yml` without `workflows` permission";
    const rejected = (rule) => ({ kind: "rejected", rule: expect.stringMatching(rule) });
    expect(await refuse(ruleset, signatures)).toEqual({ kind: "unsigned" });
    expect(await refuse(ruleset, signatures, "- Changes must be made through a pull request.")).toEqual(
      rejected(/^GH013.*pull request/),
    );
    expect(
      await refuse("error: GH006: Protected branch update failed.", "error: Cannot change this locked branch"),
    ).toEqual(rejected(/^GH006.*locked/));
    expect(await refuse(workflow)).toEqual({ kind: "rejected", rule: workflow });
    expect(await refuse("error: RPC failed; the hook returned error: 429")).toEqual(rejected(/429/));
  });
});

describe("mirrors", () => {
  it("skip the network only while every wanted ref is at the wanted commit", async () => {
    const workspaces = makeWorkspaces();
    const { repository, remote, requests, expected } = await readyToPush(workspaces);
    const asked = requests.length;
    await openClone(repository, { remote, refs: [REF] }, workspaces);
    expect(requests).toHaveLength(asked);
    const base = repository.commit({ "b.txt": "moved on\n" });
    const clone = await openClone(repository, { remote, refs: [REF, "refs/heads/main"], commit: expected }, workspaces);
    expect(await clone.git.resolve("refs/heads/main")).toBe(base);
  });

  it("evict the least recently used, and open clones live on", async () => {
    const dataDir = scratchFolder();
    const workspaces = makeWorkspaces({ dataDir, cacheLimitBytes: 250_000 });
    const served = [];
    for (const _ of [0, 1, 2]) {
      const repository = makeRepository({
        "big.bin": crypto.getRandomValues(new Uint8Array(50_000)),
        "more.bin": crypto.getRandomValues(new Uint8Array(50_000)),
      });
      const { remote, requests } = await serveRepository(repository);
      served.push({ requests, open: () => openClone(repository, { remote, refs: ["HEAD"] }, workspaces) });
    }
    const clones = [];
    for (const at of [0, 1, 0, 2]) clones.push(await served[at].open());
    expect(readdirSync(join(dataDir, "workspaces/cache"))).toHaveLength(2);
    expect(await clones[1].git.readAt("HEAD", "big.bin")).toHaveLength(50_000);
    const asked = served[0].requests.length;
    await served[0].open();
    expect(served[0].requests).toHaveLength(asked);
  });

  it("are shared between processes, and recover from what a killed fetch leaves", async () => {
    const dataDir = scratchFolder();
    const repository = makeRepository({ "a.txt": "1\n" });
    const pair = [makeWorkspaces({ dataDir }), makeWorkspaces({ dataDir })];
    const clones = await Promise.all([...pair, ...pair].map((workspaces) => openClone(repository, {}, workspaces)));
    for (const clone of clones) expect(await clone.files.list()).toEqual(["a.txt"]);
    for (const tip of filesIn(join(dataDir, "workspaces/cache")).filter((path) => path.endsWith("/tip")))
      writeFileSync(`${tip}.lock`, "");
    repository.commit({ "b.txt": "2\n" });
    expect(await (await openClone(repository, {}, pair[0])).files.list()).toEqual(["a.txt", "b.txt"]);
  });

  it("read a shallow local repository without changing it, and notice when it deepens", async () => {
    const origin = makeRepository({ "a.txt": "1\n" });
    origin.commit({ "a.txt": "2\n" });
    const folder = scratchFolder();
    execFileSync("git", ["clone", "--quiet", "--depth=1", `file://${origin.folder}`, folder]);
    const state = () => filesIn(folder).map((path) => [path, statSync(path).mtimeMs]);
    const before = state();
    const workspaces = makeWorkspaces();
    const request = { remote: { key: "local", url: folder }, refs: ["HEAD", "refs/remotes/*"], commit: "HEAD" };
    const clone = await openClone(origin, request, workspaces);
    expect(await clone.git.log("refs/remotes/origin/main")).toHaveLength(1);
    const commit = await clone.git.resolve("HEAD");
    await expect(clone.git.push({ branch: "x", defaultBranch: "main", expected: commit, commit })).rejects.toThrow(
      "never changed",
    );
    expect(state()).toEqual(before);
    execFileSync("git", ["fetch", "--quiet", "--unshallow"], { cwd: folder });
    expect(await (await openClone(origin, request, workspaces)).git.log("HEAD")).toHaveLength(2);
  });

  it("name the cause of a bad request", async () => {
    const repository = makeRepository({ "a.txt": "1\n" });
    const workspaces = makeWorkspaces();
    const open = (request) => openClone(repository, request, workspaces);
    await expect(open({ remote: { key: "k", url: scratchFolder() } })).rejects.toThrow("is not a git repository");
    await expect(open({ remote: { key: "k", url: "ext::true" } })).rejects.toThrow("http(s) URL");
    await expect(open({ refs: ["--upload-pack=true"] })).rejects.toThrow("not the full name of a ref");
    await expect(open({ commit: "1".repeat(40) })).rejects.toThrow("has no commit");
    await expect(open({ commit: "nowhere" })).rejects.toThrow("has no commit");
  });
});

it("reads limits from the environment, and refuses bad ones", () => {
  expect(
    readWorkspaceLimits({ CI_DANCE_CACHE_MB: "2", CI_DANCE_REGISTRY_HOSTS: "a.example, b.example:8443" }),
  ).toMatchObject({
    cacheLimitBytes: 2 * 2 ** 20,
    registryHosts: ["a.example", "b.example:8443"],
    processLimit: 2048,
  });
  for (const bad of [
    { CI_DANCE_CACHE_MB: "lots" },
    { CI_DANCE_REGISTRY_HOSTS: "*" },
    { CI_DANCE_TOOLCHAIN_DIRS: "bin" },
  ]) {
    expect(() => readWorkspaceLimits(bad)).toThrow(Object.keys(bad)[0]);
  }
});
