import { describe, expect, it } from "vitest";
import { CI_ONLY, held, labelled, passing } from "../support/scenes.ts";
import { eventually, gate, startStory, TIDY } from "../support/story.ts";
import { BROKEN_ADD, bilbyAnswers, PROJECT } from "../support/task-context.ts";

const FAILING_TEST = {
  files: PROJECT,
  change: { "src/add.js": BROKEN_ADD },
  jobs: [{ name: "test", run: "node --test" }],
};
const GREEN = { change: TIDY, jobs: [passing("test")] };

describe("success", () => {
  it("comes from the repository's own formatter, all on one Enterprise Server, and our own events start nothing more", async () => {
    const story = await startStory();
    const { pull, endedAs, ended, comments, commits, dance } = await labelled(story);
    const report = await endedAs("success", "success");

    expect(report).toMatchObject({ rounds: 2, ciFixCycles: 1, unresolved: [], model: null, head: pull.head });
    expect(report.commits).toMatchObject([{ verification: { level: "verified" } }]);
    expect(await pull.read("src/notes.txt")).toBe(TIDY["src/notes.txt"]);
    for (const text of ["No model ran", "Merging is up to you", "**Task**", "**Status**", "a bot"])
      expect(report.comment).toContain(text);

    // The stand-in is an Enterprise Server: REST under /api/v3, GraphQL at /api/graphql, logs at its web root.
    expect(new Set(story.github.requests.map(({ kind }) => kind))).toEqual(new Set(["rest", "graphql", "git", "web"]));
    expect(new Set(report.comment.match(/https?:\/\/[^/\s]+/g))).toEqual(new Set([story.github.url]));

    const { id } = await dance();
    await story.quiet();
    expect([(await dance()).id, comments().length, (await commits()).length, pull.state]).toEqual([id, 1, 1, "open"]);

    pull.label("ci-dance");
    await eventually(async () => expect((await dance()).id).not.toBe(id));
    expect(await ended()).toMatchObject({ outcome: "success", rounds: 1, commits: [] });
  });

  it("survives a token that expires while Bilby works", async () => {
    const story = await startStory({
      settings: CI_ONLY,
      model(asked) {
        story.github.installation("acme").expireTokens();
        return bilbyAnswers(asked, [["src/add.js", "a - b", "b + a"]]);
      },
    });
    const { pull, endedAs } = await labelled(story, FAILING_TEST);
    const report = await endedAs("success");
    expect(report.commits).toMatchObject([{ by: "Bilby", verification: { level: "verified" } }]);
    expect(await pull.read("src/add.js")).toContain("b + a");
    expect(story.model.requests).toHaveLength(1);
    expect(report.comment).toMatch(/read [\d,]+ tokens/);
  });
});

describe("no-review", () => {
  it("follows a refused request, one that did nothing, and a silent reviewer once the window has closed", async () => {
    const story = await startStory({ settings: { streams: { grumpy: false }, reviewers: { request_copilot: true } } });
    story.github.onCopilotRequest = () => ({ kind: "refuse" });
    expect((await (await labelled(story, GREEN)).endedAs("no-review", "success")).reasons[0]).toContain("refused");
    story.github.onCopilotRequest = () => ({ kind: "no-op" });
    await (await labelled(story, GREEN)).endedAs("no-review", "success");

    story.github.onCopilotRequest = () => ({ kind: "silent" });
    const silent = await labelled(story, GREEN);
    await silent.doing("Waiting for reviewers");
    await story.skip(19);
    await story.quiet();
    expect((await silent.dance()).outcome).toBeUndefined();
    await story.skip(2);
    expect((await silent.endedAs("no-review", "success")).reasons[0]).toContain("no reviewer answered");
  });
});

describe("stuck", () => {
  it("shows a failing test and leaves it alone when there is no model", async () => {
    const story = await startStory({ settings: CI_ONLY });
    const { endedAs, commits } = await labelled(story, FAILING_TEST);
    const report = await endedAs("stuck", "failure");
    expect(report.unresolved).toMatchObject([{ title: expect.stringContaining("adds two numbers") }]);
    expect(report.comment).toContain("-1 !== 5");
    expect(await commits()).toEqual([]);
  });

  it("names the refused attempt of a model that only cheats", async () => {
    const skip = [["test/add.test.js", 'test("adds', 'test.skip("adds']];
    const story = await startStory({
      settings: { ...CI_ONLY, max_fix_attempts: 1 },
      model: (asked) => bilbyAnswers(asked, skip),
    });
    const { endedAs, commits } = await labelled(story, FAILING_TEST);
    const report = await endedAs("stuck", "failure");
    expect(report.unresolved).toMatchObject([{ attempts: 1, note: expect.stringMatching(/skip/) }]);
    expect(await commits()).toEqual([]);
  });
});

