/** What every format says, so that the renderers only decide how it looks. */
import { splitBlocks } from "../../core/markdown-code.ts";
import { plural, shortSha } from "../../core/text.ts";
import { findingsOf, type Report, type ReportFinding, type Triage, triageActionSchema } from "./schema.ts";

export type Row = [label: string, text: string];

export interface Listing {
  title: string;
  rows: Row[];
}

const DECISIONS = { fix: "To fix", accept: "Accepted", dismiss: "Dismissed", defer: "Deferred" };

function present(rows: [string, string | undefined][]): Row[] {
  return rows.filter((row): row is Row => Boolean(row[1]));
}

export function factsOf({ metadata }: Report): Row[] {
  const sha = (commit?: string): string | undefined =>
    commit && /^[\da-f]{40,}$/.test(commit) ? shortSha(commit) : commit;
  return present([
    ["Date", metadata.date],
    ["Branch", metadata.branch],
    ["Commit", sha(metadata.commit)],
    ["Base", sha(metadata.base)],
    ["Scope", metadata.scope],
    ["Reviewers", metadata.reviewers?.join(", ")],
    ["Judged by", metadata.judged_by && { model: "a model", rules: "fixed rules" }[metadata.judged_by]],
  ]);
}

/** What was and was not reviewed, and what is not shown. Empty lists are left out. */
export function coverageOf({ metadata }: Report): Listing[] {
  const listings: [string, Row[] | undefined][] = [
    ["Reviewers that failed", metadata.failed_reviewers?.map(({ agent, reason }) => [agent, reason])],
    ["Skipped audits", metadata.skipped_audits?.map(({ tool, reason }) => [tool, reason])],
    ["Files not reviewed", metadata.not_reviewed?.map(({ path, reason }) => [path, reason])],
    ["Dropped findings", metadata.dropped?.map((one) => [one.location, `${one.title} (${one.agent}): ${one.reason}`])],
    ["Files reviewed", metadata.reviewed?.map((path) => [path, ""])],
  ];
  return listings.flatMap(([title, rows]) => (rows?.length ? [{ title: `${title} (${rows.length})`, rows }] : []));
}

export function decisionText(triage: Triage): string {
  const decision = triage.action === "fix" && triage.applied ? "Suggestion applied" : DECISIONS[triage.action];
  return triage.reason ? `${decision}: ${triage.reason}` : decision;
}

/** Why a finding may ask nothing of the reader. */
export function remarksOn(finding: ReportFinding): string[] {
  return [
    finding.pre_existing && "Pre-existing: this change did not bring it in",
    finding.intentional && `Intentional: ${finding.intentional}`,
  ].filter((remark) => typeof remark === "string");
}

/** For lists that name a finding in one line. */
export function shortState(finding: ReportFinding): string {
  if (finding.triage) return decisionText({ ...finding.triage, reason: undefined }).toLowerCase();
  return finding.pre_existing ? "pre-existing" : "";
}

export function proseOf(finding: ReportFinding): Row[] {
  return present([
    ["Impact", finding.impact],
    ["Recommendation", finding.recommendation],
  ]);
}

export function triageProgress(report: Report): string {
  const findings = findingsOf(report);
  const counts = triageActionSchema.options
    .map((action) => ({ action, count: findings.filter(({ triage }) => triage?.action === action).length }))
    .filter(({ count }) => count > 0);
  if (counts.length === 0) return "";
  const decided = counts.reduce((sum, { count }) => sum + count, 0);
  const parts = counts.map(({ action, count }) => `${count} ${DECISIONS[action].toLowerCase()}`);
  return `Triage: ${decided} of ${plural(findings.length, "finding")} decided (${parts.join(", ")}).`;
}

/** The top findings, then each remediation bucket, with the findings themselves in place of their ids. */
export function shortlistsOf(
  report: Report,
): Record<"top" | "remediation", { title: string; findings: ReportFinding[] }[]> {
  const byId = new Map(findingsOf(report).map((finding) => [finding.id, finding]));
  const lookUp = (ids: string[]): ReportFinding[] => ids.flatMap((id) => byId.get(id) ?? []);
  const top = lookUp(report.top_findings.map(({ id }) => id));
  return {
    top: top.length > 0 ? [{ title: "Top findings", findings: top }] : [],
    remediation: report.remediation.map((bucket) => ({ title: bucket.label, findings: lookUp(bucket.finding_ids) })),
  };
}

export function redundancyText(report: Report): string {
  const percent = Math.round(report.summary_statistics.redundancy_ratio * 100);
  return `Redundancy: ${percent}% of what the reviewers raised was raised by another too.`;
}

export const FOOTER = "Written by ci-dance, a bot.";

/** Splits prose at its code fences. Nothing else in it is markup, apart from `code spans`. */
export function splitFences(text: string): { code: boolean; text: string }[] {
  return splitBlocks(text)
    .map((block) => ({ code: block.kind === "code", text: block.lines.join("\n") }))
    .filter((block) => block.text.trim() !== "");
}

/** Every second piece is code. */
export function splitCodeSpans(text: string): string[] {
  return text.split(/(?<!`)`([^`\n]{1,500})`(?!`)/);
}
