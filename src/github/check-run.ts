import { z } from "zod";
import { truncate } from "../core/text.ts";
import { checkRunSummary } from "./body.ts";
import { unless } from "./http/failure.ts";
import type { Parameters } from "./http/transport.ts";
import type { Session } from "./session.ts";
import type { CheckRunView } from "./types.ts";
import { writeOnce } from "./write-once.ts";

export const CHECK_RUN_NAME = "ci-dance";
const LONGEST_TITLE = 255;

const runSchema = z.object({
  id: z.number(),
  status: z.string(),
  external_id: z.string().nullish(),
  app: z.object({ id: z.number() }).nullish(),
});
type Run = z.infer<typeof runSchema>;
const runsSchema = z.object({ check_runs: z.array(runSchema) }).transform((page) => page.check_runs);

/** Holds no status unless it completes the run, so that no update can reopen one. */
function fieldsOf({ redact }: Session, view: CheckRunView): Parameters {
  return {
    output: { title: truncate(redact(view.title), LONGEST_TITLE), summary: checkRunSummary(view.summary, redact) },
    ...(view.detailsUrl && { details_url: view.detailsUrl }),
    ...(view.conclusion && { status: "completed", conclusion: view.conclusion }),
  };
}

function remember({ completedCheckRuns }: Session, run: Run): number {
  if (run.status === "completed") completedCheckRuns.set(run.id, true);
  return run.id;
}

/** Undefined when the run is gone. */
async function update(session: Session, id: number, view: CheckRunView): Promise<number | undefined> {
  if (!view.conclusion && session.completedCheckRuns.has(id)) return id;
  const fields = { check_run_id: id, ...fieldsOf(session, view) };
  const route = "PATCH /repos/{owner}/{repo}/check-runs/{check_run_id}";
  const run = await unless([404], session.api.write(route, fields, runSchema));
  return run && remember(session, run);
}

export async function upsertCheckRun(session: Session, view: CheckRunView, knownId?: number): Promise<number> {
  const { api, appId } = session;
  const updated = knownId === undefined ? undefined : await update(session, knownId, view);
  if (updated !== undefined) return updated;
  return writeOnce(session, `check run ${view.head} ${view.externalId}`, {
    async find() {
      const query = { ref: view.head, check_name: CHECK_RUN_NAME, app_id: appId, filter: "all" };
      const runs = await api.list("GET /repos/{owner}/{repo}/commits/{ref}/check-runs", query, runsSchema);
      const ours = runs.find((run) => run.app?.id === appId && run.external_id === view.externalId);
      return ours && update(session, remember(session, ours), view);
    },
    async create() {
      const identity = { name: CHECK_RUN_NAME, head_sha: view.head, external_id: view.externalId };
      const fields = { ...identity, status: "in_progress", ...fieldsOf(session, view) };
      return remember(session, await api.write("POST /repos/{owner}/{repo}/check-runs", fields, runSchema));
    },
  });
}
