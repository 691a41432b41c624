import { posix } from "node:path";
import { formatPlace, type Place, wholeFile } from "../core/place.ts";
import { digest, truncate } from "../core/text.ts";
import type { Fields } from "./formats/format.ts";
import { type Locator, mentionIn } from "./locate.ts";
import type { Report } from "./reports.ts";
import type { Span } from "./steps.ts";
import type { LogFinding } from "./types.ts";

const TITLE_CHARS = 200;
const LINES_SHOWN = 12;
const LINE_CHARS = 160;
const FRAMES_TRIED = 60;
/** Any line with a number, but not quoted source code. */
const ANY_FRAME = /^(?!>? ?\d+ ?\|).*[:( ]\d/;

const TIMING = /\b\d+(?:\.\d+)? ?(?:[mnµ]?s|sec(?:ond)?s?)\b/g;

/** One cause, however many times the log reports it. */
interface Group {
  first: Report;
  fields: Fields;
  place: Place | undefined;
  lines: string[];
  spans: Span[];
}

/** A message without what changes from run to run, or from machine to machine. */
function steady(text: string): string {
  return text
    .normalize()
    .replace(/(?:[A-Za-z]:)?(?:[\\/][^\s\\/'"`:,()]+){2,}[\\/]?/g, (path) =>
      /te?mp|var.folders/i.test(path) ? "" : `/${path.split(/[\\/]/).at(-1)}`,
    )
    .replace(/[^\s\\/'"`:,()]{0,100}[\\/]/g, "")
    .replace(/\b(?:0x[\da-f]+|[\da-f-]{7,}\b(?<=\d.{0,8}))/gi, "")
    .replace(TIMING, "")
    .replace(/(?<![\p{L}_]\d*)\d+|[^\p{L}\d<>=!+*]+/gu, " ")
    .replace(/ +/g, " ")
    .trim();
}

function joined(fields: Fields): Fields {
  const { within, ...rest } = fields;
  if (within === undefined) return rest;
  return rest.name === undefined
    ? { ...rest, message: `${rest.message}: ${within}` }
    : { ...rest, name: `${rest.name} ${within}`.trim() };
}

function placeOf({ format, details }: Report, fields: Fields, locator: Locator): Place | undefined {
  const at = (path: string | undefined, line = 0): Place | undefined => {
    const found = path === undefined ? undefined : locator.resolve(path, fields.folder);
    if (found === undefined) return undefined;
    return line >= 1 && line < 1e9 ? { path: found, first: line, last: line } : wholeFile(found);
  };
  if (fields.path !== undefined) return at(fields.path, Number(fields.line));
  const frames = details.filter((line) => (format.frame ?? ANY_FRAME).test(line));
  for (const frame of (format.innermostLast ? frames.reverse() : frames).slice(0, FRAMES_TRIED)) {
    const mention = mentionIn(frame);
    const place = at(mention?.path, mention?.line);
    if (place !== undefined) return place;
  }
  return at(fields.file);
}

function pathKey(printed: string | undefined, fields: Fields, locator: Locator): string {
  if (printed === undefined) return "";
  const tracked = locator.exact ? locator.resolve(printed, fields.folder) : undefined;
  return tracked ?? posix.basename(printed.replaceAll("\\", "/"));
}

/** What makes two reports the same cause, apart from the file that holds a test. */
function identityOf({ format, fields: own }: Report, fields: Fields, locator: Locator): string {
  if (fields.name !== undefined) {
    // A runner names a file that would not load by its path; digits in other names tell test cases apart.
    const given = format.tool === "unknown" ? fields.name.replace(TIMING, "") : fields.name;
    const name = /^(?:[A-Za-z]:)?[\\/]\S+$/.test(given) ? pathKey(given, fields, locator) : given;
    return [format.tool, own.folder, name.replaceAll("::", ".").replaceAll("\\", "/")].join("\n");
  }
  const message = format.category === "format" ? "not formatted" : steady(fields.message ?? "");
  return [pathKey(fields.path ?? fields.file, fields, locator), fields.rule, message].join("\n");
}

function group(reports: Report[], lines: string[], locator: Locator): Map<string, Group[]> {
  const groups = new Map<string, Group[]>();
  for (const report of reports) {
    const fields = { folder: report.ranIn ?? "", ...joined(report.fields) };
    const identity = identityOf(report, fields, locator);
    const namesakes = groups.get(identity) ?? [];
    groups.set(identity, namesakes);
    const file = pathKey(fields.file, fields, locator);
    const same = namesakes.find(
      (other) => [pathKey(other.fields.file, fields, locator), ""].includes(file) || !other.fields.file,
    );
    const shown = [lines[report.start] ?? "", ...report.details];
    if (same === undefined) {
      namesakes.push({ first: report, fields, place: placeOf(report, fields, locator), lines: shown, spans: [report] });
      continue;
    }
    same.fields = { ...fields, ...same.fields };
    same.place ??= placeOf(report, fields, locator);
    same.spans.push(report);
    if (same.lines.length < LINES_SHOWN) same.lines.push(...shown.filter((line) => !same.lines.includes(line)));
  }
  return groups;
}

function titleOf({ first, fields, place }: Group): string {
  const { name, rule, message } = fields;
  const { tool, category } = first.format;
  if (category === "format") return `${tool}: ${place?.path ?? fields.path} is not formatted`;
  const subject = name ?? rule ?? fields.file;
  // A message may end in a colon that leads to its next line, which the title leaves out.
  return [subject, message?.replace(/:$/, "")].filter(Boolean).join(": ") || `${tool} failed`;
}

/** The first lines, but with the message among them however far down the tool prints it. */
function linesOf({ lines, fields: { message } }: Group): string[] {
  const at = message === undefined ? -1 : lines.findIndex((line) => line.includes(message));
  const shown = at < LINES_SHOWN - 3 ? lines : [...lines.slice(0, 1), ...lines.slice(at - 3)];
  return shown.slice(0, LINES_SHOWN).map((line, index) => truncate(line, index === 0 ? 2 * LINE_CHARS : LINE_CHARS));
}

function toFinding(identity: string, found: Group, locator: Locator): LogFinding {
  const { fields, place } = found;
  const { tool, category } = found.first.format;
  // Reporters of one runner differ in whether they print the error's class.
  const symptom = fields.name && fields.message?.replace(/^\w*Error(?: \[\w+\])?: /, "");
  return {
    title: truncate(titleOf(found), TITLE_CHARS),
    tool,
    category,
    ...(place && { place, location: formatPlace(place) }),
    lines: linesOf(found),
    fingerprint: digest(`${identity}\n${pathKey(fields.file, fields, locator)}`),
    ...(symptom && { symptom: digest(steady(symptom)) }),
  };
}

/** A test that fails only because one of its subtests does. */
function parentsAmong(groups: Group[]): Set<string> {
  const names = groups.flatMap(({ first, fields }) => (first.format.opening ? (fields.name ?? []) : []));
  return new Set(names.flatMap((name) => [...name.matchAll(/\//g)].map((slash) => name.slice(0, slash.index))));
}

/** One finding per cause, in the log's order, each with the lines that it was read from. */
export function findingsOf(reports: Report[], lines: string[], locator: Locator): [LogFinding, Span[]][] {
  const groups = [...group(reports, lines, locator)].flatMap(([identity, all]) =>
    all.map((found) => ({ identity, found })),
  );
  const parents = parentsAmong(groups.map(({ found }) => found));
  return groups
    .filter(({ found }) => !parents.has(found.fields.name ?? "") || found.fields.message !== undefined)
    .sort((a, b) => a.found.first.start - b.found.first.start)
    .map(({ identity, found }) => [toFinding(identity, found, locator), found.spans]);
}
