import { causeAmong, type Special } from "./causes.ts";
import { lastWords, likeliestLine, reportAt } from "./guess.ts";
import { type Report, readReports } from "./reports.ts";
import type { Signal } from "./signals.ts";
import type { Outline, Span } from "./steps.ts";

/** A special cause that no report shows must be this near the end of the step: earlier ones were survived. */
const LAST_LINES = 30;
/** Except a full disk or memory, which nothing survives, and whose stack traces are long. */
const LAST_LINES_IF_FATAL = 200;
const REPORTS_ASKED = 50;
/** Source code, and what a test expected, are not what happened. */
const QUOTED = /^>? ?\d+ ?\||^> |\b(?:[Ee]xpected|assert|want)\b/;

export interface Log {
  bodies: string[];
  signals: Signal[];
  outline: Outline;
}

export interface Reading {
  reports: Report[];
  special: Special | undefined;
}

function range(start: number, end: number): number[] {
  return Array.from({ length: Math.max(0, end - start) }, (_, offset) => start + offset);
}

function lastLines({ signals }: Log, { start, end }: Span, count: number): number[] {
  return range(Math.max(start, end - count), end).filter((at) => !signals[at]?.noise);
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
    () => guessed(likeliestLine(bodies, signals, span)),
    () => guessed(outline.certain ? lastWords(bodies, signals, span) : undefined),
    () => ranked("summary").slice(0, 1),
  ];
  for (const choice of choices) {
    const reports = choice();
    if (reports.length > 0) return reports;
  }
  return [];
}

/** Tests print all sorts of things. Beside a tool's own reports, a special cause must be what each of them says. */
function sharedCause(log: Log, span: Span, reports: Report[]): Special | undefined {
  const { bodies } = log;
  if (reports[0]?.format.category === "dependency")
    return causeAmong(bodies, range(reports[0].start, span.end).slice(0, 200));
  const own = reports.slice(0, REPORTS_ASKED).flatMap(({ format, fields, start, end }) => {
    const isTest = format.category === "test";
    if (isTest && end - start === 1 && fields.message === undefined) return [];
    const stated = range(isTest && end - start > 1 ? start + 1 : start, end).filter(
      (at) => !QUOTED.test(bodies[at] ?? ""),
    );
    const message = fields.message ?? "";
    // A failed assertion is the test's verdict, whatever else it printed on the way.
    const asserted = isTest && /^(?:assert|expect)/i.test(message);
    return [asserted ? undefined : causeAmong(bodies, stated, ({ kind }) => kind !== "policy")];
  });
  return own.every((special) => special !== undefined) ? own[0] : undefined;
}

function looseCause(log: Log, span: Span, first: Report | undefined): Special | undefined {
  const from = first === undefined || first.guessed ? span.start : first.start;
  const near = lastLines(log, { start: from, end: span.end }, LAST_LINES);
  return (
    causeAmong(log.bodies, [...(first ? range(first.start, first.end) : []), ...near]) ??
    causeAmong(
      log.bodies,
      lastLines(log, span, LAST_LINES_IF_FATAL),
      (cause) => cause.kind === "infrastructure" && cause.reason !== "network",
    )
  );
}

/** What one failed step reports, and whether it met a special cause. */
export function readFailedStep(log: Log, span: Span): Reading {
  const reports = reportsIn(log, span);
  const [first] = reports;
  if (first !== undefined && first.format.rank === undefined)
    return { reports, special: sharedCause(log, span, reports) };
  const special = looseCause(log, span, first);
  if (special === undefined) return { reports, special };
  const covered = reports.some(({ guessed, start, end }) => !guessed && start <= special.at && special.at <= end);
  return { reports: covered ? reports : [reportAt(log.bodies, special.at, span.end)], special };
}
