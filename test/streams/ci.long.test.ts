import { describe, expect, it } from "vitest";
import { runCiTask } from "../../src/streams/ci/stream.ts";
import { ADD, BROKEN_ADD, bilbyAnswers, PROJECT, pullRequestWorld } from "../support/task-context.ts";

const TEST = { name: "test", run: "node --test" };
const FORMAT = { name: "format", run: "node tools/format.js" };
const UNTIDY = { "src/more.js": "export const more = 1;  \n" };
const MEND = [["src/add.js", "a - b", "a + b"]];
const scripted = (name, log, command) => ({
  name,
  run: ({ event }) => (event === "push" ? { conclusion: "success" } : { conclusion: "failure", log, command }),
});

async function runCi(world, task = {}, context = {}) {
  const checks = task.checks ?? (await world.failedChecks());
  const whole = { kind: "ci", id: "ci-1", head: world.pull.head, known: [], earlier: [], noRerun: [], ...task, checks };
  const result = await runCiTask(whole, await world.context({ job: whole.id, ...context }));
  const listed = result.findings.flatMap((finding) => finding.checks);
  expect(listed).toEqual(expect.arrayContaining(checks.map(({ key }) => key)));
  return result;
}

describe("fixing a failed check", () => {
  it("uses the repository's formatter, once for all matrix jobs, and runs nothing twice", async () => {
    const world = await pullRequestWorld({
      files: PROJECT,
      change: UNTIDY,
      jobs: [FORMAT, { ...FORMAT, name: "format (22)" }],
    });
    const { findings, fixes } = await runCi(world);
    expect(findings).toMatchObject([{ id: expect.stringMatching(/^CI-[0-9a-f]{6}$/), attempts: 1, next: "retry" }]);
    expect(fixes).toMatchObject([{ by: "npm run format", addedLines: 0, verification: { level: "verified" } }]);
    expect(world.progress.filter((line) => line.startsWith("Running"))).toHaveLength(2);
  });

  it("climbs through the stages of one command, and pays nothing when run again", async () => {
    const world = await pullRequestWorld({
      files: PROJECT,
      change: { ...UNTIDY, "src/add.js": BROKEN_ADD },
      jobs: [{ name: "all", run: "node tools/format.js && node --test" }],
      script: (asked) => bilbyAnswers(asked, MEND),
    });
    const result = await runCi(world);
    expect(result.fixes.map(({ by, verification }) => [by, verification.level])).toEqual([
      ["npm run format", "verified"],
      ["Bilby", "verified"],
    ]);
    expect(await runCi(world)).toEqual(result);
    expect(world.asked).toHaveLength(1);
  });

  it("keeps real progress, honestly labelled, when a later stage still fails", async () => {
    const world = await pullRequestWorld({
      files: PROJECT,
      change: { ...UNTIDY, "src/add.js": BROKEN_ADD },
      jobs: [{ name: "all", run: "node tools/format.js && node --test" }],
    });
    const { fixes, findings } = await runCi(world);
    expect(fixes).toMatchObject([
      { verification: { level: "unverified", reason: expect.stringContaining("adds two numbers") } },
    ]);
    expect(findings.map(({ next }) => next)).toEqual(["retry", undefined]);
  });

  it("credits an earlier fix of the round instead of fixing twice", async () => {
    const other = {
      name: "smoke",
      run: `node -e 'import("./src/add.js").then(({ add }) => process.exit(add(1, 1) - 2 && 1))'`,
    };
    const world = await pullRequestWorld({
      files: PROJECT,
      change: { "src/add.js": BROKEN_ADD },
      jobs: [TEST, other],
      script: (asked) => bilbyAnswers(asked, MEND),
    });
    const checks = await world.failedChecks();
    const named = (name) => checks.filter((check) => check.name === name);
    const first = await runCi(world, { checks: named("test") });
    const second = await runCi(world, {
      id: "ci-2",
      checks: named("smoke"),
      known: first.findings,
      earlier: first.fixes,
    });
    expect(second.fixes).toMatchObject([
      { commit: first.fixes[0].commit, findings: [first.findings[0].id, second.findings[0].id] },
    ]);
    expect(world.asked).toHaveLength(1);
  });

  it("refuses a skipped test, escalates, and names the refusal", async () => {
    const skip = [["test/add.test.js", 'test("adds', 'test.skip("adds']];
    const world = await pullRequestWorld({
      files: PROJECT,
      change: { "src/add.js": BROKEN_ADD },
      jobs: [TEST],
      script: (asked) =>
        asked.turn === 0 ? bilbyAnswers(asked, skip) : bilbyAnswers(asked, [], { verdict: "gave-up" }),
    });
    const { findings, fixes, notes } = await runCi(world);
    expect(fixes).toEqual([]);
    expect(findings).toMatchObject([{ attempts: 3, note: expect.stringContaining("test-skipped") }]);
    expect(findings[0].next).toBeUndefined();
    expect(notes.join()).toContain("test-skipped");
    expect(world.asked.filter(({ turn }) => turn === 0).map(({ model, label }) => `${model} ${label}`)).toEqual([
      "routine Bilby (ci)",
      "deep Bilby (ci), rebriefed",
      "deep Bilby (ci), reassigned",
    ]);
  });

  it("runs the step in its folder, with its variables and the build before it", async () => {
    const workflow = `jobs:
  check:
    defaults: { run: { working-directory: app } }
    env: { MODE: "it's strict", TOKEN: "\${{ secrets.TOKEN }}" }
    steps:
      - uses: actions/checkout@v4
      - run: sh build.sh
      - run: sh check.sh
`;
    const log = ["sh build.sh", "sh check.sh"]
      .map((step) => `##[group]Run ${step}\n${step}\nshell: /usr/bin/bash -e {0}\n##[endgroup]\n`)
      .join("");
    const world = await pullRequestWorld({
      files: {
        ".github/workflows/ci.yml": workflow,
        "app/build.sh": "cp value built\n",
        "app/check.sh": `[ "$MODE" = "it's strict" ] && [ -f built ] || exit 0\ngrep -q good built || { echo "error: the value is bad"; exit 1; }\n`,
        "app/value": "good\n",
      },
      change: { "app/value": "bad\n" },
      script: (asked) => bilbyAnswers(asked, [["app/value", "bad", "good again"]]),
    });
    const jobs = [
      {
        name: "check",
        conclusion: "failure",
        log: `${log}error: the value is bad\n##[error]Process completed with exit code 1.\n`,
      },
    ];
    world.repository.addWorkflowRun(world.pull.head, { name: "CI", path: ".github/workflows/ci.yml", jobs });
    const { fixes } = await runCi(world);
    expect(fixes).toMatchObject([{ verification: { level: "verified", commands: [{ folder: "app" }] } }]);
    expect(fixes[0].patch).not.toContain("built");
  });

  it("is incomplete, and keeps its fixes, when the model's quota is spent", async () => {
    const world = await pullRequestWorld({
      files: PROJECT,
      change: { ...UNTIDY, "src/add.js": BROKEN_ADD },
      jobs: [FORMAT, TEST],
      script: () => ({
        error: { status: 400, type: "invalid_request_error", message: "Your credit balance is too low" },
      }),
    });
    const { fixes, incomplete } = await runCi(world);
    expect(fixes).toMatchObject([{ by: "npm run format" }]);
    expect(incomplete).toEqual(expect.any(String));
  });
});

