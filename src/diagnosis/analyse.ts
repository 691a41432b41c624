import { digest, truncate } from "../core/text.ts";
import { excerptOf } from "./excerpt.ts";
import { findingsOf } from "./findings.ts";
import { topicOf } from "./guess.ts";
import { toLines } from "./lines.ts";
import { Locator } from "./locate.ts";
import { signalOf } from "./signals.ts";
import { readFailedStep } from "./step-reading.ts";
import { type Outline, outlineOf } from "./steps.ts";
import type { Category, CauseKind, Diagnosis, LogFinding, OutputOptions } from "./types.ts";

const MOST_FINDINGS = 50;
const MOST_STEPS = 20;

const CAUSE_CATEGORIES: Record<CauseKind["kind"], Category> = {
  infrastructure: "environment",
  "missing-tool": "environment",
  "needs-service": "environment",
  "lock-file": "dependency",
  policy: "environment",
};

/** A finding of a tool that we do not know takes its category from what the step was doing. */
function categorised(finding: LogFinding, script: string): LogFinding {
  const topic = topicOf(script);
  if (finding.category === "unknown") return { ...finding, category: topic ?? topicOf(finding.title) ?? "unknown" };
  // Checkers of style borrow the compilers' `path:line: error:`.
  const borrowed = finding.tool === "unknown" && finding.category === "build";
  return borrowed && (topic === "lint" || topic === "format") ? { ...finding, category: topic } : finding;
}

/** For a command that failed without a word. */
function silentFailure({ command = "The step", exitCode }: Outline): LogFinding[] {
  if (exitCode === undefined || exitCode === 0) return [];
  const title = `${truncate(command.split("\n")[0] ?? "", 120)} exited with code ${exitCode} and gave no reason`;
  return [
    { title, tool: "unknown", category: "unknown", lines: [], fingerprint: digest(`${exitCode} ${command.trim()}`) },
  ];
}

/** Diagnoses a text that is small enough to hold in memory. */
export function analyse(text: string, options: OutputOptions): Diagnosis {
  const lines = toLines(text, options.redact);
  const outline = outlineOf(
    lines,
    options.command === undefined ? undefined : options.redact(options.command),
    options.exitCode,
  );
  const { command, action, earlierCommands, exitCode } = outline;
  const script = truncate(command ?? action ?? "", 4000);
  const bodies = lines.map((line) => line.body);
  const signals = lines.map((line) => signalOf(line.text, line.body));
  const readings = outline.failed
    .slice(0, MOST_STEPS)
    .map((span) => readFailedStep({ bodies, signals, outline }, span));
  const reports = readings.flatMap((reading) => reading.reports);
  const found = findingsOf(reports, bodies, new Locator(bodies, script, options));
  const all = found.length > 0 ? found.map(([finding]) => finding) : silentFailure(outline);
  const findings = all.slice(0, MOST_FINDINGS).map((finding) => categorised(finding, script));
  const special = readings[0]?.special;
  const causes = [
    ...(special ? [{ start: special.at, end: special.at + 1 }] : []),
    ...found.flatMap(([, spans]) => spans.slice(0, 2)),
  ];
  const unformatted = all.flatMap(({ category, place }) => (category === "format" && place ? [place.path] : []));
  return {
    category: special ? CAUSE_CATEGORIES[special.cause.kind] : (findings[0]?.category ?? "unknown"),
    // Our own run has no runner's noise to compete with, and a fixer needs its indentation.
    excerpt: excerptOf({ lines, signals, outline, causes }, options.command !== undefined),
    findings,
    findingsLeftOut: all.length - findings.length,
    ...(command !== undefined && { command }),
    ...(action !== undefined && { action }),
    earlierCommands,
    ...(exitCode !== undefined && { exitCode }),
    unformatted: [...new Set(unformatted)],
    ...(special && { cause: { ...special.cause, evidence: truncate(bodies[special.at] ?? "", 300) } }),
  };
}
