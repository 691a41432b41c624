import type { CheckRun, CommitCi, Json, Repo, Run, Suite, World } from "../model.ts";
import type { CheckAnnotation } from "../types.ts";
import { iso, nodeId } from "../world.ts";
import { appJson, repoApi, repoPage, repositoryJson, userJson } from "./accounts.ts";
import { simpleCommitJson } from "./commits.ts";

/** GitHub lists a bounded number, and none that comes from a fork. */
function pullsJson(world: World, { repo, sha }: Suite): Json[] {
  const pulls: Json[] = [];
  const home = { id: repo.id, url: repoApi(world, repo), name: repo.name };
  for (const pull of repo.ci.get(sha)?.pulls ?? []) {
    if (pulls.length === 100) break;
    if (pull.state !== "open" || pull.headRepo !== repo) continue;
    pulls.push({
      id: pull.id,
      number: pull.number,
      url: `${home.url}/pulls/${pull.number}`,
      head: { ref: pull.branch, sha: pull.head, repo: home },
      base: { ref: pull.base, sha: pull.baseSha, repo: home },
    });
  }
  return pulls;
}

export function suiteJson(world: World, suite: Suite, state: Pick<Run, "status" | "conclusion">): Json {
  const url = `${repoApi(world, suite.repo)}/check-suites/${suite.id}`;
  return {
    id: suite.id,
    node_id: nodeId("CS", suite.id),
    head_branch: suite.branch,
    head_sha: suite.sha,
    status: state.status,
    conclusion: state.conclusion,
    url,
    before: suite.repo.git.known(suite.sha)?.parents[0] ?? null,
    after: suite.sha,
    pull_requests: pullsJson(world, suite),
    app: appJson(world, suite.app),
    created_at: iso(suite.createdAt),
    updated_at: iso(suite.run?.updatedAt ?? suite.createdAt),
    latest_check_runs_count: new Set(suite.checkRuns.map((run) => run.name)).size,
    check_runs_url: `${url}/check-runs`,
    head_commit: simpleCommitJson(suite.repo, suite.sha),
  };
}

function checkPage(world: World, { id, suite }: CheckRun): string {
  return `${repoPage(world, suite.repo)}/${suite.run ? `actions/runs/${suite.run.id}/job` : "runs"}/${id}`;
}

function progress(check: CheckRun): Json {
  return {
    name: check.name,
    status: check.status,
    conclusion: check.conclusion,
    started_at: iso(check.startedAt),
    completed_at: iso(check.completedAt),
  };
}

export function checkRunJson(world: World, check: CheckRun): Json {
  const { suite } = check;
  const url = `${repoApi(world, suite.repo)}/check-runs/${check.id}`;
  return {
    ...progress(check),
    id: check.id,
    node_id: nodeId("CR", check.id),
    head_sha: suite.sha,
    external_id: check.externalId,
    url,
    html_url: checkPage(world, check),
    details_url: check.detailsUrl ?? (suite.run ? checkPage(world, check) : world.url),
    output: {
      title: check.title,
      summary: check.summary,
      text: check.text,
      annotations_count: check.annotations.length,
      annotations_url: `${url}/annotations`,
    },
    check_suite: { id: suite.id },
    app: appJson(world, suite.app),
    pull_requests: pullsJson(world, suite),
  };
}

export function annotationJson(world: World, { suite }: CheckRun, annotation: CheckAnnotation): Json {
  return {
    path: annotation.path,
    blob_href: `${repoPage(world, suite.repo)}/blob/${suite.sha}/${encodeURI(annotation.path)}`,
    start_line: annotation.line,
    end_line: annotation.endLine ?? annotation.line,
    start_column: null,
    end_column: null,
    annotation_level: annotation.level ?? "failure",
    title: "",
    message: annotation.message,
    raw_details: "",
  };
}

export function jobJson(world: World, run: Run, check: CheckRun): Json {
  const api = repoApi(world, run.suite.repo);
  return {
    ...progress(check),
    id: check.id,
    node_id: nodeId("CR", check.id),
    run_id: run.id,
    run_attempt: check.attempt,
    run_url: `${api}/actions/runs/${run.id}`,
    workflow_name: run.name,
    head_sha: run.suite.sha,
    head_branch: run.plan?.branch ?? run.suite.branch,
    url: `${api}/actions/jobs/${check.id}`,
    html_url: checkPage(world, check),
    check_run_url: `${api}/check-runs/${check.id}`,
    created_at: iso(check.startedAt),
    steps: [],
    labels: ["ubuntu-latest"],
    runner_id: null,
    runner_name: null,
    runner_group_id: null,
    runner_group_name: null,
  };
}

export function workflowJson(world: World, run: Run): Json {
  const { repo } = run.suite;
  const id = repo.workflowIds.get(run.path) ?? 0;
  return {
    id,
    node_id: nodeId("W", id),
    name: run.name,
    path: run.path,
    state: "active",
    created_at: iso(world.startedAt),
    updated_at: iso(world.startedAt),
    url: `${repoApi(world, repo)}/actions/workflows/${id}`,
    html_url: `${repoPage(world, repo)}/actions/workflows/${id}`,
    badge_url: `${repoPage(world, repo)}/actions/workflows/${id}/badge.svg`,
  };
}

export function runJson(world: World, run: Run): Json {
  const { suite } = run;
  const api = repoApi(world, suite.repo);
  const url = `${api}/actions/runs/${run.id}`;
  const workflow = workflowJson(world, run);
  return {
    id: run.id,
    node_id: nodeId("WFR", run.id),
    name: run.name,
    display_title: run.name,
    path: run.path,
    event: run.event,
    status: run.status,
    conclusion: run.conclusion,
    run_number: run.number,
    run_attempt: run.attempt,
    head_branch: run.plan?.branch ?? suite.branch,
    head_sha: suite.sha,
    head_commit: simpleCommitJson(suite.repo, suite.sha),
    workflow_id: workflow.id,
    workflow_url: workflow.url,
    check_suite_id: suite.id,
    check_suite_node_id: nodeId("CS", suite.id),
    check_suite_url: `${api}/check-suites/${suite.id}`,
    url,
    html_url: `${repoPage(world, suite.repo)}/actions/runs/${run.id}`,
    ...Object.fromEntries(
      ["jobs", "logs", "artifacts", "cancel", "rerun"].map((name) => [`${name}_url`, `${url}/${name}`]),
    ),
    previous_attempt_url: run.attempt > 1 ? `${url}/attempts/${run.attempt - 1}` : null,
    pull_requests: pullsJson(world, suite),
    created_at: iso(run.createdAt),
    updated_at: iso(run.updatedAt),
    run_started_at: iso(run.startedAt),
    actor: userJson(world, run.actor),
    triggering_actor: userJson(world, run.actor),
    repository: repositoryJson(world, suite.repo),
    head_repository: repositoryJson(world, run.headRepo),
  };
}

export function statusJson(world: World, repo: Repo, sha: string, status: CommitCi["statuses"][number]): Json {
  return {
    id: status.id,
    node_id: nodeId("SC", status.id),
    url: `${repoApi(world, repo)}/statuses/${sha}`,
    avatar_url: null,
    state: status.state,
    context: status.context,
    description: status.description ?? null,
    target_url: status.targetUrl ?? null,
    created_at: iso(status.at),
    updated_at: iso(status.at),
  };
}
