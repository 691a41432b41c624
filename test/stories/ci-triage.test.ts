import { describe, expect, it } from "vitest";
import { CI_ONLY, labelled, passing, scene } from "../support/scenes.ts";
import { eventually, FORMAT_JOB, REAL_FORMAT_JOB, startStory, TIDY } from "../support/story.ts";
import { BROKEN_ADD, bilbyAnswers, PROJECT } from "../support/task-context.ts";

const NETWORK_FAULT = "npm error code ECONNRESET\nnpm error network aborted";

/** Fails on a pull request's first `times` attempts. */
function failing(name, log, { times = Number.POSITIVE_INFINITY, command = "true" } = {}) {
  return {
    name,
    run: ({ attempt, event }) =>
      event === "pull_request" && attempt <= times
        ? { conclusion: "failure", log, command }
        : { conclusion: "success" },
  };
}

const reruns = (story) => story.github.requests.filter(({ path }) => path.endsWith("/rerun-failed-jobs"));

describe("a failure that needs no change to the code", () => {
  it("is re-run when it passes here, then recorded as flaky, remembered, listed and forgotten", async () => {
    const story = await startStory({ settings: CI_ONLY });
    const jobs = [failing("test", "FAIL keeps the order of events", { times: 1 })];
    const { pull, endedAs, comments } = await labelled(story, { change: TIDY, jobs });
    const report = await endedAs("success");
    expect(report).toMatchObject({ commits: [], settled: [{ status: "flaky" }] });
    expect(reruns(story)).toHaveLength(1);

    const answerTo = async (command) => {
      pull.comment(command);
      await story.quiet();
      return comments().at(-1).body;
    };
    const listing = await answerTo("/ci-dance memory");
    expect(listing).toMatch(/keeps the order of events.* is flaky/);
    expect(await answerTo(`/ci-dance forget ${/M-\w+/.exec(listing)[0]}`)).toContain("Erased 1 lesson");
    expect(await answerTo("/ci-dance memory")).toContain("Nothing is remembered");
  });

  it("is re-run once when it looks like the network, and then goes to a person", async () => {
    const story = await startStory({ settings: CI_ONLY, model: () => undefined });
    await (await labelled(story, { change: TIDY, jobs: [failing("install", NETWORK_FAULT, { times: 1 })] })).endedAs(
      "success",
    );
    const { endedAs } = await labelled(story, { change: TIDY, jobs: [failing("install", NETWORK_FAULT)] });
    expect((await endedAs("blocked")).comment).toContain("ECONNRESET");
    expect([reruns(story).length, story.model.requests]).toEqual([2, []]);
  });

  it("gets no fix attempt when it is a title rule, a missing sign-off or another bot's guard", async () => {
    const story = await startStory({ settings: CI_ONLY, model: () => undefined });
    const log = '##[error]No release type found in pull request title "Change things". Add a prefix.';
    const { pull, repository, endedAs } = await scene(story, { change: TIDY, jobs: [failing("title", log)] });
    repository.setCheckRun(pull.head, { name: "DCO", conclusion: "failure", summary: "The sign-off is missing." });
    repository.setStatus(pull.head, { context: "guard", state: "failure", description: "Frozen for the release" });
    pull.label("ci-dance");
    const report = await endedAs("blocked", "action_required");
    expect(report.unresolved.map(({ attempts }) => attempts)).toEqual([0, 0, 0]);
    expect(report.reasons.join("\n")).toMatch(/title/i);
    expect([reruns(story), story.model.requests]).toEqual([[], []]);
  });

  it("is shown with its log lines when nothing explains it", async () => {
    const story = await startStory({ settings: CI_ONLY });
    const jobs = [failing("deploy", "the oracle says no", { command: "consult-the-oracle" })];
    const { endedAs } = await labelled(story, { change: TIDY, jobs });
    expect((await endedAs("stuck")).comment).toContain("the oracle says no");
  });
});

