import type { Finding } from "../../dance/finding.ts";
import type { TaskOf } from "../../dance/task.ts";
import type { Settings } from "../../settings/schema.ts";
import { leftOpen } from "../fix/outcomes.ts";
import type { BaseJudge } from "./base.ts";
import type { Evidence } from "./evidence.ts";

export interface Triage {
  task: TaskOf<"ci">;
  settings: Settings;
  onBase: BaseJudge;
}

function mayRerun({ task, settings }: Triage, { checks = [] }: Finding): boolean {
  const canRunAgain = (key: string): boolean =>
    !task.noRerun.includes(key) && task.checks.some((check) => check.key === key && check.run !== undefined);
  return settings.ci.rerun && checks.every(canRunAgain);
}

/** What a person was already asked to do still stands when the cause shows in one more job, or awaits their CI edit. */
function stillWaiting({ task }: Triage, finding: Finding): Finding | undefined {
  const known = task.known.find(({ id, status, next }) => id === finding.id && status === "open" && next === "person");
  if (!known || known.attempts === 0) return undefined;
  const isOtherJob = !finding.checks?.some((key) => known.checks?.includes(key));
  return isOtherJob || known.patch !== undefined ? { ...known, checks: finding.checks } : undefined;
}

/** The outcome of a finding that needs no run here to be judged. `hasCommand`: a run here could tell us more. */
export function triageOnSight(
  triage: Triage,
  finding: Finding,
  evidence: Evidence,
  hasCommand: boolean,
): Finding | undefined {
  const { check, diagnosis, logFault } = evidence;
  const { cause } = diagnosis;
  if (cause?.kind === "policy") return leftOpen(finding, `No change to the code mends this. ${cause.advice}`, "person");
  if (check.source === "workflow") {
    return leftOpen(
      finding,
      "The workflow failed before any job ran. Open the run, and mend the workflow file.",
      "person",
    );
  }
  if (cause?.kind === "infrastructure" && mayRerun(triage, finding)) {
    return leftOpen(finding, `It looks like a ${cause.reason} fault, not a fault in the code.`, "rerun");
  }
  const settled = triage.onBase(finding, diagnosis) ?? stillWaiting(triage, finding);
  if (settled || hasCommand || evidence.searchLog || finding.place) return settled;

  if (logFault !== undefined) {
    const note = `Its log could not be read: ${logFault.replace(/\.$/, "")}.`;
    return mayRerun(triage, finding)
      ? leftOpen(finding, `${note} A re-run will make a new one.`, "rerun")
      : leftOpen(finding, `${note} Run the check again.`, "person");
  }
  return leftOpen(
    finding,
    `Nothing that ${check.name} reports points at the code. Open the check and do what it asks.`,
    "person",
  );
}

/** The outcome of a finding that did not show here, unless a fix is still worth trying from CI's log. */
export function triageUnreproduced(
  triage: Triage,
  finding: Finding,
  evidence: Evidence,
  passesHere: boolean,
): Finding | undefined {
  const { cause } = evidence.diagnosis;
  if (passesHere && mayRerun(triage, finding)) return leftOpen(finding, "It passes here, so it may be flaky.", "rerun");
  if (cause?.kind !== "infrastructure") return undefined;
  const note = `It looks like a ${cause.reason} fault, and we may not re-run it (again). Check the runner, then re-run the job.`;
  return leftOpen(finding, note, "person");
}