describe("triage", () => {
  const change = { "src/add.js": `${ADD}// Sums.\n` };

  it("re-runs what passes here, but only once", async () => {
    const world = await pullRequestWorld({
      files: PROJECT,
      change,
      jobs: [scripted("test", "not ok 1 - adds two numbers", "node --test")],
    });
    expect((await runCi(world)).findings).toMatchObject([{ next: "rerun", attempts: 0 }]);
    const noRerun = (await world.failedChecks()).map(({ key }) => key);
    expect((await runCi(world, { id: "ci-2", noRerun })).findings[0].next).toBeUndefined();
  });

  it("does not blame the base for a check that fails there for another cause", async () => {
    const world = await pullRequestWorld({
      files: { ...PROJECT, "src/old.js": "old;  \n" },
      change: UNTIDY,
      jobs: [FORMAT],
    });
    const { findings, fixes } = await runCi(world);
    expect(findings.map(({ place, next }) => [place.path, next]).sort()).toEqual([
      ["src/more.js", "retry"],
      ["src/old.js", "person"],
    ]);
    expect(fixes[0].patch).not.toContain("old.js");
  });

  it("works from the annotations of a check outside Actions", async () => {
    const world = await pullRequestWorld({
      files: PROJECT,
      change: { "src/add.js": BROKEN_ADD },
      script: (asked) => bilbyAnswers(asked, MEND),
    });
    const annotations = [{ path: "src/add.js", line: 2, level: "failure", message: "add() subtracts" }];
    world.repository.setCheckRun(world.pull.head, {
      name: "scan",
      conclusion: "failure",
      summary: "1 issue",
      annotations,
    });
    const { findings, fixes } = await runCi(world);
    expect(findings).toMatchObject([{ title: "add() subtracts", place: { path: "src/add.js", first: 2 } }]);
    expect(fixes).toMatchObject([{ verification: { level: "unverified" } }]);
  });

  it("says so when the log has expired", async () => {
    const world = await pullRequestWorld({
      files: PROJECT,
      change,
      jobs: [scripted("test", "boom", "false")],
      settings: { ci: { rerun: false } },
    });
    await world.standIn.idle();
    world.repository.expireLogs();
    expect((await runCi(world)).findings).toMatchObject([
      { next: "person", note: expect.stringContaining("could not be read") },
    ]);
  });
});
