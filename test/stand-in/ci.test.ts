import { existsSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { describe, expect, it, vi } from "vitest";
import { scratchFolder } from "../support/repository.ts";
import { gate, numbered, REPO, scene } from "./scene.ts";

const passes = () => ({ conclusion: "success" });
const workflows = (...jobs) => [{ name: "CI", on: ["pull_request"], jobs }];
const files = { "b.txt": "from the branch\n" };

describe("workflows", () => {
  it("really runs a script on the merge with the base, and logs it as Actions does", async () => {
    const run = ["cat b.txt c.txt", 'pwd\necho "$GREETING" >&2\n(exit 3)\necho unreached', "echo unreached"];
    const { github, repo, api, as, passTime } = await scene({
      workflows: workflows({ name: "test", run, env: { GREETING: "hello" } }),
    });
    await repo.push("topic", files);
    await repo.push("main", { "c.txt": "from the base\n" });
    const pull = await repo.openPull({ branch: "topic" });
    await github.idle();
    const [{ id, conclusion }] = pull.checkRuns();
    const link = await api(`GET ${REPO}/actions/jobs/${id}/logs`);
    const download = () => as(undefined)(`GET ${link.headers.location}`);
    const { raw } = await download();
    expect([conclusion, link.status]).toEqual(["failure", 302]);
    expect(raw).toMatch(/^\ufeff(\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{7}Z .*\n)+$/);
    const log = raw.replace(/^\S+Z /gm, "");
    expect(log).toContain(
      "##[group]Run cat b.txt c.txt\n\x1b[36;1mcat b.txt c.txt\x1b[0m\nshell: /usr/bin/bash -e {0}\n",
    );
    expect(log).toContain("##[endgroup]\nfrom the branch\nfrom the base\n");
    expect(log).toContain("/home/runner/work/shop/shop\nhello\n##[error]Process completed with exit code 3.\n");
    passTime(60_000);
    expect((await download()).status).toBe(403);
    repo.expireLogs();
    expect((await api(`GET ${REPO}/actions/jobs/${id}/logs`)).status).toBe(410);
  });

  it("gives no log or re-run while a job runs, then re-runs only what failed", async () => {
    const { open, opened } = gate();
    const flaky = { name: "flaky", run: ({ attempt }) => ({ conclusion: attempt === 1 ? "failure" : "success" }) };
    const { github, repo, api } = await scene({
      workflows: workflows(flaky, { name: "slow", run: () => opened.then(passes) }),
    });
    const pull = await repo.openPull({ files });
    const [run] = (await api(`GET ${REPO}/actions/runs?head_sha=${pull.head}`)).json.workflow_runs;
    const rerun = () => api(`POST ${REPO}/actions/runs/${run.id}/rerun-failed-jobs`);
    expect((await rerun()).json.message).toBe("This workflow is already running");
    expect((await api(`GET ${REPO}/actions/jobs/${pull.checkRuns()[1].id}/logs`)).status).toBe(404);
    open();
    await github.idle();
    expect((await rerun()).status).toBe(201);
    await github.idle();
    const jobs = async (filter) =>
      (await api(`GET ${REPO}/actions/runs/${run.id}/jobs?filter=${filter}`)).json.jobs.map(
        (job) => `${job.name} ${job.conclusion}`,
      );
    expect(await jobs("all")).toEqual(["flaky failure", "slow success", "flaky success"]);
    expect(await jobs("latest")).toEqual(["flaky success", "slow success"]);
    expect((await api(`GET ${REPO}/actions/runs/${run.id}`)).json).toMatchObject({
      run_attempt: 2,
      conclusion: "success",
    });
  });

  it("runs on the base branch too, and not on a pull request that conflicts", async () => {
    const { github, repo, api } = await scene({ workflows: [{ name: "CI", jobs: [{ name: "test", run: passes }] }] });
    const pull = await repo.openPull({ files: { "a.txt": numbered(40, { 1: "ours" }) } });
    const mergeable = async () => (await api(`GET ${REPO}/pulls/1`)).json.mergeable;
    expect(await mergeable()).toBe(true);
    const base = await repo.push("main", { "a.txt": numbered(40, { 1: "theirs" }) });
    await pull.push(files);
    await github.idle();
    expect([await mergeable(), repo.checkRuns(base).length, repo.checkRuns(pull.head).length]).toEqual([false, 1, 0]);
    pull.mergeableUnknown = true;
    expect(await mergeable()).toBeNull();
  });

  it("skips jobs on a draft, and keeps the skipped run beside the later one", async () => {
    const { github, repo, api } = await scene({
      workflows: workflows({ name: "test", run: passes, skipOnDraft: true }),
    });
    const pull = await repo.openPull({ files, draft: true });
    pull.markReady();
    await github.idle();
    const { check_runs } = (await api(`GET ${REPO}/commits/${pull.head}/check-runs`)).json;
    expect(check_runs.map(({ conclusion }) => conclusion)).toEqual(["success", "skipped"]);
  });

  it("names no pull request for a fork's checks, and runs nothing until it is approved", async () => {
    const { github, repo, api } = await scene({ workflows: workflows({ name: "test", run: passes }) });
    await repo.openPull({ files, fork: true });
    const unapproved = await repo.openPull({ files, fork: "unapproved" });
    await github.idle();
    const { payload } = github.deliveries.find(({ event }) => event === "check_run");
    expect(payload.check_run).toMatchObject({ pull_requests: [], check_suite: { head_branch: null } });
    const runs = (await api(`GET ${REPO}/actions/runs?head_sha=${unapproved.head}`)).json.workflow_runs;
    expect(runs).toMatchObject([{ status: "completed", conclusion: "action_required" }]);
    expect(unapproved.checkRuns()).toEqual([]);
  });

  it("leaves no process or folder when closed in the middle of jobs", async () => {
    const pidFile = join(scratchFolder(), "pid");
    const sleeper = { name: "sleeps", run: 'sleep 600 &\necho $! > "$PID_FILE"\nwait', env: { PID_FILE: pidFile } };
    const { github, repo } = await scene({ workflows: workflows(sleeper, { name: "held", run: () => gate().opened }) });
    await repo.openPull({ files });
    await vi.waitFor(() => expect(readFileSync(pidFile, "utf8")).toMatch(/^\d+\n$/), 60_000);
    const commandLine = `/proc/${readFileSync(pidFile, "utf8").trim()}/cmdline`;
    const running = () => existsSync(commandLine) && readFileSync(commandLine, "utf8") !== "";
    expect(running()).toBe(true);
    await Promise.all([github.idle(), github.close()]);
    await vi.waitFor(() => expect(running()).toBe(false), 10_000);
    expect(existsSync(dirname(repo.gitFolder))).toBe(false);
  });
});

describe("checks and statuses", () => {
  it("calls no statuses pending, and leaves empty suites queued", async () => {
    const { repo, api } = await scene();
    const { head } = await repo.openPull({ files });
    const combined = async () => (await api(`GET ${REPO}/commits/${head}/status`)).json;
    expect(await combined()).toMatchObject({ state: "pending", total_count: 0 });
    repo.setStatus(head, { context: "deploy", state: "error" });
    repo.setStatus(head, { context: "deploy", state: "success" });
    expect(await combined()).toMatchObject({ state: "success", total_count: 1 });
    expect((await api(`GET ${REPO}/commits/${head}/statuses`)).json).toHaveLength(2);
    const { check_suites } = (await api(`GET ${REPO}/commits/${head}/check-suites`)).json;
    expect(check_suites.map((suite) => [suite.status, suite.latest_check_runs_count])).toEqual([
      ["queued", 0],
      ["queued", 0],
    ]);
  });

  it("serves what a test sets by hand", async () => {
    const { repo, api } = await scene();
    const { head } = await repo.openPull({ files });
    const id = repo.setCheckRun(head, { name: "lint" });
    repo.setCheckRun(head, {
      name: "lint",
      conclusion: "failure",
      annotations: [{ path: "a b.ts", line: 2, message: "No" }],
    });
    repo.addWorkflowRun(head, { name: "Broken", conclusion: "startup_failure" });
    repo.addWorkflowRun(head, { name: "Deploy", status: "waiting" });
    repo.addWorkflowRun(head, { name: "CI", jobs: [{ name: "test", conclusion: "cancelled" }] });
    expect((await api(`GET ${REPO}/check-runs/${id}/annotations`)).json).toMatchObject([
      { path: "a b.ts", end_line: 2 },
    ]);
    const runs = (await api(`GET ${REPO}/actions/runs?head_sha=${head}`)).json.workflow_runs;
    expect(runs.map((run) => run.conclusion ?? run.status)).toEqual(["cancelled", "waiting", "startup_failure"]);
    expect((await api(`PATCH ${REPO}/check-runs/${id}`, { conclusion: "success" })).status).toBe(403);
  });

  it("holds the app's own check run to GitHub's rules", async () => {
    const { repo, api } = await scene({}, { observer: undefined });
    const pull = await repo.openPull({ files });
    const create = (fields) => api(`POST ${REPO}/check-runs`, { name: "ci-dance", head_sha: pull.head, ...fields });
    const refused = [
      { output: { title: "No summary" } },
      { output: { title: "Long", summary: "x".repeat(65_536) } },
      { status: "completed" },
      { conclusion: "stale" },
      { head_sha: "1".repeat(40) },
    ];
    for (const fields of refused) expect((await create(fields)).status).toBe(422);
    const { id } = (await create({ status: "in_progress", output: { title: "Dancing", summary: "Round 1" } })).json;
    await api(`PATCH ${REPO}/check-runs/${id}`, { conclusion: "success" });
    expect(pull.checkRuns()).toMatchObject([{ app: "ci-dance", status: "completed", title: "Dancing" }]);
  });
});
