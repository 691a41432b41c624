/** An inclusive range of lines, counted from 1. */
export interface LineRange {
  first: number;
  last: number;
}

export type Applied = { ok: true; bytes: Uint8Array } | { ok: false; reason: string };

export type Relocation =
  | ({ kind: "found" } & LineRange)
  /** The file already holds the suggestion, on these lines. */
  | ({ kind: "applied" } & LineRange)
  /** The lines occur in several places, and none is plainly the one. */
  | { kind: "ambiguous" }
  | { kind: "gone" };

const BOM = "\xef\xbb\xbf";

/**
 * Replaces whole lines and leaves every other byte as it is. The new lines take the file's encoding and the line ends
 * of those that they replace. `replacement` is a comment's `suggestion`: empty deletes the lines, and one final line
 * feed is optional, so that `"\n"` is one blank line.
 */
export function applySuggestion(bytes: Uint8Array, { first, last }: LineRange, replacement: string): Applied {
  if (bytes.includes(0)) return { ok: false, reason: "The file is binary or UTF-16." };
  // Latin-1 maps each byte to one character and back, whatever the real encoding is.
  const raw = Buffer.from(bytes).toString("latin1");
  const bom = raw.startsWith(BOM) ? BOM : "";
  const lines = raw.slice(bom.length).match(/[^\n]*\n|[^\n]+/g) ?? [];
  if (!Number.isInteger(first) || !Number.isInteger(last) || first < 1 || last < first || last > lines.length) {
    return { ok: false, reason: "The file does not have these lines." };
  }
  const encoded = encodeLike(bytes, replacement.replace(/^\ufeff/, ""));
  if (encoded === undefined) return { ok: false, reason: "The file's encoding cannot hold the suggested text." };

  const old = lines.slice(first - 1, last);
  const usual = endOf(lines[first - 1]) || endOf(lines[first - 2]) || "\n";
  const fresh = linesOfText(encoded).map(
    (line, at, all) => line + (at === all.length - 1 ? endOf(old.at(-1)) : endOf(old[at]) || usual),
  );
  const result = bom + [...lines.slice(0, first - 1), ...fresh, ...lines.slice(last)].join("");
  return { ok: true, bytes: Buffer.from(result, "latin1") };
}

/**
 * Finds where the lines that a reviewer commented on are today. `hintLine` is where the first of them is thought to
 * be. With `suggestion`, it also tells when that has been applied already.
 */
export function relocate(
  originalLines: readonly string[],
  currentText: string,
  hintLine: number,
  suggestion?: string,
): Relocation {
  const current = linesOfText(currentText).map(comparable);
  const original = occurrences(originalLines.map(comparable), current);
  const suggested = occurrences(linesOfText(suggestion ?? "").map(comparable), current);
  const holds = (outer: LineRange, inner: LineRange): boolean => outer.first <= inner.first && inner.last <= outer.last;

  const found = choose(original, hintLine);
  // A suggestion that only adds lines still holds the original ones once it is applied.
  const around = found && suggested.find((range) => holds(range, found));
  if (around) return { kind: "applied", ...around };
  if (found?.first === hintLine) return { kind: "found", ...found };
  const applied = choose(suggested, hintLine);
  const away = (range: LineRange): number => Math.abs(range.first - hintLine);
  if (applied && !(found && holds(found, applied))) {
    if (away(applied) === 0 || original.length === 0) return { kind: "applied", ...applied };
    // The original may be a twin of lines that were fixed already.
    if (found && away(applied) < away(found)) return { kind: "ambiguous" };
  }
  // A blank line or a lone bracket says nothing about where it came from.
  if (found && originalLines.some((line) => /[\p{L}\d]/u.test(line))) return { kind: "found", ...found };
  return { kind: original.length === 0 ? "gone" : "ambiguous" };
}

function choose(ranges: LineRange[], hintLine: number): LineRange | undefined {
  return ranges.length === 1 ? ranges[0] : ranges.find((range) => range.first === hintLine);
}

function occurrences(wanted: string[], lines: string[]): LineRange[] {
  if (wanted.length === 0) return [];
  return lines.flatMap((_, start) =>
    wanted.every((line, at) => lines[start + at] === line) ? [{ first: start + 1, last: start + wanted.length }] : [],
  );
}

function comparable(line: string): string {
  return line.replace(/^\ufeff|\r$/g, "");
}

function linesOfText(text: string): string[] {
  return text === "" ? [] : text.replace(/\r?\n$/, "").split(/\r?\n/);
}

function endOf(line = ""): string {
  return /\r?\n$/.exec(line)?.[0] ?? "";
}

/** The text as the file would store it, one character per byte. A file that is not UTF-8 is taken for Latin-1. */
function encodeLike(file: Uint8Array, text: string): string | undefined {
  const isUtf8 = Buffer.from(Buffer.from(file).toString("utf8")).equals(file);
  if (isUtf8) return Buffer.from(text).toString("latin1");
  return /[\u0100-\uffff]/.test(text) ? undefined : text;
}
