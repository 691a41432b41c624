import { stripInvisible } from "../../core/hidden-text.ts";
import type { Place } from "../../core/place.ts";
import { truncate } from "../../core/text.ts";
import { digestOfLines, quoteFinder, withoutSpace } from "../consolidate/anchor.ts";
import { findIntentionalComments, INTENTIONAL_MARK, nearestComment } from "../consolidate/intentional.ts";
import { commentSyntax, safeLineFor } from "./comment-syntax.ts";
import { openSource } from "./source-text.ts";

/** A finding's code. With a quote or a digest it is found again after lines above it have come or gone. */
export interface Target {
  place: Place;
  quote?: string | undefined;
  digest?: string | undefined;
}

export interface Edit {
  kind: "edited";
  content: Buffer;
  /** Where the finding's code was found before the edit. */
  found: Place;
  /** `removed` lines from line `first` gave way to `added` lines. */
  first: number;
  removed: number;
  added: number;
}

export type EditResult = Edit | { kind: "already-there" } | { kind: "refused"; reason: string };

const REASON_LIMIT = 200;
const SEARCHED_LINES = 2000;
const BINARY = { kind: "refused", reason: "the file is not text" } as const;
const CHANGED = { kind: "refused", reason: "the code has changed since the review" } as const;

/** Writes `INTENTIONAL(reason)` above a finding's code. Every other byte stays, and a second call changes nothing. */
export function insertIntentional(content: Uint8Array, target: Target, reason: string): EditResult {
  const source = openSource(content);
  if (!source) return BINARY;
  const { lines } = source;
  const found = findByDigest(lines, target) ?? findWithoutDigest(lines, target);
  if (!found) return CHANGED;
  const text = commentText(reason);
  if (text === "") return { kind: "refused", reason: "the comment needs a reason" };
  if (!source.canHold(text))
    return { kind: "refused", reason: "the file is not in Unicode, so the reason must be ASCII" };

  const first = safeLineFor(found.path, lines, found.first);
  const existing = nearestComment(findIntentionalComments(lines), found);
  if (existing && (existing.reason === text || [first - 1, first].includes(existing.line)))
    return { kind: "already-there" };
  const line = lines[first - 1] ?? "";
  const syntax = commentSyntax(found.path, lines.slice(0, first - 1), line);
  if (!syntax) return { kind: "refused", reason: "no comment is known to be safe at this spot in this kind of file" };
  const moved = first <= found.first ? { ...found, first: found.first + 1, last: found.last + 1 } : found;
  if (!nearestComment([{ line: first, reason: text }], moved)) {
    return {
      kind: "refused",
      reason: "the line lies too deep in a string or a continued line for a comment to reach it",
    };
  }
  const comment = `${/^[ \t]*/.exec(line)?.[0]}${syntax[0]}${INTENTIONAL_MARK}${text})${syntax[1]}`;
  return { kind: "edited", content: source.splice(first, 0, [comment]), found, first, removed: 0, added: 1 };
}

/** Replaces a finding's lines, but only if they are provably the lines that were reviewed. */
export function applySuggestion(content: Uint8Array, target: Target, suggestion: string): EditResult {
  const source = openSource(content);
  if (!source) return BINARY;
  const { lines } = source;
  const added = suggestion === "" ? [] : suggestion.replace(/\r?\n$/, "").split(/\r?\n/);
  const found = target.digest ? findByDigest(lines, target) : findByWholeQuote(lines, target);
  const { first } = found ?? target.place;
  // A suggestion may keep the old lines among its own, so they can be found inside it.
  const starts = added.map((_, back) => first - 1 - back);
  const isThere = starts.some((start) => added.every((line, at) => lines[start + at] === line));
  if (isThere && (!found || added.length > found.last - found.first)) return { kind: "already-there" };
  if (!found)
    return target.digest || target.quote ? CHANGED : { kind: "refused", reason: "nothing shows that it still fits" };
  if (!source.canHold(suggestion))
    return { kind: "refused", reason: "the file is not in Unicode, and the suggestion is" };
  const removed = found.last - first + 1;
  return { kind: "edited", content: source.splice(first, removed, added), found, first, removed, added: added.length };
}

/** Nothing in a reason may end the comment, and so become code. */
function commentText(reason: string): string {
  const line = truncate(stripInvisible(reason).replace(/\s+/g, " ").trim(), REASON_LIMIT).replace(
    /\*(?=[/)])|\((?=\*)|\/(?=\*)|\?(?=>)|<(?=[/!?%])|-(?=-)|\\(?=u)|[{$](?=[{%#])/g,
    "$& ",
  );
  let depth = 0;
  const balanced = [...line].every((letter) => {
    depth += Number(letter === "(") - Number(letter === ")");
    return depth >= 0;
  });
  const text = balanced && depth === 0 ? line : line.replaceAll("(", "[").replaceAll(")", "]");
  return text.replace(/^\*|\*$/g, "'*'");
}

function findByDigest(lines: readonly string[], { place, digest }: Target): Place | undefined {
  if (digest === undefined) return undefined;
  const fitsAt = (shift: number): Place[] => {
    const moved = { ...place, first: place.first + shift, last: place.last + shift };
    return digestOfLines(lines, moved) === digest ? [moved] : [];
  };
  const [unmoved] = fitsAt(0);
  if (unmoved) return unmoved;
  // Moved code counts only if it has no twin that could be mistaken for it.
  const fits = Array.from({ length: 2 * SEARCHED_LINES + 1 }, (_, at) => at - SEARCHED_LINES).flatMap(fitsAt);
  return fits.length === 1 ? fits[0] : undefined;
}

function findWithoutDigest(lines: readonly string[], { place, quote, digest }: Target): Place | undefined {
  if (!quote) return digest === undefined && place.first <= lines.length ? place : undefined;
  const quoted = quoteFinder(lines)(quote, place);
  return quoted && quoted.first <= place.first && place.first <= quoted.last ? place : quoted;
}

function findByWholeQuote(lines: readonly string[], { place, quote = "" }: Target): Place | undefined {
  const found = quoteFinder(lines)(quote, place);
  if (!found || found.last - found.first !== place.last - place.first) return undefined;
  return withoutSpace(lines.slice(found.first - 1, found.last).join("")) === withoutSpace(quote) ? found : undefined;
}
