import { readableText } from "../../crew/tools/text-file.ts";
import type { Clone } from "../../workspace/types.ts";

/** A file's text; undefined when it is missing, binary, or not allowed to be read. */
export type Sources = (path: string) => Promise<string | undefined>;

export async function textOf(reading: Promise<Buffer | undefined>): Promise<string | undefined> {
  try {
    const bytes = await reading;
    return bytes && readableText(bytes);
  } catch {
    return undefined;
  }
}

export function sourcesOf(clone: Clone): Sources {
  return (path) => textOf(clone.files.read(path));
}

export async function moveTo(clone: Clone, commit: string): Promise<void> {
  if ((await clone.git.resolve("HEAD")) !== commit) await clone.git.reset(commit);
}
