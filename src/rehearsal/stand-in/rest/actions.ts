import { randomUUID } from "node:crypto";
import { latestCheckRuns } from "../ci/checks.ts";
import { rerunFailedJobs } from "../ci/workflows.ts";
import type { Incoming, Reply } from "../http.ts";
import { jobJson, runJson } from "../json/ci.ts";
import type { CheckRun, Run, World } from "../model.ts";
import { found, Refusal } from "../world.ts";
import { paged, type RepoCall, type Route, repoRoute } from "./route.ts";

export const LOG_DOWNLOADS = "/_storage/logs/";

const LINK_LIFE = 60_000;
const MAX_FILTERED_RUNS = 1000;

function runOf({ repo, param }: RepoCall): Run {
  return found(repo.runs.get(Number(param("run_id"))));
}

function jobOf({ repo, param }: RepoCall): { job: CheckRun; run: Run } {
  const job = found(repo.checkRuns.get(Number(param("job_id"))));
  return { job, run: found(job.suite.run) };
}

function listRuns(call: RepoCall): Reply {
  const { repo, query } = call;
  const sha = query("head_sha");
  const all = sha ? (repo.ci.get(sha)?.suites ?? []).flatMap((suite) => suite.run ?? []) : [...repo.runs.values()];
  const fits = (name: string, ...values: unknown[]): boolean =>
    query(name) === undefined || values.includes(query(name));
  const runs = all
    .filter((run) => fits("event", run.event) && fits("status", run.status, run.conclusion))
    .filter(
      (run) => fits("branch", run.plan?.branch ?? run.suite.branch) && fits("check_suite_id", String(run.suite.id)),
    )
    .reverse();
  const filtered = ["head_sha", "event", "status", "branch", "check_suite_id"].some(query);
  return paged(
    call,
    filtered ? runs.slice(0, MAX_FILTERED_RUNS) : runs,
    (run) => ({ ...runJson(call.world, run), ...(query("exclude_pull_requests") === "true" && { pull_requests: [] }) }),
    (workflow_runs) => ({ total_count: runs.length, workflow_runs }),
  );
}

function linkToLog(call: RepoCall): Reply {
  const { world } = call;
  const { job } = jobOf(call);
  if (job.logExpired) throw new Refusal(410, "Gone");
  const log = found(job.status === "completed" ? job.log : undefined);
  const key = randomUUID();
  world.logLinks.set(key, { log, expiresAt: world.now() + LINK_LIFE });
  return { status: 302, headers: { location: `${world.url}${LOG_DOWNLOADS}${key}` } };
}

export function downloadLog(world: World, { url }: Incoming): Reply {
  const link = world.logLinks.get(url.pathname.slice(LOG_DOWNLOADS.length));
  const headers = { "content-type": "text/plain" };
  if (!link || link.expiresAt <= world.now())
    return { status: 403, headers, raw: "The signature is not valid at this time." };
  return { headers, raw: link.log };
}

export const actionsRoutes: Route[] = [
  repoRoute("GET /actions/runs", "actions:read", listRuns),
  repoRoute("GET /actions/runs/{run_id}", "actions:read", (call) => ({ json: runJson(call.world, runOf(call)) })),
  repoRoute("GET /actions/runs/{run_id}/jobs", "actions:read", (call) => {
    const run = runOf(call);
    const listed = call.query("filter") === "all" ? run.suite.checkRuns : latestCheckRuns(run.suite);
    return paged(
      call,
      listed,
      (job) => jobJson(call.world, run, job),
      (jobs, total_count) => ({ total_count, jobs }),
    );
  }),
  repoRoute("POST /actions/runs/{run_id}/rerun-failed-jobs", "actions:write", (call) => {
    rerunFailedJobs(call.world, runOf(call));
    return { status: 201, json: {} };
  }),
  repoRoute("GET /actions/jobs/{job_id}", "actions:read", (call) => {
    const { run, job } = jobOf(call);
    return { json: jobJson(call.world, run, job) };
  }),
  repoRoute("GET /actions/jobs/{job_id}/logs", "actions:read", linkToLog),
];
