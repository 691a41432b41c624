import pLimit from "p-limit";
import { plural } from "../../core/text.ts";
import type { Command, Finding, Fix } from "../../dance/finding.ts";
import type { TaskOf, TaskResult } from "../../dance/task.ts";
import type { TaskContext } from "../context.ts";
import { fixFindings } from "../fix/fix-findings.ts";
import { credit } from "../fix/land.ts";
import { pathsOf } from "../fix/lines.ts";
import { hasAttemptsLeft, leftOpen } from "../fix/outcomes.ts";
import { commandKey } from "../fix/runner.ts";
import type { Failure } from "../fix/types.ts";
import {
  addNote,
  fixFor,
  keepFix,
  openWorkbench,
  outcomeOf,
  settle,
  streamResult,
  type Workbench,
} from "../fix/workbench.ts";
import { readBase } from "./base.ts";
import { commandsFor } from "./commands.ts";
import { type Evidence, readEvidence } from "./evidence.ts";
import { findingsOf } from "./findings.ts";
import { type Reproduction, reproduce } from "./reproduce.ts";
import { type Triage, triageOnSight, triageUnreproduced } from "./triage.ts";
import { findJob, type WorkflowJob } from "./workflow.ts";

const FINDINGS_PER_CHECK = 20;
const LOGS_AT_ONCE = 4;

/** A failed check, with the causes that no check before it has shown. */
interface Case {
  evidence: Evidence;
  job: WorkflowJob | undefined;
  findings: Finding[];
}

async function readCase(bench: Workbench, evidence: Evidence): Promise<Case> {
  const { check, diagnosis, logFault } = evidence;
  if (logFault !== undefined) addNote(bench, `The log of ${check.name} could not be read: ${logFault}`);
  const workflow = check.run?.path.endsWith("ml")
    ? await bench.clone.git.readAt(bench.head, check.run.path)
    : undefined;
  return { evidence, job: workflow && findJob(workflow, check.name, diagnosis.command), findings: [] };
}

/** Gives each cause to the first check that shows it, and lists every check that fails for it. */
function assignCauses(bench: Workbench, task: TaskOf<"ci">, cases: Case[]): Finding[] {
  const causes = new Map<string, Finding>();
  const isGate = (each: Case): number => Number(each.job?.isGate ?? false);
  for (const each of cases.toSorted((a, b) => isGate(a) - isGate(b))) {
    const { check, diagnosis } = each.evidence;
    // A job that only sums up others fails for their causes.
    const echoed = isGate(each)
      ? ([...causes.values()][0] ?? task.known.find(({ status }) => status === "open"))
      : undefined;
    if (echoed) causes.set(echoed.id, causes.get(echoed.id) ?? structuredClone(echoed));
    const all = echoed ? [echoed] : findingsOf(each.evidence, task.known);
    const shown = all.slice(0, diagnosis.cause?.kind === "policy" ? 1 : FINDINGS_PER_CHECK);
    const more = all.length - shown.length + diagnosis.findingsLeftOut;
    if (more > 0 && shown.length > 1)
      addNote(bench, `${check.name} shows ${plural(more, "more failure")} than are listed.`);
    for (const finding of shown) {
      const first = causes.get(finding.id);
      if (first) first.checks = [...new Set([...(first.checks ?? []), check.key])];
      else {
        causes.set(finding.id, finding);
        each.findings.push(finding);
      }
    }
  }
  return [...causes.values()];
}

/** Names findings on the earlier fix that most likely mended them: the newest that touches their file, or else the newest. */
async function creditEarlier(bench: Workbench, { mended, command, passesOnTip }: Reproduction): Promise<void> {
  const alsoPasses = (fix: Fix): Fix => {
    const others = fix.verification.commands.filter((each) => commandKey(each) !== commandKey(command));
    return passesOnTip ? { ...fix, verification: { ...fix.verification, commands: [...others, command] } } : fix;
  };
  for (const finding of mended) {
    const newest = bench.stack.at(-1);
    if (!newest) return;
    // The command was seen to pass on the newest fix's tree, and the merge relies on that fix listing it.
    keepFix(bench, alsoPasses(newest));
    let author = newest;
    for (const fix of bench.stack) {
      const paths = pathsOf(await bench.clone.git.diff(`${fix.commit}^`, fix.commit));
      if (paths.includes(finding.place?.path ?? "")) author = fix;
    }
    await credit(bench, alsoPasses(author), finding);
  }
}

