import { posix } from "node:path";
import { formatPlace, type Place } from "../../core/place.ts";
import { HIGH, LOW, MEDIUM } from "../../core/severity.ts";
import {
  CATEGORY_TITLES,
  type Category,
  categorySchema,
  type DroppedFinding,
  findingsOf,
  type Priority,
  type Report,
  type ReportFinding,
  type ReportMetadata,
  type ReportSection,
} from "../report/schema.ts";
import { statisticsOf } from "../report/statistics.ts";
import { summarise } from "../report/summary.ts";
import { checkedReport } from "../report/validate.ts";
import type { Judged, JudgedFinding } from "./judge.ts";
import type { Candidate } from "./prepare.ts";

export interface AssembleOptions {
  /** `dropped` is for what the caller dropped before preparing; consolidation adds its own. */
  metadata: Omit<ReportMetadata, "judged_by">;
  isPreExisting?(place: Place, sources: readonly Candidate[]): boolean;
}

export interface Assembled {
  report: Report;
  /** By a finding's final id: the original findings that it came from, each with its agent. */
  sources: Map<string, Candidate[]>;
}

const CATEGORY_PREFIXES: Partial<Record<Category, string>> = {
  security: "SEC",
  project: "PROJ",
  dependencies: "DEP",
  documentation: "DOC",
};

const LANGUAGE_PREFIXES: [string, RegExp][] = [
  ["RUST", /^\.rs$/],
  ["GO", /^\.go$/],
  ["PY", /^\.py[iw]?$/],
  ["FE", /^\.([cm]?[jt]s|[jt]sx|css|s[ac]ss|less|html?|vue|svelte|astro)$/],
];

const BUCKETS: { priority: Priority; label: string; from: number; below: number }[] = [
  { priority: "before_merge", label: "Before merging", from: MEDIUM, below: Number.POSITIVE_INFINITY },
  { priority: "soon", label: "Soon after", from: LOW, below: MEDIUM },
  { priority: "optional", label: "Optional", from: 0, below: LOW },
];

/** The third step: number, count and validate. It throws rather than return an invalid report. */
export function assemble(judged: Judged, options: AssembleOptions): Assembled {
  const sources = new Map<string, Candidate[]>();
  const counters = new Map<string, number>();
  const number = ({ category, place, sources: raised, ...text }: JudgedFinding): ReportFinding => {
    const prefix = prefixOf(category, place.path);
    counters.set(prefix, (counters.get(prefix) ?? 0) + 1);
    const id = `${prefix}-${String(counters.get(prefix)).padStart(3, "0")}`;
    sources.set(id, raised);
    const agents = [...new Set(raised.map((source) => source.agent))];
    const preExisting = options.isPreExisting?.(place, raised) || undefined;
    return { id, ...text, location: formatPlace(place), agents, pre_existing: preExisting };
  };
  const sections = categorySchema.options.flatMap((category): ReportSection[] => {
    const findings = judged.findings.filter((finding) => finding.category === category).sort(worstFirst);
    const praise = judged.positives.filter((positive) => positive.category === category).map(({ text }) => text);
    const positives = [...new Set(praise)].join("\n\n") || undefined;
    if (findings.length === 0 && !positives) return [];
    return [{ title: CATEGORY_TITLES[category], category, findings: findings.map(number), positives }];
  });

  const findings = findingsOf({ findings: sections }).sort((a, b) => b.severity - a.severity);
  const byKey = new Map(findings.flatMap((one) => sources.get(one.id)?.map(({ key }) => [key, one] as const) ?? []));
  const named = (keys: string[] = []): ReportFinding[] => [...new Set(keys.flatMap((key) => byKey.get(key) ?? []))];
  const chosen = named(judged.topFindings);
  const top = chosen.length > 0 ? chosen : findings.filter((finding) => finding.severity >= HIGH);
  const metadata = metadataOf(judged, options.metadata);
  const agentStats = agentStatsOf(judged.agents, findings);
  const report = checkedReport({
    metadata,
    executive_summary: summarise(findings, metadata, judged.summary),
    summary_statistics: statisticsOf(sections, agentStats),
    top_findings: top.map(({ id, severity, title, location }) => ({ id, severity, title, location })),
    findings: sections,
    remediation: remediationOf([...new Set([...named(judged.remediationOrder), ...findings])]),
    agent_stats: agentStats,
  });
  return { report, sources };
}

function prefixOf(category: Category, path: string): string {
  const extension = posix.extname(path).toLowerCase();
  return CATEGORY_PREFIXES[category] ?? LANGUAGE_PREFIXES.find(([, rule]) => rule.test(extension))?.[0] ?? "CODE";
}

function worstFirst(a: JudgedFinding, b: JudgedFinding): number {
  const byText = (x: string, y: string): number => Number(x > y) - Number(x < y);
  return (
    b.severity - a.severity ||
    byText(a.place.path, b.place.path) ||
    a.place.first - b.place.first ||
    byText(a.title, b.title)
  );
}

function metadataOf(judged: Judged, given: AssembleOptions["metadata"]): ReportMetadata {
  const dropped: DroppedFinding[] = [...(given.dropped ?? []), ...judged.dropped];
  const all = { ...given, reviewers: given.reviewers ?? judged.agents, judged_by: judged.by, dropped };
  const isEmpty = (value: unknown): boolean => value === "" || (Array.isArray(value) && value.length === 0);
  const said = Object.fromEntries(Object.entries(all).filter(([, value]) => !isEmpty(value)));
  return { project: given.project, date: given.date, ...said };
}

function agentStatsOf(agents: readonly string[], findings: readonly ReportFinding[]): Report["agent_stats"] {
  const stats = new Map(agents.map((agent) => [agent, { agent, unique: 0, redundant: 0 }]));
  for (const { agents: raisedBy = [] } of findings) {
    for (const entry of raisedBy.flatMap((agent) => stats.get(agent) ?? [])) {
      entry[raisedBy.length > 1 ? "redundant" : "unique"]++;
    }
  }
  return [...stats.values()];
}

function remediationOf(ordered: readonly ReportFinding[]): Report["remediation"] {
  // A fault that this change did not bring never holds up its merge.
  const urgency = (one: ReportFinding): number => (one.pre_existing ? Math.min(one.severity, LOW) : one.severity);
  const due = ordered.filter((finding) => !finding.intentional);
  return BUCKETS.map(({ priority, label, from, below }) => ({
    priority,
    label,
    finding_ids: due.filter((one) => urgency(one) >= from && urgency(one) < below).map(({ id }) => id),
  })).filter((bucket) => bucket.finding_ids.length > 0);
}
