import { setImmediate as nextTurn } from "node:timers/promises";
import { messageOf } from "../../../core/errors.ts";
import { allows } from "../auth.ts";
import type { Account, CheckRun, Pull, Repo, Run, World } from "../model.ts";
import type { Conclusion, HandWorkflowRun, Job, JobResult, Workflow } from "../types.ts";
import { account, fullName, inBackground, Refusal, reportError } from "../world.ts";
import { ActionsLog } from "./actions-log.ts";
import { addCheckRun, addRun, addSuite, announceSuite, latestCheckRuns, settleRun, updateCheckRun } from "./checks.ts";
import { runShellJob } from "./shell.ts";

type Plan = NonNullable<Run["plan"]>;

const FAILED: (Conclusion | null)[] = ["failure", "timed_out", "cancelled"];
const RERUN_WITHIN = 30 * 24 * 3_600_000;
const MAX_RERUNS = 50;

function listensTo(workflow: Workflow, event: "push" | "pull_request"): boolean {
  return workflow.on?.includes(event) ?? true;
}

/** A push gives each app that may write checks a suite, which stays queued unless the app uses it. */
export function openSuites(world: World, repo: Repo, sha: string): void {
  if (repo.ci.get(sha)?.suites.some((suite) => suite.app === "idle-app")) return;
  addSuite(world, repo, sha, "idle-app");
  if (!allows(repo.installation.permissions, "checks:write")) return;
  announceSuite(world, addSuite(world, repo, sha, world.app.slug), "requested");
}

export function startPushWorkflows(world: World, repo: Repo, branch: string, sha: string, actor: Account): void {
  if (repo.ci.get(sha)?.suites.some(({ run }) => run?.event === "push" && run.plan?.branch === branch)) return;
  for (const { name, path, jobs } of repo.workflows.filter((workflow) => listensTo(workflow, "push"))) {
    const plan = { jobs, checkout: sha, branch, draft: false };
    startJobs(world, addRun(world, repo, sha, { name, path, event: "push", actor, headRepo: repo, plan }), plan, jobs);
  }
}

/** They build the test merge, so on a conflict none starts. */
export function startPullWorkflows(world: World, pull: Pull, actor: Account, workflows = pull.repo.workflows): void {
  const checkout = pull.merge?.commit;
  if (!checkout || !pull.headRepo) return;
  for (const { name, path, jobs } of workflows.filter((workflow) => listensTo(workflow, "pull_request"))) {
    const plan = { jobs, checkout, branch: pull.branch, draft: pull.draft };
    const run = addRun(world, pull.repo, pull.head, {
      name,
      path,
      event: "pull_request",
      actor,
      headRepo: pull.headRepo,
      plan,
    });
    if (pull.unapproved) settleRun(world, run, { status: "completed", conclusion: "action_required" });
    else startJobs(world, run, plan, jobs);
  }
}

function startJobs(world: World, run: Run, plan: Plan, jobs: Job[]): void {
  for (const job of jobs) inBackground(world, runJob(world, run, plan, job, addCheckRun(world, run.suite, job.name)));
}

async function runJob(world: World, run: Run, plan: Plan, job: Job, check: CheckRun): Promise<void> {
  await nextTurn();
  if (job.skipOnDraft && plan.draft) {
    updateCheckRun(world, check, { conclusion: "skipped" });
    settleRun(world, run);
    return;
  }
  updateCheckRun(world, check, { status: "in_progress", startedAt: world.now() });
  settleRun(world, run);
  const log = new ActionsLog(world.now);
  log.begin(fullName(run.suite.repo), plan.checkout);
  const {
    conclusion,
    exitCode,
    annotations = [],
  } = await execute(world, run, plan, job, log).catch((error): Ending => {
    reportError(world, error);
    log.output(messageOf(error));
    return { conclusion: "failure", exitCode: 1 };
  });
  const message =
    conclusion === "failure" ? `Process completed with exit code ${exitCode}.` : "The operation was canceled.";
  const closing = FAILED.includes(conclusion) ? [{ path: ".github", line: 1, message }] : [];
  if (closing.length > 0) log.error(message);
  log.end();
  updateCheckRun(world, check, { conclusion, log: log.text, annotations: [...annotations, ...closing] });
  settleRun(world, run);
}

type Ending = Pick<JobResult, "conclusion" | "annotations"> & { exitCode: number };

async function execute(world: World, run: Run, plan: Plan, job: Job, log: ActionsLog): Promise<Ending> {
  const { repo, sha } = run.suite;
  if (typeof job.run !== "function") {
    const scripts = [job.run].flat();
    const exitCode = await runShellJob(world, { repo, commit: plan.checkout, scripts, env: job.env ?? {}, log });
    return { conclusion: exitCode === 0 ? "success" : "failure", exitCode };
  }
  const result = await job.run({
    sha,
    attempt: run.attempt,
    event: run.event === "push" ? "push" : "pull_request",
    branch: plan.branch,
    read: (path) => repo.git.readText(plan.checkout, path),
  });
  log.step(result.command ?? job.name, job.env);
  if (result.log) for (const line of result.log.replace(/\n$/, "").split("\n")) log.output(line);
  return { ...result, exitCode: 1 };
}

/** Runs the original commit again. The jobs of a run that was set by hand end as they did before. */
export function rerunFailedJobs(world: World, run: Run): void {
  if (run.status !== "completed") throw new Refusal(403, "This workflow is already running");
  if (world.now() - run.createdAt > RERUN_WITHIN) {
    throw new Refusal(403, "Unable to retry this workflow run because it was created over a month ago");
  }
  const failed = latestCheckRuns(run.suite).filter((check) => FAILED.includes(check.conclusion));
  if (failed.length === 0 || run.attempt > MAX_RERUNS) throw new Refusal(403, "This workflow run cannot be retried");
  Object.assign(run, { attempt: run.attempt + 1, status: "queued", conclusion: null, startedAt: world.now() });
  if (run.plan) {
    startJobs(
      world,
      run,
      run.plan,
      run.plan.jobs.filter((job) => failed.some((check) => check.name === job.name)),
    );
    return;
  }
  for (const { name, conclusion, log } of failed) addCheckRun(world, run.suite, name, { conclusion, log });
  settleRun(world, run);
}

export function addHandRun(world: World, repo: Repo, sha: string, given: HandWorkflowRun): Run {
  const { name, path, event = "pull_request", status, conclusion } = given;
  const run = addRun(world, repo, sha, { name, path, event, actor: account(world, "author"), headRepo: repo });
  for (const job of given.jobs ?? []) addCheckRun(world, run.suite, job.name, { status: "in_progress", ...job });
  if (conclusion) settleRun(world, run, { status: "completed", conclusion });
  else settleRun(world, run, status && { status, conclusion: null });
  return run;
}
