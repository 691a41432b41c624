import { normalize } from "node:path/posix";
import type { FileDiff } from "../../core/diff.ts";
import type { Clone } from "../../workspace/types.ts";
import { pathsOf } from "./lines.ts";

export interface Watched {
  /** The clone to give to an agent. */
  clone: Clone;
  /**
   * The paths that the agent changed on purpose: those that it lists, and existing files that it edited with its tools.
   * Whatever its commands wrote or left behind is not among them.
   */
  meant(change: FileDiff[], listed: string[]): string[];
}

export function watchEdits(clone: Clone): Watched {
  const { files } = clone;
  const edited = new Set<string>();
  const watched: Clone = {
    ...clone,
    files: {
      ...files,
      write: (path, content) => {
        edited.add(normalize(path));
        return files.write(path, content);
      },
      remove: (path) => {
        edited.add(normalize(path));
        return files.remove(path);
      },
    },
  };
  const meant = (change: FileDiff[], listed: string[]): string[] => {
    const named = new Set(listed.map((path) => normalize(path)));
    const isMeant = (file: FileDiff): boolean =>
      pathsOf([file]).some((path) => named.has(path) || (file.status !== "added" && edited.has(path)));
    return pathsOf(change.filter(isMeant));
  };
  return { clone: watched, meant };
}
