import { describe, expect, it } from "vitest";
import { checkRunSchema, reduceChecks, statusSchema, workflowRunSchema } from "../../src/github/reduce-checks.ts";

const OUR_APP = 7;
const at = (minute) => new Date(Date.UTC(2025, 0, 1, 0, minute)).toISOString();
const result = (outcome) =>
  ["queued", "in_progress", "waiting", "requested", "pending"].includes(outcome)
    ? { status: outcome, conclusion: null }
    : { status: "completed", conclusion: outcome, completed_at: at(5) };

const run = (id, outcome, more = {}) => ({
  id,
  name: "CI",
  workflow_id: 1,
  path: ".github/workflows/ci.yml",
  event: "pull_request",
  check_suite_id: id,
  run_started_at: at(0),
  ...result(outcome),
  ...more,
});
let lastId = 100;
const job = (suite, name, outcome, more = {}) => ({
  id: ++lastId,
  name,
  output: {},
  check_suite: { id: suite },
  app: { id: 1, slug: "github-actions" },
  ...result(outcome),
  ...more,
});
const app = (slug, name, outcome, id = 2) => job(900 + lastId, name, outcome, { app: { id, slug } });
const status = (context, state) => ({ id: ++lastId, context, state });
const secondAttempt = { run_attempt: 2, run_started_at: at(10) };

function reduce({ runs = [], jobs = [], statuses = [] }) {
  return reduceChecks(
    {
      workflowRuns: runs.map((item) => workflowRunSchema.parse(item)),
      checkRuns: jobs.map((item) => checkRunSchema.parse(item)),
      statuses: statuses.map((item) => statusSchema.parse(item)),
    },
    OUR_APP,
  );
}

