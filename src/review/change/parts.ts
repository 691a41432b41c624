import { posix } from "node:path";
import type { DiffLine, FileDiff } from "../../core/diff.ts";

/** As much of the change as one reviewer is given. A file too large for one part runs on through several. */
export interface Part {
  paths: string[];
  diff: string;
}

interface Piece {
  path: string;
  text: string;
  lines: number;
}

/** Attention runs out before context does, so these bound a part of a large change too. */
const LARGE_PART = { lines: 2500, files: 50 };
const LONGEST_ROW = 2000;
const MARKERS: Record<DiffLine["kind"], string> = { added: "+", removed: "-", context: " " };

/** Splits a change into parts of at most `characters`, keeping a package together where it can. */
export function splitChange(
  files: readonly FileDiff[],
  options: { characters: number; large: boolean; clean(text: string): string },
): Part[] {
  const lines = options.large ? LARGE_PART.lines : Number.POSITIVE_INFINITY;
  const mostFiles = options.large ? LARGE_PART.files : Number.POSITIVE_INFINITY;
  const fullness = (pieces: Piece[]): number =>
    Math.max(
      pieces.reduce((sum, piece) => sum + piece.text.length + 2, 0) / options.characters,
      pieces.reduce((sum, piece) => sum + piece.lines, 0) / lines,
      pieces.length / mostFiles,
    );
  const packages = new Map<string, Piece[]>();
  for (const file of files) {
    const name = posix.dirname(file.path).split("/").slice(0, 2).join("/");
    if (!packages.has(name)) packages.set(name, []);
    packages.get(name)?.push(...piecesOf(file, options.characters - 2, lines, options.clean));
  }
  const parts: Piece[][] = [];
  for (const pieces of packages.values()) {
    const open = parts.at(-1);
    if (!open || (fullness(open) > 0.5 && fullness([...open, ...pieces]) > 1)) parts.push([]);
    for (const piece of pieces) {
      const current = parts.at(-1) ?? [];
      if (current.length > 0 && fullness([...current, piece]) > 1) parts.push([piece]);
      else current.push(piece);
    }
  }
  return parts.map((pieces) => ({
    paths: [...new Set(pieces.map((piece) => piece.path))],
    diff: pieces.map((piece) => piece.text).join("\n\n"),
  }));
}

/** A name with a line break in it must not pass for two. */
export function showPath(path: string): string {
  return /\p{Cc}/u.test(path) ? JSON.stringify(path) : path;
}

function piecesOf(file: FileDiff, characters: number, lines: number, clean: (text: string) => string): Piece[] {
  const status = file.oldPath ? `renamed from ${showPath(file.oldPath)}` : file.status;
  const start = (note: string): Piece => ({ path: file.path, text: `=== ${showPath(file.path)} (${note})`, lines: 0 });
  let piece = start(status);
  const pieces = [piece];
  for (const row of rowsOf(file, clean)) {
    if (piece.text.length + row.text.length + 1 > characters || (row.changed && piece.lines >= lines)) {
      piece = start("continued");
      pieces.push(piece);
    }
    piece.text += `\n${row.text}`;
    piece.lines += Number(row.changed);
  }
  return pieces;
}

function* rowsOf(file: FileDiff, clean: (text: string) => string): Generator<{ text: string; changed: boolean }> {
  for (const [index, { lines }] of file.hunks.entries()) {
    if (index > 0) yield { text: "...", changed: false };
    // A hunk is cleaned as a whole, since a private key is known only by its first line.
    const texts = clean(lines.map((line) => line.text.replace(/\r$/, "")).join("\n")).split("\n");
    for (const [at, line] of lines.entries()) {
      const gutter = `${MARKERS[line.kind]}${String(line.newLine ?? "").padStart(4)}|`;
      const text = texts[at] ?? "";
      const rows = text.length > LONGEST_ROW ? (text.match(new RegExp(`.{1,${LONGEST_ROW}}`, "gsu")) ?? []) : [text];
      for (const [nth, row] of rows.entries())
        yield { text: gutter + row, changed: nth === 0 && line.kind !== "context" };
    }
  }
}
