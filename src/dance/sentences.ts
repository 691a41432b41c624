import { plural, truncate } from "../core/text.ts";
import { type Check, type PullRef, pullName } from "./facts.ts";
import type { Decision, Finding } from "./finding.ts";
import type { Task } from "./task.ts";

const sentence = (text: string): string => (/[.!?…]$/.test(text.trim()) ? text.trim() : `${text.trim()}.`);
const because = (cause: string | undefined): string => (cause ? ` ${sentence(cause)}` : "");

/** All that the rules say, as plain text. Names in it come from outside, so whoever shows it must escape it. */
export const say = {
  working: "Finding and fixing problems",
  holdingFixes: "Fixes are ready. Waiting for checks that usually end soon",
  pushing: "Verifying the combined fixes and pushing",
  mergingBase: "Merging the base branch in",
  rerunning: "Re-running failed jobs",
  waitingForCi: "Waiting for CI",
  waitingForReady: "CI has run nothing on this draft. Waiting for it to be marked ready",
  waitingForReviewers: "Waiting for reviewers",
  waitingForGitHub: "Waiting for GitHub",
  waitingForDance: (ref: PullRef): string => `Waiting for the dance on ${pullName(ref)}`,
  ended: "Ended",

  retrying: "nothing to push, with findings left to try again",
  branchMoved: "someone else pushed to the branch",
  endedFirst: "the dance ended before the push",
  baseMerge: "Merge the base branch",

  closed: "The pull request was closed.",
  labelRemoved: "The label was removed.",
  stopped: (login: string): string => `Stopped by ${login}.`,
  accessLost: "The app was uninstalled or suspended, or lost access to this repository.",
  deadline: "The deadline passed.",
  wasDoing: (doing: string, awaited: Check[] = []): string =>
    awaited.length === 0
      ? `Last step: ${doing}.`
      : `Last step: ${doing}. Still running: ${truncate(awaited.map(({ name }) => name).join(", "), 300)}. A check that never ends can be listed under ci.ignore.`,

  needsFreshConsent:
    "The outside author pushed after the dance began. Look at the new commits, then add the label again.",
  otherDanceFailed: (ref: PullRef, ending: string): string =>
    `The dance on ${pullName(ref)} ${ending === "gone" ? "is no longer on record" : `ended as ${ending}`}. See to that one, then start this one again.`,
  incomplete: (kind: Task["kind"], reason: string): string =>
    `${kind === "merge" ? "The merge" : `The ${kind} stream`} did not finish: ${sentence(reason)}`,
  conflict: (base: string, fault: string | undefined): string =>
    `The branch conflicts with ${base}.${because(fault)} Resolve the conflict, then add the label again.`,
  baseMended: (finding: Finding, fault: string | undefined): string =>
    `${finding.id} is a fault that the base has since mended.${because(fault)} Merge the base into this branch.`,
  needsApproval: (name: string): string => `${name} is waiting for a person. Approve it or do what it asks.`,
  noCi: "No CI ran on this commit, so nothing shows that it works. Check that a workflow runs on pull requests.",
  noVerdict: (name: string): string => `${name} was cancelled without a verdict. Run it again.`,
  neverReported: (name: string): string =>
    `The required check ${name} never reported. Check its triggers and path filters.`,

  aboutFinding: (finding: Finding): string => `${finding.id}: ${sentence(finding.title)}${because(finding.note)}`,
  stillFails: (name: string): string => `${name} fails.`,
  notGreen: "CI is not green.",
  stalled: (rounds: number): string =>
    `The loop is not converging: review findings did not get fewer in ${rounds} rounds.`,
  outOfRounds: (rounds: number): string => `The limit of ${plural(rounds, "round")} is reached.`,

  reviewRefused: (reason: string): string => `The request for a Copilot review was refused: ${sentence(reason)}`,
  noAnswer: "A review was requested, and no reviewer answered in time.",

  ruling: ({ by, reason }: Decision): string => `Decided by ${by}${reason ? `: ${reason}` : ""}`,
  flaky: "Failed, then passed on the same commit.",
  goneFromCi: "CI no longer shows this failure.",
  threadResolved: "Its thread was resolved.",
  commentGone: "Its comment was withdrawn.",
  fixDropped: (reason: string): string => `A fix was made and left out of the push: ${sentence(reason)}`,
  ignoredFailure: (name: string): string => `${name} failed. The settings say to ignore it.`,
  rerunRefused: (reason: string): string => `A re-run was not possible: ${sentence(reason)}`,
  replyFailed: (reason: string): string => `Some review threads could not be answered: ${sentence(reason)}`,
};
