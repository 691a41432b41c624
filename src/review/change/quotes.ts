import type { FileDiff } from "../../core/diff.ts";
import type { Place } from "../../core/place.ts";

type Range = Pick<Place, "first" | "last">;

const ELISION = /^\s*(?:\/\/|#)?\s*(?:\.\.\.|…)\s*$/m;
const GUTTER = /^(?:[-+ ]? {0,4}\d*\||\d+\t|[-+])/gm;

export function squeeze(text: string): string {
  return text.replace(/\s+/g, "");
}

/** The lines that hold a quote, nearest to `near`. Spacing, copied line numbers and `...` lines are forgiven. */
export function findQuote(text: string, quote: string, near: Range): Range | undefined {
  const lines = text.split("\n").map(squeeze);
  const haystack = lines.join("");
  let offset = 0;
  const ends = lines.map((line) => {
    offset += line.length;
    return offset;
  });
  for (const spelling of new Set([quote, quote.replace(GUTTER, ""), quote.replace(/^```.*$/gm, "")])) {
    const spans = spansOf(haystack, spelling.split(ELISION).map(squeeze).filter(Boolean));
    const ranges = spans.map(([from, to]) => ({ first: lineAt(ends, from), last: lineAt(ends, to - 1) }));
    const distance = (range: Range): number => Math.abs(range.first - near.first) + Math.abs(range.last - near.last);
    if (ranges.length > 0) return ranges.reduce((best, range) => (distance(range) < distance(best) ? range : best));
  }
  return undefined;
}

function spansOf(haystack: string, [opening, ...rest]: string[]): [number, number][] {
  if (opening === undefined) return [];
  const spans: [number, number][] = [];
  for (let from = haystack.indexOf(opening); from >= 0; from = haystack.indexOf(opening, from + opening.length)) {
    let to = from + opening.length;
    for (const segment of rest) {
      const at = haystack.indexOf(segment, to);
      if (at < 0) return spans;
      to = at + segment.length;
    }
    spans.push([from, to]);
  }
  return spans;
}

function lineAt(ends: number[], offset: number): number {
  let [low, high] = [0, ends.length - 1];
  while (low < high) {
    const middle = (low + high) >> 1;
    if ((ends[middle] ?? 0) > offset) high = middle;
    else low = middle + 1;
  }
  return low + 1;
}

/** For a quote of code that the change removed: the line that now stands where it was. */
export function findRemoved(file: FileDiff, quote: string, clean: (text: string) => string): number | undefined {
  for (const { lines, newStart } of file.hunks) {
    // The quote may be of the old code, or straight from the diff with both sides in it.
    for (const rows of [lines.filter((line) => line.kind !== "added"), lines]) {
      const found = findQuote(clean(rows.map((line) => line.text).join("\n")), quote, { first: 1, last: 1 });
      const removed = found && rows.slice(found.first - 1, found.last).find((line) => line.kind === "removed");
      if (!removed) continue;
      const after = lines.slice(lines.indexOf(removed)).find((line) => line.newLine);
      return (after ?? lines.findLast((line) => line.newLine))?.newLine ?? Math.max(1, newStart);
    }
  }
  return undefined;
}
