export interface DiffLine {
  kind: "added" | "removed" | "context";
  /** Without the marker and the line feed. */
  text: string;
  /** Absent on added lines. */
  oldLine?: number;
  /** Absent on removed lines. */
  newLine?: number;
}

export interface Hunk {
  oldStart: number;
  oldLines: number;
  newStart: number;
  newLines: number;
  lines: DiffLine[];
}

export interface FileDiff {
  /** The path after the change; for a deleted file, the path that it had. */
  path: string;
  /** Only for a rename. */
  oldPath?: string;
  status: "added" | "modified" | "deleted" | "renamed";
  /** Only `text` has hunks. */
  kind: "text" | "binary" | "symlink" | "submodule" | "lfs";
  /** Git's mode after the change, such as `100755`; `000000` for a deleted file. */
  mode: string;
  added: number;
  removed: number;
  hunks: Hunk[];
}

export function linesOf(file: FileDiff, kind: DiffLine["kind"]): DiffLine[] {
  return file.hunks.flatMap((hunk) => hunk.lines.filter((line) => line.kind === kind));
}
