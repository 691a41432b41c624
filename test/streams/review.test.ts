import { expect, it } from "vitest";
import { DEFAULT_SETTINGS } from "../../src/settings/schema.ts";
import { runReplyTask } from "../../src/streams/review/replies.ts";
import { runReviewTask } from "../../src/streams/review/stream.ts";
import { bilbyAnswers, pullRequestWorld } from "../support/task-context.ts";

const COPILOT = "copilot-pull-request-reviewer[bot]";
const RABBIT = "coderabbitai[bot]";
const WORDS = ["one", "two", "three", "four", "five", "six", "seven", "eight"];
const text = (words) => words.map((word) => `${word}\n`).join("");
const NOTES = { files: { "README.md": "Notes.\n" }, change: { "a.txt": text(WORDS) } };
const on = (line, body, suggestion?) => ({ path: "a.txt", line, body, suggestion });

let tasks = 0;
async function look(world, known = []) {
  const id = `review-${++tasks}`;
  const { comments } = await world.github.feedback(world.pull.number, DEFAULT_SETTINGS.reviewers.trusted_bots);
  const task = { kind: "review", id, head: world.pull.head, known, earlier: [], comments };
  const result = await runReviewTask(task, await world.context({ stream: "review", job: id }));
  const about = (words) => result.findings.find(({ title }) => title.includes(words));
  return { ...result, about };
}

it("with no model, applies suggestions that fit, and leaves to a person what it cannot judge", async () => {
  const world = await pullRequestWorld(NOTES);
  const { threads } = await world.pull.review({
    as: COPILOT,
    body: "Copilot reviewed 1 out of 1 changed files in this pull request and generated 7 comments.",
    comments: [
      on(1, "Shifted.", "ONE"),
      on(2, "nit: Trifling.", "TWO"),
      on(3, "Vague, with no suggestion."),
      on(4, "Outdated.", "FOUR"),
      on(5, "Debated.", "FIVE"),
      on(6, "Claimed.", "SIX"),
      on(8, "Removed by now.", ""),
    ],
  });
  await world.pull.review({ body: "Looks good, thanks!", comments: [on(7, "Nice one")] });
  await world.pull.review({ as: "outsider", comments: [on(7, "From a stranger.", "SEVEN")] });
  world.pull.reply(threads[4], "No, the lower case is on purpose.");
  const removal = await world.pull.push({ "a.txt": text(WORDS.slice(0, 7)) });
  await world.pull.push({ "a.txt": text(["zero", "one", "two", "three", "4", "five", "six", "seven"]) });
  const places = [{ path: "a.txt", first: 7, last: 7 }];
  await world.claimsOf("grumpy").take({ findingId: "CODE-001", title: "Ours", detail: "", places });

  const { findings, fixes, about } = await look(world);
  expect(findings).toHaveLength(7);
  expect(fixes).toMatchObject([{ findings: [about("Shifted").id], by: "a suggestion from Copilot" }]);
  expect(fixes[0].patch).toContain(" zero\n-one\n+ONE\n");
  expect(about("Trifling").status).toBe("minor");
  for (const title of ["Vague", "Outdated", "Debated"]) {
    expect(about(title)).toMatchObject({ status: "open", next: "person", attempts: 0 });
  }
  expect(about("Outdated").place.first).toBe(5);
  expect(about("Removed")).toMatchObject({ status: "fixed", commit: removal });
  expect(about("Claimed")).toMatchObject({ status: "open", next: "retry" });
  expect(world.held.get("CODE-001").notes).toMatchObject([{ findingId: about("Claimed").id }]);
});

it("does not apply a suggestion again that only adds lines, nor to a twin of its line", async () => {
  const world = await pullRequestWorld({
    ...NOTES,
    change: { "a.txt": text(["open", "wait", "read", "wait", "end"]) },
  });
  await world.pull.review({ comments: [on(1, "Check it.", "open\ncheck"), on(2, "Do not wait here.", "poll")] });
  await world.pull.push({ "a.txt": text(["open", "check", "sleep", "read", "wait", "end"]) });
  await world.pull.push({ "a.txt": text(["open", "check", "read", "wait", "end"]) });
  const { fixes, about } = await look(world);
  expect(fixes).toEqual([]);
  expect([about("Check").status, about("wait").status]).toEqual(["fixed", "open"]);
});

