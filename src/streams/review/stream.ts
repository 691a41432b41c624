import { type Place, parsePlace } from "../../core/place.ts";
import { plural, truncate } from "../../core/text.ts";
import { COPILOT } from "../../dance/facts.ts";
import type { Decision, Finding } from "../../dance/finding.ts";
import type { ResultOf, TaskOf } from "../../dance/task.ts";
import { textOf } from "../../review/change/sources.ts";
import { isSerious } from "../../settings/schema.ts";
import type { TaskContext } from "../context.ts";
import { fixFindings } from "../fix/fix-findings.ts";
import { crewAtHand } from "../fix/ladder.ts";
import { leftOpen } from "../fix/outcomes.ts";
import type { Edit, FixRequest } from "../fix/types.ts";
import { openWorkbench, streamResult, type Workbench } from "../fix/workbench.ts";
import { ruledOn } from "../grumpy/findings.ts";
import { judgeRemarks, type Located, type Verdict } from "./judge.ts";
import { leastOpen, type Remark, readRemarks } from "./remarks.ts";
import { whereabouts } from "./whereabouts.ts";

const JUDGED = "\n\nChecked against the code: ";

/** A remark ends as a finding that needs no fix, as a request for one, or as nothing. */
type Outcome = Finding | FixRequest | undefined;

function closed(finding: Finding, status: Finding["status"], note: string): Finding {
  return { ...leftOpen(finding, note), status };
}

function forPerson({ finding, comment }: Remark, why: string): Finding {
  const closing = comment.thread ? "resolve its thread" : `close it with \`/grumpy-review dismiss ${finding.id}\``;
  return leftOpen(finding, `${why} See to it, then ${closing}.`, "person");
}

/** What can be said without a look at the code. */
function onSight(remark: Remark, decision: Decision | undefined, { settings }: TaskContext): Finding | undefined {
  const { finding, known } = remark;
  if (
    known &&
    known.status !== "open" &&
    known.status !== "dismissed" &&
    known.detail.split(JUDGED)[0] === finding.detail
  )
    return known;
  if (decision) return ruledOn(finding, decision);
  if (remark.bare) return forPerson(remark, "The review names nothing to change, so ask the reviewer.");
  return isSerious(finding.severity, settings)
    ? undefined
    : closed(finding, "minor", "The reviewer marked it as minor.");
}

function editOf({ now, suggestion, comment }: Located): Edit | undefined {
  if (suggestion === undefined || now.kind !== "same") return undefined;
  const author = comment.author === COPILOT ? "Copilot" : comment.author;
  return { place: now.place, replacement: suggestion, by: `a suggestion from ${author}` };
}

/** A fix of ours keeps its own commit, however often the comment is looked at again. */
function foundFixed({ finding, known }: Located, commit: string, note: string): Finding {
  if (known?.status === "fixed") return { ...known, detail: finding.detail };
  return { ...closed(finding, "fixed", note), commit };
}

function unjudged(bench: Workbench, remark: Located): Outcome {
  const { finding, discussed, suggestion } = remark;
  // A reply may have talked the suggestion down, and it takes a model to tell.
  const edit = discussed ? undefined : editOf(remark);
  // Bilby confirms a finding before he fixes it.
  if (edit || crewAtHand(bench)) return { finding, edit, useModel: true };
  const why = bench.context.crew ? "The model could not judge it." : "No model is configured to judge it.";
  const unused = discussed ? "Its suggestion is under discussion." : "Its suggestion no longer fits the code.";
  return forPerson(remark, suggestion === undefined ? why : `${unused} ${why}`);
}

async function placeNamed({ clone, head }: Workbench, location: string): Promise<Place | undefined> {
  const place = parsePlace(location);
  const text = place && (await textOf(clone.git.readAt(head, place.path)));
  return place && text && place.last <= text.split("\n").length ? place : undefined;
}

