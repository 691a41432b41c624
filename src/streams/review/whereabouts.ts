/** Where the lines that a reviewer wrote about are today. */
import type { FileDiff } from "../../core/diff.ts";
import { isWholeFile, type Place, wholeFile } from "../../core/place.ts";
import { relocate } from "../../feedback/suggestion.ts";
import { textOf } from "../../review/change/sources.ts";
import { blocksOf, followPlace } from "../fix/lines.ts";
import type { Site } from "../fix/site.ts";
import type { Remark } from "./remarks.ts";

const MOST_COMMITS_SEARCHED = 30;

export type Whereabouts =
  /** The very lines that the reviewer saw. */
  | { kind: "same"; place: Place }
  /** The reviewer's suggestion is in the code, and has been since `commit`. */
  | { kind: "applied"; place: Place; commit: string }
  /** The lines have changed, or there is no telling. `place` is the best guess, and `was` is what they were. */
  | { kind: "unsure"; place: Place | undefined; was?: string };

interface Original {
  commit: string;
  place: Place;
  lines: string[];
  suggestion: string | undefined;
}

/** A formatter that trims lines has not changed what the reviewer saw. */
function trimmed(text: string): string {
  return text.replace(/(?<![ \t])[ \t]+(?=\r?$)/gm, "");
}

async function read({ clone }: Site, commit: string, path: string): Promise<string | undefined> {
  const text = await textOf(clone.git.readAt(commit, path));
  return text && trimmed(text);
}

function wasDeleted({ place, lines }: Original, file: FileDiff | undefined): boolean {
  const kept = new Set(lines.map((line) => line.trim()).filter(Boolean));
  return (file ? blocksOf(file) : []).some(
    ({ oldFirst, removed, added }) =>
      oldFirst <= place.first &&
      place.last < oldFirst + removed.length &&
      added.length <= removed.length - lines.length &&
      !added.some((line) => kept.has(line.trim())),
  );
}

/** For lines that were touched: where the edits above them have pushed their start. */
function shifted(place: Place, file: FileDiff | undefined): Place {
  const above = (file ? blocksOf(file) : []).filter(
    ({ oldFirst, removed }) => oldFirst + removed.length <= place.first,
  );
  const shift = above.reduce((sum, { added, removed }) => sum + added.length - removed.length, 0);
  return { path: file?.path ?? place.path, first: place.first + shift, last: place.last + shift };
}

async function standingAt(site: Site, original: Original, commit: string): Promise<Whereabouts> {
  const change = original.commit === commit ? [] : await site.clone.git.diff(original.commit, commit);
  const file = change.find((diff) => (diff.oldPath ?? diff.path) === original.place.path);
  const followed = followPlace(original.place, change);
  const guess = followed ?? shifted(original.place, file);
  const { suggestion, lines } = original;
  if (suggestion === "" && wasDeleted(original, file)) return { kind: "applied", place: guess, commit };

  const text = await read(site, commit, guess.path);
  const found = relocate(lines, text ?? "", guess.first, suggestion && trimmed(suggestion));
  if (found.kind === "applied" && file) {
    return { kind: "applied", place: { ...guess, first: found.first, last: found.last }, commit };
  }
  if (followed) return { kind: "same", place: followed };
  // Lines that were there twice already have not moved: the one that was meant is gone.
  const hadTwin = async (): Promise<boolean> =>
    relocate(lines, (await read(site, original.commit, original.place.path)) ?? "", 0).kind === "ambiguous";
  if (found.kind === "found" && !(await hadTwin())) {
    return { kind: "same", place: { ...guess, first: found.first, last: found.last } };
  }
  return { kind: "unsure", place: within(guess, text), was: lines.join("\n") };
}

function within(place: Place, text: string | undefined): Place | undefined {
  if (text === undefined) return undefined;
  return isWholeFile(place) || place.last <= text.split("\n").length ? place : wholeFile(place.path);
}

async function firstApplied(site: Site, original: Original, path: string): Promise<string> {
  const commits = await site.clone.git.log(`${original.commit}..${site.head}`, { path, limit: MOST_COMMITS_SEARCHED });
  for (const { sha } of commits.toReversed()) {
    if ((await standingAt(site, original, sha)).kind === "applied") return sha;
  }
  return site.head;
}

export async function whereabouts(
  site: Site,
  { finding: { place }, comment, suggestion }: Remark,
): Promise<Whereabouts> {
  if (!place) return { kind: "unsure", place };
  const commit = comment.commit && (await site.clone.git.resolve(comment.commit));
  const text = commit && !isWholeFile(place) ? await read(site, commit, place.path) : undefined;
  const lines = text?.split(/\r?\n/).slice(place.first - 1, place.last) ?? [];
  if (!commit || lines.length <= place.last - place.first) {
    return { kind: "unsure", place: within(place, await read(site, site.head, place.path)) };
  }
  const original = { commit, place, lines, suggestion };
  const now = await standingAt(site, original, site.head);
  return now.kind === "applied" ? { ...now, commit: await firstApplied(site, original, now.place.path) } : now;
}