async function work(bench: Workbench, triage: Triage, { evidence, job, findings }: Case): Promise<void> {
  const { settings, progress, redact } = bench.context;
  const { check, diagnosis, searchLog } = evidence;
  const fix = async (some: Finding[], command?: Command, doubt?: string): Promise<void> => {
    const findingsIn: Failure["findingsIn"] = (run) =>
      findingsOf(evidence, triage.task.known, run).map((finding) => triage.onBase(finding, run) ?? finding);
    const failure: Failure = { seen: diagnosis, command, doubt, searchLog, findingsIn };
    await fixFindings(
      bench,
      some.map((finding) => ({ finding, failure, useModel: true })),
    );
  };
  const leave = async (some: Finding[], judge: (finding: Finding) => Finding | undefined): Promise<Finding[]> => {
    const outcomes = some.flatMap((finding) => judge(finding) ?? []);
    if (outcomes[0]) progress(redact(`${check.name}: ${outcomes[0].note}`));
    if (outcomes[0]) await settle(bench, outcomes);
    return some.filter(({ id }) => !outcomeOf(bench, id));
  };

  const commands = commandsFor(evidence, job, settings);
  const fresh = findings.filter(({ id }) => !outcomeOf(bench, id));
  if (fresh[0])
    progress(
      redact(`${check.name} failed: ${fresh[0].title}${fresh.length > 1 ? ` (and ${fresh.length - 1} more)` : ""}`),
    );
  const ours = await leave(fresh, (finding) => triageOnSight(triage, finding, evidence, typeof commands !== "string"));
  // Nothing is run for a finding that has its fix, or may get none.
  const toTry = ours.filter((finding) => !fixFor(bench, finding.id) && hasAttemptsLeft(finding, settings));
  await fix(ours.filter((finding) => !toTry.includes(finding)));
  if (toTry.length === 0) return;

  const result = typeof commands === "string" ? undefined : await reproduce(bench, evidence, toTry, commands);
  if (result) await creditEarlier(bench, result);
  if (result?.shown.length) await fix(result.shown, result.command);
  const hasFix = toTry.some(({ id }) => fixFor(bench, id));
  const unseen = await leave(
    toTry.filter(({ id }) => !outcomeOf(bench, id)),
    (finding) =>
      hasFix
        ? leftOpen(
            finding,
            "It did not show here. CI will tell whether the fix for this check's other failures mends it.",
            "retry",
          )
        : triageUnreproduced(triage, finding, evidence, result?.passesOnHead ?? false),
  );
  await fix(unseen, result?.command, result?.doubt ?? String(commands));
}

/** Finds why these checks failed, and fixes what the change caused. */
export async function runCiTask(task: TaskOf<"ci">, context: TaskContext): Promise<TaskResult> {
  context.progress(`Reading ${task.checks.map(({ name }) => name).join(", ")}`);
  const bench = await openWorkbench(task, context);
  const files = await bench.clone.files.list();
  const [cases, onBase] = await Promise.all([
    pLimit(LOGS_AT_ONCE).map(task.checks, async (check) => readCase(bench, await readEvidence(context, check, files))),
    readBase(bench, task.checks, files),
  ]);
  const causes = assignCauses(bench, task, cases);
  for (const each of cases) await work(bench, { task, settings: context.settings, onBase }, each);

  // A cause that one command uncovered here may be the very one that another check showed in CI.
  for (const outcome of bench.settled) {
    const listed = causes.find(({ id }) => id === outcome.id)?.checks ?? [];
    outcome.checks = [...new Set([...listed, ...(outcome.checks ?? [])])];
  }
  return streamResult(bench, { findings: causes });
}
