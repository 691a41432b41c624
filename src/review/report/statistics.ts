import { severityName } from "../../core/severity.ts";
import { findingsOf, type Report, type ReportFinding, type ReportSection, type SeverityCounts } from "./schema.ts";

export function countBySeverity(findings: readonly ReportFinding[]): SeverityCounts {
  const counts: SeverityCounts = { CRITICAL: 0, HIGH: 0, MEDIUM: 0, LOW: 0, INFO: 0 };
  for (const finding of findings) counts[severityName(finding.severity)]++;
  return counts;
}

export function statisticsOf(sections: ReportSection[], agents: Report["agent_stats"]): Report["summary_statistics"] {
  const findings = findingsOf({ findings: sections });
  const countsIn = (category: ReportSection["category"]): SeverityCounts =>
    countBySeverity(findingsOf({ findings: sections.filter((section) => section.category === category) }));
  const redundant = agents.reduce((sum, agent) => sum + agent.redundant, 0);
  const raised = agents.reduce((sum, agent) => sum + agent.unique, redundant);
  return {
    total_findings: findings.length,
    severity_counts: countBySeverity(findings),
    category_by_severity: {
      security: countsIn("security"),
      project: countsIn("project"),
      code_quality: countsIn("code_quality"),
      dependencies: countsIn("dependencies"),
      documentation: countsIn("documentation"),
    },
    redundancy_ratio: raised === 0 ? 0 : Math.round((redundant / raised) * 100) / 100,
  };
}
