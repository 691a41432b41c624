import { readdirSync, readFileSync, symlinkSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Ajv } from "ajv";
import { describe, expect, test } from "vitest";
import { publishedSchemas, SCHEMA_FOLDER } from "../../scripts/write-schemas.ts";
import { describeCheckout } from "../../src/review/consolidate/checkout.ts";
import { folderReader, readReviewerFile } from "../../src/review/consolidate/read.ts";
import { writeReports } from "../../src/review/report/files.ts";
import { validateReport } from "../../src/review/report/validate.ts";
import { ciDance } from "../support/cli.ts";
import { makeRepository, scratchFolder } from "../support/repository.ts";
import { FILES, INJECTION, OUTPUTS, reportOf, section } from "./samples.ts";

function saved(content) {
  const file = join(scratchFolder(), "smythe.json");
  writeFileSync(file, content);
  return file;
}

describe("reviewer files", () => {
  const clean = JSON.stringify([section([{ ...INJECTION, title: "Ошибка é" }], "security")], null, 2);

  test.each([
    ["a byte-order mark", `\ufeff${clean}`],
    ["UTF-16", Buffer.from(`\ufeff${clean.replaceAll("\n", "\r\n")}`, "utf16le")],
    ["big-endian UTF-16", Buffer.from(clean, "utf16le").swap16()],
    ["other letter case", clean.replace("CRITICAL", "Critical").replace("security", "SECURITY").replace("A03", "a03")],
    ["a severity as a number", clean.replace('"CRITICAL"', "5")],
  ])("one with %s reads like a clean one", async (_, content) => {
    expect(await readReviewerFile(saved(content))).toEqual(await readReviewerFile(saved(clean)));
  });

  const withFinding = (changes, category?) => JSON.stringify([section([{}, changes], category)]);
  test.each([
    ["", "the file is empty"],
    ['[\n  {"title": }]', "line 2, column 13: not valid JSON (value expected)"],
    ["[".repeat(100_000), "not valid JSON"],
    [Buffer.from('["caf\xe9"]', "latin1"), "line 1, column 6: not UTF-8"],
    ["{}", "the top level: must be an array"],
    [withFinding({ severity: "urgent" }), "[0].findings[1].severity: must be 1 to 5"],
    [withFinding({ location: "12-14" }), "[0].findings[1].location: must be path:line"],
    [withFinding({ location: "a.ts:9-3" }), "[0].findings[1].location: must be path:line"],
    [withFinding({ title: undefined }), "[0].findings[1].title: is required"],
    [withFinding({}, "style"), "[0].category: must be one of security, project"],
    [
      withFinding({ tags: ["A11"] }, "security"),
      "[0].findings[0].tags: a security finding needs an OWASP tag, A01 to A10 (and 1",
    ],
  ])("a malformed one names the file, the place and the rule (%#)", async (content, message) => {
    const file = saved(content);
    await expect(readReviewerFile(file)).rejects.toThrow(`${file}: ${message}`);
  });

  test("one past the size limit is refused", async () => {
    const file = saved("[]");
    truncateSync(file, 33 * 1024 * 1024);
    await expect(readReviewerFile(file)).rejects.toThrow("larger than the limit of 32 MB");
  });
});

test("a link out of the repository is no file of it", async () => {
  const { folder } = makeRepository(FILES);
  symlinkSync(saved("outside"), join(folder, "out.ts"));
  symlinkSync("src/app.ts", join(folder, "in.ts"));
  const texts = await Promise.all(["out.ts", "src", "in.ts"].map(folderReader(folder)));
  expect(texts).toEqual([undefined, undefined, FILES["src/app.ts"]]);
});

test("the branch and commit are read from a subfolder, packed refs and a detached worktree", async () => {
  const { folder, git } = makeRepository(FILES);
  const [commit, worktree] = [git("rev-parse", "HEAD"), join(scratchFolder(), "tree")];
  git("pack-refs", "--all");
  git("worktree", "add", "--detach", worktree);
  expect(await describeCheckout(join(folder, "src"))).toEqual({ branch: "main", commit });
  expect(await describeCheckout(worktree)).toEqual({ commit });
});

