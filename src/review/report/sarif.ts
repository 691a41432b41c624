import { parsePlace } from "../../core/place.ts";
import { type Severity, severityName } from "../../core/severity.ts";
import { digest } from "../../core/text.ts";
import { decisionText, proseOf } from "./outline.ts";
import { findingsOf, type Report, type ReportFinding } from "./schema.ts";
import { gapsOf } from "./summary.ts";

const SCHEMA = "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json";
const LEVELS: Record<Severity, string> = { 5: "error", 4: "error", 3: "warning", 2: "note", 1: "note" };
/** GitHub code scanning reads its severity bands from a CVSS-like score. */
const SECURITY_SCORES: Record<Severity, string> = { 5: "9.5", 4: "8.0", 3: "5.5", 2: "2.0", 1: "0.0" };

export function renderSarif(report: Report): string {
  const findings = findingsOf(report);
  const notifications = [...gapsOf(report.metadata), ...(report.metadata.notes ?? [])];
  const run = {
    tool: { driver: { name: "ci-dance", rules: findings.map(ruleOf) } },
    invocations: [
      {
        executionSuccessful: !report.metadata.failed_reviewers?.length,
        toolExecutionNotifications: notifications.map((text) => ({ level: "warning", message: message(text) })),
      },
    ],
    results: findings.map(resultOf),
    properties: { metadata: report.metadata, summary: report.executive_summary },
  };
  return `${JSON.stringify({ $schema: SCHEMA, version: "2.1.0", runs: [run] }, null, 2)}\n`;
}

/** In SARIF's plain text, `[text](target)` is a link and `{0}` is a placeholder. */
function message(text: string): { text: string } {
  const unlinked = text.includes("](") ? text.replace(/[\\[\]]/g, "\\$&") : text;
  return { text: unlinked.replace(/\{\d+\}/g, "{$&}") };
}

function ruleOf(finding: ReportFinding): object {
  const isSecurity = finding.id.startsWith("SEC-");
  return {
    id: finding.id,
    shortDescription: message(finding.title),
    fullDescription: message(finding.description),
    help: message(finding.recommendation),
    defaultConfiguration: { level: LEVELS[finding.severity] },
    properties: {
      tags: [...new Set([...(isSecurity ? ["security"] : []), ...(finding.tags ?? [])])],
      "security-severity": isSecurity ? SECURITY_SCORES[finding.severity] : undefined,
    },
  };
}

function resultOf(finding: ReportFinding, ruleIndex: number): object {
  const { path, first, last } = parsePlace(finding.location) ?? { path: finding.location, first: 1, last: 1 };
  // Buffer replaces half a surrogate pair, which encodeURIComponent would refuse.
  const uri = Buffer.from(path).toString().split("/").map(encodeURIComponent).join("/");
  const artifactLocation = { uri, uriBaseId: "%SRCROOT%" };
  const lines = { startLine: first, endLine: last };
  const advice = proseOf(finding).map(([label, text]) => `${label}: ${text}`);
  const region = { ...lines, snippet: finding.quote && { text: finding.quote } };
  const replacement = { deletedRegion: lines, insertedContent: { text: finding.suggestion?.replace(/\r?\n$/, "") } };
  const fixable = finding.suggestion !== undefined && !finding.triage?.applied;
  return {
    ruleId: finding.id,
    ruleIndex,
    level: LEVELS[finding.severity],
    message: message([finding.title, finding.description, ...advice].join("\n\n")),
    locations: [{ physicalLocation: { artifactLocation, region } }],
    partialFingerprints: { "ciDanceFinding/v1": digest(`${path}\n${finding.title}\n${finding.quote ?? ""}`, 32) },
    fixes: fixable ? [{ artifactChanges: [{ artifactLocation, replacements: [replacement] }] }] : undefined,
    suppressions: suppressionsOf(finding),
    properties: {
      severity: severityName(finding.severity),
      agents: finding.agents,
      preExisting: finding.pre_existing,
      triage: finding.triage,
    },
  };
}

function suppressionsOf({ intentional, triage }: ReportFinding): object[] {
  if (intentional) return [{ kind: "inSource", status: "accepted", justification: intentional }];
  if (triage?.action !== "accept" && triage?.action !== "dismiss") return [];
  return [{ kind: triage.applied ? "inSource" : "external", status: "accepted", justification: decisionText(triage) }];
}
