import { distance } from "fastest-levenshtein";
import { stripHidden } from "../core/hidden-text.ts";
import { codeSpan } from "../core/markdown.ts";
import { splitBlocks } from "../core/markdown-code.ts";
import { nearest } from "../core/nearest.ts";
import { truncate } from "../core/text.ts";
import { LONGEST_TIMEOUT_MINUTES } from "../settings/schema.ts";

const TRIAGE_ACTIONS = ["fix", "accept", "dismiss", "defer"] as const;
const BARE_WORDS = ["stop", "status", "help", "memory"] as const;

export type ParsedCommand =
  | { kind: "start"; timeoutMinutes?: number; after?: { owner: string; repo: string; number: number } }
  | { kind: "stop" }
  | { kind: "status" }
  | { kind: "help" }
  | { kind: "memory" }
  | { kind: "forget"; id: string }
  | { kind: "review"; scope: string }
  | { kind: "triage"; action: (typeof TRIAGE_ACTIONS)[number]; id: string; reason?: string }
  /** `reason` is one sentence of safe Markdown. */
  | { kind: "invalid"; reason: string };

/** GitHub's own limit on a comment. */
const LONGEST_BODY = 262_144;
const LONGEST_LINE = 1000;
const MOST_COMMANDS = 20;

const DANCE = "ci-dance";
const REVIEW = "grumpy-review";
const FINDING_ID = /^([a-z]{2,8})-([\da-f]{3,16})$/i;

/** The commands in a comment, in order and without repeats. Of the invalid ones only the first is reported. */
export function parseCommands(body: string): ParsedCommand[] {
  const commands = new Map<string, ParsedCommand>();
  for (const line of spokenLines(body.slice(0, LONGEST_BODY))) {
    const command = parseLine(line);
    if (!command) continue;
    const key = command.kind === "invalid" ? command.kind : JSON.stringify(command);
    if (!commands.has(key)) commands.set(key, command);
    if (commands.size > MOST_COMMANDS) return [invalid(`A comment may hold at most ${MOST_COMMANDS} commands.`)];
  }
  return [...commands.values()];
}

