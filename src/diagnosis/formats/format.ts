import type { Category } from "../types.ts";

/** What a format's patterns may capture, as named groups. The first capture of each wins. */
export interface Fields {
  /** A test's name. A finding that has one is known by it, whatever its message. */
  name?: string;
  /** The file that holds that test. */
  file?: string;
  /** More of the name or, without one, of the message. */
  within?: string;
  rule?: string;
  message?: string;
  path?: string;
  line?: string;
  /** The package or folder that `path` is relative to. */
  folder?: string;
}

/** How one tool reports one kind of failure. Patterns see lines with their white space collapsed. */
export interface Format {
  tool: string;
  category: Category;
  /** The first line of a report. */
  start: RegExp;
  /** Applies only to output that has such a line somewhere. */
  needs?: RegExp;
  /** The most lines that a report has after its first. It also ends where another begins. */
  length?: number;
  /** With this, a report ends only here or at the tool's next one, and swallows what other tools print inside it. */
  until?: RegExp;
  /** Each is tried on the report's lines, in order. */
  below?: RegExp[];
  /** The nearest earlier line that matches. */
  above?: RegExp;
  /** The nearest later line that matches, in the report or past it. */
  footer?: RegExp;
  /** Announces a test by `name`, for tools that print its output first and its result afterwards. */
  opening?: RegExp;
  /** The message is the line after the one that matches. */
  messageAfter?: RegExp;
  /** The report counts only if one of its lines matches. */
  confirm?: RegExp;
  /** The report only repeats others if one of its lines matches. */
  echo?: RegExp;
  /** The lines that may give the place, where no pattern captured a `path`. */
  frame?: RegExp;
  /** Stack traces put the innermost frame last. */
  innermostLast?: boolean;
  /** A `likely` report is used only where there is no certain one, and a `summary` only where there is nothing else. */
  rank?: "likely" | "summary";
}

/** A file name with an extension. Bounded, like every repetition that could make a match slow. */
export const PATH = String.raw`(?<path>(?:[A-Za-z]:)?[^\s:][^:]{0,300}?\.[A-Za-z][\w+]{0,9})`;
export const AT = String.raw`${PATH}:(?<line>\d{1,9})(?::\d{1,9})?`;
export const THROWN = /^(?<message>(?:Uncaught )?[\w.$]{0,120}(?:Error|Exception|Failure)\b(?: \[\w+\])?(?::.*)?)$/;
export const ANY_MESSAGE = /^(?<message>.*)$/;

export function pattern(strings: TemplateStringsArray, ...parts: string[]): RegExp {
  return new RegExp(String.raw(strings, ...parts));
}
