import { posix } from "node:path";
import { blockText, codeBlock, codeSpan, folded, inlineText } from "../../core/markdown.ts";
import { parsePlace } from "../../core/place.ts";
import { SEVERITIES, severityName } from "../../core/severity.ts";
import * as outline from "./outline.ts";
import { CATEGORY_TITLES, categorySchema, type Report, type ReportFinding } from "./schema.ts";

export function renderMarkdown(report: Report): string {
  const summary = report.executive_summary;
  const { top, remediation } = outline.shortlistsOf(report);
  const coverage = outline.coverageOf(report);
  const blocks = [
    `# Review of ${inlineText(report.metadata.project)}`,
    outline
      .factsOf(report)
      .map(([label, text]) => `**${label}:** ${inlineText(text)}`)
      .join(" · "),
    `## ${inlineText(summary.overall_assessment)}`,
    blockText(summary.summary_text),
    `**Verdict:** ${inlineText(summary.verdict_text)} ${inlineText(summary.verdict_action)}`,
    ...(report.metadata.notes ?? []).map(inlineText),
    outline.triageProgress(report),
    report.summary_statistics.total_findings > 0 && severityTable(report),
    ...top.flatMap(({ title, findings }) => [`## ${title}`, shortlist(findings)]),
    ...report.findings.flatMap((section) => [
      `## ${inlineText(section.title)}`,
      ...section.findings.flatMap(findingBlocks),
      section.positives && `### Done well\n\n${blockText(section.positives)}`,
    ]),
    remediation.length > 0 && "## Remediation",
    ...remediation.flatMap(({ title, findings }) => [`### ${inlineText(title)}`, shortlist(findings)]),
    coverage.length > 0 && "## Coverage",
    ...coverage.map(({ title, rows }) => folded(title, rows.map(listingRow).join("\n"))),
    ...(report.agent_stats.length > 0 ? ["## Reviewers", agentTable(report), outline.redundancyText(report)] : []),
    `_${outline.FOOTER}_`,
  ];
  return `${blocks.filter(Boolean).join("\n\n")}\n`;
}

function table(head: string[], rows: (string | number)[][]): string {
  const rule = head.map((_, column) => (column === 0 ? "---" : "--:"));
  return [head, rule, ...rows].map((cells) => `| ${cells.join(" | ")} |`).join("\n");
}

function severityTable({ summary_statistics: statistics }: Report): string {
  const names = SEVERITIES.map(severityName);
  const rows = categorySchema.options
    .filter((category) => names.some((name) => statistics.category_by_severity[category][name] > 0))
    .map((category) => [
      CATEGORY_TITLES[category],
      ...names.map((name) => statistics.category_by_severity[category][name]),
    ]);
  return table(
    ["Category", ...names],
    [...rows, ["**All**", ...names.map((name) => statistics.severity_counts[name])]],
  );
}

function agentTable(report: Report): string {
  const rows = report.agent_stats.map(({ agent, unique, redundant }) => [inlineText(agent), unique, redundant]);
  return table(["Reviewer", "Unique", "Redundant"], rows);
}

function listingRow([name, text]: outline.Row): string {
  return `- ${codeSpan(name)}${text && `: ${inlineText(text)}`}`;
}

function shortlist(findings: ReportFinding[]): string {
  const line = (finding: ReportFinding): string => {
    const state = outline.shortState(finding);
    const text = `${inlineText(finding.title)} (${codeSpan(finding.location)}${state && `, ${state}`})`;
    return `- **${finding.id}** ${severityName(finding.severity)}: ${text}`;
  };
  return findings.map(line).join("\n");
}

function findingBlocks(finding: ReportFinding): (string | undefined)[] {
  const language = posix.extname(parsePlace(finding.location)?.path ?? "").slice(1);
  const remarks = [...outline.remarksOn(finding), ...(finding.triage ? [outline.decisionText(finding.triage)] : [])];
  const about = [
    codeSpan(finding.location),
    ...(finding.tags ?? []).map(inlineText),
    finding.agents?.length && `raised by ${inlineText(finding.agents.join(", "))}`,
  ];
  return [
    `### ${finding.id} ${severityName(finding.severity)}: ${inlineText(finding.title)}`,
    about.filter(Boolean).join(" · "),
    ...remarks.map((remark) => `> ${inlineText(remark)}`),
    blockText(finding.description),
    finding.quote && codeBlock(finding.quote, language),
    ...outline.proseOf(finding).map(([label, text]) => `**${label}**\n\n${blockText(text)}`),
    finding.suggestion && `**Suggested code**\n\n${codeBlock(finding.suggestion, language)}`,
  ];
}
