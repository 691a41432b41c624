import type { Redactor } from "../core/ports.ts";
import { MASK } from "../core/redact.ts";

export interface Line {
  /** Without timestamp, colour and control characters, but with its indentation. */
  raw: string;
  /** `raw` with its white space collapsed. Never empty. */
  text: string;
  /** What the tool itself printed: `text` without the marks of whatever ran it. */
  body: string;
}

const LONGEST_LINE = 4000;
const LONGEST_BODY = 600;
const ESC = "\\x1b";
const ESCAPES = new RegExp(
  [
    `${ESC}\\[[0-?]{0,64}[ -/]{0,4}[@-~]`,
    `${ESC}\\][^\\x07${ESC}\\n]{0,2000}(?:\\x07|${ESC}\\\\)`,
    `${ESC}[()][0-9A-Za-z]`,
    "\\^\\[\\[[0-9;]{0,32}[mK]",
    "[\\x00-\\x08\\x0b-\\x1f\\x7f\\ufeff]",
  ].join("|"),
  "g",
);
/** As Actions writes it, as `gh run view --log` does, and as Jenkins does. */
const TIMESTAMP = /^(?:[^\t\n]{0,200}\t[^\t\n]{0,200}\t)?\[?\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(?:\.\d{1,9})?Z\]? ?/gm;
/** A redactor knows a private key by its first line, which may lie outside the part of the log in hand. */
const KEY_BODY =
  /^[ \t]{0,40}(?=.{0,75}[a-z])(?=.{0,75}[A-Z])(?=.{0,75}\d)[A-Za-z0-9+/]{64,76}$(?:\n[ \t]{0,40}(?:[A-Za-z0-9+/=]{4}){1,15}$)?/gm;

/** Actions' annotations, BuildKit, Compose, Turborepo, pnpm's workspaces, and concurrently. */
const WRAPPERS =
  /^(?:##\[(?:error|warning)\] ?|::error(?: [^:]{0,500})?::)?(?:#\d{1,3} \d+\.\d+ |[\w.-]{1,60}[-_]\d \| |[@\w/-]{1,60}:[a-z][\w:-]{0,30}[a-z]: (?<!::.*)|[\w.-]{1,40}\/[\w./-]{1,60} (?:build|test|lint|check|typecheck)[\w:-]{0,20}: |\[\d\] )?/;

/** Strips timestamps, colour and control characters from whole lines, and keeps every line end. */
export function cleanLines(block: string): string {
  return block.replace(ESCAPES, "").replace(TIMESTAMP, "");
}

export function maskLines(text: string, redact: Redactor): string {
  return redact(text.replace(KEY_BODY, (body) => body.replace(/.+/g, MASK)));
}

function collapse(line: string): string {
  return line.replace(/\s{2,}|[^\S ]/g, " ").trim();
}

/** A long line keeps both ends: rule names and root causes tend to come last. */
function bodyOf(text: string): string {
  const body = text.replace(WRAPPERS, "");
  return body.length > LONGEST_BODY ? `${body.slice(0, LONGEST_BODY - 200)}…${body.slice(-199)}` : body;
}

/** Masks before it shortens, so that no secret is cut into a half that the redactor would not know. */
export function toLines(block: string, redact: Redactor): Line[] {
  const lines: Line[] = [];
  for (const whole of maskLines(cleanLines(block), redact).split("\n")) {
    const raw = whole.slice(0, LONGEST_LINE);
    const text = collapse(raw);
    if (text !== "") lines.push({ raw, text, body: bodyOf(text) });
  }
  return lines;
}
