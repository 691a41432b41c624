import { addTallies } from "../core/roles.ts";
import { plural } from "../core/text.ts";
import type { Decision, Finding, Fix } from "./finding.ts";
import { addNote, isRunning, nextRound, shelveFixes } from "./rounds.ts";
import { say } from "./sentences.ts";
import { type Dance, freshHead } from "./state.ts";
import type { DroppedFix, ResultOf, Task, TaskResult } from "./task.ts";

/** Takes finished tasks' results into the dance. */
export function absorbResults(dance: Dance, results: Record<string, TaskResult>, now: number): void {
  for (const task of [...dance.tasks]) {
    const result = results[task.id];
    if (!result || !dance.tasks.includes(task)) continue;
    dance.tasks = dance.tasks.filter((other) => other !== task);
    if (result.kind === "stream") absorbStream(dance, task, result);
    else if (result.kind === "pushed") absorbPush(dance, result, now);
    else if (result.kind === "not-pushed") absorbNoPush(dance, task, result, now);
    else absorbChore(dance, task, result.kind === "done" ? undefined : result.reason, now);
  }
}

const RULINGS = { accept: "accepted", dismiss: "dismissed", defer: "deferred" } as const;

export function applyDecisions(dance: Dance, decisions: Record<string, Decision>): void {
  for (const finding of dance.findings) {
    const decision = decisions[finding.id];
    // A red check stays red whatever anyone rules.
    if (!decision || finding.status !== "open" || finding.stream === "ci") continue;
    close(finding, RULINGS[decision.action], say.ruling(decision));
    const isMoot = ({ findings }: Fix): boolean =>
      findings.includes(finding.id) &&
      !dance.findings.some(({ id, status }) => findings.includes(id) && status === "open");
    if (!isRunning(dance, "merge")) shelveFixes(dance, say.ruling(decision), isMoot);
  }
}

export function close(finding: Finding, status: Finding["status"], note: string | undefined): void {
  finding.status = status;
  finding.note = note;
  finding.next = undefined;
}

export function recordPush(dance: Dance, result: ResultOf<"pushed">): void {
  for (const commit of result.commits) {
    dance.commits.push({ ...commit, round: dance.round.number });
    dance.effort.addedLines += commit.addedLines;
    for (const finding of dance.findings.filter(({ id }) => commit.findings.includes(id))) {
      close(finding, "fixed", undefined);
      finding.commit = commit.sha;
      finding.patch = undefined;
    }
  }
  dance.effort.trees.push(...result.trees);
  const pushed = new Set(result.commits.map((commit) => commit.subject));
  dance.unpushed = dance.unpushed.filter((work) => !pushed.has(work.subject));
  dance.round.fixes = [];
  absorbDropped(dance, result.dropped);
}

function absorbStream(dance: Dance, task: Task, result: ResultOf<"stream">): void {
  const { round } = dance;
  for (const finding of structuredClone(result.findings)) {
    const at = dance.findings.findIndex(({ id }) => id === finding.id);
    const before = dance.findings[at];
    if (before?.checks && round.raised.includes(finding.id)) {
      finding.checks = [...new Set([...before.checks, ...(finding.checks ?? [])])];
    }
    if (before) dance.findings[at] = finding;
    else dance.findings.push(finding);
    if (!round.raised.includes(finding.id)) round.raised.push(finding.id);
  }
  for (const fix of result.fixes) {
    const at = round.fixes.findIndex(({ commit }) => commit === fix.commit);
    round.fixes[at < 0 ? round.fixes.length : at] = fix;
  }
  dance.tally = addTallies(dance.tally, result.tally);
  for (const note of result.notes) addNote(dance, note);

  if (result.incomplete !== undefined) round.blockers.push(say.incomplete(task.kind, result.incomplete));
  else if (task.kind === "grumpy") dance.reviewedHead = task.head;
  else if (task.kind === "review") for (const { id, revision } of task.comments) dance.judgedComments[id] = revision;
}

function absorbPush(dance: Dance, result: ResultOf<"pushed">, now: number): void {
  const { sha, draft } = dance.head;
  recordPush(dance, result);
  nextRound(dance, `pushed ${plural(result.commits.length, "commit")}`, now);
  dance.head = { ...freshHead(result.head, draft, now), replaced: sha };
}

function absorbNoPush(dance: Dance, task: Task, result: ResultOf<"not-pushed">, now: number): void {
  const { round } = dance;
  if (result.reason === "moved") {
    shelveFixes(dance, say.branchMoved);
    dance.head.movedAt = now;
    return;
  }
  const subject = task.kind === "update" ? say.baseMerge : round.fixes.map((fix) => fix.subject).join("; ");
  if (result.patch) dance.unpushed.push({ subject, reason: result.detail, patch: result.patch });
  round.fixes = [];
  absorbDropped(dance, result.dropped);
  if (task.kind === "update") {
    dance.head.updateFault = result.detail;
  } else if (result.reason !== "empty") {
    (result.reason === "needs-person" ? round.blockers : round.deadEnds).push(result.detail);
    round.halted = true;
  }
}

function absorbDropped(dance: Dance, dropped: DroppedFix[]): void {
  for (const { subject, reason, patch, findings } of dropped) {
    dance.unpushed.push({ subject, reason, patch });
    for (const finding of dance.findings) {
      if (!findings.includes(finding.id) || finding.status !== "open") continue;
      finding.note = say.fixDropped(reason);
      finding.next = finding.attempts < dance.settings.max_fix_attempts ? "retry" : undefined;
    }
  }
}

/** `fault` is why GitHub refused, or why the task kept failing. */
function absorbChore(dance: Dance, task: Task, fault: string | undefined, now: number): void {
  if (task.kind === "request-review") dance.head.reviewRequest = { at: now, refused: fault };
  if (fault === undefined) return;
  switch (task.kind) {
    case "request-review":
      return;
    case "rerun":
      for (const rerun of dance.head.reruns) if (rerun.runId === task.runId) rerun.failed = true;
      addNote(dance, say.rerunRefused(fault));
      return;
    case "reply":
      addNote(dance, say.replyFailed(fault));
      return;
    case "update":
      dance.head.updateFault = fault;
      return;
    case "merge":
      shelveFixes(dance, fault);
      dance.round.halted = true;
      break;
  }
  dance.round.blockers.push(say.incomplete(task.kind, fault));
}
