import { decodeText } from "../../core/decode.ts";
import { linesOf } from "../../core/diff.ts";
import type { Place } from "../../core/place.ts";
import type { Clone } from "../../workspace/types.ts";
import type { Change } from "../change/change.ts";
import { sourcesOf } from "../change/sources.ts";
import { findSecrets, type Secret } from "./secrets.ts";

export const MOST_COMMITS = 250;

export interface SecretScan {
  secrets: Secret[];
  /** Whether the change has older commits than were scanned. */
  partial: boolean;
}

/** Credentials that the change adds, and those that one of its commits added and a later one took out again. */
export async function scanChange(
  clone: Clone,
  head: string,
  { mergeBase, whole }: Pick<Change, "mergeBase" | "whole">,
): Promise<SecretScan> {
  const secrets = await findSecrets(whole);
  const history = await clone.git.log(`${mergeBase}..${head}`, { limit: MOST_COMMITS + 1 });
  // A merge's difference from its first parent is mostly the base's work.
  const commits = history.slice(0, MOST_COMMITS).filter(({ sha, parents }) => sha !== head && parents.length === 1);
  for (const { sha } of commits.reverse()) {
    for (const { kind, value, place } of await findSecrets(await clone.git.diff(`${sha}^`, sha))) {
      if (secrets.some((known) => known.value === value)) continue;
      const before = await clone.git.readAt(mergeBase, place.path);
      if (before && decodeText(before).includes(value)) continue;
      const today = await placeToday(clone, place, whole);
      secrets.push({ kind, value, place: today, removed: { commit: sha, place } });
    }
  }
  return { secrets, partial: history.length > MOST_COMMITS };
}

/** A finding needs a line that exists: the nearest in the same file, or else the first of another. */
async function placeToday(clone: Clone, then: Place, whole: Change["whole"]): Promise<Place> {
  const read = sourcesOf(clone);
  const at = (path: string, line: number): Place => ({ path, first: line, last: line });
  const text = await read(then.path);
  if (text !== undefined) return at(then.path, Math.min(then.first, text.replace(/\n$/, "").split("\n").length));
  const edited = whole.find(({ added }) => added > 0);
  if (edited) return at(edited.path, linesOf(edited, "added")[0]?.newLine ?? 1);
  for (const path of await clone.files.list()) if ((await read(path)) !== undefined) return at(path, 1);
  return then;
}
