import { existsSync } from "node:fs";
import { join } from "node:path";
import { messageOf } from "../../core/errors.ts";
import { parsePlace } from "../../core/place.ts";
import { plural } from "../../core/text.ts";
import { matchFindings, type Recognisable } from "../consolidate/identity.ts";
import { readReport } from "../report/files.ts";
import { findingsOf, isOpen, type Report, type ReportMetadata } from "../report/schema.ts";
import { summarise } from "../report/summary.ts";
import { checkedReport } from "../report/validate.ts";

type Remembered = NonNullable<ReportMetadata["dismissed_earlier"]>[number];

const MOST_REMEMBERED = 500;

/** Call it before writing a new report into `folder`: what was dismissed in the report that is there stays dismissed. */
export async function rememberDismissals(folder: string, report: Report): Promise<Report> {
  const file = join(folder, "report.json");
  if (!existsSync(file)) return report;
  let earlier: Report;
  try {
    earlier = await readReport(file);
  } catch (error) {
    const note = `Earlier dismissals could not be remembered: ${messageOf(error)}`;
    return { ...report, metadata: { ...report.metadata, notes: [...(report.metadata.notes ?? []), note] } };
  }
  const dismissed = [...findingsOf(earlier), ...(earlier.metadata.dismissed_earlier ?? [])]
    .filter(({ triage }) => triage?.action === "dismiss")
    .map(({ title, location, description, quote, triage }) => ({ title, location, description, quote, triage }));
  return dismissed.length === 0 ? report : carryOver(structuredClone(report), dismissed);
}

function recognisable<F extends Remembered>(finding: F): Recognisable & { finding: F } {
  const { title, description, location, quote } = finding;
  return { finding, title, detail: description, place: parsePlace(location), quote };
}

function carryOver(report: Report, dismissed: Remembered[]): Report {
  const findings = findingsOf(report);
  const matches = matchFindings(findings.map(recognisable), dismissed.map(recognisable));
  const unmatched = new Set(dismissed);
  for (const [now, before] of matches) {
    now.finding.triage = before.finding.triage;
    unmatched.delete(before.finding);
  }
  if (unmatched.size > 0) report.metadata.dismissed_earlier = [...unmatched].slice(0, MOST_REMEMBERED);
  if (matches.size === 0) return checkedReport(report);

  const remark = `${plural(matches.size, "finding was", "findings were")} dismissed in an earlier review.`;
  return withRulings(report, remark);
}

/** Brings the verdict and the lists in line with the `triage` that some findings have been given. */
export function withRulings(report: Report, remark: string): Report {
  const findings = findingsOf(report);
  const closed = new Set(findings.filter((finding) => finding.triage && !isOpen(finding)).map(({ id }) => id));
  return checkedReport({
    ...report,
    executive_summary: {
      ...summarise(findings, report.metadata),
      summary_text: `${report.executive_summary.summary_text} ${remark}`,
    },
    top_findings: report.top_findings.filter(({ id }) => !closed.has(id)),
    remediation: report.remediation
      .map((bucket) => ({ ...bucket, finding_ids: bucket.finding_ids.filter((id) => !closed.has(id)) }))
      .filter((bucket) => bucket.finding_ids.length > 0),
  });
}
