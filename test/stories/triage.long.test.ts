import { describe, expect, it } from "vitest";
import { GITHUB_TOKEN } from "../review/support.ts";
import { ask } from "../support/ask.ts";
import { eventually, startStory, TIDY, tidyRepository } from "../support/story.ts";
import { bilbyAnswers } from "../support/task-context.ts";

describe("triage by comment", () => {
  const STOPS = Object.fromEntries(["a.js", "b.js", "c.js"].map((name) => [name, "start();\ndebugger;\n"]));

  it("accepts in the code, defers, and remembers a dismissal until it is forgotten", async () => {
    const story = await startStory();
    const repository = await story.github.createRepository({ files: { "README.md": "Notes.\n" } });
    const pull = await repository.openPull({ files: STOPS });
    await ask(story, pull, "/grumpy-review");
    expect(await ask(story, pull, "/grumpy-review dismiss DOC-002\n/grumpy-review accept FE-001")).toMatch(
      /did you mean `FE-002`[\s\S]+`accept` writes your reason/,
    );
    const decisions = ["accept FE-001 stops the demo", "dismiss FE-002 we debug here", "defer FE-003"];
    const reply = await ask(story, pull, decisions.map((words) => `/grumpy-review ${words}`).join("\n"));
    expect(reply).toMatch(/Accepted FE-001, with[\s\S]+Dismissed FE-002[\s\S]+Deferred FE-003/);
    expect(await pull.read("a.js")).toBe("start();\n// INTENTIONAL(stops the demo)\ndebugger;\n");
    await ask(story, pull, "/grumpy-review");
    expect(pull.reviews()[1].body).toMatch(/found nothing serious[\s\S]+3 findings are not shown/);

    const fork = await repository.openPull({ files: STOPS, fork: true });
    await ask(story, fork, "/grumpy-review");
    expect(fork.threads().map(({ path }) => path)).toEqual(["a.js", "c.js"]);
    expect(await ask(story, fork, "/grumpy-review accept FE-001 known")).toContain("comes from a fork");
    expect(fork.threads().at(-1).comments[0].body).toContain("```suggestion\nstart();\n// INTENTIONAL(known)\n```");
    expect(await story.ourCommits(fork)).toEqual([]);
    await ask(story, fork, /\/ci-dance forget [\w-]+/.exec(reply)[0]);
    await ask(story, fork, "/grumpy-review b.js");
    expect(fork.threads().at(-1).path).toBe("b.js");
  });

  it("has Bilby fix another reviewer's minor comment after a dance, and answers its thread", async () => {
    const model = (asked) =>
      asked.job === "fix" ? bilbyAnswers(asked, [["src/notes.txt", "second", "2nd"]]) : undefined;
    const story = await startStory({ model, settings: { streams: { grumpy: false } } });
    const repository = await tidyRepository(story.github);
    const pull = await repository.openPull({ files: TIDY });
    await pull.review({ comments: [{ path: "src/notes.txt", line: 2, body: "nit: Write it as a numeral." }] });
    pull.label("ci-dance");
    expect(await story.ended(repository, pull)).toMatchObject({ outcome: "success", commits: [] });
    const [{ id }] = (await story.dance(repository, pull)).findings;
    expect(await ask(story, pull, `/grumpy-review fix ${id}`)).toContain(`Fixed ${id}.`);
    expect(await pull.read("src/notes.txt")).toBe("first\n2nd\n");
    expect(pull.threads()).toMatchObject([
      { resolved: false, comments: [{}, { body: expect.stringContaining("Fixed in") }] },
    ]);
  });

  it("reaches a running dance at once, and changes the code only when that has ended", async () => {
    const story = await startStory();
    const repository = await tidyRepository(story.github);
    const pull = await repository.openPull({ files: { "a.js": STOPS["a.js"], "key.js": `use("${GITHUB_TOKEN}");\n` } });
    await ask(story, pull, "/grumpy-review\n/grumpy-review defer FE-001");
    const slow = (status) => repository.setStatus(pull.head, { context: "slow", state: status });
    slow("pending");
    pull.label("ci-dance");
    await story.doing(repository, pull, "Waiting for CI");

    pull.comment("/grumpy-review dismiss SEC-001 rotated\n/grumpy-review accept FE-001 for the demo");
    await eventually(async () => {
      expect(story.ourComments(pull).at(-1).body).toContain("is written when it ends");
      expect((await story.dance(repository, pull)).findings.map(({ status }) => status)).toEqual([
        "dismissed",
        "deferred",
      ]);
    });
    expect(await story.ourCommits(pull)).toEqual([]);
    slow("success");
    expect(await story.ended(repository, pull)).toMatchObject({ outcome: "success", commits: [] });
    await eventually(() => expect(story.ourComments(pull).at(-1).body).toContain("Accepted FE-001, with"));
    expect(await pull.read("a.js")).toContain("INTENTIONAL(for the demo)");
  });
});