async function judged(bench: Workbench, remark: Located, verdict: Verdict): Promise<Outcome> {
  const { settings } = bench.context;
  const { comment, now } = remark;
  const { reason } = verdict;
  // A person who holds up the merge is not answered by silence.
  const insists = comment.changesRequested && !comment.bot;
  const rated = verdict.severity ?? remark.finding.severity;
  const severity = insists && !isSerious(rated, settings) ? leastOpen(settings) : rated;
  const named = now.kind === "same" ? undefined : await placeNamed(bench, verdict.location ?? "");
  const finding = { ...remark.finding, severity, place: named ?? remark.finding.place };
  switch (verdict.verdict) {
    case "wrong":
      return closed(finding, "disproved", reason);
    case "pre-existing":
      return closed(finding, "pre-existing", reason);
    case "addressed":
      return foundFixed({ ...remark, finding }, bench.head, reason);
    case "no-request":
      if (insists && !comment.thread) return forPerson({ ...remark, finding }, reason);
      return remark.known && closed(finding, "dismissed", reason);
  }
  if (!isSerious(severity, settings)) return closed(finding, "minor", reason);
  if (verdict.verdict === "for-a-person") return forPerson({ ...remark, finding }, reason);
  // So the fixer learns what the judge saw, such as a flaw in the suggestion.
  const detail = `${finding.detail}${JUDGED}${truncate(reason, 370)}`;
  return { finding: { ...finding, detail }, edit: verdict.use_suggestion ? editOf(remark) : undefined, useModel: true };
}

/** Open findings whose words were edited out of their comment. */
function withdrawn(task: TaskOf<"review">, remarks: Remark[]): Finding[] {
  return task.known
    .filter(({ status, comment }) => status === "open" && task.comments.some(({ id }) => id === comment?.id))
    .filter(({ id }) => !remarks.some(({ finding }) => finding.id === id))
    .filter(({ id }) => !task.earlier.some((fix) => fix.findings.includes(id)))
    .map((finding) => closed(finding, "dismissed", "The reviewer took it out of the comment."));
}

/** Checks other reviewers' comments against today's code, and fixes what is true and serious. */
export async function runReviewTask(task: TaskOf<"review">, context: TaskContext): Promise<ResultOf<"stream">> {
  const remarks = readRemarks(task.comments, task.known, context);
  const decisions = await context.ledger.decisions();
  const findings = withdrawn(task, remarks);
  const pending: Remark[] = [];
  for (const remark of remarks) {
    const finding = onSight(remark, decisions[remark.finding.id], context);
    if (finding) findings.push(finding);
    else pending.push(remark);
  }
  if (pending.length === 0) return { kind: "stream", findings, fixes: [], tally: {}, notes: [] };

  const authors = new Set(pending.map(({ comment }) => comment.author));
  context.progress(`Reading ${plural(pending.length, "comment")} from ${[...authors].join(", ")}`);
  const bench = await openWorkbench(task, context);
  const toJudge: Located[] = [];
  for (const remark of pending) {
    const now = await whereabouts(bench, remark);
    const located = { ...remark, now, finding: { ...remark.finding, place: now.place } };
    if (now.kind === "applied" && !(remark.discussed && context.crew)) {
      findings.push(foundFixed(located, now.commit, "The code now reads as suggested."));
    } else toJudge.push(located);
  }

  const verdicts = await judgeRemarks(bench, toJudge);
  const requests: FixRequest[] = [];
  for (const remark of toJudge) {
    const verdict = verdicts.get(remark.finding.id);
    const outcome = verdict ? await judged(bench, remark, verdict) : unjudged(bench, remark);
    if (outcome && "finding" in outcome) requests.push(outcome);
    else if (outcome) findings.push(outcome);
  }
  findings.push(...(await fixFindings(bench, requests)));
  const candies = [...verdicts.values()].filter(({ verdict }) => verdict === "wrong").length;
  return streamResult(bench, { findings, tally: candies > 0 ? { Bilby: { candies, confirmed: 0, rejected: 0 } } : {} });
}
