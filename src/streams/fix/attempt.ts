import { HIGH } from "../../core/severity.ts";
import { AgentFailure, type Crew } from "../../crew/types.ts";
import type { Finding } from "../../dance/finding.ts";
import type { HandOver } from "../context.ts";
import { askForPlan, askMarvin, settleDispute } from "./advisers.ts";
import { assess, type Sound } from "./assess.ts";
import { type Answer, type Assignment, handOverSection, type Proposal, propose } from "./bilby.ts";
import { evidence, joinSections } from "./briefs.ts";
import { handOversFor } from "./claims.ts";
import { awaitingCiEdit, land } from "./land.ts";
import { changedLines } from "./lines.ts";
import { afterFailedAttempt, disproved, leftOpen, withTried } from "./outcomes.ts";
import { award, outcomeOf, settle, type Workbench } from "./workbench.ts";

/** Times that a fix goes back to Bilby for a fault, within one attempt. */
const MOST_SETBACKS = 2;
const WHOLE_ANSWER =
  "Your edits are still in your clone. Your next answer replaces the last, so list every file again.";

interface Attempt {
  bench: Workbench;
  job: Assignment;
  /** The hand-over notes that Bilby has seen. */
  notes: HandOver[];
  notesRefreshed: boolean;
  planned: boolean;
  setbacks: string[];
  /** Marvin's last objections, and the tree that drew them. */
  objected?: { count: number; tree: string };
}

/** Something to tell Bilby. With `setback`, it is why his fix was not used. */
interface Message {
  text: string;
  setback?: string;
}

export function isOutOfModel(error: unknown): error is AgentFailure {
  return error instanceof AgentFailure && ["budget", "quota", "unavailable"].includes(error.kind);
}

function verdictOn(answer: Answer, { id }: Finding): Answer["verdicts"][number] {
  return answer.verdicts.find((each) => each.id === id) ?? { id, verdict: "gave-up", reason: "He gave no answer." };
}

function accountOf(answer: Answer): string {
  return answer.verdicts.map(({ id, verdict, reason }) => `${id}, ${verdict}: ${reason}`).join("\n");
}

async function plan(attempt: Attempt, answer: Answer): Promise<Message | undefined> {
  const { bench, job } = attempt;
  attempt.planned = true;
  const { steps, needsPerson } = await askForPlan(bench, job.findings, accountOf(answer));
  if (needsPerson && steps.length === 0) {
    await settle(
      bench,
      job.findings.map((finding) => leftOpen(finding, needsPerson, "person")),
    );
    return undefined;
  }
  const list = evidence(bench, "plan", steps.map((step, at) => `${at + 1}. ${step}`).join("\n"), 0.1);
  return {
    text: `A fix of this size starts from the architect's plan. Follow it, and undo whatever departs from it.\n\n${list}`,
  };
}

/** Marvin earns his candy when an objection leads to a different fix. */
async function scoreMarvin({ bench, objected }: Attempt, sound: Sound): Promise<void> {
  if (!objected) return;
  const confirmed = objected.tree === (await bench.clone.git.treeOf(sound.commit)) ? 0 : objected.count;
  award(bench, { Marvin: { candies: confirmed, confirmed, rejected: objected.count - confirmed } });
}

async function review(attempt: Attempt, sound: Sound, answer: Answer): Promise<Message | undefined> {
  const { bench } = attempt;
  const { fix: effort } = bench.context.settings;
  const size = changedLines(sound.change);
  if (size > effort.plan_above_lines && !attempt.planned) return plan(attempt, answer);
  const needsMarvin =
    size > effort.marvin_above_lines || sound.expectations.length > 0 || sound.proof.uncovered || attempt.objected;
  const opinion = needsMarvin ? await askMarvin(bench, sound, accountOf(answer)) : undefined;
  if (opinion?.objections.length) {
    attempt.objected = { count: opinion.objections.length, tree: await bench.clone.git.treeOf(sound.commit) };
    const list = evidence(bench, "objections", opinion.objections.join("\n"), 0.05);
    return {
      text: `Marvin, who checks fixes, objects. Mend what is real. Where he is wrong, show why in your reason.\n\n${list}`,
      setback: `Marvin objected: ${opinion.objections.join(" ")}`,
    };
  }
  await scoreMarvin(attempt, sound);
  const reasons = sound.mended
    .map((finding) => verdictOn(answer, finding))
    .filter(({ verdict }) => verdict === "fixed");
  await land(bench, sound, {
    type: "fix",
    subject: answer.subject || `Fix ${sound.mended[0]?.title}`,
    paragraphs: [...new Set(reasons.map(({ reason }) => reason))].slice(0, 5),
    by: "Bilby",
    covered: attempt.notes
      .filter(({ findingId }) => answer.covered.includes(findingId))
      .map(({ findingId: id, title }) => ({ id, title })),
    notice: opinion?.notice,
  });
  return undefined;
}

/** Notes mostly arrive while he works, since the streams run side by side. He hears of them once. */
async function lateNotes(attempt: Attempt): Promise<Message | undefined> {
  if (attempt.notesRefreshed) return undefined;
  const all = await handOversFor(attempt.bench, attempt.job.findings);
  const late = all.filter((note) => !attempt.notes.some(({ findingId }) => findingId === note.findingId));
  if (late.length === 0) return undefined;
  attempt.notes.push(...late);
  attempt.notesRefreshed = true;
  return { text: handOverSection(attempt.bench, late) };
}

