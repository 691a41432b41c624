import { truncate } from "../core/text.ts";
import { causeAmong } from "./causes.ts";
import { excerptOf } from "./excerpt.ts";
import { findingsOf } from "./findings.ts";
import { lastWords, likeliestLine, reportAt, topicOf } from "./guess.ts";
import { toLines } from "./lines.ts";
import { Locator } from "./locate.ts";
import { type Report, readReports } from "./reports.ts";
import { type Signal, STRENGTH, signalOf } from "./signals.ts";
import { type Outline, outlineOf, type Span } from "./steps.ts";
import type { Category, CauseKind, DiagnoseOptions, Diagnosis, LogFinding } from "./types.ts";

const MOST_FINDINGS = 50;
/** A special cause that no finding shows must be this near the end of the step: earlier ones were survived. */
const LAST_LINES = 40;

const CAUSE_CATEGORIES: Record<CauseKind["kind"], Category> = {
  infrastructure: "environment",
  "missing-tool": "environment",
  "needs-service": "environment",
  "lock-file": "dependency",
  policy: "environment",
};

interface Log {
  bodies: string[];
  signals: Signal[];
  outline: Outline;
}

interface Reading {
  reports: Report[];
  special?: { cause: CauseKind; at: number } | undefined;
}

function range(start: number, end: number): number[] {
  return Array.from({ length: Math.max(0, end - start) }, (_, offset) => start + offset);
}

/** The best that can be said about one failed step: a tool's own reports, else likely ones, else a guess. */
function reportsIn({ bodies, signals, outline }: Log, span: Span): Report[] {
  const all = readReports(bodies.slice(span.start, span.end), outline.command ?? outline.action ?? "").map(
    (report) => ({ ...report, start: report.start + span.start, end: report.end + span.start }),
  );
  const ranked = (rank?: string): Report[] => all.filter((report) => report.format.rank === rank);
  const guessed = (at: number | undefined): Report[] => (at === undefined ? [] : [reportAt(bodies, at, span.end)]);
  const choices = [
    () => ranked(undefined),
    () => ranked("likely"),
    () => ranked("summary").filter((report) => report.fields.path !== undefined),
    () => guessed(likeliestLine(signals, span, STRENGTH.strong)),
    () => guessed(likeliestLine(signals, span, STRENGTH.medium)),
    () => ranked("summary").slice(0, 1),
    () => guessed(outline.certain ? lastWords(bodies, signals, span) : undefined),
  ];
  for (const choice of choices) {
    const reports = choice();
    if (reports.length > 0) return reports;
  }
  return [];
}

function readStep(log: Log, span: Span): Reading {
  const { bodies, signals } = log;
  const reports = reportsIn(log, span);
  const last = range(Math.max(span.start, span.end - LAST_LINES), span.end).filter((at) => !signals[at]?.noise);
  const [first] = reports;
  if (first === undefined || first.format.rank !== undefined) {
    const special = causeAmong(bodies, [...(first ? range(first.start, first.end) : []), ...last], () => true);
    const explained =
      special === undefined ||
      reports.some(
        ({ start, end }) =>
          start === special.at || (first?.format.tool !== "unknown" && start < special.at && special.at < end),
      );
    return { reports: explained ? reports : [reportAt(bodies, special.at, span.end)], special };
  }
  // Tests print all sorts of things. Beside a tool's own reports, a special cause must be what each of them says.
  const own = reports.slice(0, MOST_FINDINGS).map(({ format, start, end }) => {
    const lines = range(format.category === "test" ? start + 1 : start, end);
    const said = lines.filter((at) => (signals[at]?.strength ?? 0) > 0 || format.category === "dependency");
    const stated = said.filter((at) => !/^>? ?\d+ ?\||^> |\b(?:[Ee]xpected|assert|want)\b/.test(bodies[at] ?? ""));
    return end - start === 1 && format.category === "test"
      ? "silent"
      : causeAmong(bodies, stated, ({ kind }) => kind !== "policy");
  });
  const telling = own.filter((special) => special !== "silent");
  const lockFile = causeAmong(
    bodies,
    last,
    ({ kind }) => kind === "lock-file" && first.format.category === "dependency",
  );
  return { reports, special: lockFile ?? (telling.every(Boolean) ? telling[0] : undefined) };
}

/** A finding of a tool that we do not know takes its category from what the step was doing. */
function categorised(finding: LogFinding, script: string): LogFinding {
  if (finding.tool !== "unknown" && finding.category !== "unknown") return finding;
  if (finding.category === "test") return finding;
  const topic = topicOf(script);
  const fits = finding.category === "unknown" || topic === "lint";
  return { ...finding, category: fits ? (topic ?? topicOf(finding.title) ?? "unknown") : finding.category };
}

/** Diagnoses a text that is small enough to hold in memory. */
export function analyse(text: string, options: DiagnoseOptions): Diagnosis {
  const lines = toLines(text, options.redact);
  const outline = outlineOf(lines);
  const { command, action, earlierCommands, exitCode } = outline;
  const script = command ?? action ?? "";
  const bodies = lines.map((line) => line.body);
  const signals = lines.map((line) => signalOf(line.text, line.body));
  const readings = outline.failed.map((span) => readStep({ bodies, signals, outline }, span));
  const reports = readings.flatMap((reading) => reading.reports);
  const found = findingsOf(reports, bodies, new Locator(bodies, script, options));
  const special = readings[0]?.special;
  const all = found.map(([finding]) => categorised(finding, script));
  const causes = [
    ...(special ? [{ start: special.at, end: special.at + 1 }] : []),
    ...found.flatMap(([, spans]) => spans.slice(0, 2)),
  ];
  const unformatted = found.flatMap(([{ category, place }]) => (category === "format" && place ? [place.path] : []));
  return {
    category: special ? CAUSE_CATEGORIES[special.cause.kind] : (all[0]?.category ?? "unknown"),
    excerpt: excerptOf({ lines, signals, outline, causes }),
    findings: all.slice(0, MOST_FINDINGS),
    findingsLeftOut: Math.max(0, all.length - MOST_FINDINGS),
    ...(command !== undefined && { command }),
    ...(action !== undefined && { action }),
    earlierCommands,
    ...(exitCode !== undefined && { exitCode }),
    unformatted: [...new Set(unformatted)],
    ...(special && { cause: { ...special.cause, evidence: truncate(bodies[special.at] ?? "", 300) } }),
  };
}
