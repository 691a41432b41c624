import { absorbResults, applyDecisions, recordPush } from "./absorb.ts";
import { type Check, isOurLabel } from "./facts.ts";
import type { Facts, Observation } from "./observation.ts";
import { playRound } from "./play-round.ts";
import { isRunning, nextRound, shelveFixes } from "./rounds.ts";
import { say } from "./sentences.ts";
import { type Dance, freshHead, isSuccessful, type OutcomeKind } from "./state.ts";
import { GLANCE_MS, type Step } from "./step.ts";
import { describeStreams } from "./stream-status.ts";
import type { Task } from "./task.ts";

export type Action =
  /** See to it that this task runs. It is repeated until the task has a result. */
  | { type: "run"; task: Task }
  /** Look again `at` this time, or sooner when all of the awaited checks have passed. Until `latest` it is only a poll. */
  | { type: "wake"; at: number; latest: number; awaited: Check[] };

/** How long GitHub's API may go on showing a branch where it was before a push. */
const HEAD_LAG_MS = 30_000;

/** All the rules of a dance. It changes none of its arguments, does no I/O and reads no clock. */
export function decide(before: Dance, facts: Facts, now: number): { dance: Dance; actions: Action[] } {
  const dance = structuredClone(before);
  if (dance.outcome) {
    const late = facts.results[dance.outcome.pushingTask ?? ""];
    if (late?.kind === "pushed") recordPush(dance, late);
    if (late) dance.outcome.pushingTask = undefined;
    return { dance, actions: [] };
  }
  absorbResults(dance, facts.results, now);
  applyDecisions(dance, facts.decisions);

  const cancel = whyCancelled(facts);
  if (cancel !== undefined) return end(dance, "cancelled", [cancel], now);

  let step = advance(dance, facts, now);
  while (step.kind === "again") step = advance(dance, facts, now);
  if (facts.seen) Object.assign(dance.status, describeStreams(dance, facts.seen, now));

  if (step.kind === "end" && (now < dance.deadline || isSuccessful(step.outcome))) {
    return end(dance, step.outcome, step.reasons, now);
  }
  if (step.kind === "end") return end(dance, "timeout", [say.deadline, ...step.reasons], now);
  if (now >= dance.deadline) return end(dance, "timeout", [say.deadline, say.wasDoing(step.doing, step.awaited)], now);

  dance.status.doing = step.doing;
  const latest = Math.ceil(Math.min(step.until ?? dance.deadline, dance.deadline));
  const at = Math.min(latest, Math.ceil(now + dance.settings.ci.poll_seconds * 1000));
  const runs = dance.tasks.map((task): Action => ({ type: "run", task }));
  return { dance, actions: [...runs, { type: "wake", at, latest, awaited: step.awaited ?? [] }] };
}

function whyCancelled({ cancel, seen }: Facts): string | undefined {
  if (cancel !== undefined || !seen) return cancel;
  if (!seen.pull.open) return say.closed;
  return seen.pull.labels.some(isOurLabel) ? undefined : say.labelRemoved;
}

function advance(dance: Dance, facts: Facts, now: number): Step {
  const { seen } = facts;
  if (!seen) return { kind: "wait", doing: say.waitingForGitHub };
  dance.title = seen.pull.title;
  // Only the pushing task can tell whether a moved branch is its own doing.
  if (isRunning(dance, "merge", "update")) return { kind: "wait", doing: dance.status.doing };
  return followHead(dance, seen, now) ?? waitForOtherDance(dance, facts) ?? playRound(dance, seen, now);
}

/** Returns nothing once the dance is on the head that GitHub shows. */
function followHead(dance: Dance, { pull, pushedBy }: Observation, now: number): Step | undefined {
  const { head } = dance;
  const lagging: Step = { kind: "wait", doing: say.waitingForGitHub, until: now + GLANCE_MS };
  if (pull.headSha === head.sha) {
    head.replaced = undefined;
    if (head.draft && !pull.draft) head.since = now;
    head.draft = pull.draft;
    if (head.movedAt === undefined) return undefined;
    if (now < head.movedAt + HEAD_LAG_MS) return lagging;
    head.movedAt = undefined;
    nextRound(dance, say.branchMoved, now);
    return undefined;
  }
  if (pull.headSha === head.replaced && now < head.since + HEAD_LAG_MS) return lagging;
  if (pull.fork && !dance.authorCanWrite) return { kind: "end", outcome: "blocked", reasons: [say.needsFreshConsent] };

  shelveFixes(dance, say.branchMoved);
  nextRound(dance, say.branchMoved, now);
  dance.head = freshHead(pull.headSha, pull.draft, now);
  if (pushedBy !== "bot") {
    // Past trees are forgotten only for a known person, so that a bot that undoes our commits ends the loop.
    const trees = pushedBy === "person" ? [] : dance.effort.trees;
    dance.effort = { rounds: 1, addedLines: 0, trees, openReviewFindings: [] };
    for (const finding of dance.findings) finding.attempts = 0;
  }
  return undefined;
}

function waitForOtherDance({ after }: Dance, facts: Facts): Step | undefined {
  if (!after || after.satisfied) return undefined;
  const other = facts.after ?? "gone";
  if (other === "running") return { kind: "wait", doing: say.waitingForDance(after.ref) };
  if (other === "gone" || !isSuccessful(other)) {
    return { kind: "end", outcome: "blocked", reasons: [say.otherDanceFailed(after.ref, other)] };
  }
  after.satisfied = true;
  return undefined;
}

function end(dance: Dance, kind: OutcomeKind, reasons: string[], now: number): { dance: Dance; actions: Action[] } {
  const pushingTask = dance.tasks.find((task) => task.kind === "merge" || task.kind === "update")?.id;
  shelveFixes(dance, say.endedFirst);
  dance.tasks = [];
  dance.status.doing = say.ended;
  dance.outcome = { kind, at: now, reasons: [...new Set(reasons)], pushingTask };
  return { dance, actions: [] };
}