/** Lands the proposal or settles its findings, or else says what Bilby must hear. */
async function weigh(attempt: Attempt, { answer, commit, untouched, reply }: Proposal): Promise<Message | undefined> {
  const { bench, job } = attempt;
  if (!attempt.planned && answer.verdicts.some(({ verdict }) => verdict === "needs-plan")) return plan(attempt, answer);
  const findings = job.findings.filter((finding) => verdictOn(answer, finding).verdict === "fixed");
  if (findings.length === 0) return undefined;
  const late = reply && (await lateNotes(attempt));
  if (late) return late;

  await bench.clone.git.reset(bench.tip);
  if (commit !== undefined) await bench.clone.git.pick(commit);
  const assessment = await assess(bench, { findings, by: "Bilby", byTool: false, verify: job.verify });
  switch (assessment.kind) {
    case "sound":
      return review(attempt, assessment, answer);
    case "refused":
      return {
        text: joinSections(
          "Your fix was not accepted. Mend it honestly, or say that you cannot.",
          evidence(bench, "reason", assessment.reason, 0.03),
          assessment.output && evidence(bench, "output", assessment.output, 0.08),
        ),
        setback: `Bilby's fix was not used, because ${assessment.reason}.`,
      };
    case "claimed":
      await settle(
        bench,
        findings.map((finding) => leftOpen(finding, assessment.note, "retry")),
      );
      return undefined;
    case "withheld":
      await settle(
        bench,
        findings.map((finding) => awaitingCiEdit(bench, finding, assessment.withheld)),
      );
      return undefined;
    case "empty": {
      const barred = [...new Set([...untouched, ...assessment.untouched])];
      if (barred.length === 0) {
        return {
          text: "You answered `fixed`, but none of the files that you listed has changed.",
          setback: "Bilby changed nothing.",
        };
      }
      const note = `The fix lies in ${barred.join(", ")}, which we never change. Make it by hand.`;
      await settle(
        bench,
        findings.map((finding) => leftOpen(finding, note, "person")),
      );
      return undefined;
    }
  }
}

/** Settles a finding that Bilby did not fix, or returns it for another attempt. */
async function conclude({ bench, job, setbacks }: Attempt, finding: Finding, answer: Answer): Promise<Finding[]> {
  const { verdict, reason } = verdictOn(answer, finding);
  const failed = (...last: string[]): Finding[] => [
    afterFailedAttempt(finding, [...new Set(setbacks), ...last].join(" ")),
  ];
  if (verdict === "needs-person") {
    const note = [reason, ...new Set(setbacks)].join(" ");
    await settle(bench, [leftOpen({ ...finding, attempts: finding.attempts + 1 }, note, "person")]);
    return [];
  }
  if (verdict === "fixed") return setbacks.length > 0 ? failed() : failed("Bilby's fix left it failing.");
  if (verdict !== "false" || job.failure) return failed(`Bilby found no fix: ${reason}`);
  const second = finding.severity >= HIGH ? await settleDispute(bench, finding, reason) : undefined;
  if (second?.stands) return failed(`Bilby called it false, but Marvin showed that it stands: ${second.reason}`);
  award(bench, { Bilby: { candies: 1, confirmed: 0, rejected: 0 } });
  bench.context.progress(`Bilby disproved ${finding.id}`);
  await settle(bench, [disproved(finding, reason)]);
  return [];
}

async function converse(attempt: Attempt, crew: Crew): Promise<Answer> {
  let proposal = await propose(attempt.bench, crew, attempt.job, attempt.notes);
  for (;;) {
    const message = await weigh(attempt, proposal);
    if (message?.setback) attempt.setbacks.push(message.setback);
    if (!message || !proposal.reply || attempt.setbacks.length > MOST_SETBACKS) return proposal.answer;
    proposal = await proposal.reply(`${message.text}\n\n${WHOLE_ANSWER}`);
  }
}

/** One attempt by Bilby. Returns the findings that are still unsettled, with what was tried. */
export async function attemptFix(bench: Workbench, crew: Crew, job: Assignment): Promise<Finding[]> {
  const notes = await handOversFor(bench, job.findings);
  const attempt: Attempt = { bench, job, notes, notesRefreshed: false, planned: false, setbacks: [] };
  const before = new Set(bench.settled);
  const unsettled = (): Finding[] =>
    job.findings.filter(({ id }) => [outcomeOf(bench, id)].every((outcome) => !outcome || before.has(outcome)));
  try {
    const answer = await converse(attempt, crew);
    const left: Finding[] = [];
    for (const finding of unsettled()) left.push(...(await conclude(attempt, finding, answer)));
    return left;
  } catch (error) {
    if (!(error instanceof AgentFailure)) throw error;
    const tried = [...new Set(attempt.setbacks), `An agent stopped: ${error.message}.`].join(" ");
    if (!isOutOfModel(error)) return unsettled().map((finding) => afterFailedAttempt(finding, tried));
    bench.incomplete = error.message;
    return unsettled().map((finding) => withTried(finding, tried));
  }
}
