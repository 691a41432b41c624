import { describe, expect, it } from "vitest";
import { fixFindings } from "../../src/streams/fix/fix-findings.ts";
import { openWorkbench, streamResult } from "../../src/streams/fix/workbench.ts";
import { runMergeTask } from "../../src/streams/merge/merge.ts";
import { runUpdateTask } from "../../src/streams/merge/update.ts";
import { PROJECT, pullRequestWorld } from "../support/task-context.ts";

const LINES = Array.from({ length: 20 }, (_, at) => `line ${at + 1}\n`).join("");
const NOTES = { files: { "a.txt": LINES }, change: { "a.txt": LINES.replace("line 2\n", "second\n") } };
const UNCLAIMED = { take: async () => ({ taken: true }), handOvers: async () => [], settle: async () => {} };

/** A merge task for real fixes. Each edit is `[stream, path, line, replacement, severity]`, and claims are off. */
async function mergeTask(world, edits, more = {}) {
  const { head } = world.pull;
  const task = {
    kind: "merge",
    id: "merge-1",
    head,
    fixes: [],
    findings: [],
    pastTrees: [],
    addedLinesLeft: 500,
    ...more,
  };
  for (const stream of new Set(edits.map(([name]) => name))) {
    const context = await world.context({ stream, claims: UNCLAIMED });
    const bench = await openWorkbench({ kind: stream, id: stream, head, known: [], earlier: [] }, context);
    const requests = edits.flatMap(([name, path, line, replacement, severity = 3], at) => {
      const place = { path, first: line, last: line };
      const finding = {
        id: `F-${at}`,
        stream,
        severity,
        title: "Fault",
        detail: "",
        source: "x",
        status: "open",
        attempts: 0,
        place,
      };
      return name === stream ? [{ finding, edit: { place, replacement, by: `edit ${at}` }, useModel: false }] : [];
    });
    await fixFindings(bench, requests);
    const { fixes, findings } = streamResult(bench);
    task.fixes.push(...fixes);
    task.findings.push(...findings);
  }
  expect(task.fixes).toHaveLength(edits.length);
  return task;
}

const merge = async (world, task, context = {}) =>
  runMergeTask(task, await world.context({ job: task.id, head: task.head, ...context }));
const ONE_FIX = [["review", "a.txt", 2, "2nd"]];

describe("the merge", () => {
  it("keeps the weightier side of a conflict, folds a twin in, and pushes once", async () => {
    const world = await pullRequestWorld(NOTES);
    const task = await mergeTask(world, [
      ["ci", "a.txt", 2, "light"],
      ["ci", "a.txt", 15, "same"],
      ["grumpy", "a.txt", 2, "heavy", 5],
      ["review", "a.txt", 15, "same"],
    ]);
    const result = await merge(world, task);
    expect(result).toMatchObject({
      kind: "pushed",
      head: world.pull.head,
      dropped: [{ findings: ["F-0"], patch: expect.stringContaining("+light") }],
    });
    expect(result.commits.map(({ findings }) => findings)).toEqual([["F-1", "F-3"], ["F-2"]]);
    expect(await world.pull.read("a.txt")).toBe(LINES.replace("line 2\n", "heavy\n").replace("line 15", "same"));
  });

  it("drops the fix that breaks the combined tree", async () => {
    const settings = { ci: { commands: [{ check: "*", run: "! { grep -q left a.txt && grep -q right a.txt; }" }] } };
    const world = await pullRequestWorld({ ...NOTES, settings });
    const task = await mergeTask(world, [
      ["ci", "a.txt", 2, "left"],
      ["grumpy", "a.txt", 9, "right"],
      ["review", "a.txt", 18, "fine"],
    ]);
    const { commits, dropped } = await merge(world, task);
    expect(commits.map(({ findings }) => findings[0])).toEqual(["F-0", "F-2"]);
    expect(dropped).toMatchObject([{ findings: ["F-1"], reason: expect.stringContaining("fail") }]);
  });

  it("formats our own lines, but not a file in which others' lines would change", async () => {
    const world = await pullRequestWorld({
      files: PROJECT,
      change: { "src/neat.js": "a;\n", "src/messy.js": "a;\n\n\nb;  \n" },
      settings: { ci: { commands: [{ check: "*", run: "true" }] } },
    });
    await merge(
      world,
      await mergeTask(world, [
        ["review", "src/neat.js", 1, "x;  "],
        ["review", "src/messy.js", 1, "x;  "],
      ]),
    );
    expect([await world.pull.read("src/neat.js"), await world.pull.read("src/messy.js")]).toEqual([
      "x;\n",
      "x;  \n\n\nb;  \n",
    ]);
  });

  it("pushes nothing past the cap, without consent, or to a tree that it has pushed before", async () => {
    const world = await pullRequestWorld(NOTES);
    const task = await mergeTask(world, ONE_FIX);
    expect(await merge(world, { ...task, addedLinesLeft: 0 })).toMatchObject({
      reason: "too-large",
      patch: expect.stringContaining("+2nd"),
    });
    await expect(merge(world, task, { confirmConsent: () => Promise.reject(new Error("Label gone")) })).rejects.toThrow(
      "Label gone",
    );
    expect(world.pull.head).toBe(task.head);
    const { trees } = await merge(world, task);
    await world.pull.forcePush({ to: task.head });
    expect(await merge(world, { ...task, id: "merge-2", pastTrees: trees })).toMatchObject({ reason: "repeat" });
  });

  it("recognises its own push after a crash, under a person's commit and even without its memo", async () => {
    const world = await pullRequestWorld(NOTES);
    const task = await mergeTask(world, ONE_FIX);
    const result = await merge(world, task);
    const theirs = await world.pull.push({ "b.txt": "b\n" });
    expect(await merge(world, task)).toEqual(result);
    expect(await merge(world, task, { job: "forgetful" })).toEqual(result);
    expect(world.pull.head).toBe(theirs);
  });

  it("has GitHub sign the commits where the branch demands it, with bytes and modes intact", async () => {
    const latin = (text) => Buffer.from(text, "latin1");
    const change = {
      "old.txt": latin("café\nb\n"),
      "run.sh": { content: "a\n", mode: "100755" },
      "x.png": Buffer.from([0, 1, 255]),
    };
    const world = await pullRequestWorld({ files: NOTES.files, change });
    world.repository.protect(world.pull.branch, { signedCommits: true });
    const result = await merge(
      world,
      await mergeTask(world, [
        ["review", "old.txt", 2, "thé"],
        ["review", "run.sh", 1, "b"],
      ]),
    );
    const ours = (await world.pull.commits()).slice(-2);
    expect(ours).toMatchObject(result.commits.map(({ sha }) => ({ sha, verified: true })));
    expect(ours[1].tree).toBe(result.trees[1]);
    expect(await world.repository.read(result.head, "old.txt")).toEqual(latin("café\nthé\n"));
  });

  it("only suggests on a fork whose branch is called main, and only once", async () => {
    const world = await pullRequestWorld({ ...NOTES, pull: { fork: true, branch: "main" } });
    const main = world.repository.head("main");
    const task = await mergeTask(world, [
      ["review", "a.txt", 2, "```js"],
      ["review", "a.txt", 18, "far away"],
    ]);
    await merge(world, task);
    expect(await merge(world, task)).toMatchObject({
      reason: "needs-person",
      patch: expect.stringContaining("+far away"),
    });
    expect([world.repository.head("main"), world.pull.head]).toEqual([main, task.head]);
    expect(world.pull.reviews()).toMatchObject([{ body: expect.stringContaining("+far away") }]);
    expect(world.pull.threads()).toMatchObject([
      { line: 2, comments: [{ body: expect.stringContaining("````suggestion\n```js\n````") }] },
    ]);
  });
});

