import type { FileDiff, Hunk } from "../core/diff.ts";

const LFS_POINTER = "version https://git-lfs.github.com/spec/v1";
const HUNK_HEADER = /^@@ -(\d+)(?:,(\d+))? \+(\d+)(?:,(\d+))? @@/;
const STATUS: Record<string, FileDiff["status"]> = { A: "added", D: "deleted", R: "renamed" };

/**
 * Reads `git diff-tree --raw -z --patch`. Names come only from the raw records, where git quotes nothing;
 * the patches that follow are matched to them by order.
 */
export function parseDiffOutput(output: string): FileDiff[] {
  let at = 0;
  const field = (): string => {
    const end = output.indexOf("\0", at);
    const text = output.slice(at, end < 0 ? undefined : end);
    at += text.length + 1;
    return text;
  };
  const records = [];
  while (output[at] === ":") {
    const [oldMode = "", mode = "", , , letters = ""] = field().slice(1).split(" ");
    const oldPath = letters.startsWith("R") ? field() : undefined;
    records.push({ oldMode, mode, letter: letters.charAt(0), oldPath, path: field() });
  }
  const patches = `\n${output.slice(at + 1)}`.split("\ndiff --git ");
  let next = 1;
  return records.map(({ oldMode, mode, letter, oldPath, path }) => {
    // A change of type is printed as a deletion and an addition.
    const own = patches.slice(next, next + (letter === "T" ? 2 : 1)).map(parsePatch);
    next += own.length;
    const all = own.flatMap((patch) => patch.hunks);
    const kind = kindOf(
      [oldMode, mode],
      all,
      own.some((patch) => patch.binary),
    );
    const hunks = kind === "text" ? all : [];
    const count = (wanted: string): number =>
      hunks.reduce((sum, hunk) => sum + hunk.lines.filter((line) => line.kind === wanted).length, 0);
    const named = oldPath === undefined ? { path } : { path, oldPath };
    const status = STATUS[letter] ?? "modified";
    return { ...named, status, kind, mode, added: count("added"), removed: count("removed"), hunks };
  });
}

function kindOf([oldMode, mode]: string[], hunks: Hunk[], binary: boolean): FileDiff["kind"] {
  if (oldMode === "160000" || mode === "160000") return "submodule";
  if ((mode === "000000" ? oldMode : mode) === "120000") return "symlink";
  if (binary) return "binary";
  // A pointer has three lines. A longer file that only starts like one is still read.
  const [first] = hunks;
  const pointer = (side: "oldLine" | "newLine", length: number): boolean =>
    length === 3 && first?.lines.find((line) => line[side] === 1)?.text === LFS_POINTER;
  if (first && (mode === "000000" ? pointer("oldLine", first.oldLines) : pointer("newLine", first.newLines)))
    return "lfs";
  return "text";
}

function parsePatch(patch: string): { hunks: Hunk[]; binary: boolean } {
  const hunks: Hunk[] = [];
  let binary = false;
  let [oldLine, newLine] = [0, 0];
  for (const line of patch.split("\n")) {
    const header = HUNK_HEADER.exec(line);
    const lines = hunks.at(-1)?.lines;
    if (header) {
      [oldLine, newLine] = [Number(header[1]), Number(header[3])];
      const [oldLines, newLines] = [Number(header[2] ?? 1), Number(header[4] ?? 1)];
      hunks.push({ oldStart: oldLine, oldLines, newStart: newLine, newLines, lines: [] });
    } else if (!lines) binary ||= line.startsWith("Binary files ");
    else if (line[0] === "+") lines.push({ kind: "added", text: line.slice(1), newLine: newLine++ });
    else if (line[0] === "-") lines.push({ kind: "removed", text: line.slice(1), oldLine: oldLine++ });
    else if (line[0] === " ")
      lines.push({ kind: "context", text: line.slice(1), oldLine: oldLine++, newLine: newLine++ });
  }
  return { hunks, binary };
}
