import { plural } from "../../core/text.ts";
import { withRulings } from "../triage/remember.ts";
import { CATEGORY_TITLES, categorySchema, findingsOf, type Report, type Triage } from "./schema.ts";
import { statisticsOf } from "./statistics.ts";
import { categoryOfId, checkedReport } from "./validate.ts";

export interface Label {
  id: string;
  tags?: string[];
  triage?: Triage;
}

/** The report under the ids that its findings have on the pull request, with what has been ruled on them. */
export function relabel(report: Report, labels: ReadonlyMap<string, Label>): Report {
  const idOf = (id: string): string => labels.get(id)?.id ?? id;
  const findings = findingsOf(report).map((finding) => ({ ...finding, ...labels.get(finding.id) }));
  // A finding stays in the category of its id, wherever a later reviewer files it.
  const sections = categorySchema.options.flatMap((category) => {
    const section = report.findings.find((each) => each.category === category);
    const own = findings.filter(({ id }) => categoryOfId(id) === category);
    if (own.length === 0 && !section?.positives) return [];
    return [{ title: CATEGORY_TITLES[category], category, ...section, findings: own }];
  });
  const relabelled: Report = {
    ...report,
    summary_statistics: statisticsOf(sections, report.agent_stats),
    top_findings: report.top_findings.map((top) => ({ ...top, id: idOf(top.id) })),
    findings: sections,
    remediation: report.remediation.map((bucket) => ({ ...bucket, finding_ids: bucket.finding_ids.map(idOf) })),
  };
  const ruled = findings.filter(({ triage }) => triage).length;
  if (ruled === 0) return checkedReport(relabelled);
  return withRulings(relabelled, `${plural(ruled, "finding was", "findings were")} settled earlier.`);
}
