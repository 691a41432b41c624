import { z } from "zod";
import { formatPlace } from "../../core/place.ts";
import { plural } from "../../core/text.ts";
import { loadPrompt } from "../../crew/prompts.ts";
import { AgentFailure } from "../../crew/types.ts";
import { prompt } from "../../review/agents/briefs.ts";
import { severityInputSchema } from "../../review/consolidate/reviewer-output.ts";
import { consult } from "../fix/advisers.ts";
import { isOutOfModel } from "../fix/attempt.ts";
import { changeSection, codeSection, evidence, joinSections, section } from "../fix/briefs.ts";
import { crewAtHand } from "../fix/ladder.ts";
import { addNote, type Workbench } from "../fix/workbench.ts";
import type { Remark } from "./remarks.ts";
import type { Whereabouts } from "./whereabouts.ts";

const BATCH_SIZE = 5;
const JUDGING = loadPrompt(new URL("../../crew/prompts/comments/judge.md", import.meta.url))({
  rubric: prompt("rubric")(),
});

const verdictSchema = z.object({
  id: z.string(),
  reason: z.string().min(1),
  verdict: z.enum(["valid", "wrong", "addressed", "pre-existing", "for-a-person", "no-request"]),
  severity: severityInputSchema.nullish(),
  location: z.string().nullish().describe("path:line or path:first-last, in today's code."),
  use_suggestion: z.boolean().nullish(),
});
export type Verdict = z.infer<typeof verdictSchema>;
const answerSchema = z.object({ comments: z.array(verdictSchema).describe("One for each comment.") });

/** A remark whose finding has its place at the head. */
export interface Located extends Remark {
  now: Whereabouts;
}

function describe(bench: Workbench, { finding, comment, text, now }: Located, share: number): string {
  const { id, place } = finding;
  const was = now.kind === "unsure" ? now.was : undefined;
  const standing = now.kind === "same" ? "These lines are as the reviewer saw them." : "The place is only a guess.";
  const heading = `From: ${comment.author}\nPlace: ${place ? formatPlace(place) : "none in today's code"}`;
  return joinSections(
    `### ${id} (by ${comment.bot ? "a bot" : "a person"}${comment.changesRequested ? ", who requested changes" : ""})`,
    evidence(bench, "comment", `${heading}\n\n${text}`, share),
    was === undefined
      ? place && standing
      : `The commented lines have changed since. They were:\n${evidence(bench, "old lines", was, share / 4)}`,
  );
}

async function judgeBatch(bench: Workbench, batch: Located[]): Promise<Verdict[]> {
  const findings = batch.map(({ finding }) => finding);
  const lessons = await bench.context.recall(findings.map(({ title, place }) => `${title} ${place?.path}`).join("\n"));
  const own = joinSections(
    section("The comments", ...batch.map((remark) => describe(bench, remark, 0.25 / batch.length))),
    await codeSection(bench, bench.head, findings, []),
    await changeSection(bench, findings),
    section("Lessons from this repository", lessons.length > 0 && evidence(bench, "lessons", lessons.join("\n"), 0.03)),
  );
  const ask = {
    role: "Bilby",
    job: "comments",
    prompt: JUDGING,
    own,
    commit: bench.head,
    result: answerSchema,
  } as const;
  const { comments } = await consult(bench, ask);
  return comments.filter(({ id }) => findings.some((finding) => finding.id === id));
}

/** Verdicts by finding id. A remark has none when there is no model, or when the model failed at it. */
export async function judgeRemarks(bench: Workbench, remarks: Located[]): Promise<Map<string, Verdict>> {
  const verdicts = new Map<string, Verdict>();
  for (let from = 0; from < remarks.length && crewAtHand(bench); from += BATCH_SIZE) {
    const batch = remarks.slice(from, from + BATCH_SIZE);
    bench.context.progress(`Bilby is checking ${batch.map(({ finding }) => finding.id).join(", ")} against the code`);
    try {
      for (const verdict of await judgeBatch(bench, batch)) verdicts.set(verdict.id, verdict);
    } catch (error) {
      if (!(error instanceof AgentFailure)) throw error;
      const { message } = error;
      if (isOutOfModel(error)) bench.incomplete = message;
      else addNote(bench, `Bilby could not judge ${plural(batch.length, "comment")}: ${message}.`);
    }
  }
  return verdicts;
}
