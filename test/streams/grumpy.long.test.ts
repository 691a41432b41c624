import { expect, it } from "vitest";
import { findingsOf } from "../../src/review/report/schema.ts";
import { runGrumpyTask } from "../../src/streams/grumpy/stream.ts";
import { finding, GITHUB_TOKEN, numbered, reports } from "../review/support.ts";
import { bilbyAnswers, PROJECT, pullRequestWorld } from "../support/task-context.ts";

const MEAN = "export function mean(list) {\n  return sum(list) / list.length;\n}\n";
const QUOTE = "return sum(list) / list.length;";
const BASE = { "README.md": "Numbers.\n" };

let tasks = 0;
async function round(world, task = {}, context = {}) {
  const id = `grumpy-${++tasks}`;
  const whole = { kind: "grumpy", id, head: world.pull.head, known: [], earlier: [], ...task };
  return runGrumpyTask(whole, await world.context({ stream: "grumpy", job: id, ...context }));
}
const statuses = ({ findings }) => Object.fromEntries(findings.map(({ id, status }) => [id, status]));
const jobs = (world) => world.asked.splice(0).map(({ job }) => job);

it("with no model, removes a leftover, and keeps a credential open under one id after its line is deleted", async () => {
  const change = { "app.js": "start();\ndebugger;\n", "key.js": `const a = 1;\nconst key = "${GITHUB_TOKEN}";\n` };
  const world = await pullRequestWorld({ files: BASE, change: { ...change, "package-lock.json": "{}\n" } });
  const first = await round(world);
  expect(first.findings).toMatchObject([
    { id: "SEC-001", status: "open", next: "person", note: expect.stringContaining("deleting the line is no fix") },
    { id: "FE-001", status: "open", attempts: 1 },
  ]);
  expect(first.fixes).toMatchObject([{ findings: ["FE-001"], patch: expect.stringContaining("-debugger;") }]);
  expect(first.notes.join(" ")).toContain("Not read: package-lock.json");
  expect(JSON.stringify([first, world.record])).not.toContain(GITHUB_TOKEN);

  const since = world.pull.head;
  await world.pull.push({ "app.js": "start();\n", "key.js": "const a = 1;\n" });
  expect(statuses(await round(world, { since, known: first.findings }))).toEqual({
    "SEC-001": "open",
    "FE-001": "fixed",
  });

  // A new dance, in which the person has rotated the first credential and committed another.
  world.record.decisions["SEC-001"] = { action: "dismiss", by: "maintainer", reason: "rotated" };
  await world.pull.push({ "key.js": change["key.js"].replace("Zr4t", "Zr5t") });
  expect(statuses(await round(world))).toEqual({ "SEC-001": "dismissed", "SEC-002": "open" });
});

it("keeps a finding's id through a shift and a rewording, gives no id twice, and lets rulings hold", async () => {
  let found = [finding("mean.js:2", { quote: QUOTE })];
  const script = (asked) => (asked.job === "review" ? reports(...found) : undefined);
  const world = await pullRequestWorld({ files: BASE, change: { "mean.js": MEAN }, script });
  const first = await round(world, { lookOnly: true });
  expect(first).toMatchObject({ findings: [{ id: "FE-001", status: "open" }], fixes: [] });
  expect(first.tally.Bilby.confirmed).toBe(1);

  await world.pull.push({ "mean.js": `${numbered(3)}${MEAN}` });
  const reworded = { title: "Mean of an empty list is NaN", description: "With an empty list this divides by zero." };
  found = [
    finding("mean.js:1", { title: "Unused export", description: "Nothing imports value1.", severity: "CRITICAL" }),
    finding("mean.js:5", { quote: QUOTE, ...reworded }),
    finding("mean.js:3", { title: "Misleading name", description: "It is a count.", severity: "LOW" }),
  ];
  world.record.decisions["FE-001"] = { action: "defer", by: "maintainer" };
  const place = { path: "mean.js", first: 1, last: 1 };
  const decision = { action: "dismiss", by: "maintainer", reason: "public API" };
  world.record.dismissals.push({ title: "The export is unused", detail: "Nothing imports value1.", place, decision });
  jobs(world);
  const second = await round(world);
  expect(statuses(second)).toEqual({ "FE-001": "deferred", "FE-002": "dismissed", "FE-003": "minor" });
  expect(jobs(world)).not.toContain("fix");
  const report = world.record.reports.at(-1);
  expect(findingsOf(report).map(({ id, triage }) => [id, triage?.action])).toEqual([
    ["FE-002", "dismiss"],
    ["FE-001", "defer"],
    ["FE-003", undefined],
  ]);
  expect(report.executive_summary.overall_assessment).toBe("Minor points only");
});

