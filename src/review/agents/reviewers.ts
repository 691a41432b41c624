import { z } from "zod";
import { roleSchema } from "../../core/roles.ts";
import { plural, truncate } from "../../core/text.ts";
import type { AgentFailure } from "../../crew/types.ts";
import { type ReviewerOutput, reviewerOutputSchema } from "../consolidate/reviewer-output.ts";
import { type Agents, allFinished } from "./ask.ts";
import { type Briefs, reviewerBrief } from "./briefs.ts";
import { type Assignment, checklistsOf, rosterOf, type Size } from "./roster.ts";

const MOST_FOLLOW_UPS = 4;

const followUpSchema = z.object({ reviewer: roleSchema, path: z.string(), question: z.string().min(1) });
type FollowUp = z.infer<typeof followUpSchema>;

const resultSchema = z.preprocess(
  (value) => (Array.isArray(value) ? { sections: value } : value),
  z.object({ sections: reviewerOutputSchema, follow_ups: z.array(followUpSchema).nullish() }),
);

export interface Reviewed {
  finished: { assignment: Assignment; sections: ReviewerOutput; followUps: FollowUp[] }[];
  failed: { assignment: Assignment; failure: AgentFailure }[];
  notes: string[];
}

/** Sends the crew for a change of this size, and then one narrower wave where they ask for it. */
export async function runReviewers(agents: Agents, briefs: Briefs, size: Size): Promise<Reviewed> {
  const parts = [...briefs.shared.keys()];
  const roster = parts.flatMap((part, at) =>
    rosterOf(size, part).map((one) => (parts.length > 1 ? { ...one, label: `${one.label}, part ${at + 1}` } : one)),
  );
  const split = parts.length > 1 ? ` in ${parts.length} parts` : "";
  agents.progress(`A ${size} change${split}, for ${plural(roster.length, "reviewer")}`);
  const first = await runWave(agents, briefs, roster);
  const wanted = followUpsOf(first);
  const second = await runWave(agents, briefs, wanted.slice(0, MOST_FOLLOW_UPS));
  return {
    finished: [...first.finished, ...second.finished],
    failed: [...first.failed, ...second.failed],
    notes: wanted.slice(MOST_FOLLOW_UPS).map((one) => `Not followed up in ${one.paths[0]}: ${one.question}`),
  };
}

async function runWave(agents: Agents, briefs: Briefs, roster: Assignment[]): Promise<Omit<Reviewed, "notes">> {
  const outcomes = await allFinished(
    roster.map(async (assignment) => {
      const { role, label, part } = assignment;
      const brief = { shared: briefs.shared.get(part) ?? briefs.common, own: reviewerBrief(assignment) };
      const answer = await agents.ask({ role, label, job: "review", brief, result: resultSchema, subject: part.diff });
      if ("failure" in answer) return { assignment, failure: answer.failure };
      const { sections, follow_ups } = answer.result;
      agents.progress(`${label}: ${plural(sections.flatMap((section) => section.findings).length, "finding")}`);
      return { assignment, sections, followUps: follow_ups ?? [] };
    }),
  );
  return {
    finished: outcomes.filter((outcome) => outcome.sections !== undefined),
    failed: outcomes.filter((outcome) => outcome.failure !== undefined),
  };
}

function followUpsOf({ finished }: Pick<Reviewed, "finished">): Assignment[] {
  const wanted = new Map<string, Assignment>();
  for (const { assignment, followUps } of finished) {
    for (const { reviewer: role, path, question } of followUps) {
      const key = `${role} ${path}`;
      if (wanted.has(key)) continue;
      const { part } = assignment;
      const paths = [truncate(path, 500)];
      const label = `${role} (follow-up ${wanted.size + 1})`;
      const checklists = checklistsOf(role, part, paths);
      wanted.set(key, { role, label, part, paths, checklists, question: truncate(question, 600) });
    }
  }
  return [...wanted.values()];
}
