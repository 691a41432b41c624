import { z } from "zod";
import { severitySchema } from "../../core/severity.ts";

/** In the order in which sections appear. */
export const categorySchema = z.enum(["security", "project", "code_quality", "dependencies", "documentation"]);
export type Category = z.infer<typeof categorySchema>;

export const CATEGORY_TITLES: Record<Category, string> = {
  security: "Security",
  project: "Project consistency",
  code_quality: "Code quality",
  dependencies: "Dependencies",
  documentation: "Documentation",
};

const text = z.string().min(1);
const count = z.number().int().min(0);
const findingId = z
  .string()
  .regex(/^(SEC|PROJ|RUST|GO|PY|FE|CODE|DEP|DOC)-\d{3,}$/, "must be a prefix and a number, such as SEC-001");
const location = z.string().regex(/^[\s\S]+:\d{1,9}(-\d{1,9})?$/, "must be path:line or path:first-last");

export const triageActionSchema = z.enum(["fix", "accept", "dismiss", "defer"]);
export type TriageAction = z.infer<typeof triageActionSchema>;

const triageSchema = z.strictObject({
  action: triageActionSchema,
  reason: text.optional(),
  date: z.iso.datetime(),
  applied: z.literal(true).optional().describe("The decision changed the code."),
});
export type Triage = z.infer<typeof triageSchema>;

const findingSchema = z.strictObject({
  id: findingId,
  severity: severitySchema.describe("5 CRITICAL, 4 HIGH, 3 MEDIUM, 2 LOW, 1 INFO."),
  title: text,
  location,
  description: text,
  recommendation: text,
  tags: z.array(text).optional(),
  impact: text.optional(),
  quote: text.optional().describe("The code in question."),
  suggestion: z.string().optional().describe("Code that replaces the whole lines of the location."),
  code_digest: text.optional().describe("Of the lines at the location, to know them again after they have moved."),
  agents: z.array(text).optional().describe("Who raised it."),
  intentional: text.optional().describe("The reason in the INTENTIONAL comment that lowered it to INFO."),
  pre_existing: z.literal(true).optional().describe("It lies in code that the change did not touch."),
  triage: triageSchema.optional().describe("A person's decision."),
});
export type ReportFinding = z.infer<typeof findingSchema>;

const sectionSchema = z.strictObject({
  title: text,
  category: categorySchema,
  findings: z.array(findingSchema),
  positives: text.optional(),
});
export type ReportSection = z.infer<typeof sectionSchema>;

const metadataSchema = z.strictObject({
  project: text,
  date: z.iso.date(),
  branch: text.optional(),
  commit: text.optional(),
  base: text.optional().describe("The commit that the change was compared with."),
  scope: text.optional(),
  reviewers: z.array(text).optional().describe("Who finished their review."),
  reviewed: z.array(text).optional().describe("Files that were read."),
  not_reviewed: z
    .array(
      z.strictObject({
        path: text,
        reason: text,
        by_design: z
          .boolean()
          .optional()
          .describe("No review reads such a file: a lock file, a generated or binary one."),
      }),
    )
    .optional(),
  failed_reviewers: z.array(z.strictObject({ agent: text, reason: text })).optional(),
  skipped_audits: z.array(z.strictObject({ tool: text, reason: text })).optional(),
  no_model: z.boolean().optional().describe("No model read the code."),
  judged_by: z.enum(["model", "rules"]).optional(),
  dropped: z
    .array(z.strictObject({ agent: text, title: text, location: text, reason: text }))
    .optional()
    .describe("Findings that were raised and are not shown."),
  dismissed_earlier: z
    .array(findingSchema.pick({ title: true, location: true, description: true, quote: true, triage: true }))
    .optional()
    .describe("Dismissed in an earlier review and not raised in this one. Kept so that the next review remembers."),
  notes: z.array(text).optional().describe("Anything else that the reader must know about how the review went."),
});
export type ReportMetadata = z.infer<typeof metadataSchema>;
export type DroppedFinding = NonNullable<ReportMetadata["dropped"]>[number];

export const executiveSummarySchema = z.strictObject({
  overall_assessment: text,
  summary_text: text,
  verdict_text: text,
  verdict_action: text,
});
export type ExecutiveSummary = z.infer<typeof executiveSummarySchema>;

const severityCountsSchema = z.strictObject({ CRITICAL: count, HIGH: count, MEDIUM: count, LOW: count, INFO: count });
export type SeverityCounts = z.infer<typeof severityCountsSchema>;

const prioritySchema = z.enum(["before_merge", "soon", "optional"]);
export type Priority = z.infer<typeof prioritySchema>;

export const reportSchema = z
  .strictObject({
    metadata: metadataSchema,
    executive_summary: executiveSummarySchema,
    summary_statistics: z.strictObject({
      total_findings: count,
      severity_counts: severityCountsSchema,
      category_by_severity: z.strictObject({
        security: severityCountsSchema,
        project: severityCountsSchema,
        code_quality: severityCountsSchema,
        dependencies: severityCountsSchema,
        documentation: severityCountsSchema,
      }),
      redundancy_ratio: z.number().min(0).max(1).describe("Redundant findings as a share of all in agent_stats."),
    }),
    top_findings: z.array(z.strictObject({ id: findingId, severity: severitySchema, title: text, location })),
    findings: z.array(sectionSchema),
    remediation: z.array(z.strictObject({ priority: prioritySchema, label: text, finding_ids: z.array(findingId) })),
    agent_stats: z.array(
      z.strictObject({
        agent: text,
        unique: count.describe("Findings that only this agent raised."),
        redundant: count.describe("Findings that another agent raised too."),
      }),
    ),
  })
  .meta({ title: "ci-dance review report" });
export type Report = z.infer<typeof reportSchema>;

export function findingsOf(report: Pick<Report, "findings">): ReportFinding[] {
  return report.findings.flatMap((section) => section.findings);
}

/** Still asks something of this change: it is not pre-existing, and nobody has ruled it out or put it off. */
export function isOpen(finding: ReportFinding): boolean {
  return !finding.pre_existing && (finding.triage === undefined || finding.triage.action === "fix");
}
