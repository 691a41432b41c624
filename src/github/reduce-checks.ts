import { z } from "zod";
import { truncate } from "../core/text.ts";
import type { Check } from "../dance/facts.ts";
import { COPILOT } from "../dance/facts.ts";
import { botName } from "./accounts.ts";

const text = z
  .string()
  .nullish()
  .transform((value) => value || undefined);
const brief = text.transform((value) => value && truncate(value, 300));
const time = text.transform((value) => (value === undefined ? undefined : Date.parse(value)));

export const checkRunSchema = z.object({
  id: z.number(),
  name: z.string(),
  status: z.string(),
  conclusion: text,
  html_url: text,
  started_at: time,
  completed_at: time,
  output: z.object({ title: brief, summary: brief }),
  check_suite: z.object({ id: z.number() }).nullish(),
  app: z.object({ id: z.number(), slug: text }).nullish(),
});
type CheckRun = z.infer<typeof checkRunSchema>;

export const statusSchema = z.object({
  id: z.number(),
  context: z.string(),
  state: z.string(),
  description: brief,
  target_url: text,
  updated_at: time,
});
type Status = z.infer<typeof statusSchema>;

export const workflowRunSchema = z.object({
  id: z.number(),
  name: text,
  workflow_id: z.number(),
  // The path of a required or reused workflow ends in `@ref`.
  path: z.string().transform((path) => path.replace(/(?<=\.ya?ml)@.*$/s, "")),
  event: z.string(),
  status: text,
  conclusion: text,
  check_suite_id: z.number().optional(),
  run_attempt: z.number().default(1),
  html_url: text,
  run_started_at: time,
  updated_at: time,
});
type WorkflowRun = z.infer<typeof workflowRunSchema>;

export interface CiResults {
  checkRuns: CheckRun[];
  statuses: Status[];
  workflowRuns: WorkflowRun[];
}

type State = Check["state"];

const CONCLUSIONS: Record<string, State> = {
  success: "pass",
  neutral: "pass",
  skipped: "skipped",
  failure: "fail",
  timed_out: "fail",
  startup_failure: "fail",
  action_required: "needs-person",
};
const STATUS_STATES: Record<string, State> = { success: "pass", failure: "fail", error: "fail", pending: "pending" };

const WHY_NO_JOB: Record<string, string> = {
  action_required: "The workflow run needs a maintainer's approval.",
  startup_failure: "The workflow could not start. Its file may be invalid.",
};

/** A conclusion that we do not know is no verdict, and so never green. */
function stateOf({ status, conclusion }: { status?: string; conclusion?: string }): State {
  if (status === "completed") return CONCLUSIONS[conclusion ?? ""] ?? "no-verdict";
  if (status === "action_required") return "needs-person";
  return status === "waiting" ? "waiting" : "pending";
}

const isGreen = (state: State): boolean => state === "pass" || state === "skipped";
const isRunning = (state: State): boolean => state === "pending" || state === "waiting";

/** One item for each key: the one that `order` puts last. */
function lastOfEach<T>(items: T[], keyOf: (item: T) => string, order: (a: T, b: T) => number): T[] {
  return [...new Map(items.toSorted(order).map((item) => [keyOf(item), item])).values()];
}

const byId = (a: { id: number }, b: { id: number }): number => a.id - b.id;

/** A label or an edit can start a run that skips every job. That tests nothing, so it replaces no real result. */
function bySignificance(a: WorkflowRun, b: WorkflowRun): number {
  return Number(stateOf(b) === "skipped") - Number(stateOf(a) === "skipped") || byId(a, b);
}

/** GitHub starts Copilot's runs itself. A repository's own workflow counts, whatever it is called. */
function isCopilotRun(run: WorkflowRun): boolean {
  return run.event === "dynamic" && /copilot/i.test(`${run.path} ${run.name}`);
}

function fromCheckRun(checkRun: CheckRun, key: string, source: "actions" | "app"): Check {
  return {
    key,
    id: `check:${checkRun.id}`,
    name: checkRun.name,
    source,
    state: stateOf(checkRun),
    url: checkRun.html_url,
    summary: checkRun.output.title ?? checkRun.output.summary,
    checkRunId: checkRun.id,
    startedAt: checkRun.started_at,
    completedAt: checkRun.completed_at,
  };
}

