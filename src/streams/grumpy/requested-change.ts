/** `/grumpy-review fix` and `accept`: one change to the branch, outside any dance. */
import { basename } from "node:path/posix";
import { isWholeFile } from "../../core/place.ts";
import type { Finding } from "../../dance/finding.ts";
import type { PushedCommit, TaskResult } from "../../dance/task.ts";
import { requestReplies as say } from "../../github/wording/triage.ts";
import { amend, type Entry } from "../../review/ledger.ts";
import { insertIntentional } from "../../review/triage/edits.ts";
import type { TaskContext } from "../context.ts";
import { subjectOf } from "../fix/commit-message.ts";
import { fixFindings } from "../fix/fix-findings.ts";
import { ruleAgainst } from "../fix/guard.ts";
import { followPlace } from "../fix/lines.ts";
import { openSite, type Site } from "../fix/site.ts";
import type { FixRequest } from "../fix/types.ts";
import { unverified } from "../fix/verify.ts";
import { openWorkbench, streamResult } from "../fix/workbench.ts";
import { runMergeTask } from "../merge/merge.ts";
import { barrierTo, beginPush, deliver, withTrailer } from "../merge/push.ts";
import { runReplyTask } from "../review/replies.ts";
import { findingOf, requestFor, rotationAdvice } from "./findings.ts";
import { recheckEntries } from "./look.ts";

/** The finding that a person has decided on: one of our own reviews', or another reviewer's that a dance took up. */
export interface Subject {
  finding: Finding;
  /** The commit that its place refers to. */
  commit: string;
  entry: Entry | undefined;
}

export interface Changed {
  reply: string;
  /** The branch's new head. */
  pushed?: string;
}

interface Task {
  id: string;
  head: string;
}

async function followed({ clone, head }: Site, { finding, commit }: Subject): Promise<Finding["place"]> {
  if (!finding.place || !(await clone.git.resolve(commit))) return undefined;
  return followPlace(finding.place, await clone.git.diff(commit, head));
}

/** Gives the reason where there is nothing left to fix. */
async function requestAtHead(site: Site, subject: Subject): Promise<FixRequest | string> {
  const { finding, entry } = subject;
  if (!entry) {
    const place = (await followed(site, subject)) ?? finding.place;
    return { finding: { ...finding, place, status: "open", attempts: 0, note: undefined }, useModel: true };
  }
  const [now = entry] = await recheckEntries(site, [{ ...entry, status: "open" }]);
  return now.status === "open" ? requestFor(now, findingOf(now)) : (now.note ?? "The code no longer has it.");
}

function whyNotPushed(result: TaskResult): { why: string; patch?: string } {
  if (result.kind !== "not-pushed") throw new Error(`A push ended as "${result.kind}".`);
  const why = [result.detail, ...result.dropped.map(({ reason }) => `It was left out: ${reason}.`)].join(" ");
  return { why, patch: result.patch ?? result.dropped[0]?.patch };
}

export async function fixOnRequest(task: Task, subject: Subject, context: TaskContext): Promise<Changed> {
  const { id, status, note } = subject.finding;
  if (subject.entry?.fingerprint) return { reply: say.notFixed(id, rotationAdvice(id)) };
  if (status === "fixed") return { reply: say.needsNoFix(id, note ?? "It is fixed already.") };
  const bench = await openWorkbench({ kind: "grumpy", ...task, known: [], earlier: [] }, context);
  const request = await requestAtHead(bench, subject);
  if (typeof request === "string") return { reply: say.needsNoFix(id, request) };
  await fixFindings(bench, [request]);
  const { fixes, findings } = streamResult(bench);
  const [finding = request.finding] = findings;
  if (finding.status === "disproved") {
    await context.ledger.update((ledger) => amend(ledger, id, { status: "disproved", note: finding.note }));
    return { reply: say.needsNoFix(id, finding.note ?? "It was disproved.") };
  }
  if (fixes.length === 0) return { reply: say.notFixed(id, finding.note ?? "Nothing mended it.", finding.patch) };

  const addedLinesLeft = context.settings.max_added_lines;
  const merged = await runMergeTask(
    { kind: "merge", ...task, fixes, findings, pastTrees: [], addedLinesLeft },
    context,
  );
  if (merged.kind !== "pushed") {
    const { why, patch } = whyNotPushed(merged);
    // Where we may not push, the review with the suggestions holds the patch already.
    return { reply: say.notFixed(id, why, barrierTo(context) ? undefined : patch) };
  }
  const commit = merged.commits.find((each) => each.findings.includes(id))?.sha;
  if (commit === undefined) {
    return { reply: say.notFixed(id, finding.note ?? "Only a part of it was.", finding.patch), pushed: merged.head };
  }
  await context.ledger.update((ledger) => amend(ledger, id, { status: "fixed", note: undefined }));
  const fixed: Finding = { ...finding, status: "fixed", commit, note: undefined };
  await runReplyTask({ kind: "reply", ...task, findings: [fixed] }, context);
  return { reply: say.fixed(id, merged.commits, context.pull.repositoryUrl), pushed: merged.head };
}

/** Commits the comment in the site's clone, or says why it cannot be written. */
async function commitIntentional(
  site: Site,
  task: Task,
  subject: Subject,
  reason: string,
): Promise<PushedCommit | string> {
  const { clone, context } = site;
  const { finding } = subject;
  const { id, quote } = finding;
  const place = (await followed(site, subject)) ?? (quote ? finding.place : undefined);
  if (!place || isWholeFile(place)) return "It is not known which lines it is about in today's code.";
  if (ruleAgainst(place.path, context.settings)) return `ci-dance may not change ${place.path}.`;
  const content = await clone.git.readAt(task.head, place.path);
  if (!content) return `${place.path} is gone.`;
  const edit = insertIntentional(content, { place, quote }, context.redact(reason));
  if (edit.kind === "already-there") return "The code has one already.";
  if (edit.kind === "refused") return `It could not be written: ${edit.reason}.`;

  await clone.files.write(place.path, edit.content);
  const text = `Mark ${id} as intentional in ${basename(place.path)}`;
  const message = await site.message({ type: "style", subject: text, paragraphs: [reason], findings: [finding] });
  const sha = await clone.git.commit(withTrailer(message, task.id), context.identity.author, [place.path]);
  if (sha === undefined) return "The code has one already.";
  const verification = unverified("it only adds a comment");
  return {
    sha,
    subject: subjectOf(message),
    stream: "grumpy",
    findings: [id],
    by: "ci-dance",
    verification,
    addedLines: 1,
  };
}

/** The guards refuse an INTENTIONAL comment in any fix. This one is a person's word, so it does not go through them. */
export async function acceptOnRequest(
  task: Task,
  subject: Subject,
  reason: string,
  context: TaskContext,
): Promise<Changed> {
  const { id } = subject.finding;
  if (subject.entry?.fingerprint) {
    return { reply: say.acceptedOnly(id, "It would also excuse the next credential on those lines.") };
  }
  let result = await beginPush(context, task);
  if (result.kind === "ready") {
    const site = await openSite(context, task.head, result.clone);
    const commit = await commitIntentional(site, task, subject, reason);
    if (typeof commit === "string") return { reply: say.acceptedOnly(id, commit) };
    result = await deliver(site, { taskId: task.id, commits: [commit], dropped: [], offerPatch: false });
  }
  return result.kind === "pushed"
    ? { reply: say.accepted(id, result.head, context.pull.repositoryUrl), pushed: result.head }
    : { reply: say.acceptedOnly(id, result.detail) };
}
