import { close } from "./absorb.ts";
import { type CiState, patienceEnds } from "./ci-state.ts";
import type { Check } from "./facts.ts";
import { addNote, hasFixInHand, isLookOnly, isRunning, openFindings, startTask } from "./rounds.ts";
import { say } from "./sentences.ts";
import type { Dance } from "./state.ts";

/** Starts the ci stream on each failure as soon as it arrives. */
export function advanceCi(dance: Dance, ci: CiState, now: number): void {
  for (const check of ci.ignoredFailures) addNote(dance, say.ignoredFailure(check.name));
  if (isRunning(dance, "ci")) return;
  closeEndedFailures(dance, ci);
  if (!dance.settings.streams.ci) return;
  takeBackFailedReruns(dance, ci, now);

  const checks = ci.failed.filter((check) => !dance.round.checks.includes(check.id));
  if (checks.length === 0) return;
  dance.round.checks.push(...checks.map((check) => check.id));
  startTask(dance, {
    kind: "ci",
    checks,
    noRerun: checks.filter((check) => !mayRerun(dance, check)).map((check) => check.key),
    known: dance.findings.filter((finding) => finding.stream === "ci"),
    earlier: dance.round.fixes.filter((fix) => fix.stream === "ci"),
    lookOnly: isLookOnly(dance, "ci"),
  });
}

/** Re-runs each workflow that deserves it, once GitHub allows it. Returns the checks whose new result is awaited. */
export function startReruns(dance: Dance, ci: CiState, now: number): Check[] {
  const keys = openFindings(dance).flatMap((finding) => (finding.next === "rerun" ? (finding.checks ?? []) : []));
  // Beside a real failure, a cancelled job is only its echo.
  const wanted = ci.failed.length > 0 ? ci.failed.filter((check) => keys.includes(check.key)) : ci.noVerdict;
  for (const check of wanted) {
    if (!check.run?.finished || !mayRerun(dance, check)) continue;
    const runId = check.run.id;
    const checks = [...ci.failed, ...ci.noVerdict].filter((other) => other.run?.id === runId).map(({ id }) => id);
    dance.head.reruns.push({ runId, at: now, checks, failed: false });
    startTask(dance, { kind: "rerun", runId });
  }
  const isAsked = (check: Check): boolean =>
    dance.head.reruns.some(
      ({ failed, checks, at }) => !failed && checks.includes(check.id) && now < patienceEnds(dance, at),
    );
  return wanted.filter((check) => isAsked(check) || mayRerun(dance, check));
}

function mayRerun(dance: Dance, { run }: Check): boolean {
  const { ci, streams } = dance.settings;
  return ci.rerun && streams.ci && run !== undefined && !dance.head.reruns.some(({ runId }) => runId === run.id);
}

/** A failure whose re-run was refused, or never began, goes back to the stream to be treated as real. */
function takeBackFailedReruns(dance: Dance, ci: CiState, now: number): void {
  const lost = dance.head.reruns.filter((rerun) => rerun.failed || now >= patienceEnds(dance, rerun.at));
  for (const finding of openFindings(dance).filter(({ next }) => next === "rerun")) {
    const stale = ci.failed.filter(
      (check) => finding.checks?.includes(check.key) && lost.some((rerun) => rerun.checks.includes(check.id)),
    );
    if (stale.length === 0) continue;
    finding.next = undefined;
    dance.round.checks = dance.round.checks.filter((id) => !stale.some((check) => check.id === id));
  }
}

/** Closes failures that CI no longer shows, though no commit of ours named them. */
function closeEndedFailures(dance: Dance, ci: CiState): void {
  for (const finding of openFindings(dance)) {
    if (finding.stream !== "ci" || hasFixInHand(dance, finding)) continue;
    const checks = ci.counted.filter((check) => finding.checks?.includes(check.key));
    const seenOnThisHead = dance.round.raised.includes(finding.id);
    const passes = ci.green || (checks.length > 0 && checks.every((check) => check.state === "pass"));
    const failsOtherwise =
      checks.length > 0 &&
      dance.round.blockers.length === 0 &&
      checks.every((check) => check.state === "pass" || dance.round.checks.includes(check.id));
    if (passes && seenOnThisHead) close(finding, "flaky", say.flaky);
    else if (passes || (failsOtherwise && !seenOnThisHead)) close(finding, "fixed", say.goneFromCi);
  }
}