describe("blocked", () => {
  it("hands over a patch and pushes nothing in suggest mode, or to a fork's main, even once the fork is gone", async () => {
    const story = await startStory({ settings: CI_ONLY });
    const watching = await labelled(story, { files: { ".github/ci-dance.yml": "mode: suggest\n" } });
    const forked = await labelled(story, { pull: { fork: true, branch: "main" } });
    const base = forked.repository.head("main");
    for (const { endedAs, commits, pull } of [watching, forked]) {
      const report = await endedAs("blocked", "action_required");
      expect(report.unpushed[0].patch).toContain("+second\n");
      expect(pull.threads()[0].comments[0].body).toContain("```suggestion\nsecond\n```");
      expect(await commits()).toEqual([]);
    }

    const { id } = await forked.dance();
    forked.pull.deleteFork();
    forked.pull.label("ci-dance");
    await eventually(async () => expect((await forked.dance()).id).not.toBe(id));
    expect((await forked.ended()).outcome).toBe("blocked");
    expect(forked.repository.head("main")).toBe(base);
    expect(story.github.requests.filter(({ route }) => route === "git push")).toEqual([]);
  });

  it("is not the fate of a green fork, but of one whose workflow awaits approval", async () => {
    const story = await startStory({ settings: CI_ONLY });
    await (await labelled(story, { ...GREEN, pull: { fork: true } })).endedAs("success");
    const { endedAs } = await labelled(story, { ...GREEN, pull: { fork: "unapproved" } });
    expect((await endedAs("blocked")).reasons[0]).toContain("Approve");
  });

  it("says that the budget is spent", async () => {
    const settings = { ...CI_ONLY, budget: { dance_tokens: 10 } };
    const story = await startStory({ settings, model: () => ({ calls: [{ name: "list_files", input: {} }] }) });
    const { endedAs } = await labelled(story, FAILING_TEST);
    expect((await endedAs("blocked")).reasons.join()).toMatch(/budget|ceiling/i);
    expect(story.model.requests.length).toBeLessThanOrEqual(1);
  });
});

describe("timeout", () => {
  it("names the check that never ended", async () => {
    const story = await startStory({ settings: CI_ONLY });
    const { pull, repository, doing, endedAs } = await labelled(story, GREEN);
    repository.setCheckRun(pull.head, { name: "endless" });
    await doing("Waiting for CI");
    await story.skip(301);
    expect((await endedAs("timeout", "timed_out")).reasons.join()).toContain("endless");
  });
});

describe("cancelled", () => {
  it("follows the label's removal, a stop command or closing", async () => {
    const story = await startStory({ settings: CI_ONLY });
    const stops = {
      "label was removed": (pull) => pull.unlabel("ci-dance"),
      "Stopped by maintainer": (pull) => pull.comment("/CI-Dance stop"),
      closed: (pull) => pull.close(),
    };
    for (const [reason, stop] of Object.entries(stops)) {
      const { pull, doing, endedAs } = await labelled(story, { change: TIDY, jobs: [held("slow", gate())] });
      await doing("Waiting for CI");
      stop(pull);
      expect((await endedAs("cancelled", "cancelled")).reasons[0]).toContain(reason);
    }
  });

  it.each(["uninstall", "suspend"])("stops a running model call on %s, and pushes nothing", async (verb) => {
    const story = await startStory({ settings: CI_ONLY, model: () => ({ hang: true }) });
    const { ended, commits } = await labelled(story, FAILING_TEST);
    await eventually(() => expect(story.model.requests).toHaveLength(1));
    story.github.installation("acme")[verb]();
    expect((await ended()).outcome).toBe("cancelled");
    await story.quiet();
    expect([await commits(), story.model.requests.length]).toEqual([[], 1]);
  });
});
