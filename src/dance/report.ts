import { formatPlace } from "../core/place.ts";
import { type Role, roleSchema, type Tally } from "../core/roles.ts";
import { SEVERITIES, type SeverityName, severityName } from "../core/severity.ts";
import type { Usage } from "../core/usage.ts";
import { pullName } from "./facts.ts";
import type { Finding } from "./finding.ts";
import { openFindings } from "./rounds.ts";
import type { Dance, Outcome, OutcomeKind } from "./state.ts";

export interface ReportedFinding
  extends Pick<
    Finding,
    | "id"
    | "stream"
    | "severity"
    | "title"
    | "detail"
    | "source"
    | "status"
    | "note"
    | "attempts"
    | "patch"
    | "commit"
    | "url"
  > {
  location?: string;
}

/** The end of a dance, as `ci-dance rehearse --json` prints it and as the final comment words it. */
export interface FinalReport {
  format: 1;
  outcome: OutcomeKind;
  reasons: string[];
  pullRequest: string;
  url: string;
  head: string;
  seconds: number;
  rounds: number;
  ciFixCycles: number;
  reviewFixCycles: number;
  commits: Dance["commits"];
  bySeverity: { severity: SeverityName; found: number; fixed: number; skipped: number; open: number }[];
  unresolved: ReportedFinding[];
  /** Fixed, or closed without a fix. */
  settled: ReportedFinding[];
  unpushed: Dance["unpushed"];
  notes: string[];
  /** Null when no model ran. */
  model: string | null;
  usage: Usage;
  candies: Tally;
  candyWinners: Role[];
}

export function buildReport(dance: Dance, outcome: Outcome, usage: Usage): FinalReport {
  const open = openFindings(dance);
  const cycles = (...streams: string[]): number =>
    new Set(dance.commits.filter(({ stream }) => streams.includes(stream)).map(({ round }) => round)).size;
  const most = Math.max(1, ...Object.values(dance.tally).map(({ candies }) => candies));
  return {
    format: 1,
    outcome: outcome.kind,
    reasons: outcome.reasons,
    pullRequest: pullName(dance.ref),
    url: dance.url,
    head: dance.head.sha,
    seconds: Math.round((outcome.at - dance.startedAt) / 1000),
    rounds: dance.round.number,
    ciFixCycles: cycles("ci"),
    reviewFixCycles: cycles("grumpy", "review"),
    commits: dance.commits,
    bySeverity: countBySeverity(dance.findings, open),
    unresolved: worstFirst(open),
    settled: worstFirst(dance.findings.filter((finding) => !open.includes(finding))),
    unpushed: dance.unpushed,
    notes: dance.notes,
    model: dance.model ?? null,
    usage,
    candies: dance.tally,
    candyWinners: roleSchema.options.filter((role) => dance.tally[role]?.candies === most),
  };
}

function countBySeverity(findings: Finding[], open: Finding[]): FinalReport["bySeverity"] {
  return SEVERITIES.map((severity) => {
    const found = findings.filter((finding) => finding.severity === severity);
    const fixed = found.filter(({ status }) => status === "fixed").length;
    const left = found.filter((finding) => open.includes(finding)).length;
    return {
      severity: severityName(severity),
      found: found.length,
      fixed,
      skipped: found.length - fixed - left,
      open: left,
    };
  });
}

function worstFirst(findings: Finding[]): ReportedFinding[] {
  return findings
    .toSorted((a, b) => b.severity - a.severity)
    .map(({ place, quote: _quote, next: _next, checks: _checks, comment: _comment, ...shown }) => ({
      ...shown,
      location: place && formatPlace(place),
    }));
}
