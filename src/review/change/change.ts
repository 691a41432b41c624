import picomatch from "picomatch";
import type { FileDiff, Hunk } from "../../core/diff.ts";
import { InputError } from "../../core/errors.ts";
import type { Place } from "../../core/place.ts";
import { plural, shortSha } from "../../core/text.ts";
import type { ReviewRequest } from "../types.ts";
import { hasGeneratedHeader, unreadByName } from "./file-kinds.ts";
import { textOf } from "./sources.ts";

const MOST_FILES = 3000;
const MOST_LINES = 100_000;

export interface Change {
  mergeBase: string;
  /** Every file of the change against the merge base, whatever the scope. */
  whole: FileDiff[];
  /** The files in scope that the settings do not ignore. The checks that need no model see these. */
  inScope: FileDiff[];
  /** What reviewers read. With `since`, it holds only the newer hunks. */
  toRead: FileDiff[];
  unread: { path: string; reason: string }[];
  /** The commit that `toRead` is compared with, when that is not the merge base. */
  since?: string;
  /** Whether the scope and the settings take in this path, changed or not. */
  covers(path: string): boolean;
}

export async function readChange(request: ReviewRequest): Promise<Change> {
  const { clone, base, head, paths = [] } = request;
  const mergeBase = await clone.git.mergeBase(base, head);
  if (!mergeBase) throw new InputError(`${shortSha(head)} and ${shortSha(base)} have no merge base to compare with`);
  const whole = await clone.git.diff(mergeBase, head);
  const since = request.since && (await clone.git.resolve(request.since));
  const selected = whole.filter((file) => paths.length === 0 || paths.some((path) => liesIn(file, path)));
  if (selected.length === 0 && !since) {
    const where = paths.length > 0 ? ` in ${paths.join(", ")}` : "";
    throw new InputError(`Nothing to review: ${shortSha(head)} changes nothing${where} against ${shortSha(base)}`);
  }
  const shown = since ? narrow(selected, await clone.git.diff(since, head)) : selected;
  const own = new Map(selected.map((file) => [file.path, file]));
  const ignored = picomatch(request.settings.paths.ignored, { dot: true });
  const marked = await markedInAttributes(request);
  const covers = (path: string): boolean =>
    !ignored(path) && (paths.length === 0 || paths.some((scope) => liesIn({ path }, scope)));
  const change: Change = { mergeBase, whole, inScope: [], toRead: [], unread: [], since, covers };
  for (const file of shown) {
    const reason = ignored(file.path) ? "ignored in the settings" : (whyUnread(file) ?? marked(file.path));
    if (!ignored(file.path)) change.inScope.push(own.get(file.path) ?? file);
    if (reason) change.unread.push({ path: file.path, reason });
    else if (await isGenerated(file, request, mergeBase)) change.unread.push({ path: file.path, reason: "generated" });
    else change.toRead.push(file);
    if (change.toRead.length > MOST_FILES) throw tooLarge(plural(MOST_FILES, "file"));
  }
  if (changedLines(change.toRead) > MOST_LINES) throw tooLarge(plural(MOST_LINES, "line"));
  return change;
}

function tooLarge(limit: string): InputError {
  return new InputError(`The change is too large to review: more than ${limit}. Review it path by path, or split it`);
}

export function changedLines(files: readonly FileDiff[]): number {
  return files.reduce((sum, file) => sum + file.added + file.removed, 0);
}

function liesIn(file: Pick<FileDiff, "path" | "oldPath">, path: string): boolean {
  return path === "." || [file.path, file.oldPath].some((name) => name === path || name?.startsWith(`${path}/`));
}

/** What a merged-in base brought is newer too, so only hunks that meet the change's own are kept. */
function narrow(own: FileDiff[], newer: FileDiff[]): FileDiff[] {
  const hunksOf = new Map(own.map((file) => [file.path, file.hunks]));
  const meet = (a: Hunk, b: Hunk): boolean =>
    a.newStart <= b.newStart + b.newLines && b.newStart <= a.newStart + a.newLines;
  return newer.flatMap((file) => {
    const ours = hunksOf.get(file.path);
    if (!ours) return [];
    if (file.hunks.length === 0 || file.status === "deleted") return [file];
    const hunks = file.hunks.filter((hunk) => ours.some((our) => meet(hunk, our)));
    const count = (kind: string): number => hunks.flatMap(({ lines }) => lines).filter((l) => l.kind === kind).length;
    return hunks.length > 0 ? [{ ...file, hunks, added: count("added"), removed: count("removed") }] : [];
  });
}

function whyUnread(file: FileDiff): string | undefined {
  if (file.status === "deleted") return "deleted";
  if (file.kind !== "text") {
    return { binary: "binary", symlink: "symbolic link", submodule: "submodule", lfs: "stored in Git LFS" }[file.kind];
  }
  if (file.hunks.length === 0) return file.status === "renamed" ? "renamed without an edit" : "no line changed";
  return unreadByName(file.path);
}

/** An outsider cannot hide a file from review by adding such a header. */
async function isGenerated(file: FileDiff, request: ReviewRequest, mergeBase: string): Promise<boolean> {
  const { clone, authorTrusted } = request;
  if (!hasGeneratedHeader((await textOf(clone.files.read(file.path))) ?? "")) return false;
  return authorTrusted || hasGeneratedHeader((await textOf(clone.git.readAt(mergeBase, file.path))) ?? "");
}

/** Follows `linguist-generated` and `linguist-vendored` in the base's top .gitattributes. The last match wins. */
async function markedInAttributes(request: ReviewRequest): Promise<(path: string) => string | undefined> {
  const text = await textOf(request.clone.git.readAt(request.guidanceCommit ?? request.base, ".gitattributes"));
  const rules = (text ?? "").split("\n").flatMap((line) => {
    const [pattern = "", ...attributes] = line.trim().split(/\s+/);
    const [, unset, kind, value] = /(-?)linguist-(generated|vendored)(=false)?/.exec(attributes.join(" ")) ?? [];
    if (!kind || pattern.startsWith("#")) return [];
    const glob = pattern.includes("/") ? pattern.replace(/^\/(?=.)/, "") : `**/${pattern}`;
    return [{ matches: picomatch(glob, { dot: true }), reason: unset || value ? undefined : kind }];
  });
  return (path) => rules.findLast((rule) => rule.matches(path))?.reason;
}

/** How near the change comes to a place: it `edited` those lines, shows them `nearby` as context, or is `elsewhere`. */
export function nearness(files: readonly FileDiff[], place: Place): "edited" | "nearby" | "elsewhere" {
  const within = (line: number | undefined): boolean => line !== undefined && line >= place.first && line <= place.last;
  let found: "nearby" | "elsewhere" = "elsewhere";
  for (const { lines } of files.find((file) => file.path === place.path)?.hunks ?? []) {
    for (const [at, line] of lines.entries()) {
      if (!within(line.newLine)) continue;
      const besideRemoval = lines[at - 1]?.kind === "removed" || lines[at + 1]?.kind === "removed";
      if (line.kind === "added" || besideRemoval) return "edited";
      found = "nearby";
    }
  }
  return found;
}