/** The lines outside code, hidden text and HTML quotes. A Markdown quote starts with `>`, so it is never a command. */
function spokenLines(body: string): string[] {
  let depth = 0;
  return splitBlocks(stripHidden(body))
    .flatMap((block) => (block.kind === "prose" ? block.lines : []))
    .filter((line) => {
      const spoken = depth === 0;
      for (const [, closing] of line.replace(/`[^`]*`/g, "").matchAll(/<(\/?)(?:blockquote|pre|code)>/gi)) {
        depth = Math.max(0, depth + (closing ? -1 : 1));
      }
      return spoken;
    });
}

function parseLine(line: string): ParsedCommand | undefined {
  const [start, typed] = /^ {0,3}\/([\w-]{1,30})[.!]?(?=\s|$)/.exec(line) ?? [];
  if (!start || !typed) return undefined;
  const name = typed.toLowerCase();
  if (name !== DANCE && name !== REVIEW) {
    const meant = [DANCE, REVIEW].find((known) => isSlipFor(name, known));
    return meant ? invalid(`${quote(`/${typed}`)} is not a command; did you mean \`/${meant}\`?`) : undefined;
  }
  if (line.length > LONGEST_LINE) return invalid(`A command may be at most ${LONGEST_LINE} characters long.`);
  const rest = line.slice(start.length).trim();
  return name === DANCE ? parseDance(wordsOf(rest.replace(/\s*=\s*/g, "="))) : parseReview(rest);
}

/** One wrong letter or two swapped ones. Any looser and we would answer other bots' commands, such as `/ci-cancel`. */
function isSlipFor(typed: string, name: string): boolean {
  const letters = (word: string): string => [...word].sort().join("");
  const edits = distance(typed, name);
  return edits === 1 || (edits === 2 && (name === REVIEW || letters(typed) === letters(name)));
}

function parseDance(words: string[]): ParsedCommand {
  const [first = "", ...others] = words;
  const word = first.toLowerCase().replace(/[.!,]$/, "");
  const bare = BARE_WORDS.find((known) => known === word);
  if (bare) {
    // Someone who says why they stop must still be obeyed.
    return bare === "stop" || others.length === 0 ? { kind: bare } : invalid(`\`${bare}\` takes nothing after it.`);
  }
  if (word !== "forget") return parseStart(word === "start" ? others : words);
  const id = unquoted(others[0] ?? "");
  if (others.length === 1 && /^[a-z\d][\w-]{0,63}$/i.test(id)) return { kind: "forget", id };
  return invalid("`forget` needs one id from the list that `/ci-dance memory` shows.");
}

function parseStart(words: string[]): ParsedCommand {
  const start: ParsedCommand = { kind: "start" };
  for (const word of words) {
    const [typed = "", ...values] = word.split("=");
    const [option, value] = [typed.toLowerCase(), values.join("=")];
    if (option === "timeout") {
      if (start.timeoutMinutes !== undefined) return invalid("`timeout` is given twice.");
      start.timeoutMinutes = /^\d+(?:\.\d+)?$/.test(value) ? Number(value) : 0;
      if (start.timeoutMinutes === 0 || start.timeoutMinutes > LONGEST_TIMEOUT_MINUTES) {
        return invalid(
          `\`timeout\` takes minutes, above 0 and up to ${LONGEST_TIMEOUT_MINUTES}, as in \`timeout=60\`.`,
        );
      }
    } else if (option === "after") {
      if (start.after) return invalid("`after` is given twice.");
      const [, owner, repo, number] =
        /^([a-z\d][\w-]{0,38})\/(?!\.+#)([\w.-]{1,100})#([1-9]\d{0,8})$/i.exec(value) ?? [];
      if (!owner || !repo) return invalid("`after` takes a pull request, as in `after=owner/repo#12`.");
      start.after = { owner, repo, number: Number(number) };
    } else return unknownWord(word, option);
  }
  return start;
}

function unknownWord(word: string, option: string): ParsedCommand {
  const options = ["timeout", "after"];
  const choices = word.includes("=") ? options : [...BARE_WORDS, "start", "forget", ...options];
  const guess = /^(?:cancel|abort|halt)$/.test(option) ? "stop" : nearest(option, choices);
  const meant = /^\d+$/.test(word) ? `timeout=${word}` : guess;
  if (meant === option) return invalid(`\`${meant}\` must come right after \`/ci-dance\`.`);
  return invalid(`${quote(option)} is not an option of \`/ci-dance\`; did you mean ${quote(meant)}?`);
}

function parseReview(rest: string): ParsedCommand {
  const words = wordsOf(rest);
  const [first = "", second = "", ...others] = words;
  const action = TRIAGE_ACTIONS.find((known) => known === first.toLowerCase());
  const [, prefix, number] = FINDING_ID.exec(unquoted(second.replace(/[:,.]$/, ""))) ?? [];
  const id = prefix && number ? `${prefix.toUpperCase()}-${number.toLowerCase()}` : undefined;
  if (action && !id) return invalid(`\`${action}\` needs the id of a finding, as in \`${action} SEC-001\`.`);
  if (action && id) return { kind: "triage", action, id, ...(others.length > 0 && { reason: others.join(" ") }) };
  if (id && /\d/.test(id) && /^[a-z]+$/i.test(first)) {
    return invalid(`${quote(first)} is not a decision; did you mean \`${nearest(first, TRIAGE_ACTIONS)}\`?`);
  }
  if (rest.toLowerCase() === "help") return { kind: "help" };
  const scope = words.map(unquoted);
  if (scope.some((word) => /^["']?[-/\\~]|:[/\\]|(?:^|[/\\"'])\.\.(?:[/\\"']|$)/.test(word))) {
    return invalid("A scope is a branch, `last N commits`, or paths inside the repository.");
  }
  return { kind: "review", scope: scope.join(" ") };
}

function wordsOf(text: string): string[] {
  return text.split(/\s+/).filter((word) => word !== "");
}

/** People copy ids and paths together with their backticks. */
function unquoted(word: string): string {
  return word.replace(/^`(.+)`$/, "$1");
}

function quote(word: string): string {
  return codeSpan(truncate(word, 30));
}

function invalid(reason: string): ParsedCommand {
  return { kind: "invalid", reason };
}
