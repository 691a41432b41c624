import { checkRunJson, runJson, statusJson, suiteJson, workflowJson } from "../json/ci.ts";
import { commitJson, headCommit } from "../json/commits.ts";
import type { CheckRun, CommitCi, Repo, Run, Suite, World } from "../model.ts";
import type { Conclusion, HandStatus } from "../types.ts";
import { emit } from "../webhooks.ts";
import { ACTIONS, account, fullName, nextId } from "../world.ts";

const WORST_FIRST: Conclusion[] = [
  "action_required",
  "failure",
  "timed_out",
  "cancelled",
  "success",
  "neutral",
  "skipped",
];

export function ciOf(repo: Repo, sha: string): CommitCi {
  const ci = repo.ci.get(sha) ?? { suites: [], statuses: [], pulls: new Set() };
  repo.ci.set(sha, ci);
  return ci;
}

export function addSuite(world: World, repo: Repo, sha: string, app: string): Suite {
  headCommit(repo, sha);
  const branch = [...repo.branches].find(([, head]) => head === sha)?.[0] ?? null;
  const suite: Suite = { id: nextId(world), repo, sha, app, branch, checkRuns: [], createdAt: world.now() };
  ciOf(repo, sha).suites.push(suite);
  return suite;
}

/** Apps other than Actions have one suite on a commit. */
export function suiteOf(world: World, repo: Repo, sha: string, app: string): Suite {
  return repo.ci.get(sha)?.suites.find((suite) => suite.app === app) ?? addSuite(world, repo, sha, app);
}

export function latestCheckRuns(suite: Suite): CheckRun[] {
  return [...new Map(suite.checkRuns.map((run) => [run.name, run])).values()];
}

/** A suite with no check runs stays queued. */
function sumOf(suite: Suite): Pick<Run, "status" | "conclusion"> {
  const runs = latestCheckRuns(suite);
  if (runs.every((run) => run.status === "queued")) return { status: "queued", conclusion: null };
  if (runs.some((run) => run.status !== "completed")) return { status: "in_progress", conclusion: null };
  return {
    status: "completed",
    conclusion: WORST_FIRST.find((worst) => runs.some((run) => run.conclusion === worst)) ?? null,
  };
}

export function stateOf(suite: Suite): Pick<Run, "status" | "conclusion"> {
  return suite.run ?? sumOf(suite);
}

function announceCheck(world: World, check: CheckRun, action: "created" | "completed"): void {
  const { suite } = check;
  const check_run = { ...checkRunJson(world, check), check_suite: suiteJson(world, suite, stateOf(suite)) };
  emit(world, suite.repo, "check_run", account(world, `${suite.app}[bot]`), { action, check_run });
}

export function announceSuite(world: World, suite: Suite, action: "requested" | "completed"): void {
  const check_suite = suiteJson(world, suite, stateOf(suite));
  emit(world, suite.repo, "check_suite", account(world, `${suite.app}[bot]`), { action, check_suite });
}

export type CheckChange = Partial<Omit<CheckRun, "id" | "suite">>;

export function addCheckRun(world: World, suite: Suite, name: string, fields: CheckChange = {}): CheckRun {
  const check: CheckRun = {
    id: nextId(world),
    suite,
    name,
    status: "queued",
    conclusion: null,
    title: null,
    summary: null,
    text: null,
    externalId: "",
    detailsUrl: null,
    annotations: [],
    startedAt: world.now(),
    completedAt: undefined,
    attempt: suite.run?.attempt ?? 1,
  };
  suite.checkRuns.push(check);
  suite.repo.checkRuns.set(check.id, check);
  applyChange(world, check, fields);
  announceCheck(world, check, "created");
  if (check.conclusion) announceEnd(world, check);
  return check;
}

/** No webhook marks the step to `in_progress`. */
export function updateCheckRun(world: World, check: CheckRun, change: CheckChange): void {
  applyChange(world, check, change);
  if (change.conclusion) announceEnd(world, check);
}

function applyChange(world: World, check: CheckRun, change: CheckChange): void {
  Object.assign(check, Object.fromEntries(Object.entries(change).filter(([, value]) => value !== undefined)));
  if (change.conclusion) Object.assign(check, { status: "completed", completedAt: world.now() });
  else if (check.status !== "completed") Object.assign(check, { conclusion: null, completedAt: undefined });
}

function announceEnd(world: World, check: CheckRun): void {
  announceCheck(world, check, "completed");
  const { suite } = check;
  if (!suite.run && sumOf(suite).status === "completed") announceSuite(world, suite, "completed");
}

export function addRun(
  world: World,
  repo: Repo,
  sha: string,
  fields: Pick<Run, "name" | "event" | "actor" | "headRepo" | "plan"> & { path: string | undefined },
): Run {
  const path = fields.path ?? `.github/workflows/${fields.name.toLowerCase().replace(/[^a-z0-9]+/g, "-")}.yml`;
  if (!repo.workflowIds.has(path)) repo.workflowIds.set(path, nextId(world));
  const suite = addSuite(world, repo, sha, ACTIONS);
  if (fields.headRepo.fork) suite.branch = null;
  const now = world.now();
  const times = { createdAt: now, startedAt: now, updatedAt: now };
  const run: Run = {
    ...fields,
    ...times,
    id: nextId(world),
    suite,
    path,
    number: repo.runs.size + 1,
    attempt: 1,
    status: "queued",
    conclusion: null,
  };
  suite.run = run;
  repo.runs.set(run.id, run);
  announceRun(world, run, "requested");
  return run;
}

function announceRun(world: World, run: Run, action: string): void {
  const fields = { action, workflow_run: runJson(world, run), workflow: workflowJson(world, run) };
  emit(world, run.suite.repo, "workflow_run", run.actor, fields);
}

/** Brings a workflow run to the given state, or to what its jobs add up to. */
export function settleRun(world: World, run: Run, { status, conclusion } = sumOf(run.suite)): void {
  if (status === run.status && conclusion === run.conclusion) return;
  Object.assign(run, { status, conclusion, updatedAt: world.now() });
  if (status === "completed") announceSuite(world, run.suite, "completed");
  if (status === "completed" || status === "in_progress") announceRun(world, run, status);
}

export function addStatus(world: World, repo: Repo, sha: string, given: HandStatus): void {
  const commit = commitJson(world, repo, headCommit(repo, sha));
  const status = { ...given, id: nextId(world), at: world.now() };
  ciOf(repo, sha).statuses.push(status);
  const { url: _url, node_id: _nodeId, ...fields } = statusJson(world, repo, sha, status);
  const branches = [...repo.branches]
    .filter(([, head]) => head === sha)
    .slice(0, 10)
    .map(([name]) => ({ name, commit: { sha, url: commit.url }, protected: repo.rules.has(name) }));
  emit(world, repo, "status", account(world, "other-ci[bot]"), {
    ...fields,
    sha,
    name: fullName(repo),
    commit,
    branches,
  });
}