describe("updating the branch", () => {
  const update = async (world) =>
    runUpdateTask({ kind: "update", id: "update-1", head: world.pull.head, reason: "conflict" }, await world.context());
  const resolves = (path, content) => ({
    calls: [{ name: "run", input: { command: `printf %s '${content}' > ${path}; touch litter` } }],
    result: { resolved: true, summary: "Both are kept.", files: [] },
  });

  it("makes a true merge commit, whatever the base did to its tests and workflows", async () => {
    const world = await pullRequestWorld({ files: { ...PROJECT, ...NOTES.files }, change: NOTES.change });
    const { head } = world.pull;
    const base = await world.repository.push("main", { "test/add.test.js": null });
    expect(await update(world)).toMatchObject({ kind: "pushed", commits: [{ stream: "merge", addedLines: 0 }] });
    expect((await world.pull.commits()).at(-1).parents).toEqual([head, base]);
  });

  it("sends back a resolution that loses a test or that Marvin faults, and pushes the one that holds", async () => {
    const suite = (...names) =>
      names.map((name) => `test("${name}", () => { expect(${name}()).toBe(1); });\n`).join("");
    const answers = [suite("old", "theirs"), suite("old", "theirs", "ours"), suite("old", "ours", "theirs")];
    const world = await pullRequestWorld({
      files: { "a.test.js": suite("old") },
      change: { "a.test.js": suite("old", "ours") },
      script: ({ role, turn }) =>
        role === "Bilby"
          ? resolves("a.test.js", answers[turn])
          : { result: { objections: world.asked.length < 4 ? ["The order matters."] : [] } },
    });
    await world.repository.push("main", { "a.test.js": suite("old", "theirs") });
    expect(await update(world)).toMatchObject({ kind: "pushed", commits: [{ by: "Bilby" }] });
    expect(world.asked[1].last).toContain("test-deleted");
    expect([await world.pull.read("a.test.js"), await world.pull.read("litter")]).toEqual([answers[2], undefined]);
  });

  it("regenerates a lock file in conflict", async () => {
    const lock = (version) =>
      `${JSON.stringify({ name: "shop", version, lockfileVersion: 3, packages: { "": { name: "shop", version } } }, null, 2)}\n`;
    const world = await pullRequestWorld({
      files: { "package.json": '{"name":"shop","version":"1.0.0"}', "package-lock.json": lock("1.0.0") },
      change: { "package.json": '{"name":"shop","version":"2.0.0"}', "package-lock.json": lock("2.0.0") },
    });
    await world.repository.push("main", { "package-lock.json": lock("1.0.1") });
    expect(await update(world)).toMatchObject({ kind: "pushed" });
    expect(JSON.parse(await world.pull.read("package-lock.json")).version).toBe("2.0.0");
  });
});
