import { type CiState, patienceEnds } from "./ci-state.ts";
import type { Observation } from "./observation.ts";
import { whyUnreviewed, windowEnds } from "./review-tasks.ts";
import { countOpenReviewFindings, isLastRound, isStalled, openFindings } from "./rounds.ts";
import { say } from "./sentences.ts";
import type { Dance } from "./state.ts";
import { GLANCE_MS, type Step } from "./step.ts";

/** With nothing running and nothing to push: wait for CI and reviewers, or name the outcome. */
export function exitCheck(dance: Dance, ci: CiState, seen: Observation, now: number): Step {
  const waiting = dance.round.halted || seen.pull.mergeable === false ? undefined : waitForCi(dance, ci, now);
  if (waiting) return waiting;
  if (dance.settings.streams.review && !seen.feedback) return { kind: "wait", doing: dance.status.doing, until: now };

  const blockers = findBlockers(dance, ci, seen);
  const deadEnds = findDeadEnds(dance, ci);
  if (blockers.length > 0) return { kind: "end", outcome: "blocked", reasons: [...blockers, ...deadEnds] };
  if (deadEnds.length > 0) return { kind: "end", outcome: "stuck", reasons: deadEnds };
  if (!ci.green) return { kind: "end", outcome: "stuck", reasons: [say.notGreen] };

  if (now < windowEnds(dance)) return { kind: "wait", doing: say.waitingForReviewers, until: windowEnds(dance) };
  if (seen.pull.mergeable === null && now < patienceEnds(dance)) {
    return { kind: "wait", doing: say.waitingForGitHub, until: now + GLANCE_MS };
  }
  const unreviewed = whyUnreviewed(dance);
  return { kind: "end", outcome: unreviewed ? "no-review" : "success", reasons: unreviewed ? [unreviewed] : [] };
}

function waitForCi(dance: Dance, ci: CiState, now: number): Step | undefined {
  const patience = patienceEnds(dance);
  if (ci.running.length > 0) {
    const approvals = ci.running.filter((check) => check.state === "waiting");
    const until = Math.min(
      ...approvals.map((check) => patienceEnds(dance, Math.max(dance.head.since, check.startedAt ?? 0))),
    );
    return { kind: "wait", doing: say.waitingForCi, awaited: ci.running, until };
  }
  if (ci.empty && dance.head.draft) return { kind: "wait", doing: say.waitingForReady };
  if (ci.missing.length > 0 && ci.busy) return { kind: "wait", doing: say.waitingForCi };
  const hasVerdict = ci.failed.length > 0 || ci.needsPerson.length > 0;
  if ((ci.empty || ci.missing.length > 0) && !hasVerdict && now < patience) {
    return { kind: "wait", doing: say.waitingForCi, until: patience };
  }
  const settled = dance.head.since + dance.settings.ci.settle_seconds * 1000;
  return now < settled ? { kind: "wait", doing: say.waitingForCi, until: settled } : undefined;
}

/** What only a person can mend. */
function findBlockers(dance: Dance, ci: CiState, seen: Observation): string[] {
  const blockers = [...dance.round.blockers];
  for (const finding of openFindings(dance)) {
    if (finding.next === "person") blockers.push(say.aboutFinding(finding));
    if (finding.next === "update-branch") blockers.push(say.baseMended(finding, dance.head.updateFault));
  }
  if (seen.pull.mergeable === false) return [...blockers, say.conflict(seen.pull.baseRef, dance.head.updateFault)];
  if (dance.round.halted) return blockers;
  blockers.push(...ci.needsPerson.map((check) => say.needsApproval(check.name)));
  if (ci.failed.length > 0 || ci.needsPerson.length > 0) return blockers;
  if (ci.empty) return [...blockers, say.noCi];
  return [...blockers, ...ci.noVerdict.map((check) => say.noVerdict(check.name)), ...ci.missing.map(say.neverReported)];
}

/** What we tried and could not mend. */
function findDeadEnds(dance: Dance, ci: CiState): string[] {
  if (dance.round.halted) return dance.round.deadEnds;
  const open = openFindings(dance);
  const left = open.filter(({ next }) => next !== "person" && next !== "update-branch");
  const unexplained = ci.failed.filter((check) => !open.some((finding) => finding.checks?.includes(check.key)));
  const reasons = [...left.map(say.aboutFinding), ...unexplained.map((check) => say.stillFails(check.name))];
  if (reasons.length === 0) return [];
  if (isStalled(dance) && countOpenReviewFindings(dance) > 0)
    reasons.unshift(say.stalled(dance.settings.max_stalled_rounds));
  else if (isLastRound(dance)) reasons.unshift(say.outOfRounds(dance.settings.max_rounds));
  return reasons;
}
