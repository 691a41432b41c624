import { describe, expect, it } from "vitest";
import { CI_ONLY, labelled, passing, scene } from "../support/scenes.ts";
import { FORMAT_JOB, startStory, TIDY } from "../support/story.ts";

const NO_CI = { change: TIDY, jobs: [] };

describe("green is honest", () => {
  it("no checks is not green, and neither is our own check run", async () => {
    const story = await startStory({ settings: CI_ONLY });
    const { doing, endedAs } = await labelled(story, NO_CI);
    await doing("Waiting for CI");
    await story.skip(11);
    expect((await endedAs("blocked")).reasons[0]).toContain("No CI ran");
  });

  it("a check that appears half a minute late still counts", async () => {
    const story = await startStory({ settings: { ...CI_ONLY, ci: { settle_seconds: 600 } } });
    const { pull, repository, doing, dance, endedAs } = await labelled(story, {
      change: TIDY,
      jobs: [passing("quick")],
    });
    await doing("Waiting for CI");
    await story.skip(0.5);
    await story.quiet();
    expect((await dance()).outcome).toBeUndefined();
    repository.setStatus(pull.head, { context: "late", state: "failure", description: "Ask the release team" });
    await story.skip(10);
    expect((await endedAs("blocked")).unresolved).toMatchObject([{ source: "late" }]);
  });

  it("only the newest run of a workflow counts, with no statuses at all, and ignored checks do not", async () => {
    const story = await startStory({ settings: { ...CI_ONLY, ci: { ignore: ["preview *", "coverage"] } } });
    const { pull, repository, endedAs } = await scene(story, NO_CI);
    repository.addWorkflowRun(pull.head, { name: "CI", jobs: [{ name: "test (old)", conclusion: "failure" }] });
    repository.addWorkflowRun(pull.head, { name: "CI", jobs: [{ name: "test", conclusion: "success" }] });
    repository.setCheckRun(pull.head, { name: "preview (eu/1)" });
    repository.setCheckRun(pull.head, { name: "coverage", conclusion: "failure" });
    pull.label("ci-dance");
    expect((await endedAs("success")).notes).toContain("coverage failed. The settings say to ignore it.");
  });

  it("a required check must report, and an optional one may fail where the settings say so", async () => {
    const story = await startStory({ settings: { ...CI_ONLY, ci: { ignore_optional: true } } });
    const { pull, repository, doing, endedAs } = await scene(story, { change: TIDY, jobs: [passing("test")] });
    repository.protect("main", { requiredChecks: ["test", "deploy"] });
    repository.setCheckRun(pull.head, { name: "extra", conclusion: "failure" });
    pull.label("ci-dance");
    await doing("Waiting for CI");
    repository.setStatus(pull.head, { context: "deploy", state: "success" });
    expect((await endedAs("success")).notes.join()).toContain("extra failed");
  });

  it("a draft whose jobs are all skipped waits, says so, and carries on when it is marked ready", async () => {
    const story = await startStory({ settings: CI_ONLY });
    const jobs = [{ ...FORMAT_JOB, skipOnDraft: true }];
    const { pull, doing, dance, endedAs, comments } = await labelled(story, { jobs, pull: { draft: true } });
    await doing("marked ready");
    await story.skip(60);
    await story.quiet();
    expect((await dance()).outcome).toBeUndefined();
    expect(comments()[0].body).toContain("marked ready");
    pull.markReady();
    expect((await endedAs("success")).commits).toHaveLength(1);
  });
});
