import { type CiState, endingSoon, patienceEnds, readCi } from "./ci-state.ts";
import { advanceCi, startReruns } from "./ci-tasks.ts";
import { exitCheck } from "./exit-check.ts";
import type { Observation } from "./observation.ts";
import { advanceGrumpy, advanceReview, startReplies, windowEnds } from "./review-tasks.ts";
import {
  countOpenReviewFindings,
  isLastRound,
  isLookOnly,
  isRunning,
  nextRound,
  openFindings,
  startTask,
} from "./rounds.ts";
import { say } from "./sentences.ts";
import type { Dance } from "./state.ts";
import type { Step } from "./step.ts";

/** One round on the head that GitHub shows: streams, merge, replies, exit check. */
export function playRound(dance: Dance, seen: Observation, now: number): Step {
  const ci = readCi(dance, seen, now);
  startReplies(dance);
  if (seen.pull.mergeable === false && startUpdate(dance, "conflict")) return { kind: "wait", doing: say.mergingBase };

  if (!dance.round.halted) {
    advanceCi(dance, ci, now);
    advanceGrumpy(dance);
    advanceReview(dance, seen.feedback);
  }
  if (isRunning(dance, "ci", "grumpy", "review")) return { kind: "wait", doing: say.working, awaited: ci.running };
  if (dance.round.fixes.length > 0) return pushFixes(dance, ci, seen, now);
  return (dance.round.halted ? undefined : tryWithoutFixes(dance, ci, now)) ?? finishRound(dance, ci, seen, now);
}

function pushFixes(dance: Dance, ci: CiState, seen: Observation, now: number): Step {
  const soon = endingSoon(dance, ci, seen, now);
  if (soon.checks.length > 0) return { kind: "wait", doing: say.holdingFixes, awaited: soon.checks, until: soon.until };
  if (dance.settings.reviewers.wait_every_round && (isRunning(dance, "request-review") || now < windowEnds(dance))) {
    const until = now < windowEnds(dance) ? windowEnds(dance) : undefined;
    return { kind: "wait", doing: say.waitingForReviewers, until };
  }
  const { fixes } = dance.round;
  dance.round.openReviewFindings = countOpenReviewFindings(dance);
  startTask(dance, {
    kind: "merge",
    fixes: [...fixes],
    findings: structuredClone(dance.findings.filter(({ id }) => fixes.some((fix) => fix.findings.includes(id)))),
    pastTrees: [...dance.effort.trees],
    addedLinesLeft: dance.settings.max_added_lines - dance.effort.addedLines,
  });
  return { kind: "wait", doing: say.pushing };
}

/** The remedies that are not a stream's commit: a newer base, a re-run, another try. */
function tryWithoutFixes(dance: Dance, ci: CiState, now: number): Step | undefined {
  const current = openFindings(dance).filter(({ id }) => dance.round.raised.includes(id));
  if (current.some(({ next }) => next === "update-branch") && startUpdate(dance, "base-mended")) {
    return { kind: "wait", doing: say.mergingBase };
  }
  const reruns = startReruns(dance, ci, now);
  if (reruns.length > 0) {
    const limits = dance.head.reruns.map(({ at }) => patienceEnds(dance, at)).filter((limit) => limit > now);
    return { kind: "wait", doing: say.rerunning, until: Math.min(...limits) };
  }
  const worthRetrying = current.some(
    ({ next, attempts, stream }) =>
      next === "retry" && attempts < dance.settings.max_fix_attempts && !isLookOnly(dance, stream),
  );
  if (!worthRetrying || dance.round.blockers.length > 0 || dance.tasks.length > 0) return undefined;
  nextRound(dance, say.retrying, now);
  return { kind: "again" };
}

function finishRound(dance: Dance, ci: CiState, seen: Observation, now: number): Step {
  if (dance.tasks.length > 0) return { kind: "wait", doing: dance.status.doing, awaited: ci.running };
  return exitCheck(dance, ci, seen, now);
}

/** Merging the base in is a round of its own, so it waits for the streams' work to be pushed. */
function startUpdate(dance: Dance, reason: "conflict" | "base-mended"): boolean {
  const { settings, head, round } = dance;
  if (!settings.update_branch || head.updateFault !== undefined || round.halted || isLastRound(dance)) return false;
  if (round.fixes.length > 0 || isRunning(dance, "ci", "grumpy", "review")) return false;
  startTask(dance, { kind: "update", reason });
  return true;
}
