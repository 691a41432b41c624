import { HIGH, MEDIUM } from "../../core/severity.ts";
import { plural } from "../../core/text.ts";
import { type ExecutiveSummary, isOpen, type ReportFinding, type ReportMetadata } from "./schema.ts";
import { countBySeverity } from "./statistics.ts";

/** Why the review is partial, a sentence for each reason. Empty for a complete review. */
export function gapsOf(metadata: ReportMetadata): string[] {
  const failed = metadata.failed_reviewers?.map(({ agent }) => agent) ?? [];
  const unread = metadata.not_reviewed?.filter((file) => !file.by_design) ?? [];
  const audits = metadata.skipped_audits?.map(({ tool }) => tool) ?? [];
  return [
    metadata.no_model && "No model ran, so no model reviewed the code: these are the results of the mechanical checks.",
    failed.length > 0 && `${plural(failed.length, "reviewer")} failed: ${failed.join(", ")}.`,
    unread.length > 0 && `${plural(unread.length, "file was", "files were")} not reviewed.`,
    audits.length > 0 && `${plural(audits.length, "audit was", "audits were")} skipped: ${audits.join(", ")}.`,
  ].filter((gap) => typeof gap === "string");
}

/** A judge's own words stand only for a complete review, so that a partial one is never called clean. */
export function summarise(
  findings: readonly ReportFinding[],
  metadata: ReportMetadata,
  written?: ExecutiveSummary,
): ExecutiveSummary {
  const gaps = gapsOf(metadata);
  const dropped = metadata.dropped?.length ?? 0;
  const droppedText = dropped > 0 ? [`${plural(dropped, "finding was", "findings were")} dropped.`] : [];
  if (written && gaps.length === 0) {
    return { ...written, summary_text: [written.summary_text, ...droppedText].join(" ") };
  }
  const open = findings.filter(isOpen);
  const serious = open.filter((finding) => finding.severity >= MEDIUM);
  const account = written && serious.length > 0 ? written.summary_text : describe(findings);
  return {
    ...verdictOn(serious, open.length, gaps.length > 0, dropped),
    summary_text: [account, ...gaps, ...droppedText].join(" "),
  };
}

function describe(findings: readonly ReportFinding[]): string {
  if (findings.length === 0) return "There are no findings to show.";
  const counts = Object.entries(countBySeverity(findings)).filter(([, count]) => count > 0);
  const old = findings.filter((finding) => finding.pre_existing).length;
  const breakdown = counts.map(([name, count]) => `${count} ${name}`).join(", ");
  return `${plural(findings.length, "finding")}: ${breakdown}.${old > 0 ? ` ${old} of them pre-existing.` : ""}`;
}

function verdictOn(
  serious: readonly ReportFinding[],
  open: number,
  partial: boolean,
  dropped: number,
): Omit<ExecutiveSummary, "summary_text"> {
  if (serious.length > 0) {
    const assessment = serious.some(({ severity }) => severity >= HIGH) ? "Serious problems" : "Changes needed";
    return {
      overall_assessment: partial ? `${assessment}, in a partial review` : assessment,
      verdict_text: "Not ready to merge.",
      verdict_action: `Fix or triage the ${plural(serious.length, "finding")} rated MEDIUM or above.`,
    };
  }
  if (partial) {
    return {
      overall_assessment: "Partial review",
      verdict_text: "The checks that ran found nothing serious in this change, but they do not cover all of it.",
      verdict_action: "Review what was left out, or mend the cause and run the review again.",
    };
  }
  if (open === 0 && dropped > 0) {
    return {
      overall_assessment: "No confirmed findings",
      verdict_text: "Nothing that was raised against this change could be confirmed.",
      verdict_action: "Look over the dropped findings before merging.",
    };
  }
  return {
    overall_assessment: open > 0 ? "Minor points only" : "Nothing found in this change",
    verdict_text: "Nothing in this review stands in the way of merging.",
    verdict_action: open > 0 ? "Take up the minor findings when it suits you." : "No action is needed.",
  };
}
