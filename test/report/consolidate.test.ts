import { describe, expect, test } from "vitest";
import { findIntentionalComments } from "../../src/review/consolidate/intentional.ts";
import { applyJudgement, judgeByRules, judgementSchema } from "../../src/review/consolidate/judge.ts";
import { findingsOf } from "../../src/review/report/schema.ts";
import { assembled, FILES, INJECTION, numberedLines, OUTPUTS, prepared, reportOf, section } from "./samples.ts";

const at = (...locations) => ({ Bilby: [section(locations.map((location) => ({ location })))] });
const CLEAN = { overall_assessment: "Clean", summary_text: "Clean.", verdict_text: "Clean.", verdict_action: "Merge." };

describe("by rules", () => {
  test("merges duplicates with the fullest description, the worst rating and all tags", async () => {
    const { report, sources } = assembled(judgeByRules(await prepared(OUTPUTS)));
    expect(findingsOf(report).map(({ id }) => id)).toEqual(["SEC-001", "FE-001", "FE-002", "DOC-001"]);
    expect(findingsOf(report)[0]).toMatchObject({ ...INJECTION, severity: 5, agents: ["Smythe", "Bilby"] });
    expect(sources.get("SEC-001").map(({ agent, severity }) => [agent, severity])).toEqual([
      ["Smythe", 5],
      ["Bilby", 4],
    ]);
    expect(report.top_findings.map(({ id }) => id)).toEqual(["SEC-001", "FE-001"]);
    expect(report.remediation.map(({ finding_ids }) => finding_ids)).toEqual([
      ["SEC-001", "FE-001", "FE-002"],
      ["DOC-001"],
    ]);
    expect(report.agent_stats[1]).toEqual({ agent: "Bilby", unique: 2, redundant: 1 });
    expect(report.summary_statistics).toMatchObject({ total_findings: 4, redundancy_ratio: 0.4 });
  });

  test("numbers by category, and code by language", async () => {
    const files = Object.fromEntries(["a.rs", "b.go", "c.py", "d.css", "e.java", "f.RS"].map((path) => [path, "x\n"]));
    const outputs = at(...Object.keys(files).map((path) => `${path}:1`));
    outputs.Bilby.push(section([{ location: "a.rs:1", title: "Old crate", description: "Yanked." }], "dependencies"));
    const ids = findingsOf(await reportOf(outputs, files)).map(({ id }) => id);
    expect(ids).toEqual(["RUST-001", "GO-001", "PY-001", "FE-001", "CODE-001", "RUST-002", "DEP-001"]);
  });

  test("drops and counts places that do not exist, and never asks for one outside", async () => {
    const asked = [];
    const readFile = async (path) => {
      asked.push(path);
      return FILES[path];
    };
    const outputs = at(
      "gone.ts:1",
      "src/app.ts:61",
      "../x.ts:1",
      "/elsewhere/x.ts:1",
      "src/../../x.ts:1",
      ".git/config:1",
    );
    const { report } = assembled(judgeByRules(await prepared(outputs, FILES, { readFile, root: "/repo" })));
    expect(asked).toEqual(["gone.ts", "src/app.ts"]);
    expect(report.metadata.dropped).toHaveLength(6);
    expect(report.metadata.dropped[1].reason).toBe("the file has only 60 lines");
    expect(report.executive_summary.summary_text).toContain("6 findings were dropped");
    expect(report.executive_summary.overall_assessment).toBe("No confirmed findings");
  });

  test("understands other spellings of a path, and cuts a range at the end of the file", async () => {
    const outputs = at("./src/app.ts:1", "src\\app.ts:20", "/repo/src/app.ts:59-70");
    const { report } = assembled(judgeByRules(await prepared(outputs, FILES, { root: "/repo" })));
    expect(findingsOf(report).map(({ location }) => location)).toEqual([
      "src/app.ts:1",
      "src/app.ts:20",
      "src/app.ts:59-60",
    ]);
  });

  test("a quote confirms a location, corrects it or drops the finding", async () => {
    const findings = [
      { location: "src/app.ts:9-11", quote: "step( 10 );", suggestion: "kept" },
      { location: "src/app.ts:99", quote: "step(30);\n  step(31);", suggestion: "lost" },
      { location: "src/app.ts:50", quote: "invented();" },
    ];
    const { groups, dropped } = await prepared({ Bilby: [section(findings)] }, FILES, { checkQuotes: true });
    const kept = groups.flat().map(({ place, suggestion }) => [place.first, place.last, suggestion]);
    expect(kept).toEqual([
      [9, 11, "kept"],
      [30, 31, undefined],
    ]);
    expect(dropped).toMatchObject([{ location: "src/app.ts:50" }]);
  });

  test("a pre-existing fault is shown and does not hold up the merge", async () => {
    const { report } = assembled(judgeByRules(await prepared(at("src/app.ts:1"))), {}, { isPreExisting: () => true });
    expect(findingsOf(report)[0].pre_existing).toBe(true);
    expect(report.remediation.map(({ priority }) => priority)).toEqual(["soon"]);
    expect(report.executive_summary.verdict_text).not.toMatch(/not ready/i);
  });

  test("refuses to assemble an invalid report", async () => {
    await expect(reportOf(OUTPUTS, FILES, { date: "yesterday" })).rejects.toThrow(/metadata\.date/);
  });
});

