import { z } from "zod";

/** An inclusive range of lines, counted from 1, in a file named relative to the repository root. */
export const placeSchema = z.object({ path: z.string(), first: z.number().int(), last: z.number().int() });
export type Place = z.infer<typeof placeSchema>;

const LAST_POSSIBLE_LINE = 2 ** 31 - 1;

export function wholeFile(path: string): Place {
  return { path, first: 1, last: LAST_POSSIBLE_LINE };
}

export function isWholeFile(place: Place): boolean {
  return place.last === LAST_POSSIBLE_LINE;
}

export function overlaps(a: Place, b: Place): boolean {
  return a.path === b.path && a.first <= b.last && b.first <= a.last;
}

/** Reads `path:line` or `path:first-last`. */
export function parsePlace(location: string): Place | undefined {
  const [, path, from, to] = /^(.+):(\d{1,9})(?:-(\d{1,9}))?$/s.exec(location.trim()) ?? [];
  const first = Number(from);
  const last = Number(to ?? from);
  return path !== undefined && first >= 1 && last >= first ? { path, first, last } : undefined;
}

export function formatPlace(place: Place): string {
  if (isWholeFile(place)) return place.path;
  return place.first === place.last ? `${place.path}:${place.first}` : `${place.path}:${place.first}-${place.last}`;
}
