import type { Format } from "./formats/format.ts";
import { mentionIn } from "./locate.ts";
import type { Report } from "./reports.ts";
import { BOILERPLATE, type Signal, STRENGTH } from "./signals.ts";
import type { Span } from "./steps.ts";
import type { Category } from "./types.ts";

const DETAIL_LINES = 8;
/** Failure lines this close together are taken as one story, whose first line is the cause. */
const SAME_STORY = 25;
/** Counts and verdicts, which tell that something failed but not what. */
const TALLY =
  /\b\d+ (?:tests? |files? |examples?, \d+ )?(?:fail|error|problem)|\b(?:build|tests?|suite) failed\W*$|^\W*\w+\W*$/i;

/** Tried in order on a step's script, or on a line. */
const TOPICS: [Category, RegExp][] = [
  ["format", /\b(?:prettier|black|gofmt|rustfmt|fmt|format(?:ting|ted)?|spotless\w*)\b/i],
  ["lint", /lint|\b(?:clippy|flake8|ruff|mypy|rubocop|shellcheck|checkstyle|vet|pre-commit)\b/i],
  ["test", /test|\b(?:jest|mocha|r?spec|phpunit|tox|assert\w*)\b/i],
  ["dependency", /\b(?:install|npm ci|dependenc(?:y|ies)|audit|restore|mod (?:download|tidy))\b/i],
  ["build", /\b(?:build|compil\w+|make|tsc|syntax ?error)\b/i],
];

export function topicOf(text: string): Category | undefined {
  return TOPICS.find(([, pattern]) => pattern.test(text))?.[0];
}

/** A report for one line that no format knows. */
export function reportAt(lines: string[], start: number, limit: number): Report {
  const line = lines[start] ?? "";
  const following = lines.slice(start + 1, Math.min(limit, start + 1 + DETAIL_LINES));
  const details = following.filter((text) => !BOILERPLATE.test(text));
  const format: Format = { tool: "unknown", category: "unknown", start: /^/, rank: "likely" };
  const mention = mentionIn(line);
  const message = line.length < (line.endsWith(":") ? 80 : 16) ? `${line} ${details[0] ?? ""}`.trim() : line;
  const fields = { message, ...(mention && { path: mention.path, line: String(mention.line) }) };
  return { format, fields, details, start, end: start + 1 + following.length, guessed: true };
}

/** The line most likely to be the cause: the first of the last run of the strongest lines that say anything. */
export function likeliestLine(lines: string[], signals: Signal[], { start, end }: Span): number | undefined {
  const isStrong = (at: number): boolean => (signals[at]?.strength ?? 0) >= STRENGTH.strong;
  const speaks = (at: number): boolean => !TALLY.test(lines[at] ?? "") || /^\w+:$/.test(lines[at] ?? "");
  const tests = [
    (at: number) => isStrong(at) && speaks(at),
    (at: number) => signals[at]?.strength === STRENGTH.medium && speaks(at) && end - at < 2 * SAME_STORY,
    isStrong,
  ];
  for (const test of tests) {
    let first: number | undefined;
    for (let at = end - 1; at >= start && (first === undefined || first - at <= SAME_STORY); at--) {
      if (test(at)) first = at;
    }
    if (first !== undefined) return first;
  }
  return undefined;
}

/** For a step that failed without a word of failure: the last thing that it said. */
export function lastWords(lines: string[], signals: Signal[], { start, end }: Span): number | undefined {
  for (let at = end - 1; at >= start; at--) {
    const line = lines[at] ?? "";
    if (!signals[at]?.noise && !BOILERPLATE.test(line) && !/^[$>] /.test(line)) return at;
  }
  return undefined;
}
