import { InputError } from "../../core/errors.ts";
import { plural } from "../../core/text.ts";
import type { Finding } from "../../dance/finding.ts";
import type { ResultOf, TaskOf } from "../../dance/task.ts";
import { amend } from "../../review/ledger.ts";
import { NO_MODEL_NOTE } from "../../review/run.ts";
import { isSerious, type Settings } from "../../settings/schema.ts";
import type { TaskContext } from "../context.ts";
import { fixFindings } from "../fix/fix-findings.ts";
import { leftOpen } from "../fix/outcomes.ts";
import { openWorkbench, streamResult, type Workbench } from "../fix/workbench.ts";
import { findingOf, requestFor, rotationAdvice, ruledOn } from "./findings.ts";
import { type Look, look, type Standing } from "./look.ts";

/** Whether all that came after `since` is this dance's own runs of a formatter. */
async function onlyFormatted(bench: Workbench, since: string): Promise<boolean> {
  const { clone, context, head } = bench;
  if (since === head) return true;
  if (!(await clone.git.resolve(since)) || (await clone.git.mergeBase(since, head)) !== since) return false;
  const formatters = (await bench.fixers()).filter(({ kind }) => kind === "format").map(({ name }) => name);
  const formatting = (await context.pushed())
    .filter(({ by }) => by.split(" and ").every((name) => formatters.includes(name)))
    .map(({ sha }) => sha);
  return (await clone.git.log(`${since}..${head}`)).every(({ sha }) => formatting.includes(sha));
}

/**
 * The ledger learns what became of findings, so that no later review takes them for open. One that our commit claims to
 * fix stays open there until a recheck agrees: no command can show that a review finding is gone.
 */
async function recordClosed({ ledger }: TaskContext, findings: Finding[]): Promise<void> {
  await ledger.update((current) => {
    for (const { id, status, note, commit } of findings) {
      if ((status === "fixed" && commit === undefined) || status === "disproved") amend(current, id, { status, note });
    }
  });
}

/** The finding as it stands when it is not one to fix. */
function withoutFix(standing: Standing, finding: Finding, settings: Settings): Finding | undefined {
  const { decision, status, note, fingerprint, severity, id } = standing;
  if (decision) return ruledOn(finding, decision);
  if (status === "fixed" || status === "disproved" || status === "pre-existing") return { ...finding, status, note };
  if (fingerprint) return leftOpen(finding, rotationAdvice(id), "person");
  return isSerious(severity, settings) ? undefined : { ...finding, status: "minor", note: undefined };
}

async function lookAtHead(bench: Workbench, task: TaskOf<"grumpy">): Promise<Look> {
  const { context, head } = bench;
  const unchanged = task.since !== undefined && (await onlyFormatted(bench, task.since));
  if (unchanged) context.progress("Nothing but formatting has changed since the last review");
  const scope = { base: (await bench.base()).tip, head };
  // A change that has become empty still has findings to close.
  const nothingNew = unchanged || (await bench.change()).length === 0;
  const seen = await look(bench, { scope, since: nothingNew ? head : task.since, unchanged });
  if (!nothingNew) await context.keepReport(seen.report);
  return seen;
}

/** Reviews the head, rechecks what was open, and fixes what is serious. */
export async function runGrumpyTask(task: TaskOf<"grumpy">, context: TaskContext): Promise<ResultOf<"stream">> {
  const bench = await openWorkbench(task, context);
  await recordClosed(context, task.known);
  let seen: Look;
  try {
    seen = await lookAtHead(bench, task);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return streamResult(bench, { incomplete: error.message });
  }

  const known = new Map(task.known.map((finding) => [finding.id, finding]));
  const looked = [...seen.raised, ...seen.rechecked];
  // A requested review may have closed some of this dance's findings in the meantime.
  const missed = (await context.ledger.read()).entries.filter(
    ({ id }) => known.get(id)?.status === "open" && !looked.some((standing) => standing.id === id),
  );
  const all = [...looked, ...missed].map((standing) => {
    const before = known.get(standing.id);
    const finding = findingOf(standing, before);
    const fixHolds = before?.commit !== undefined && standing.status !== "open";
    return { standing, finding, outcome: fixHolds ? before : withoutFix(standing, finding, context.settings) };
  });
  const requests = all.filter(({ outcome }) => !outcome).map(({ standing, finding }) => requestFor(standing, finding));
  context.progress(`Reviewed the head: ${plural(requests.length, "finding")} to fix`);
  await recordClosed(context, await fixFindings(bench, requests));

  // What an earlier dance or review raised, and has been settled since, is no news in this one.
  const isNews = ({ standing, outcome }: { standing: Standing; outcome?: Finding }): boolean =>
    known.has(standing.id) || seen.raised.includes(standing) || !outcome || outcome.status === "open";
  return streamResult(bench, {
    findings: all.filter(isNews).map(({ finding, outcome }) => outcome ?? finding),
    tally: seen.tally,
    // The dance's report says that itself.
    notes: seen.notes.filter((note) => note !== NO_MODEL_NOTE),
    incomplete: seen.incomplete,
  });
}
