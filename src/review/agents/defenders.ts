import { z } from "zod";
import { formatPlace } from "../../core/place.ts";
import { MEDIUM, severityName } from "../../core/severity.ts";
import { truncate } from "../../core/text.ts";
import { fence } from "../../crew/prompts.ts";
import type { Candidate, Prepared } from "../consolidate/prepare.ts";
import { severityInputSchema } from "../consolidate/reviewer-output.ts";
import { type Agents, allFinished } from "./ask.ts";
import { prompt } from "./briefs.ts";

const MOST_WORDINGS = 3;

const defenceSchema = z.object({
  reason: z.string().min(1).describe("What you checked and what it showed, with path:line."),
  verdict: z.enum(["confirmed", "disproved"]),
  severity: severityInputSchema.nullish().describe("When confirmed: the level that the rubric gives it."),
  caused_by_change: z.boolean().nullish().describe("When confirmed: false if the base has the same fault."),
  bad_suggestion: z.boolean().nullish(),
});
export type Defence = z.infer<typeof defenceSchema>;

export interface Defended {
  /** Without what was disproved, and with the defenders' lower ratings. */
  prepared: Prepared;
  /** By candidate key. */
  confirmed: Map<string, Defence>;
  disproved: Candidate[][];
  /** How many findings stand unchallenged because their defender failed. */
  unchallenged: number;
}

/** A finding in the words that another agent is shown. */
export function describeCandidate({ severity, title, place, description, impact, quote }: Candidate): string {
  return [
    `${severityName(severity)} at ${formatPlace(place)}: ${truncate(title, 200)}`,
    truncate(description, 1500),
    ...(impact ? [`Impact: ${truncate(impact, 300)}`] : []),
    ...(quote ? [`Code:\n${truncate(quote, 600)}`] : []),
  ].join("\n");
}

function needsDefence(group: Candidate[]): boolean {
  const settled = group.some((candidate) => candidate.exact || candidate.intentional);
  return !settled && group.some((candidate) => candidate.severity >= MEDIUM);
}

/** Sends a fresh Bilby against each MEDIUM+ finding. Likely duplicates share one. */
export async function defend(
  agents: Agents,
  prepared: Prepared,
  sharedFor: (candidate: Candidate) => string,
): Promise<Defended> {
  const defended: Defended = {
    prepared: { ...prepared, groups: [], dropped: [...prepared.dropped] },
    confirmed: new Map(),
    disproved: [],
    unchallenged: 0,
  };
  const defences = await allFinished(
    prepared.groups.map(async (group) => (needsDefence(group) ? challenge(agents, group, sharedFor) : undefined)),
  );
  for (const [at, group] of prepared.groups.entries()) {
    const defence = defences[at];
    if (!defence) {
      defended.unchallenged += Number(needsDefence(group));
      defended.prepared.groups.push(group);
    } else if (defence.verdict === "disproved") {
      defended.disproved.push(group);
      const reason = `disproved by Bilby: ${defence.reason}`;
      for (const { agent, title, place } of group) {
        defended.prepared.dropped.push({ agent, title, location: formatPlace(place), reason });
      }
    } else {
      const corrected = (one: Candidate): Candidate => ({
        ...one,
        severity: defence.severity && defence.severity < one.severity ? defence.severity : one.severity,
        suggestion: defence.bad_suggestion ? undefined : one.suggestion,
      });
      defended.prepared.groups.push(group.map(corrected));
      for (const { key } of group) defended.confirmed.set(key, defence);
    }
  }
  return defended;
}

async function challenge(
  agents: Agents,
  group: Candidate[],
  sharedFor: (candidate: Candidate) => string,
): Promise<Defence | undefined> {
  const wordings = group.toSorted((a, b) => b.severity - a.severity).slice(0, MOST_WORDINGS);
  const [lead] = wordings;
  if (!lead) return undefined;
  const label = `Bilby (defending ${formatPlace(lead.place).replace(/\s/g, " ")})`;
  const described = wordings.map((one) => {
    const suggested = one.suggestion ? `\nSuggested replacement:\n${truncate(one.suggestion, 800)}` : "";
    return describeCandidate(one) + suggested;
  });
  const own = prompt("defend")({ finding: fence("finding", described.join("\n\n")) });
  const brief = { shared: sharedFor(lead), own };
  const answer = await agents.ask({ role: "Bilby", label, job: "defend", brief, result: defenceSchema });
  if ("failure" in answer) return undefined;
  agents.progress(`${label}: ${answer.result.verdict}`);
  return answer.result;
}
