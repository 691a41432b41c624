import { parsePlace } from "../../core/place.ts";
import { hasOwaspTag } from "../consolidate/owasp.ts";
import { describeIssue } from "./json-input.ts";
import { type Category, categorySchema, findingsOf, type Report, reportSchema } from "./schema.ts";
import { statisticsOf } from "./statistics.ts";

export type Validation = { valid: true; report: Report } | { valid: false; problems: string[] };

const PREFIXES: Record<Category, string[]> = {
  security: ["SEC"],
  project: ["PROJ"],
  code_quality: ["RUST", "GO", "PY", "FE", "CODE"],
  dependencies: ["DEP"],
  documentation: ["DOC"],
};

export function categoryOfId(id: string): Category | undefined {
  return categorySchema.options.find((category) => PREFIXES[category].some((prefix) => id.startsWith(`${prefix}-`)));
}

/** Checks the schema, and then what a schema cannot: that the parts of the report agree with each other. */
export function validateReport(value: unknown): Validation {
  const parsed = reportSchema.safeParse(value, { reportInput: true });
  if (!parsed.success) return { valid: false, problems: parsed.error.issues.map(describeIssue) };
  const report = parsed.data;
  const expected = statisticsOf(report.findings, report.agent_stats);
  const problems = [
    ...findingProblems(report),
    ...differences("summary_statistics", report.summary_statistics, expected),
    ...referenceProblems(report),
  ];
  return problems.length === 0 ? { valid: true, report } : { valid: false, problems };
}

/** The report as it is written, with no undefined keys. Throws if it is invalid. */
export function checkedReport(report: Report): Report {
  const result = validateReport(JSON.parse(JSON.stringify(report)));
  if (!result.valid) throw new Error(`the report would be invalid, so it was not written: ${result.problems[0]}`);
  return result.report;
}

function* findingProblems(report: Report): Generator<string> {
  const seen = new Set<string>();
  for (const [sectionIndex, { category, findings }] of report.findings.entries()) {
    for (const [index, { id, location, tags }] of findings.entries()) {
      const at = `findings[${sectionIndex}].findings[${index}]`;
      if (seen.has(id)) yield `${at}.id: ${id} is used twice`;
      seen.add(id);
      if (categoryOfId(id) !== category) yield `${at}.id: ${id} does not belong in ${category}`;
      if (!parsePlace(location)) yield `${at}.location: lines count from 1, and the first comes before the last`;
      if (category === "security" && !hasOwaspTag(tags)) {
        yield `${at}.tags: a security finding needs an OWASP tag, A01 to A10`;
      }
    }
  }
}

function* differences(at: string, given: object, expected: object): Generator<string> {
  for (const [key, right] of Object.entries(expected)) {
    const value = Reflect.get(given, key);
    if (typeof right === "object") yield* differences(`${at}.${key}`, value, right);
    // The ratio is rounded; the counts are whole.
    else if (Math.abs(value - right) > 0.01) yield `${at}.${key}: says ${value}, but the report holds ${right}`;
  }
}

function* referenceProblems(report: Report): Generator<string> {
  const byId = new Map(findingsOf(report).map((finding) => [finding.id, finding]));
  for (const [index, top] of report.top_findings.entries()) {
    const finding = byId.get(top.id);
    if (!finding) yield `top_findings[${index}].id: there is no finding ${top.id}`;
    for (const key of ["severity", "title", "location"] as const) {
      if (finding && finding[key] !== top[key]) yield `top_findings[${index}].${key}: differs from finding ${top.id}`;
    }
  }
  for (const [index, bucket] of report.remediation.entries()) {
    for (const id of bucket.finding_ids) {
      if (!byId.has(id)) yield `remediation[${index}].finding_ids: there is no finding ${id}`;
    }
  }
}
