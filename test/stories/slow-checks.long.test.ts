import { describe, expect, it } from "vitest";
import { CI_ONLY, held, labelled, scene } from "../support/scenes.ts";
import { eventually, FORMAT_JOB, gate, startStory, TIDY } from "../support/story.ts";

describe("a ready fix", () => {
  /** Teaches the app how long the check `other` takes, then dances while it runs again. */
  async function danceBeside(minutes) {
    const story = await startStory({ settings: CI_ONLY });
    const first = await scene(story, { change: TIDY });
    const { repository } = first;
    repository.setCheckRun(first.pull.head, { name: "other" });
    story.advanceClock(minutes);
    repository.setCheckRun(first.pull.head, { name: "other", conclusion: "success" });
    first.pull.label("ci-dance");
    await first.endedAs("success");

    const pull = await repository.openPull({ files: { "src/notes.txt": "first\nthird  \n" } });
    const { head } = pull;
    repository.setCheckRun(head, { name: "other" });
    pull.label("ci-dance");
    return { story, repository, pull, head };
  }

  it("waits for a running check that usually ends within ten minutes", async () => {
    const { story, repository, pull, head } = await danceBeside(5);
    await story.doing(repository, pull, "usually end soon");
    expect(pull.head).toBe(head);
    repository.setCheckRun(head, { name: "other", conclusion: "success" });
    expect((await story.ended(repository, pull)).commits).toHaveLength(1);
  });

  it("does not wait for a slow check, or for one that it has never timed", async () => {
    const { story, pull, head } = await danceBeside(40);
    await eventually(() => expect(pull.head).not.toBe(head));
    const { commits } = await labelled(story, { jobs: [FORMAT_JOB, held("unknown", gate())] });
    await eventually(async () => expect(await commits()).toHaveLength(1));
  });
});