describe("the base", () => {
  it("is blamed for its own fault, and merged in once it is mended", async () => {
    const story = await startStory({ settings: CI_ONLY });
    const options = { files: { "src/old.txt": "old \n" }, change: TIDY, jobs: [REAL_FORMAT_JOB] };
    const { pull, repository, endedAs, ended, dance } = await scene(story, options);
    await story.github.idle();
    pull.label("ci-dance");
    const blocked = await endedAs("blocked");
    expect([blocked.commits, blocked.reasons[0]]).toEqual([[], expect.stringContaining("did not cause it")]);

    const { id } = await dance();
    const mended = await repository.push("main", { "src/old.txt": "old\n" });
    await story.github.idle();
    pull.label("ci-dance");
    await eventually(async () => expect((await dance()).id).not.toBe(id));
    expect(await ended()).toMatchObject({ outcome: "success", rounds: 2, commits: [{ stream: "merge" }] });
    expect((await pull.commits()).at(-1).parents).toContain(mended);
  });

  it("is merged in on a conflict, which Bilby resolves and Marvin checks", async () => {
    const resolve = { name: "run", input: { command: "printf 'first\\nsecond\\nzweite\\n' > src/notes.txt" } };
    const story = await startStory({
      settings: CI_ONLY,
      model: ({ role }) =>
        role === "Bilby"
          ? { calls: [resolve], result: { resolved: true, summary: "Both stay.", files: [] } }
          : undefined,
    });
    const { pull, repository, endedAs } = await scene(story, { change: TIDY });
    await repository.push("main", { "src/notes.txt": "first\nzweite\n" });
    pull.label("ci-dance");
    await endedAs("success");
    expect(await pull.read("src/notes.txt")).toBe("first\nsecond\nzweite\n");
    expect(story.model.requests.map(({ role }) => role)).toEqual(["Bilby", "Marvin"]);
  });

  it("leaves a conflict to a person when there is no model, or the settings say so", async () => {
    const story = await startStory({ settings: CI_ONLY });
    for (const files of [{}, { ".github/ci-dance.yml": "update_branch: false\n" }]) {
      const { pull, repository, endedAs, commits } = await scene(story, { files, change: TIDY });
      await repository.push("main", { "src/notes.txt": "first\nzweite\n" });
      pull.label("ci-dance");
      expect((await endedAs("blocked")).reasons[0]).toContain("conflicts with main");
      expect(await commits()).toEqual([]);
    }
  });
});

describe("a failure that a change mends", () => {
  it("regenerates a lock file that is out of step", async () => {
    const story = await startStory({ settings: CI_ONLY });
    const root = { name: "shop", version: "1.0.0" };
    const { pull, endedAs } = await labelled(story, {
      files: {
        "package.json": JSON.stringify(root),
        "package-lock.json": JSON.stringify({ ...root, lockfileVersion: 3, packages: { "": root } }),
        "lib/package.json": '{"name":"lib","version":"1.0.0"}',
      },
      change: { "package.json": JSON.stringify({ ...root, dependencies: { lib: "file:lib" } }) },
      jobs: [{ name: "install", run: "npm ci --offline --no-audit" }],
    });
    await endedAs("success");
    expect(await pull.read("package-lock.json")).toContain("node_modules/lib");
  });

  it("is one finding and one commit, however many matrix jobs show it", async () => {
    const story = await startStory({ settings: CI_ONLY });
    const jobs = Array.from({ length: 20 }, (_, at) => ({ ...FORMAT_JOB, name: `format (${at})` }));
    const report = await (await labelled(story, { jobs })).endedAs("success");
    expect([report.commits.length, report.settled.length]).toEqual([1, 1]);
  });

  it("is pushed as unverified when it cannot run here, and CI judges it", async () => {
    const story = await startStory({
      settings: CI_ONLY,
      model: (asked) => bilbyAnswers(asked, [["src/add.js", "a - b", "b + a"]]),
    });
    const run = async ({ read }) =>
      (await read("src/add.js")).includes("a - b")
        ? { conclusion: "failure", command: "absent-compiler src", log: "src/add.js:2:3: error: add() subtracts" }
        : { conclusion: "success" };
    const jobs = [{ name: "build", run }, passing("docs")];
    const { endedAs } = await labelled(story, { files: PROJECT, change: { "src/add.js": BROKEN_ADD }, jobs });
    const report = await endedAs("success");
    expect(report.commits).toMatchObject([{ verification: { level: "unverified" } }]);
    expect(report.comment).toMatch(/Unverified/i);
  });
});
