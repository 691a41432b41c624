import { execFileSync } from "node:child_process";
import { describe, expect, it } from "vitest";
import { connect, LOST_ANSWER } from "./connect.ts";

const LATIN_1 = Buffer.from("caf\xe9\r\n", "latin1");
const SCRIPT = Buffer.from("#!/bin/sh\n");

/** A fix of two commits, whose trees come from making the same changes with git on another branch. */
async function prepare() {
  const world = await connect();
  const { repository, pull } = world;
  await pull.push({ "b.txt": "b\n" });
  const twin = await repository.openPull({ files: { "a.txt": "1\n2\n3\n", "b.txt": "b\n" } });
  const treeAfter = async (files) => {
    const sha = await twin.push(files);
    return execFileSync("git", ["-C", repository.gitFolder, "rev-parse", `${sha}^{tree}`], { encoding: "utf8" }).trim();
  };
  const commits = [
    {
      message: "Keep bytes and modes",
      tree: await treeAfter({ "Ávila/old.txt": LATIN_1, "run.sh": { content: SCRIPT, mode: "100755" } }),
      changes: [
        { path: "Ávila/old.txt", mode: "100644", content: LATIN_1 },
        { path: "run.sh", mode: "100755", content: SCRIPT },
      ],
    },
    {
      message: "Remove the canary",
      tree: await treeAfter({ "b.txt": null }),
      changes: [{ path: "b.txt", mode: "000000" }],
    },
  ];
  repository.protect(pull.branch, { signedCommits: true });
  return { ...world, commits, target: { branch: pull.branch, defaultBranch: "main", expected: pull.head } };
}

describe("a signed push", () => {
  it.each([undefined, LOST_ANSWER])("lands the verified trees as signed commits (fault: %j)", async (fault) => {
    const { github, pull, commits, target, failOnce } = await prepare();
    failOnce(/updateRefs/, fault);
    const result = await github.pushSigned(target, commits);
    const pushed = (await pull.commits()).slice(-2);
    expect(result).toEqual({ kind: "pushed", shas: pushed.map(({ sha }) => sha) });
    expect(pushed).toMatchObject(commits.map(({ tree }) => ({ tree, verified: true })));
    expect(pushed[1].message).toContain("Remove the ***");
  });

  it("gives a merge its second parent", async () => {
    const { github, repository, pull, commits, target } = await prepare();
    const mergeParent = await repository.push("main", { "run.sh": { content: SCRIPT, mode: "100755" } });
    await github.pushSigned(target, [{ ...commits[0], mergeParent }]);
    expect((await pull.commits()).at(-1).parents).toEqual([target.expected, mergeParent]);
  });

  it.each([
    ["pushes", (pull) => pull.push({ "c.txt": "c" })],
    ["force-pushes one commit back", (pull) => pull.forcePush()],
    ["deletes the branch", (pull) => pull.deleteBranch()],
  ])("gives way when the author %s at the last moment", async (_name, act) => {
    const { github, repository, pull, commits, target, failOnce } = await prepare();
    repository.protect(pull.branch, {});
    let theirs = target.expected;
    failOnce(/updateRefs/, async () => {
      await act(pull);
      theirs = repository.head(pull.branch);
    });
    expect(await github.pushSigned(target, commits)).toEqual({ kind: "moved" });
    expect(repository.head(pull.branch)).toBe(theirs);
  });

  it("pushes nothing to the default branch, with another tree, or against a rule", async () => {
    const { github, repository, pull, commits, target } = await prepare();
    const main = { branch: "main", defaultBranch: "renamed-since", expected: repository.head("main") };
    await expect(github.pushSigned(main, commits)).rejects.toThrow("never pushes to the default branch");
    await expect(github.pushSigned(target, [{ ...commits[0], tree: commits[1].tree }])).rejects.toThrow(
      "not the verified tree",
    );
    repository.protect(pull.branch, { pullRequestsOnly: true });
    expect(await github.pushSigned(target, commits)).toEqual({
      kind: "rejected",
      rule: expect.stringContaining("pull request"),
    });
    expect([repository.head("main"), pull.head]).toEqual([main.expected, target.expected]);
  });
});