it("has Bilby fix what the change caused, leaves old faults alone, and pays for nothing twice on a retry", async () => {
  const old = finding("old.js:1", { title: "Wrong constant", description: "It should be two." });
  const script = (asked) => {
    if (asked.job === "review") return reports(finding("mean.js:2", { quote: QUOTE }), old);
    if (asked.job === "defend" && asked.own.includes("Wrong constant")) {
      return { result: { verdict: "confirmed", reason: "So it is.", caused_by_change: false } };
    }
    if (asked.job === "fix") return bilbyAnswers(asked, [["mean.js", "list.length", "(list.length || 1)"]]);
  };
  const world = await pullRequestWorld({ files: { "old.js": numbered(2) }, change: { "mean.js": MEAN }, script });
  const result = await round(world, { id: "same" }, { job: "same" });
  expect(statuses(result)).toEqual({ "FE-001": "open", "FE-002": "pre-existing" });
  expect(result.fixes).toMatchObject([{ by: "Bilby", findings: ["FE-001"] }]);
  jobs(world);
  expect(await round(world, { id: "same" }, { job: "same" })).toEqual(result);
  expect(jobs(world)).toEqual([]);
});

it("asks no model after our own formatting, and only about the news after any other commit", async () => {
  const script = (asked) =>
    asked.job === "review" && !asked.text.includes("value1")
      ? reports(finding("src/mean.js:2", { quote: QUOTE }))
      : undefined;
  const world = await pullRequestWorld({ files: PROJECT, change: { "src/mean.js": MEAN.replace("{", "{  ") }, script });
  const reviewed = world.pull.head;
  const { findings: known } = await round(world, { lookOnly: true });
  const formatted = await world.pull.push({ "src/mean.js": `\n${MEAN}` });
  jobs(world);
  const pushed = async () => [{ sha: formatted, by: "npm run format" }];
  const second = await round(world, { since: reviewed, known, lookOnly: true }, { pushed });
  expect(second.findings).toMatchObject([{ id: "FE-001", status: "open", place: { first: 3 } }]);
  expect(jobs(world)).toEqual([]);

  await world.pull.push({ "src/more.js": numbered(1) });
  await round(world, { since: formatted, known, lookOnly: true }, { pushed });
  expect(world.asked[0].shared).not.toContain(QUOTE);
  expect(jobs(world)).toEqual(["review", "recheck"]);
});

it("rechecks a finding that our commit claims to fix, and tells the next fixer what is left", async () => {
  let recheck = { verdict: "present", reason: "A list of one hole still gives NaN." };
  const script = (asked) => {
    if (asked.job === "recheck") return { result: recheck };
    if (asked.job === "fix") return bilbyAnswers(asked, [], { verdict: "gave-up" });
    if (asked.job === "review" && !asked.text.includes("|| 1)")) return reports(finding("mean.js:2", { quote: QUOTE }));
  };
  const world = await pullRequestWorld({ files: BASE, change: { "mean.js": MEAN }, script });
  const [raised] = (await round(world, { lookOnly: true })).findings;
  const afterFix = async (divisor) => {
    const since = world.pull.head;
    const commit = await world.pull.push({ "mean.js": MEAN.replace("list.length", divisor) });
    const known = [{ ...raised, status: "fixed", commit, attempts: 1 }];
    return { known, findings: (await round(world, { since, known })).findings };
  };

  expect((await afterFix("(list.length || 1)")).findings).toMatchObject([{ id: "FE-001", status: "open" }]);
  expect(world.asked.find(({ job }) => job === "fix").own).toContain("one hole");
  recheck = { verdict: "fixed", reason: "Holes are left out now." };
  const { known, findings } = await afterFix("(list.flat().length || 1)");
  expect(findings).toEqual(known);
});

it("is incomplete when a reviewer fails", async () => {
  const script = () => ({ error: { status: 500 } });
  const world = await pullRequestWorld({ files: BASE, change: { "mean.js": MEAN }, script });
  expect(await round(world)).toMatchObject({ findings: [], incomplete: expect.stringContaining("did not finish") });
});