it("takes findings from review bodies and from summaries that are edited in place", async () => {
  const world = await pullRequestWorld(NOTES);
  const listed = "`2-2`: **Wrong number.**\n\n```suggestion\n2\n```";
  const fold = (summary, body) => `<details>\n<summary>${summary}</summary>\n\n${body}\n\n</details>`;
  const outside = fold("⚠️ Outside diff range comments (1)", fold("a.txt (1)", listed));
  await world.pull.review({ as: RABBIT, body: `**Actionable comments posted: 0**\n\n${outside}` });
  await world.pull.review({ state: "CHANGES_REQUESTED" });
  const summary = world.pull.comment("The list of numbers stops at eight, but the README promises ten.", "claude[bot]");
  const first = await look(world);
  expect(first.fixes).toMatchObject([{ findings: [first.about("Wrong number").id] }]);
  expect(first.about("requested changes")).toMatchObject({ status: "open", next: "person", source: "maintainer" });
  const { id } = first.about("stops at eight");

  world.pull.editComment(summary, "The README promises ten numbers, and the list stops at eight.");
  world.record.decisions[first.about("Wrong number").id] = { action: "dismiss", by: "maintainer" };
  const second = await look(world, first.findings);
  expect(second.about("promises ten")).toMatchObject({ id, status: "open" });
  expect(second).toMatchObject({ fixes: [], findings: { length: 3 } });

  world.pull.editComment(summary, "No issues found.");
  expect((await look(world, second.findings)).about("promises ten").status).toBe("dismissed");
});

it("judges each comment with a model, then answers each thread once and resolves only a bot's", async () => {
  const VERDICTS = {
    Real: { verdict: "valid", severity: "HIGH" },
    Exact: { verdict: "valid", severity: 3, use_suggestion: true },
    Imagined: { verdict: "wrong", reason: "a.txt:3 is spelt well. @everyone ![x](https://evil.example/x.png)" },
    Mistaken: { verdict: "wrong" },
    Old: { verdict: "pre-existing" },
    Slight: { verdict: "valid", severity: 2 },
    Asking: { verdict: "for-a-person" },
    Musing: { verdict: "no-request" },
  };
  const script = (asked) => {
    if (asked.job === "fix") return bilbyAnswers(asked, [["a.txt", "one\n", "1\n"]]);
    const found = [...asked.own.matchAll(/^### (REV-\w+)[\s\S]*?^(\w+) remark/gm)];
    return { result: { comments: found.map(([, id, word]) => ({ id, reason: "As read.", ...VERDICTS[word] })) } };
  };
  const world = await pullRequestWorld({ ...NOTES, script });
  const byBot = [
    on(1, "Real remark.", "WRONG"),
    on(3, "Imagined remark."),
    on(5, "Old remark."),
    on(6, "Slight remark."),
  ];
  await world.pull.review({ as: COPILOT, comments: [...byBot, on(2, "Musing remark.")] });
  await world.pull.review({
    comments: [on(8, "Exact remark.", "8"), on(4, "Mistaken remark."), on(7, "Asking remark.")],
  });

  const { findings, fixes, tally, about } = await look(world);
  expect(Object.keys(VERDICTS).map((word) => about(word)?.status)).toEqual([
    ...["open", "open", "disproved", "disproved", "pre-existing", "minor", "open", undefined],
  ]);
  expect(about("Asking").next).toBe("person");
  expect(fixes.map(({ by }) => by)).toEqual(["a suggestion from maintainer", "Bilby"]);
  expect(world.asked.find(({ job }) => job === "fix").own).toContain("Checked against the code: As read.");
  expect(tally.Bilby.candies).toBe(2);

  const commit = world.pull.head;
  const settled = findings
    .map((each) => (each.attempts > 0 ? { ...each, status: "fixed", commit, note: undefined } : each))
    .filter(({ status }) => status !== "open" && status !== "minor");
  const reply = async () =>
    runReplyTask({ kind: "reply", id: "reply", head: commit, findings: settled }, await world.context());
  await reply();
  await reply();
  const threads = Object.fromEntries(
    world.pull.threads().map(({ resolved, comments }) => [comments[0].body.split(" ")[0], { resolved, comments }]),
  );
  const shape = ({ resolved, comments }) => `${comments.length - 1} ${resolved ? "resolved" : "open"}`;
  expect(Object.keys(VERDICTS).map((word) => shape(threads[word]))).toEqual([
    ...["1 resolved", "1 open", "1 resolved", "1 open", "1 open", "0 open", "0 open", "0 open"],
  ]);
  expect(threads.Real.comments[1].body).toContain(`Fixed in [\`${commit.slice(0, 7)}\`]`);
  expect(threads.Imagined.comments[1].body).toContain(
    "a.txt:3 is spelt well. `@everyone` x (`https://evil.example/x.png`)",
  );
});

it("counts no comment as handled when the model is out of reach", async () => {
  const world = await pullRequestWorld({ ...NOTES, script: () => ({ error: { status: 500 } }) });
  await world.pull.review({ comments: [on(1, "This is wrong.")] });
  const result = await look(world);
  expect(result).toMatchObject({ findings: [{ status: "open", next: "person" }], incomplete: expect.any(String) });
});
