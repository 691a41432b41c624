import { dirname } from "node:path/posix";
import { isWholeFile } from "../../core/place.ts";
import { AgentFailure } from "../../crew/types.ts";
import type { Finding } from "../../dance/finding.ts";
import { applyEdit, checkCommandsVerifier } from "./apply-edit.ts";
import { attemptFix, isOutOfModel } from "./attempt.ts";
import { claimEach } from "./claims.ts";
import { climb } from "./climb.ts";
import { isOffLimits } from "./guard.ts";
import { atTheTop, crewAtHand } from "./ladder.ts";
import { hasAttemptsLeft, leftOpen, withTried } from "./outcomes.ts";
import type { Edit, Failure, FixRequest } from "./types.ts";
import { fixFor, outcomeOf, settle, type Workbench } from "./workbench.ts";

const BATCH_SIZE = 5;
const SMALL_LINES = 20;

/** Small findings in one folder go to one Bilby, if they are at the same stage of escalation. */
function batchesOf(findings: Finding[]): Finding[][] {
  const areas = new Map<string, Finding[]>();
  const batches: Finding[][] = [];
  for (const finding of findings) {
    const { place, attempts } = finding;
    const isSmall = place && !isWholeFile(place) && place.last - place.first < SMALL_LINES;
    const area = isSmall ? `${attempts} ${dirname(place.path)}` : finding.id;
    const batch = areas.get(area);
    if (batch && batch.length < BATCH_SIZE) batch.push(finding);
    else {
      const fresh = [finding];
      areas.set(area, fresh);
      batches.push(fresh);
    }
  }
  return batches;
}

async function fixWithModel(bench: Workbench, batch: Finding[]): Promise<void> {
  let open = crewAtHand(bench) ? await claimEach(bench, batch) : batch;
  while (open.length > 0) {
    const crew = crewAtHand(bench);
    const findings = crew ? open.filter((finding) => hasAttemptsLeft(finding, bench.context.settings)) : [];
    const spent = open.filter((finding) => !findings.includes(finding));
    if (spent.length > 0)
      await settle(
        bench,
        spent.map((finding) => atTheTop(bench, finding, true)),
      );
    open =
      crew && findings.length > 0
        ? await attemptFix(bench, crew, { findings, verify: checkCommandsVerifier(bench) })
        : [];
  }
}

/** Returns the finding if the edit did not settle it. */
async function fixWithEdit(bench: Workbench, finding: Finding, edit: Edit): Promise<Finding | undefined> {
  if ((await claimEach(bench, [finding])).length === 0) return undefined;
  try {
    return await applyEdit(bench, finding, edit);
  } catch (error) {
    if (!(error instanceof AgentFailure)) throw error;
    if (isOutOfModel(error)) bench.incomplete = error.message;
    return withTried(finding, `Did not use ${edit.by}: Marvin could not check it (${error.message}).`);
  }
}

/** The outcome of a finding at which no attempt may be made. */
function withoutAttempt(bench: Workbench, finding: Finding, failure: Failure | undefined): Finding | undefined {
  const { settings } = bench.context;
  const inHand = fixFor(bench, finding.id);
  if (inHand) {
    const note = finding.note ?? `Fixed by "${inHand.subject}", which is not pushed yet.`;
    return leftOpen(finding, note, hasAttemptsLeft(finding, settings) ? "retry" : undefined);
  }
  if (!hasAttemptsLeft(finding, settings)) return atTheTop(bench, finding, false);
  if (bench.lookOnly) return withTried(finding, "No fix was tried, because this dance may push no more.");
  // A failure shows in one file and is often mended in another.
  if (!failure && finding.place && isOffLimits(finding.place.path, settings)) {
    return leftOpen(finding, `The settings keep fixes out of ${finding.place.path}. Mend it by hand.`, "person");
  }
  return undefined;
}

/**
 * The one path from a finding to a commit: claim, fix, guard, verify, commit, bundle. Mechanical fixes come first, then
 * Bilby. Returns each request's finding as it now stands; the fixes are on the bench, for `streamResult`.
 */
export async function fixFindings(bench: Workbench, requests: FixRequest[]): Promise<Finding[]> {
  const pending: FixRequest[] = [];
  for (const request of requests.filter(({ finding }) => !outcomeOf(bench, finding.id))) {
    const outcome = withoutAttempt(bench, request.finding, request.failure);
    if (outcome) await settle(bench, [outcome]);
    else pending.push(request);
  }

  const forBilby: Finding[] = [];
  const ordinary = pending.filter(({ failure }) => !failure).sort((a, b) => b.finding.severity - a.finding.severity);
  for (const { finding, edit, useModel } of ordinary) {
    bench.context.signal.throwIfAborted();
    const left = edit ? await fixWithEdit(bench, finding, edit) : finding;
    if (left && useModel) forBilby.push(left);
    else if (left) await settle(bench, [atTheTop(bench, left, false)]);
  }
  for (const failure of new Set(pending.flatMap((request) => request.failure ?? []))) {
    const group = pending.filter((request) => request.failure === failure && !outcomeOf(bench, request.finding.id));
    await climb(
      bench,
      failure,
      group.map(({ finding }) => finding),
      group.every(({ useModel }) => useModel),
    );
  }
  for (const batch of batchesOf(forBilby)) await fixWithModel(bench, batch);
  return requests.map(({ finding }) => outcomeOf(bench, finding.id) ?? finding);
}
