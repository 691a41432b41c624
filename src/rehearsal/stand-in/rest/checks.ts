import { z } from "zod";
import { addCheckRun, type CheckChange, latestCheckRuns, stateOf, suiteOf, updateCheckRun } from "../ci/checks.ts";
import type { Reply } from "../http.ts";
import { appIdOf, repoApi, repositoryJson, userJson } from "../json/accounts.ts";
import { annotationJson, checkRunJson, statusJson, suiteJson } from "../json/ci.ts";
import type { CheckRun, Suite } from "../model.ts";
import { account, found, Refusal } from "../world.ts";
import { commitOf, paged, type RepoCall, type Route, repoRoute } from "./route.ts";

const MAX_SUITES = 1000;

const outputText = z.string().refine((text) => Buffer.byteLength(text) <= 65_535, "Only 65535 characters are allowed");
const annotationSchema = z.object({
  path: z.string(),
  start_line: z.int(),
  end_line: z.int(),
  annotation_level: z.enum(["notice", "warning", "failure"]),
  message: outputText,
  title: z.string().max(255).optional(),
});
const actionSchema = z.object({
  label: z.string().max(20),
  identifier: z.string().max(20),
  description: z.string().max(40),
});
const changeSchema = z.object({
  name: z.string().min(1).optional(),
  external_id: z.string().optional(),
  details_url: z.url({ protocol: /^https?$/ }).optional(),
  // The other statuses, and the conclusion `stale`, are GitHub's alone.
  status: z.enum(["queued", "in_progress", "completed"]).optional(),
  conclusion: z
    .enum(["action_required", "cancelled", "failure", "neutral", "success", "skipped", "timed_out"])
    .optional(),
  completed_at: z.iso.datetime({ offset: true }).optional(),
  output: z
    .object({
      title: z.string(),
      summary: outputText,
      text: outputText.optional(),
      annotations: z.array(annotationSchema).max(50).optional(),
    })
    .optional(),
  actions: z.array(actionSchema).max(3).optional(),
});
const createSchema = changeSchema.extend({ name: z.string().min(1), head_sha: z.string().regex(/^[0-9a-f]{40}$/) });

function changeOf(given: z.infer<typeof changeSchema>, before?: CheckRun): CheckChange {
  const { name, status, conclusion, output } = given;
  if ((status === "completed" || given.completed_at) && !conclusion) {
    throw new Refusal(422, `Invalid request.\n\n"conclusion" wasn't supplied.`);
  }
  const added = (output?.annotations ?? []).map(({ path, start_line, end_line, annotation_level, message }) => ({
    path,
    line: start_line,
    endLine: end_line,
    level: annotation_level,
    message,
  }));
  return {
    name,
    // A completed run cannot be opened again.
    status: before?.status === "completed" ? undefined : status,
    conclusion,
    externalId: given.external_id,
    detailsUrl: given.details_url,
    title: output?.title,
    summary: output?.summary,
    text: output?.text,
    annotations: [...(before?.annotations ?? []), ...added],
  };
}

function checkRunOf({ repo, param }: RepoCall): CheckRun {
  return found(repo.checkRuns.get(Number(param("check_run_id"))));
}

async function suitesOf({ world, repo, param, query }: RepoCall): Promise<Suite[]> {
  const suites = repo.ci.get(await commitOf(repo, param("ref")))?.suites ?? [];
  return suites.filter((suite) => !query("app_id") || appIdOf(world, suite.app) === Number(query("app_id")));
}

/** `filter=latest` keeps the newest of a name in each suite, so older suites' runs still show. */
function listCheckRuns(call: RepoCall, suites: Suite[]): Reply {
  const { query } = call;
  const runs = suites
    .slice(-MAX_SUITES)
    .flatMap((suite) => (query("filter") === "all" ? suite.checkRuns : latestCheckRuns(suite)))
    .filter(({ name, status }) => (query("check_name") ?? name) === name && (query("status") ?? status) === status)
    .sort((a, b) => b.id - a.id);
  return paged(
    call,
    runs,
    (run) => checkRunJson(call.world, run),
    (check_runs, total_count) => ({ total_count, check_runs }),
  );
}

async function combinedStatus(call: RepoCall): Promise<Reply> {
  const { world, repo } = call;
  const sha = await commitOf(repo, call.param("ref"));
  const latest = [
    ...new Map(repo.ci.get(sha)?.statuses.map((status) => [status.context.toLowerCase(), status])).values(),
  ];
  const has = (...states: string[]): boolean => latest.some((status) => states.includes(status.state));
  const state = has("failure", "error") ? "failure" : latest.length === 0 || has("pending") ? "pending" : "success";
  const commit_url = `${repoApi(world, repo)}/commits/${sha}`;
  const about = { state, sha, repository: repositoryJson(world, repo), commit_url, url: `${commit_url}/status` };
  return paged(
    call,
    latest,
    (status) => statusJson(world, repo, sha, status),
    (statuses, total_count) => ({ ...about, statuses, total_count }),
  );
}

export const checkRoutes: Route[] = [
  repoRoute("POST /check-runs", "checks:write", async ({ world, repo, body }) => {
    const given = body(createSchema);
    const change = changeOf(given);
    const suite = suiteOf(world, repo, await commitOf(repo, given.head_sha), world.app.slug);
    return { status: 201, json: checkRunJson(world, addCheckRun(world, suite, given.name, change)) };
  }),
  repoRoute("PATCH /check-runs/{check_run_id}", "checks:write", (call) => {
    const { world } = call;
    const check = checkRunOf(call);
    if (check.suite.app !== world.app.slug) {
      throw new Refusal(
        403,
        `Invalid app_id \`${world.app.id}\` - check run can only be modified by the GitHub App that created it.`,
      );
    }
    updateCheckRun(world, check, changeOf(call.body(changeSchema), check));
    return { json: checkRunJson(world, check) };
  }),
  repoRoute("GET /check-runs/{check_run_id}", "checks:read", (call) => ({
    json: checkRunJson(call.world, checkRunOf(call)),
  })),
  repoRoute("GET /check-runs/{check_run_id}/annotations", "checks:read", (call) => {
    const check = checkRunOf(call);
    return paged(call, check.annotations, (annotation) => annotationJson(call.world, check, annotation));
  }),
  repoRoute("GET /commits/{ref}/check-runs", "checks:read", async (call) => listCheckRuns(call, await suitesOf(call))),
  repoRoute("GET /check-suites/{check_suite_id}/check-runs", "checks:read", (call) => {
    const suites = [...call.repo.ci.values()].flatMap((ci) => ci.suites);
    return listCheckRuns(call, [found(suites.find(({ id }) => id === Number(call.param("check_suite_id"))))]);
  }),
  repoRoute("GET /commits/{ref}/check-suites", "checks:read", async (call) =>
    paged(
      call,
      await suitesOf(call),
      (suite) => ({
        ...suiteJson(call.world, suite, stateOf(suite)),
        repository: repositoryJson(call.world, call.repo),
      }),
      (check_suites, total_count) => ({ total_count, check_suites }),
    ),
  ),
  repoRoute("GET /commits/{ref}/status", "statuses:read", combinedStatus),
  repoRoute("GET /commits/{ref}/statuses", "statuses:read", async (call) => {
    const { world, repo } = call;
    const sha = await commitOf(repo, call.param("ref"));
    const creator = userJson(world, account(world, "other-ci[bot]"));
    return paged(call, repo.ci.get(sha)?.statuses.toReversed() ?? [], (status) => ({
      ...statusJson(world, repo, sha, status),
      creator,
    }));
  }),
];
