import type { FileDiff } from "../../core/diff.ts";
import { isWholeFile, type Place, wholeFile } from "../../core/place.ts";

/** A run of changed lines with no context in it. A side with no lines starts at the line that follows the gap. */
export interface Block {
  oldFirst: number;
  removed: string[];
  newFirst: number;
  added: string[];
}

export function blocksOf(file: FileDiff): Block[] {
  const blocks: Block[] = [];
  for (const hunk of file.hunks) {
    // Git numbers an empty side by the line before it.
    let oldLine = hunk.oldStart + (hunk.oldLines === 0 ? 1 : 0);
    let newLine = hunk.newStart + (hunk.newLines === 0 ? 1 : 0);
    let open: Block | undefined;
    for (const { kind, text } of hunk.lines) {
      if (kind === "context") open = undefined;
      else {
        if (!open) {
          open = { oldFirst: oldLine, removed: [], newFirst: newLine, added: [] };
          blocks.push(open);
        }
        open[kind].push(text);
      }
      if (kind !== "added") oldLine++;
      if (kind !== "removed") newLine++;
    }
  }
  return blocks;
}

/** Where the lines are after a change. Undefined when the change touched them. */
export function followPlace(place: Place, change: FileDiff[]): Place | undefined {
  const file = change.find((diff) => (diff.oldPath ?? diff.path) === place.path);
  if (!file) return place;
  if (file.status === "deleted" || file.kind !== "text") return undefined;
  let shift = 0;
  for (const { oldFirst, removed, added } of blocksOf(file)) {
    if (oldFirst + removed.length <= place.first) shift += added.length - removed.length;
    else if (oldFirst <= place.last) return undefined;
  }
  return { path: file.path, first: place.first + shift, last: place.last + shift };
}

/** Where the lines were before a change. A line that it wrote maps to where that edit began. */
export function placeBefore(place: Place, change: FileDiff[]): Place {
  const file = change.find((diff) => diff.path === place.path);
  if (!file) return place;
  const path = file.oldPath ?? file.path;
  if (isWholeFile(place)) return wholeFile(path);
  const before = (line: number): number => {
    const block = blocksOf(file).findLast(({ newFirst }) => newFirst <= line);
    if (!block) return line;
    const past = line - (block.newFirst + block.added.length);
    return past < 0 ? block.oldFirst : block.oldFirst + block.removed.length + past;
  };
  return { path, first: before(place.first), last: before(place.last) };
}

/** The lines that a change replaced (`old`) or wrote (`new`). A pure gap counts as the lines on both its sides. */
export function editedPlaces(change: FileDiff[], side: "old" | "new"): Place[] {
  return change.flatMap((file) => {
    const path = side === "old" ? (file.oldPath ?? file.path) : file.path;
    if (file.status !== "modified" || file.hunks.length === 0) return [wholeFile(path)];
    return blocksOf(file).map((block) => {
      const [first, { length }] = side === "old" ? [block.oldFirst, block.removed] : [block.newFirst, block.added];
      return length === 0
        ? { path, first: Math.max(1, first - 1), last: first }
        : { path, first, last: first + length - 1 };
    });
  });
}

/** Both names of a renamed file are included. */
export function pathsOf(change: FileDiff[]): string[] {
  return change.flatMap((file) => (file.oldPath === undefined ? [file.path] : [file.oldPath, file.path]));
}

export function changedLines(change: FileDiff[]): number {
  return change.reduce((sum, file) => sum + file.added + file.removed, 0);
}
