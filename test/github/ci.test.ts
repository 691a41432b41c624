import { buffer } from "node:stream/consumers";
import { describe, expect, it } from "vitest";
import { connect, LOST_ANSWER } from "./connect.ts";

const states = (checks) => checks.map((check) => `${check.name} ${check.state}`);

describe("reading CI", () => {
  it("joins the three sources, and pays only for what changed", async () => {
    const { github, repository, pull, counted } = await connect();
    repository.addWorkflowRun(pull.head, { name: "CI", jobs: [{ name: "old", conclusion: "failure" }] });
    repository.addWorkflowRun(pull.head, { name: "CI", jobs: [{ name: "test", conclusion: "success" }] });
    repository.addWorkflowRun(pull.head, { name: "Docs", status: "completed", conclusion: "action_required" });
    repository.setStatus(pull.head, { context: "cla", state: "pending" });
    await github.upsertCheckRun({ head: pull.head, externalId: "d", title: "Round 1", summary: "Waiting" });
    const first = await github.checks(pull.head);
    expect(states(first)).toEqual(["test pass", "cla pending", "Docs needs-person"]);
    const before = counted();
    expect(await github.checks(pull.head)).toEqual(first);
    expect(counted()).toBe(before);
    repository.setStatus(pull.head, { context: "cla", state: "success" });
    expect(states(await github.checks(pull.head))).toContain("cla pass");
    expect(counted()).toBe(before + 1);
  });

  it("finds a check that starts a second page", async () => {
    const { github, repository, pull } = await connect();
    for (let index = 0; index < 100; index++)
      repository.setStatus(pull.head, { context: `c${index}`, state: "success" });
    expect(await github.checks(pull.head)).toHaveLength(100);
    repository.setStatus(pull.head, { context: "late", state: "failure" });
    const checks = await github.checks(pull.head);
    expect(checks).toHaveLength(101);
    expect(states(checks)).toContain("late fail");
  });

  it("names required checks from rulesets and classic protection, or admits that it cannot", async () => {
    const { github, repository, pull } = await connect();
    expect(await github.requiredChecks("main")).toEqual([]);
    repository.protect("main", { requiredChecks: ["test", "ci-dance"] });
    repository.protect(pull.branch, { requiredChecks: ["lint"], classic: true });
    expect(await github.requiredChecks("main")).toEqual(["test"]);
    expect(await github.requiredChecks(pull.branch)).toEqual(["lint"]);
    repository.rulesAvailable = false;
    expect(await github.requiredChecks("main")).toBeUndefined();
  });

  it("streams a job's log, and says why when there is none", async () => {
    const { github, repository, pull } = await connect();
    repository.addWorkflowRun(pull.head, {
      name: "CI",
      jobs: [{ name: "test", conclusion: "failure", log: "\ufeffboom 語\n" }],
    });
    const annotations = [{ path: "a.txt", line: 2, endLine: 3, level: "failure", message: "Odd" }];
    repository.setCheckRun(pull.head, {
      name: "scan",
      conclusion: "failure",
      title: "1 fault",
      summary: "See below",
      annotations,
    });
    const [job, scan] = await github.checks(pull.head);
    expect(`${await buffer(await github.jobLog(job))}`).toBe("\ufeffboom 語\n");
    expect(`${await buffer(await github.jobLog({ ...job, checkRunId: 1 }))}`).toContain("boom");
    expect(await github.jobLog(scan)).toHaveProperty("unavailable");
    expect(await github.checkDetails(scan)).toEqual({
      text: "1 fault\n\nSee below",
      annotations: [{ path: "a.txt", first: 2, last: 3, level: "failure", message: "Odd" }],
    });
    repository.expireLogs();
    expect(await github.jobLog(job)).toEqual({ unavailable: "The log has expired." });
  });

  it.each([
    [600, 600],
    [undefined, 60],
  ])("waits out a rate limit on a log's download (retry-after %s)", async (retryAfter, seconds) => {
    const { standIn, github, repository, pull } = await connect();
    repository.addWorkflowRun(pull.head, { name: "CI", jobs: [{ name: "test", conclusion: "failure", log: "boom" }] });
    const [job] = await github.checks(pull.head);
    standIn.onRequest = ({ kind }) => (kind === "web" ? { status: 429, retryAfter } : undefined);
    const before = Date.now();
    const error = await github.jobLog(job).catch((thrown) => thrown);
    expect(error.name).toBe("RetryLater");
    expect(error.until).toBeGreaterThanOrEqual(before + seconds * 1000);
    expect(error.until).toBeLessThanOrEqual(Date.now() + seconds * 1000);
  });

  it("re-runs failed jobs once, though the answer is lost and the request repeated", async () => {
    const gates = [1, 2].map(() => {
      const gate = {};
      gate.passed = new Promise((resolve) => {
        gate.open = resolve;
      });
      return gate;
    });
    const attempts = [];
    const run = async ({ attempt }) => {
      attempts.push(attempt);
      await gates[attempt - 1].passed;
      return { conclusion: attempt === 1 ? "failure" : "success" };
    };
    const { standIn, github, pull, failOnce } = await connect({
      workflows: [{ name: "CI", on: ["pull_request"], jobs: [{ name: "test", run }] }],
    });
    await expect.poll(() => attempts).toEqual([1]);
    const [first] = await github.checks(pull.head);
    expect(await github.rerunFailedJobs(first.run.id)).toEqual({
      ok: false,
      reason: expect.stringContaining("already running"),
    });
    gates[0].open();
    await standIn.idle();
    failOnce(/rerun/, LOST_ANSWER);
    expect(await github.rerunFailedJobs(first.run.id)).toEqual({ ok: true });
    expect(await github.rerunFailedJobs(first.run.id)).toEqual({ ok: true });
    expect(states(await github.checks(pull.head))).toEqual(["test pending"]);
    gates[1].open();
    await standIn.idle();
    expect(await github.checks(pull.head)).toMatchObject([{ key: first.key, state: "pass" }]);
    expect(attempts).toEqual([1, 2]);
  });
});
