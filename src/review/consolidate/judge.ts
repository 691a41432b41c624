import { z } from "zod";
import { formatPlace } from "../../core/place.ts";
import { INFO, SEVERITIES, type Severity } from "../../core/severity.ts";
import { type DroppedFinding, type ExecutiveSummary, executiveSummarySchema } from "../report/schema.ts";
import { uniteTags } from "./owasp.ts";
import type { Candidate, Prepared } from "./prepare.ts";
import { severityInputSchema } from "./reviewer-output.ts";

/** One fault, however many agents raised it. */
export interface JudgedFinding extends Omit<Candidate, "id" | "key" | "agent" | "exact"> {
  sources: Candidate[];
}

export interface Judged extends Omit<Prepared, "groups"> {
  by: "model" | "rules";
  findings: JudgedFinding[];
  /** The candidates that the judge threw out. They are listed in `dropped` too. */
  rejected: Candidate[];
  summary?: ExecutiveSummary;
  /** Candidate keys. */
  topFindings?: string[];
  remediationOrder?: string[];
}

const keys = z.array(z.string());

/** What a model judge answers. It names candidates by key. */
export const judgementSchema = z.object({
  findings: z.array(
    z.object({
      keys: keys.min(1).describe("The candidates that report this one fault. More than one merges them."),
      verdict: z.enum(["keep", "drop"]),
      severity: severityInputSchema.optional().describe("The new rating. Leave it out to keep the highest given."),
      reason: z.string().optional().describe("Why it is dropped."),
    }),
  ),
  summary: executiveSummarySchema.optional(),
  top_findings: keys.optional().describe("Replaces the usual list of CRITICAL and HIGH findings."),
  remediation_order: keys.optional().describe("What to mend first."),
});
export type Judgement = z.infer<typeof judgementSchema>;

/** The second step, without a model: each group becomes one finding at its highest rating. */
export function judgeByRules({ groups, ...rest }: Prepared): Judged {
  return { ...rest, by: "rules", findings: groups.map((group) => merge(group)), rejected: [] };
}

/** The second step, with a model's answer. Whatever the answer does not mention is judged by the rules, never lost. */
export function applyJudgement({ groups, ...rest }: Prepared, judgement: Judgement): Judged {
  const waiting = new Map(groups.flat().map((candidate) => [candidate.key, candidate]));
  const take = (key: string): Candidate[] => {
    const candidate = waiting.get(key);
    waiting.delete(key);
    return candidate ? [candidate] : [];
  };
  const findings: JudgedFinding[] = [];
  const rejected: Candidate[] = [];
  const dropped: DroppedFinding[] = [...rest.dropped];
  for (const ruling of judgement.findings) {
    const named = ruling.keys.flatMap(take);
    const [exact, opinions] = [named.filter((one) => one.exact), named.filter((one) => !one.exact)];
    // Each result of a tool stays a finding of its own.
    const kept = ruling.verdict === "keep" ? [...exact.splice(0, 1), ...opinions] : [];
    if (kept.length > 0) findings.push(merge(kept, ruling.severity));
    findings.push(...exact.map((one) => merge([one])));
    if (ruling.verdict === "keep") continue;
    const reason = ruling.reason?.trim() || "the judge could not confirm it";
    rejected.push(...opinions);
    dropped.push(
      ...opinions.map(({ agent, title, place }) => ({ agent, title, location: formatPlace(place), reason })),
    );
  }
  const unmentioned = groups.map((group) => group.filter(({ key }) => waiting.has(key)));
  return {
    ...rest,
    by: "model",
    findings: [...findings, ...unmentioned.filter((group) => group.length > 0).map((group) => merge(group))],
    rejected,
    dropped,
    summary: judgement.summary,
    topFindings: judgement.top_findings,
    remediationOrder: judgement.remediation_order,
  };
}

function merge(sources: Candidate[], rating?: Severity): JudgedFinding {
  // A tool's wording leads: it is exact, and it never holds the secret that a model may have quoted.
  const lead = sources.reduce((best, other) =>
    (Number(other.exact) - Number(best.exact) || other.description.length - best.description.length) > 0 ? other : best,
  );
  const samePlace = sources.filter(({ place }) => formatPlace(place) === formatPlace(lead.place));
  const withCode = lead.exact ? [lead] : [lead, ...samePlace];
  const intentional = lead.intentional ?? sources.find((source) => source.intentional)?.intentional;
  const ratings = sources.filter((source) => rating === undefined || source.exact).map((source) => source.severity);
  const tags = uniteTags(sources.flatMap((source) => source.tags ?? []));
  return {
    category: sources.some((source) => source.category === "security") ? "security" : lead.category,
    severity: intentional ? INFO : (SEVERITIES.find((level) => level === rating || ratings.includes(level)) ?? INFO),
    title: lead.title,
    place: lead.place,
    description: lead.description,
    recommendation: lead.recommendation,
    tags: tags.length > 0 ? tags : undefined,
    impact: lead.impact ?? sources.find((source) => source.impact)?.impact,
    quote: withCode.find((source) => source.quote)?.quote,
    suggestion: withCode.find((source) => source.suggestion !== undefined)?.suggestion,
    code_digest: lead.code_digest,
    intentional,
    sources,
  };
}
