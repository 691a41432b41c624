/** Ties a finding to its code, so that the code can be found again when the line numbers are wrong or old. */
import type { Place } from "../../core/place.ts";
import { digest } from "../../core/text.ts";

const MOST_LINES_DIGESTED = 100;

export function digestOfLines(lines: readonly string[], { first, last }: Place): string | undefined {
  if (first < 1 || last > lines.length || last - first >= MOST_LINES_DIGESTED) return undefined;
  const code = lines.slice(first - 1, last).map((line) => line.trimEnd());
  return digest(code.join("\n"));
}

export function withoutSpace(code: string): string {
  return code.replace(/\s+/g, "");
}

/** The lines that hold the quote, the nearest to `near` if there are several. Spacing does not matter. */
export type QuoteFinder = (quote: string, near: Place) => Place | undefined;

export function quoteFinder(lines: readonly string[]): QuoteFinder {
  let index: { text: string; starts: number[] } | undefined;
  return (quote, near) => {
    index ??= indexOf(lines);
    const { text, starts } = index;
    const from = starts[near.first - 1] ?? text.length;
    const placeOf = (wanted: string, at: number): Place => ({
      path: near.path,
      first: lineAt(starts, at),
      last: lineAt(starts, at + wanted.length - 1),
    });
    const distance = (place: Place): number => Math.max(0, place.first - near.last, near.first - place.last);
    // A quote that leaves something out is looked for by its longest piece.
    const longest = quote.split(/\.{3}|…/).reduce((a, b) => (b.length > a.length ? b : a));
    for (const wanted of [quote, longest].map(withoutSpace).filter((one) => one !== "")) {
      if (text.startsWith(wanted, from)) return placeOf(wanted, from);
      const after = text.indexOf(wanted, from);
      if (after >= 0 && distance(placeOf(wanted, after)) === 0) return placeOf(wanted, after);
      const places = [after, text.lastIndexOf(wanted, from)].filter((at) => at >= 0).map((at) => placeOf(wanted, at));
      if (places.length > 0) return places.sort((a, b) => distance(a) - distance(b))[0];
    }
    return undefined;
  };
}

function indexOf(lines: readonly string[]): { text: string; starts: number[] } {
  let text = "";
  const starts = lines.map((line) => {
    const start = text.length;
    text += withoutSpace(line);
    return start;
  });
  return { text, starts };
}

function lineAt(starts: readonly number[], offset: number): number {
  let [low, high] = [0, starts.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if ((starts[middle] ?? 0) <= offset) low = middle + 1;
    else high = middle;
  }
  return low;
}
