import type { Place } from "../../core/place.ts";
import { truncate } from "../../core/text.ts";

export interface IntentionalComment {
  line: number;
  reason: string;
}

export const INTENTIONAL_MARK = "INTENTIONAL(";
const REACH = 3;
const REASON_LIMIT = 300;

const CLOSED_STRING = /"[^"]{0,500}"|'[^']{0,500}'|`[^`]{0,500}`/g;
const COMMENT_OPENER = /\/\/|\/\*|#|--|\(\*|\{-|<!|@\*|^\s*(?:[*;%!]|\.\. |REM\s|['"]\s)/i;
/** What may stand before the mark inside a block comment or a docstring. */
const BLOCK_LINE = /^\s*(?:(?:"""|''')\s*)?$/;

/** In line order. The mark counts in a comment only: not in a string, and not as a call. */
export function findIntentionalComments(lines: readonly string[]): IntentionalComment[] {
  const comments: IntentionalComment[] = [];
  let inBlock = false;
  lines.forEach((text, index) => {
    const at = text.indexOf(INTENTIONAL_MARK);
    if (at >= 0 && standsInComment(text.slice(0, at), inBlock)) {
      const reason = reasonIn(text.slice(at + INTENTIONAL_MARK.length));
      if (reason !== "") comments.push({ line: index + 1, reason });
    }
    inBlock = blockIsOpenAfter(text, inBlock);
  });
  return comments;
}

function blockIsOpenAfter(line: string, wasOpen: boolean): boolean {
  if (wasOpen) return !/\*\/|-->|"""/.test(line);
  const opener = /^\s*(?:\/\*|<!--|""")/.exec(line);
  return opener !== null && blockIsOpenAfter(line.slice(opener[0].length), true);
}

function standsInComment(before: string, inBlock: boolean): boolean {
  if (/\w$/.test(before)) return false;
  if (inBlock || (before.trim() !== "" && BLOCK_LINE.test(before))) return true;
  const code = before.replace(CLOSED_STRING, "");
  const opener = COMMENT_OPENER.exec(code);
  // A lone apostrophe is often a Rust lifetime; after `=` or `(` it opens a string.
  return opener !== null && !/["`]|[=(,:[] ?'/.test(code.slice(0, opener.index));
}

function reasonIn(afterMark: string): string {
  const text = afterMark.slice(0, REASON_LIMIT * 2);
  let depth = 1;
  let end = 0;
  for (; end < text.length; end++) {
    if (text[end] === "(") depth++;
    if (text[end] === ")" && --depth === 0) break;
  }
  return truncate(text.slice(0, end).trim(), REASON_LIMIT);
}

/** A comment on the place or within three lines of it. */
export function nearestComment(comments: readonly IntentionalComment[], place: Place): IntentionalComment | undefined {
  let [low, high] = [0, comments.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if ((comments[middle]?.line ?? 0) < place.first) low = middle + 1;
    else high = middle;
  }
  const distance = ({ line }: IntentionalComment): number => Math.max(place.first - line, line - place.last, 0);
  return comments
    .slice(Math.max(0, low - 1), low + 1)
    .filter((comment) => distance(comment) <= REACH)
    .sort((a, b) => distance(a) - distance(b))[0];
}