describe("the checks of a commit", () => {
  it.each([
    ["nothing reported", {}, []],
    [
      "green jobs and no statuses",
      { runs: [run(1, "success")], jobs: [job(1, "test", "success")] },
      ["actions test pass"],
    ],
    [
      "an old failed run and a new passed one, with other job names",
      {
        runs: [run(2, "success"), run(1, "failure")],
        jobs: [job(1, "test (matrix.os)", "failure"), job(2, "test (linux)", "success")],
      },
      ["actions test (linux) pass"],
    ],
    [
      "an old passed run and a new one with no jobs yet",
      { runs: [run(1, "success"), run(2, "queued")], jobs: [job(1, "test", "success")] },
      ["workflow CI pending"],
    ],
    [
      "a failed run, then one that skipped everything",
      { runs: [run(1, "failure"), run(2, "skipped")], jobs: [job(1, "test", "failure"), job(2, "test", "skipped")] },
      ["actions test fail"],
    ],
    [
      "a skipped draft run, then a real one",
      { runs: [run(1, "skipped"), run(2, "in_progress")], jobs: [job(1, "test", "skipped"), job(2, "test", "queued")] },
      ["actions test pending"],
    ],
    [
      "one workflow on two events",
      {
        runs: [run(1, "failure"), run(2, "success", { event: "push" })],
        jobs: [job(1, "test", "failure"), job(2, "test", "success")],
      },
      ["actions test fail", "actions test pass"],
    ],
    [
      "two workflows with the same job name",
      {
        runs: [run(1, "failure"), run(2, "success", { workflow_id: 2, path: ".github/workflows/docs.yml" })],
        jobs: [job(1, "build", "failure"), job(2, "build", "success")],
      },
      ["actions build fail", "actions build pass"],
    ],
    [
      "a run whose dependent jobs do not exist yet",
      { runs: [run(1, "in_progress")], jobs: [job(1, "build", "success")] },
      ["actions build pass", "workflow CI pending"],
    ],
    [
      "a failure while other jobs still run",
      { runs: [run(1, "in_progress")], jobs: [job(1, "lint", "failure"), job(1, "test", "in_progress")] },
      ["actions lint fail", "actions test pending"],
    ],
    [
      "a re-run whose jobs have not appeared",
      { runs: [run(1, "queued", secondAttempt)], jobs: [job(1, "lint", "success"), job(1, "test", "failure")] },
      ["actions lint pass", "actions test pending"],
    ],
    [
      "a re-run that passed",
      {
        runs: [run(1, "success", secondAttempt)],
        jobs: [job(1, "test", "failure"), job(1, "old name", "cancelled"), job(1, "test", "success")],
      },
      ["actions test pass"],
    ],
    [
      "a re-run that failed again",
      { runs: [run(1, "in_progress", secondAttempt)], jobs: [job(1, "test", "failure", { completed_at: at(12) })] },
      ["actions test fail", "workflow CI pending"],
    ],
    [
      "a failed run whose visible jobs passed",
      { runs: [run(1, "failure")], jobs: [job(1, "test", "failure"), job(1, "test", "success")] },
      ["actions test pass", "workflow CI fail"],
    ],
    ["an unapproved run", { runs: [run(1, "action_required")] }, ["workflow CI needs-person"]],
    ["a broken workflow file", { runs: [run(1, "startup_failure")] }, ["workflow CI fail"]],
    ["a run cancelled before any job", { runs: [run(1, "cancelled")] }, ["workflow CI no-verdict"]],
    ["a run behind an environment's approval", { runs: [run(1, "waiting")] }, ["workflow CI waiting"]],
    ["our own check run", { jobs: [app("ci-dance", "ci-dance", "in_progress", OUR_APP)] }, []],
    ["another app's check with our name", { jobs: [app("other", "ci-dance", "failure")] }, ["app ci-dance fail"]],
    [
      "Copilot's review",
      {
        runs: [
          run(1, "failure", {
            event: "dynamic",
            name: "Copilot code review",
            path: "dynamic/copilot-pull-request-reviewer/x",
          }),
        ],
        jobs: [job(1, "Agent", "failure"), job(55, "copilot-pull-request-reviewer", "in_progress")],
      },
      [],
    ],
    [
      "a repository's own workflow about Copilot",
      { runs: [run(1, "failure", { name: "Copilot plugin" })], jobs: [job(1, "test", "failure")] },
      ["actions test fail"],
    ],
    [
      "an app that reported twice, and another with the same name",
      { jobs: [app("a", "scan", "failure"), app("a", "scan", "success"), app("b", "scan", "failure")] },
      ["app scan pass", "app scan fail"],
    ],
    [
      "statuses, whose contexts ignore letter case",
      {
        statuses: [
          status("Build", "failure"),
          status("build", "success"),
          status("cla", "pending"),
          status("deploy", "error"),
        ],
      },
      ["status build pass", "status cla pending", "status deploy fail"],
    ],
  ])("%s", (_name, results, expected) => {
    expect(reduce(results).map((check) => `${check.source} ${check.name} ${check.state}`)).toEqual(expected);
  });

  it.each(
    Object.entries({
      queued: "pending",
      in_progress: "pending",
      requested: "pending",
      pending: "pending",
      waiting: "waiting",
      success: "pass",
      neutral: "pass",
      skipped: "skipped",
      failure: "fail",
      timed_out: "fail",
      cancelled: "no-verdict",
      stale: "no-verdict",
      action_required: "needs-person",
      invented_later: "no-verdict",
    }),
  )("reads %s as %s", (outcome, state) => {
    expect(reduce({ jobs: [app("other", "scan", outcome)] })[0].state).toBe(state);
  });

  it("keeps a check's key from commit to commit, and gives each execution its own id", () => {
    const on = (id) =>
      reduce({
        runs: [run(id, "in_progress")],
        jobs: [job(id, "test", "failure"), app("a", "scan", "success")],
        statuses: [status("cla", "success")],
      });
    const [first, second] = [on(1), on(2)];
    expect(second.map((check) => check.key)).toEqual(first.map((check) => check.key));
    expect(new Set([...first, ...second].map((check) => check.id)).size).toBe(8);
    expect(second[0].run).toEqual({ id: 2, path: ".github/workflows/ci.yml", finished: false });
  });
});
