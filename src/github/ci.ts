import { z } from "zod";
import { RetryLater, UNSTATED_LIMIT_MS } from "../core/errors.ts";
import type { Check } from "../dance/facts.ts";
import { CHECK_RUN_NAME } from "./check-run.ts";
import { GitHubError, hasStatus, isOutage, readFailure, unless } from "./http/failure.ts";
import { checkRunSchema, reduceChecks, statusSchema, workflowRunSchema } from "./reduce-checks.ts";
import type { Session } from "./session.ts";
import type { Annotation, Refusable } from "./types.ts";

const LOG_TIMEOUT_MS = 5 * 60_000;
const MOST_ANNOTATIONS = 300;

const workflowRunsSchema = z
  .object({ workflow_runs: z.array(workflowRunSchema) })
  .transform((page) => page.workflow_runs);
const checkRunsSchema = z.object({ check_runs: z.array(checkRunSchema) }).transform((page) => page.check_runs);
const statusesSchema = z.object({ statuses: z.array(statusSchema) }).transform((page) => page.statuses);

export async function readChecks({ api, appId }: Session, sha: string): Promise<Check[]> {
  // Runs come first: a run that was finished then has all its jobs in the list that we read after it.
  const workflowRuns = await api.list(
    "GET /repos/{owner}/{repo}/actions/runs",
    { head_sha: sha, exclude_pull_requests: true },
    workflowRunsSchema,
  );
  const [checkRuns, statuses] = await Promise.all([
    api.list("GET /repos/{owner}/{repo}/commits/{ref}/check-runs", { ref: sha }, checkRunsSchema),
    api.list("GET /repos/{owner}/{repo}/commits/{ref}/status", { ref: sha }, statusesSchema),
  ]);
  return reduceChecks({ checkRuns, statuses, workflowRuns }, appId);
}

const contextsSchema = z.array(z.object({ context: z.string() }).transform(({ context }) => context)).default([]);
const rulesSchema = z.array(z.object({ parameters: z.object({ required_status_checks: contextsSchema }).optional() }));
const branchSchema = z.object({
  protected: z.boolean(),
  protection: z
    .object({
      required_status_checks: z
        .object({ contexts: z.array(z.string()).default([]), checks: contextsSchema })
        .optional(),
    })
    .optional(),
});

/** Rulesets and classic protection are separate, and either may be closed to us. */
export async function readRequiredChecks({ api }: Session, branch: string): Promise<string[] | undefined> {
  const [rules, details] = await Promise.all([
    unless([403, 404], api.list("GET /repos/{owner}/{repo}/rules/branches/{branch}", { branch }, rulesSchema)),
    unless([403], api.find("GET /repos/{owner}/{repo}/branches/{branch}", { branch }, branchSchema)),
  ]);
  const classic = details?.protection?.required_status_checks;
  const names = new Set([
    ...(rules ?? []).flatMap((rule) => rule.parameters?.required_status_checks ?? []),
    ...(classic?.contexts ?? []),
    ...(classic?.checks ?? []),
  ]);
  // A branch may require our own check, and we must not wait for ourselves.
  names.delete(CHECK_RUN_NAME);
  const sawBoth = rules !== undefined && (classic !== undefined || details?.protected === false);
  return names.size > 0 || sawBoth ? [...names] : undefined;
}

export async function readJobLog(
  { api, redact, clock }: Session,
  check: Check,
): Promise<AsyncIterable<Uint8Array> | { unavailable: string }> {
  if (check.source !== "actions" || check.checkRunId === undefined) {
    return { unavailable: "GitHub keeps logs only for jobs of GitHub Actions." };
  }
  // A job's id need not be that of its check run. The address of its page holds the right one.
  const jobId = /\/actions\/runs\/\d+\/job\/(\d+)/.exec(check.url ?? "")?.[1] ?? check.checkRunId;
  try {
    const location = await api.send(
      "GET /repos/{owner}/{repo}/actions/jobs/{job_id}/logs",
      { job_id: Number(jobId) },
      { request: { redirect: "manual" }, read: ({ headers }) => `${headers.location}` },
    );
    // The address is signed, and gets no token.
    const response = await fetch(location, { signal: AbortSignal.timeout(LOG_TIMEOUT_MS) }).catch((error: unknown) => {
      throw new GitHubError("the download of a job's log", 0, readFailure(error, redact).reason);
    });
    if (response.ok && response.body) return response.body;
    await response.body?.cancel();
    if (response.status === 429) {
      const pause = Number(response.headers.get("retry-after")) * 1000;
      throw new RetryLater(
        "The download of a job's log met a rate limit",
        clock() + (pause > 0 ? pause : UNSTATED_LIMIT_MS),
      );
    }
    throw new GitHubError("the download of a job's log", response.status, response.statusText);
  } catch (error) {
    if (hasStatus(error, 410)) return { unavailable: "The log has expired." };
    if (hasStatus(error, 403, 404)) return { unavailable: `GitHub gives no log for this job: ${error.reason}` };
    throw error;
  }
}

const optionalText = z.string().nullish();
const outputSchema = z.object({
  output: z.object({ title: optionalText, summary: optionalText, text: optionalText, annotations_count: z.number() }),
});
const annotationsSchema = z.array(
  z
    .object({
      path: z.string(),
      start_line: z.number(),
      end_line: z.number(),
      annotation_level: optionalText,
      title: optionalText,
      message: optionalText,
    })
    .transform(
      (annotation): Annotation => ({
        path: annotation.path,
        first: annotation.start_line,
        last: Math.max(annotation.start_line, annotation.end_line),
        level: annotation.annotation_level ?? "notice",
        message: [annotation.title, annotation.message].filter(Boolean).join("\n"),
      }),
    ),
);

export async function readCheckDetails(
  { api }: Session,
  check: Check,
): Promise<{ text: string; annotations: Annotation[] }> {
  const id = { check_run_id: check.checkRunId };
  const found =
    check.checkRunId && (await api.find("GET /repos/{owner}/{repo}/check-runs/{check_run_id}", id, outputSchema));
  if (!found) return { text: check.summary ?? "", annotations: [] };
  const { title, summary, text, annotations_count } = found.output;
  const route = "GET /repos/{owner}/{repo}/check-runs/{check_run_id}/annotations";
  return {
    text: [title, summary, text].filter(Boolean).join("\n\n"),
    annotations: annotations_count > 0 ? await api.list(route, id, annotationsSchema, MOST_ANNOTATIONS) : [],
  };
}

const attemptSchema = z.object({ status: z.string().nullable(), run_attempt: z.number().default(1) });

export async function rerunFailedJobs({ api }: Session, runId: number): Promise<Refusable> {
  const id = { run_id: runId };
  try {
    await api.write("POST /repos/{owner}/{repo}/actions/runs/{run_id}/rerun-failed-jobs", id, z.unknown());
    return { ok: true };
  } catch (error) {
    const refused = hasStatus(error, 403, 404, 409, 422);
    if (!refused && !isOutage(error)) throw error;
    // A request whose answer was lost, now or before a crash, may have started the re-run.
    const run = await api.find("GET /repos/{owner}/{repo}/actions/runs/{run_id}", id, attemptSchema);
    if (run && run.run_attempt > 1 && run.status !== "completed") return { ok: true };
    if (!refused) throw error;
    return { ok: false, reason: error.reason };
  }
}