function fromStatus(status: Status): Check {
  const state = STATUS_STATES[status.state] ?? "no-verdict";
  return {
    key: `status:${status.context.toLowerCase()}`,
    id: `status:${status.id}`,
    name: status.context,
    source: "status",
    state,
    url: status.target_url,
    summary: status.description,
    ...(state === "pending" ? { startedAt: status.updated_at } : { completedAt: status.updated_at }),
  };
}

/** A job that went wrong before the run's present attempt began. It stays visible until its re-run appears. */
function isLeftOver(job: CheckRun, run: WorkflowRun): boolean {
  const endedBefore = (job.completed_at ?? Infinity) <= (run.run_started_at ?? 0);
  return run.run_attempt > 1 && endedBefore && !isGreen(stateOf(job));
}

/** Whether the jobs already show what the run's own state says. */
function jobsShow(state: State, jobs: Check[]): boolean {
  if (isRunning(state)) return jobs.some((job) => isRunning(job.state));
  if (isGreen(state)) return jobs.length > 0;
  return jobs.some((job) => job.state === state || job.state === "fail");
}

function fromWorkflowRun(workflow: WorkflowRun, checkRuns: CheckRun[]): Check[] {
  const state = stateOf(workflow);
  const run = { id: workflow.id, path: workflow.path, finished: workflow.status === "completed" };
  const trigger = `${workflow.path}:${workflow.event}`;
  const jobs = lastOfEach(checkRuns, (job) => job.name, byId).flatMap((job): Check[] => {
    const check = { ...fromCheckRun(job, `actions:${trigger}:${job.name}`, "actions"), run };
    if (!isLeftOver(job, workflow)) return [check];
    if (isRunning(state))
      return [{ ...check, state: "pending", startedAt: workflow.run_started_at, completedAt: undefined }];
    return isGreen(state) ? [] : [check];
  });
  if (jobsShow(state, jobs)) return jobs;
  const itself: Check = {
    key: `workflow:${trigger}`,
    id: `run:${workflow.id}:${workflow.run_attempt}`,
    name: workflow.name ?? workflow.path,
    source: "workflow",
    state,
    url: workflow.html_url,
    summary: WHY_NO_JOB[workflow.conclusion ?? ""],
    run,
    startedAt: workflow.run_started_at,
    completedAt: run.finished ? workflow.updated_at : undefined,
  };
  return [...jobs, itself];
}

function fromOtherCheckRuns(checkRuns: CheckRun[]): Check[] {
  const appOf = (checkRun: CheckRun): string => checkRun.app?.slug ?? `${checkRun.app?.id ?? "unknown"}`;
  const keyOf = (checkRun: CheckRun): string => `app:${appOf(checkRun)}:${checkRun.name}`;
  return lastOfEach(checkRuns, keyOf, byId)
    .filter((checkRun) => botName(appOf(checkRun)) !== COPILOT && checkRun.name !== COPILOT)
    .map((checkRun) =>
      fromCheckRun(checkRun, keyOf(checkRun), appOf(checkRun) === "github-actions" ? "actions" : "app"),
    );
}

/** The newest result of each check on one commit, in the order of their keys, without our own and Copilot's. */
export function reduceChecks({ checkRuns, statuses, workflowRuns }: CiResults, ownAppId: number): Check[] {
  const jobsBySuite = new Map(workflowRuns.map((run) => [run.check_suite_id, [] as CheckRun[]]));
  const others: CheckRun[] = [];
  for (const checkRun of checkRuns.filter(({ app }) => app?.id !== ownAppId)) {
    ((checkRun.check_suite && jobsBySuite.get(checkRun.check_suite.id)) ?? others).push(checkRun);
  }
  return [
    ...lastOfEach(workflowRuns, (run) => `${run.workflow_id}:${run.event}`, bySignificance)
      .filter((run) => !isCopilotRun(run))
      .flatMap((run) => fromWorkflowRun(run, jobsBySuite.get(run.check_suite_id) ?? [])),
    ...fromOtherCheckRuns(others),
    ...lastOfEach(statuses, (status) => status.context.toLowerCase(), byId).map(fromStatus),
  ].sort((a, b) => Number(a.key > b.key) - Number(a.key < b.key));
}