describe("validation", () => {
  test("the published schemas match their sources: run `npm run schemas` if not", () => {
    const onDisk = readdirSync(SCHEMA_FOLDER).map((name) => [
      name,
      JSON.parse(readFileSync(new URL(name, SCHEMA_FOLDER), "utf8")),
    ]);
    expect(Object.fromEntries(onDisk)).toEqual(publishedSchemas());
  });

  test("another validator accepts what we read and write, and refuses an extra key", async () => {
    const [schemas, ajv, report] = [publishedSchemas(), new Ajv(), await reportOf(OUTPUTS)];
    expect(ajv.validate(schemas["reviewer-output.schema.json"], OUTPUTS.Smythe)).toBe(true);
    expect(ajv.validate(schemas["review-report.schema.json"], report)).toBe(true);
    expect(ajv.validate(schemas["review-report.schema.json"], { ...report, extra: 1 })).toBe(false);
  });

  test.each([
    [(r) => r.metadata, { extra: 1 }, 'metadata: unknown key "extra"'],
    [(r) => r.metadata, { branch: null }, "metadata.branch: must be a string, not null"],
    [(r) => r.summary_statistics.severity_counts, { HIGH: 7 }, "severity_counts.HIGH: says 7, but the report holds 1"],
    [(r) => r.summary_statistics, { redundancy_ratio: 0.9 }, "redundancy_ratio: says 0.9"],
    [(r) => r.findings[1].findings[1], { id: "FE-001" }, "FE-001 is used twice"],
    [(r) => r.findings[1].findings[1], { id: "DEP-001" }, "does not belong in code_quality"],
    [(r) => r.findings[0].findings[0], { tags: ["x"] }, "needs an OWASP tag"],
    [(r) => r.top_findings[0], { severity: 4 }, "top_findings[0].severity: differs"],
    [(r) => r.remediation[0], { finding_ids: ["GO-009"] }, "there is no finding GO-009"],
  ])("an invalid report is caught and never written (%#)", async (part, change, problem) => {
    const [report, folder] = [await reportOf(OUTPUTS), scratchFolder()];
    Object.assign(part(report), change);
    expect(validateReport(report).problems[0]).toContain(problem);
    await expect(writeReports(folder, report, ["html", "json"])).rejects.toThrow(problem);
    expect(readdirSync(folder)).toEqual([]);
  });
});

describe("the commands", () => {
  test("consolidate, validate and render work together", async () => {
    const { folder: cwd } = makeRepository({
      ...FILES,
      "a.json": JSON.stringify(OUTPUTS.Smythe),
      "b.json": JSON.stringify(OUTPUTS.Bilby),
    });
    const made = await ciDance(["consolidate", "Smythe:a.json", "b.json", "--out", "out/report.json"], { cwd });
    expect(made).toMatchObject({ exitCode: 0, stdout: "out/report.json: 3 findings from 2 reviewers" });
    const report = JSON.parse(readFileSync(join(cwd, "out/report.json"), "utf8"));
    expect(report.metadata).toMatchObject({ branch: "main", reviewers: ["Smythe", "b"] });

    writeFileSync(join(cwd, "wrong.json"), JSON.stringify({ ...report, findings: [] }));
    const validate = (file) => ciDance(["report", "validate", file], { cwd });
    const render = ciDance(["report", "render", "out/report.json", "--format", "MD"], { cwd });
    const results = await Promise.all([
      validate("out/report.json"),
      validate("wrong.json"),
      validate("gone.json"),
      render,
    ]);
    expect(results.map(({ exitCode }) => exitCode)).toEqual([0, 1, 2, 0]);
    expect(results[3].stdout).toContain("### SEC-001 CRITICAL");
  });

  test("a malformed reviewer file gives one line and no report", async () => {
    const cwd = scratchFolder();
    const result = await ciDance(["consolidate", saved("[1]"), "--out", "report.json"], { cwd });
    expect(result.exitCode).toBe(2);
    expect(result.stderr).toMatch(/^ci-dance: .*smythe\.json: \[0\]: must be an object$/);
    expect(readdirSync(cwd)).toEqual([]);
  });
});
