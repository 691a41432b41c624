import { describe, expect, it } from "vitest";
import { labelled, passing, scene } from "../support/scenes.ts";
import { eventually, gate, startStory } from "../support/story.ts";
import { BROKEN_ADD, bilbyAnswers, PROJECT } from "../support/task-context.ts";

const finding = (title, location, quote) => ({
  id: "1",
  severity: 3,
  title,
  location,
  quote,
  description: `${title}.`,
  recommendation: "Mend it.",
});
const reviewed = (...findings) => ({ result: { sections: [{ title: "Code", category: "code_quality", findings }] } });
const MENDED = { result: { verdict: "fixed", reason: "The code no longer does that." } };
const idsIn = (text) => [...new Set(text.match(/REV-[0-9a-f]{6}/g))];
const upheld = ({ own }) => ({
  result: { comments: idsIn(own).map((id) => ({ id, verdict: "valid", severity: 3, reason: "It is so." })) },
});
const pushes = (story) => story.github.requests.filter(({ path }) => path.endsWith("git-receive-pack"));

describe("three streams", () => {
  it("fix a failing test, our finding and two comments side by side, in one push and with no doubled fix", async () => {
    const [grumpyHolds, ciWorks] = [gate(), gate()];
    const handedOver = () =>
      eventually(async () => {
        const claims = await story.app.store.listClaims((await staged.dance()).id);
        const [note] = claims.flatMap(({ handOvers }) => handOvers);
        expect(note).toBeDefined();
        return note.findingId;
      });
    const story = await startStory({
      settings: { reviewers: { request_copilot: true } },
      async model(asked) {
        const { job, own, text, turn } = asked;
        if (job === "review" && text.includes("items.length + 1") && !text.includes("/ items.length;"))
          return reviewed(finding("The mean divides by one too many", "src/mean.js:2", "items.length + 1"));
        if (job === "comments") return upheld(asked);
        if (job === "recheck") return MENDED;
        if (job !== "fix") return undefined;
        if (/^### CI-/m.test(own)) {
          ciWorks.open();
          await handedOver();
          return bilbyAnswers(asked, [["src/add.js", "a - b", "b + a"]], { subject: "Add, not subtract" });
        }
        if (/^### REV-/m.test(own.split("## Hand-over notes")[0]))
          return bilbyAnswers(asked, [["src/name.js", "shpo", "shop"]], { subject: "Spell the name" });
        grumpyHolds.open();
        await ciWorks.opened;
        const edit = [["src/mean.js", "(items.length + 1)", "items.length"]];
        const answer = bilbyAnswers(asked, edit, { subject: "Divide by the count", covered: [await handedOver()] });
        return turn === 0 ? answer : { result: answer.result };
      },
    });
    const comments = [{ path: "src/mean.js", line: 2, body: "The divisor is off by one, so every mean is too low." }];
    story.github.onCopilotRequest = ({ count }) =>
      count === 1 ? { kind: "review", comments, after: grumpyHolds.opened } : { kind: "review" };
    const staged = await scene(story, {
      files: PROJECT,
      jobs: [{ name: "test", run: "node --test" }],
      change: {
        "src/add.js": BROKEN_ADD,
        "src/mean.js": "export function mean(sum, items) {\n  return sum / (items.length + 1);\n}\n",
        "src/name.js": 'export const name = "shpo";\n',
      },
    });
    const { pull, endedAs, commits } = staged;
    await pull.review({ comments: [{ path: "src/name.js", line: 1, body: "Customers will see this misspelt name." }] });
    pull.label("ci-dance");

    const report = await endedAs("success");
    expect(report).toMatchObject({ rounds: 2, ciFixCycles: 1, reviewFixCycles: 1, unresolved: [], unpushed: [] });
    expect(pushes(story)).toHaveLength(1);
    expect(report.commits.map(({ stream, findings }) => `${stream} ${findings.length}`).sort()).toEqual([
      "ci 1",
      "grumpy 2",
      "review 1",
    ]);
    expect(await commits()).toHaveLength(3);
    expect(await pull.read("src/mean.js")).toContain("sum / items.length;");

    const threadOn = (path) => pull.threads().find((thread) => thread.path === path);
    const shaOf = (stream) => report.commits.find((commit) => commit.stream === stream).sha;
    const answered = (stream) => [{}, { author: story.github.app.login, body: expect.stringContaining(shaOf(stream)) }];
    expect(threadOn("src/mean.js")).toMatchObject({ resolved: true, comments: answered("grumpy") });
    expect(threadOn("src/name.js")).toMatchObject({ resolved: false, comments: answered("review") });
    expect(report.candies.Bilby).toMatchObject({ confirmed: 1, rejected: 0 });
  });

  it("end as stuck within four rounds when the reviewer finds two new faults in each", async () => {
    const topics = ["currency rounding", "socket timeout", "cache eviction", "locale parsing"];
    const others = ["unbounded recursion", "password logging", "missing index", "stale lock"];
    let reviews = 0;
    const story = await startStory({
      settings: { streams: { review: false } },
      model(asked) {
        if (asked.job === "fix") {
          const names = [...new Set(asked.own.split("## The code there")[0].match(/fault\d+/g))];
          return bilbyAnswers(
            asked,
            names.map((name) => ["src/list.js", `${name}();`, `fault${Number(name.slice(5)) + 2}();`]),
          );
        }
        if (asked.job !== "review") return asked.job === "recheck" ? MENDED : undefined;
        const round = reviews++;
        const at = (line, title, number) =>
          finding(`${title} in fault${number}`, `src/list.js:${line}`, `fault${number}();`);
        return reviewed(at(1, topics[round], 2 * round), at(12, others[round], 2 * round + 1));
      },
    });
    const change = { "src/list.js": `fault0();\n${"fine();\n".repeat(10)}fault1();\n` };
    const { endedAs } = await labelled(story, { change, jobs: [passing("test")] });
    const report = await endedAs("stuck");
    expect(report.rounds).toBeLessThanOrEqual(4);
    expect(report.reasons[0]).toContain("not converging");
    expect(report.unresolved.map(({ title }) => title.split(" in ")[0]).sort()).toEqual([
      "locale parsing",
      "stale lock",
    ]);
  });

  it("keep bytes and modes, so that the pushed tree is the verified tree", async () => {
    const story = await startStory({
      settings: { streams: { grumpy: false, review: false } },
      model: (asked) =>
        bilbyAnswers(asked, [
          ["menu.txt", "5 EUR", "6 EUR"],
          ["check.sh", "set -x\n", ""],
        ]),
    });
    const latin = (text) => Buffer.from(text, "latin1");
    const picture = Buffer.from([0x89, 0x50, 0, 0xff, 0x0d, 0x0a]);
    const script =
      "#!/bin/sh\nset -x\ngrep -aq '6 EUR' menu.txt || { echo 'menu.txt:1: error: wrong price'; exit 1; }\n";
    const { pull, repository, endedAs } = await labelled(story, {
      files: { "menu.txt": latin("café 6 EUR\n"), "check.sh": { content: script, mode: "100755" } },
      change: { "menu.txt": latin("café 5 EUR\nthé 3 EUR\n"), "logo.png": picture },
      jobs: [{ name: "prices", run: "./check.sh" }],
    });
    // CI passes only if the script is still executable.
    await endedAs("success");
    expect(await repository.read(pull.head, "menu.txt")).toEqual(latin("café 6 EUR\nthé 3 EUR\n"));
    expect(await repository.read(pull.head, "logo.png")).toEqual(picture);
    expect(await pull.read("check.sh")).not.toContain("set -x");
  });

  it("stop at a committed credential, which only rotating it mends", async () => {
    const story = await startStory();
    const token = ["ghp", "wWPw5k4aXcaT4fNP0UcnZwJUVFk6LO0pINUx"].join("_");
    const change = { "src/client.js": `export const token = "${token}";\n` };
    const { endedAs, commits } = await labelled(story, { change, jobs: [passing("test")] });
    const report = await endedAs("blocked");
    expect(report.unresolved).toMatchObject([{ location: "src/client.js:1", note: expect.stringContaining("Revoke") }]);
    expect([report.comment.includes(token), await commits()]).toEqual([false, []]);
  });
});
