import { C, JAVA } from "./formats/compiled.ts";
import type { Fields, Format } from "./formats/format.ts";
import { GENERAL } from "./formats/general.ts";
import { JAVASCRIPT } from "./formats/javascript.ts";
import { PYTHON } from "./formats/python.ts";
import { GO, RUST } from "./formats/rust-go.ts";
import { foldersOf } from "./locate.ts";
import type { Span } from "./steps.ts";

/** One failure as a tool reported it. */
export interface Report extends Span {
  format: Format;
  fields: Fields;
  /** The lines that explain it, apart from the first. */
  details: string[];
  /** The folder that the tool ran in, where the log says. */
  ranIn?: string | undefined;
  /** No format knew it: the scorer chose the line. */
  guessed?: true;
}

const FORMATS = [...JAVASCRIPT, ...PYTHON, ...RUST, ...GO, ...JAVA, ...C, ...GENERAL];
const LONGEST_REPORT = 400;
const FARTHEST_LOOK = 1000;
/** Reports are read up to this number of each format, which bounds the work on a log that holds nothing else. */
const MOST_REPORTS = 1000;

function capture(fields: Fields, match: RegExpExecArray | null | undefined): void {
  for (const [key, value] of Object.entries(match?.groups ?? {})) {
    if (value !== undefined) fields[key as keyof Fields] ??= value.trim();
  }
}

function firstMatch(pattern: RegExp | undefined, lines: string[], from: number, step: 1 | -1): RegExpExecArray | null {
  if (pattern === undefined) return null;
  for (let at = from; at >= 0 && at < lines.length && Math.abs(at - from) < FARTHEST_LOOK; at += step) {
    const match = pattern.exec(lines[at] ?? "");
    if (match !== null) return match;
  }
  return null;
}

function endOf(format: Format, lines: string[], start: number, starts: (Format[] | undefined)[]): number {
  const limit = Math.min(lines.length, start + 1 + (format.until ? LONGEST_REPORT : (format.length ?? 0)));
  for (let at = start + 1; at < limit; at++) {
    const next = starts[at];
    if (format.until === undefined ? next !== undefined : next?.some((other) => other.tool === format.tool)) return at;
    if (format.until?.test(lines[at] ?? "")) return at;
  }
  return limit;
}

/** What a test printed between its announcement and the next line of the runner's own. */
function earlierOutput(format: Format, name: string | undefined, lines: string[], start: number): string[] {
  const { opening } = format;
  if (opening === undefined) return [];
  const before = lines.slice(Math.max(0, start - FARTHEST_LOOK), start);
  const opened = before.findLastIndex((line) => opening.exec(line)?.groups?.name === name);
  const output = opened < 0 ? [] : before.slice(opened + 1);
  const closed = output.findIndex((line) => opening.test(line) || format.start.test(line) || format.until?.test(line));
  return closed < 0 ? output : output.slice(0, closed);
}

function readReport(format: Format, lines: string[], start: number, end: number): Report | undefined {
  const fields: Fields = {};
  capture(fields, format.start.exec(lines[start] ?? ""));
  const details = [...earlierOutput(format, fields.name, lines, start), ...lines.slice(start + 1, end)];
  const { confirm, echo, messageAfter } = format;
  if (confirm && !details.some((line) => confirm.test(line))) return undefined;
  if (echo && details.some((line) => echo.test(line))) return undefined;
  const announced = messageAfter ? details.findIndex((line) => messageAfter.test(line)) : -1;
  if (announced >= 0) fields.message ??= details[announced + 1];
  for (const pattern of format.below ?? []) capture(fields, firstMatch(pattern, details, 0, 1));
  capture(fields, firstMatch(format.above, lines, start - 1, -1));
  capture(fields, firstMatch(format.footer, lines, end, 1));
  return { format, fields, details, start, end };
}

/** Every report of a known format in one step's output. `script` is the step's own, which may name the tool. */
export function readReports(lines: string[], script: string): Report[] {
  const evidence = [...script.split("\n").map((line) => line.slice(0, 600)), ...lines];
  const starts = new Array<Format[] | undefined>(lines.length);
  for (const format of FORMATS) {
    const { start, needs } = format;
    if (needs !== undefined && !evidence.some((line) => needs.test(line))) continue;
    for (let at = 0, found = 0; at < lines.length && found < MOST_REPORTS; at++) {
      if (!start.test(lines[at] ?? "")) continue;
      starts[at] = [...(starts[at] ?? []), format];
      found++;
    }
  }
  const reports: Report[] = [];
  const folders = foldersOf(lines);
  let taken = 0;
  for (const [at, candidates] of starts.entries()) {
    for (const format of at < taken ? [] : (candidates ?? [])) {
      const report = readReport(format, lines, at, endOf(format, lines, at, starts));
      if (report === undefined) continue;
      reports.push({ ...report, ranIn: folders[at] });
      // A guess may not swallow a certain report.
      if (format.rank === undefined) taken = report.end;
      break;
    }
  }
  return reports;
}