describe("INTENTIONAL comments", () => {
  const files = { "a.ts": `${numberedLines(9)}// INTENTIONAL(agreed (twice))\n${numberedLines(10)}` };

  test.each([
    ["6", 3],
    ["7", 1],
    ["10", 1],
    ["13", 1],
    ["14", 3],
    ["1-7", 1],
    ["1-20", 1],
  ])("a MEDIUM finding at line %s becomes %i when line 10 has one", async (lines, severity) => {
    const [finding] = findingsOf(await reportOf(at(`a.ts:${lines}`), files));
    expect([finding.severity, finding.intentional]).toEqual([severity, severity === 1 ? "agreed (twice)" : undefined]);
  });

  test("one that the caller does not trust counts for nothing", async () => {
    const trustsComment = (path, line) => `${path}:${line}` !== "a.ts:10";
    expect(judgeByRules(await prepared(at("a.ts:11"), files, { trustsComment })).findings[0].severity).toBe(3);
  });

  test.each([
    ["x = 1  # INTENTIONAL(why)", 1],
    ['get("http://a"); // INTENTIONAL(why)', 1],
    ["/*\nINTENTIONAL(why)\n*/", 1],
    ["fn f(a: &'a str) {} // INTENTIONAL(why)", 1],
    ['log("// INTENTIONAL(why)");', 0],
    ["s = '# INTENTIONAL(why)'", 0],
    ["INTENTIONAL(why);", 0],
    ["// UNINTENTIONAL(why)", 0],
    ["// INTENTIONAL()", 0],
  ])("%j holds %i", (source, count) => {
    expect(findIntentionalComments(source.split("\n"))).toHaveLength(count);
  });
});

describe("with a model's judgement", () => {
  const judged = async (outputs, answer) => applyJudgement(await prepared(outputs), judgementSchema.parse(answer));

  test("merges, rates, drops and orders, and loses nothing that the answer leaves out", async () => {
    const outputs = at("src/app.ts:1", "src/app.ts:15", "src/app.ts:30", "src/app.ts:45");
    const findings = [
      { keys: ["F1", "F2", "F99"], verdict: "keep", severity: "high" },
      { keys: ["F3", "F1"], verdict: "drop", reason: "the caller releases it" },
    ];
    const answer = { findings, summary: CLEAN, top_findings: ["F4", "F3"], remediation_order: ["F4"] };
    const { report, sources } = assembled(await judged(outputs, answer));
    expect(findingsOf(report).map(({ severity }) => severity)).toEqual([4, 3]);
    expect([...sources.values()].map((raised) => raised.map(({ key }) => key))).toEqual([["F1", "F2"], ["F4"]]);
    expect(report.metadata).toMatchObject({ judged_by: "model", dropped: [{ reason: "the caller releases it" }] });
    expect(report.top_findings.map(({ id }) => id)).toEqual(["FE-002"]);
    expect(report.remediation[0].finding_ids).toEqual(["FE-002", "FE-001"]);
    expect(report.executive_summary.summary_text).toBe("Clean. 1 finding was dropped.");
  });

  test.each([{ verdict: "drop" }, { verdict: "keep", severity: 1 }])(
    "a tool's result withstands %j",
    async (ruling) => {
      const outputs = { scanner: [section([INJECTION], "security")] };
      const result = await judged(outputs, { findings: [{ keys: ["F1"], ...ruling }] });
      expect(result.findings.map(({ severity }) => severity)).toEqual([5]);
    },
  );

  test.each([
    [{ no_model: true }, "No model ran"],
    [{ failed_reviewers: [{ agent: "Marvin", reason: "no answer" }] }, "1 reviewer failed: Marvin"],
    [{ not_reviewed: [{ path: "a.ts", reason: "too large" }] }, "1 file was not reviewed"],
    [{ skipped_audits: [{ tool: "pip-audit", reason: "not installed" }] }, "pip-audit"],
  ])("a review with %j is never called clean", async (metadata, said) => {
    const { executive_summary } = assembled(await judged({}, { findings: [], summary: CLEAN }), metadata).report;
    expect(executive_summary.overall_assessment).toBe("Partial review");
    expect(executive_summary.summary_text).toContain(said);
    expect(JSON.stringify(executive_summary)).not.toMatch(/clean/i);
  });
});
