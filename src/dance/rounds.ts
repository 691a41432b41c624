import { isSerious } from "../settings/schema.ts";
import type { Finding, Fix, StreamName } from "./finding.ts";
import { type Dance, freshRound } from "./state.ts";
import type { Task } from "./task.ts";

type Unstarted<T> = T extends Task ? Omit<T, "id" | "head"> : never;

export function startTask(dance: Dance, task: Unstarted<Task>): void {
  dance.tasksStarted += 1;
  dance.tasks.push({ ...task, id: `${dance.id}-${dance.tasksStarted}-${task.kind}`, head: dance.head.sha });
}

export function isRunning(dance: Dance, ...kinds: Task["kind"][]): boolean {
  return dance.tasks.some((task) => kinds.includes(task.kind));
}

/** The findings that keep a dance from success. */
export function openFindings(dance: Dance): Finding[] {
  return dance.findings.filter(
    (finding) => finding.status === "open" && (finding.stream === "ci" || isSerious(finding.severity, dance.settings)),
  );
}

export function hasFixInHand(dance: Dance, finding: Finding): boolean {
  return dance.round.fixes.some((fix) => fix.findings.includes(finding.id));
}

export function countOpenReviewFindings(dance: Dance): number {
  return openFindings(dance).filter((finding) => finding.stream !== "ci").length;
}

/** Review findings have stayed open for several rounds without getting fewer. */
export function isStalled(dance: Dance): boolean {
  const span = dance.settings.max_stalled_rounds;
  const counts = dance.effort.openReviewFindings.slice(-span);
  return counts.length === span && !counts.includes(0) && (counts.at(-1) ?? 0) >= (counts[0] ?? 0);
}

export function isLastRound(dance: Dance): boolean {
  return dance.effort.rounds >= dance.settings.max_rounds;
}

/** A push needs a round to confirm it, so the round that would end the loop only looks. */
export function isLookOnly(dance: Dance, stream: StreamName): boolean {
  return isLastRound(dance) || (stream !== "ci" && isStalled(dance));
}

export function addNote(dance: Dance, note: string): void {
  if (!dance.notes.includes(note)) dance.notes.push(note);
}

/** Moves the fixes in hand, or some of them, to the report. */
export function shelveFixes(dance: Dance, reason: string, which: (fix: Fix) => boolean = () => true): void {
  const { fixes } = dance.round;
  for (const { subject, patch } of fixes.filter(which)) dance.unpushed.push({ subject, reason, patch: patch ?? "" });
  dance.round.fixes = fixes.filter((fix) => !which(fix));
}

/** Ends this round. Replies that are under way go on; all other work stops. */
export function nextRound(dance: Dance, ending: string, now: number): void {
  const { round, effort } = dance;
  dance.pastRounds.push({ number: round.number, head: dance.head.sha, startedAt: round.startedAt, ending });
  if (round.grumpyStarted || Object.keys(round.comments).length > 0) {
    effort.openReviewFindings.push(round.openReviewFindings ?? countOpenReviewFindings(dance));
  }
  effort.rounds += 1;
  dance.round = freshRound(round.number + 1, now);
  dance.tasks = dance.tasks.filter((task) => task.kind === "reply");
}
