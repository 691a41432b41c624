import { describe, expect, it } from "vitest";
import { CI_ONLY, labelled, scene } from "../support/scenes.ts";
import { eventually, REAL_FORMAT_JOB, startStory, TIDY, UNTIDY } from "../support/story.ts";

/** Lets a person act at the last moment: when our push has already reached GitHub's door. */
function justBeforeOurPush(story, act) {
  let acted: Promise<unknown> | undefined;
  story.github.onRequest = async ({ route }) => {
    if (route !== "git push") return;
    acted ??= act();
    await acted;
  };
}

describe("when a person moves the branch while we fix", () => {
  it("their commit stays, and the next round starts on it", async () => {
    const story = await startStory({ settings: CI_ONLY });
    const { pull, endedAs } = await scene(story, { jobs: [REAL_FORMAT_JOB] });
    justBeforeOurPush(story, () => pull.push({ "src/more.txt": "theirs \n" }, { message: "Add more" }));
    pull.label("ci-dance");
    const report = await endedAs("success");
    const subjects = (await pull.commits()).map(({ message }) => message.split("\n")[0]);
    expect(subjects.slice(1)).toEqual(["Add more", report.commits[0].subject]);
    expect(await pull.read("src/more.txt")).toBe("theirs\n");
  });

  it("a commit that they force-pushed away is not restored", async () => {
    const story = await startStory({ settings: CI_ONLY });
    const { pull, endedAs } = await scene(story, { change: TIDY, jobs: [REAL_FORMAT_JOB] });
    const kept = pull.head;
    await pull.push({ "src/regret.txt": "a mistake \n" });
    justBeforeOurPush(story, () => pull.forcePush());
    pull.label("ci-dance");
    const report = await endedAs("success");
    expect([pull.head, report.commits]).toEqual([kept, []]);
    expect(report.unpushed).toMatchObject([{ patch: expect.stringContaining("+a mistake") }]);
  });

  it("a branch that they deleted is not made again", async () => {
    const story = await startStory({ settings: CI_ONLY });
    const { pull, repository, endedAs } = await scene(story);
    justBeforeOurPush(story, () => pull.deleteBranch());
    pull.label("ci-dance");
    await endedAs("cancelled");
    await story.quiet();
    expect(repository.head(pull.branch)).toBeUndefined();
  });
});

describe("a bot that undoes each commit of ours", () => {
  it("ends the dance as stuck, since we push no tree twice", async () => {
    const story = await startStory({ settings: { ...CI_ONLY, ci: { settle_seconds: 600 } } });
    const { pull, endedAs, commits } = await labelled(story);
    await eventually(async () => expect(await commits()).toHaveLength(1));
    await pull.push(UNTIDY, { as: "contrary[bot]" });
    expect((await endedAs("stuck")).reasons.join()).toMatch(/before/);
    expect(await commits()).toHaveLength(1);
  });
});

describe("odd names", () => {
  it("are fixed like any other, in files and in the branch", async () => {
    const story = await startStory({ settings: CI_ONLY });
    const names = ["Ávila.txt", "日本語.txt", "a b.txt", 'q"x.txt', "-rf.txt"].map((name) => `src/${name}`);
    const change = Object.fromEntries(names.map((name) => [name, "text \n"]));
    const { pull, endedAs } = await labelled(story, {
      change,
      jobs: [REAL_FORMAT_JOB],
      pull: { branch: "feat/$(x)#1" },
    });
    await endedAs("success");
    for (const name of names) expect(await pull.read(name)).toBe("text\n");
  });
});
