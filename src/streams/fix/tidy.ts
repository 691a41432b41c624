import { isLockFile } from "../../core/lock-file.ts";
import { overlaps } from "../../core/place.ts";
import { editedPlaces, pathsOf } from "./lines.ts";
import type { Site } from "./site.ts";

/**
 * Runs the repository's formatters over what we wrote in `from..to`, and leaves the result uncommitted on `to`. A file
 * in which the formatter would also change other people's lines is left as it is. Returns the formatters that did anything.
 */
export async function tidy(site: Site, from: string, to: string, only?: string[]): Promise<string[]> {
  const { clone } = site;
  await clone.git.reset(to);
  const ours = (await clone.git.diff(from, to)).filter(
    (file) =>
      file.kind === "text" &&
      !isLockFile(file.path) &&
      file.status !== "deleted" &&
      (only?.includes(file.path) ?? true),
  );
  const written = editedPlaces(ours, "new");
  const formatters = (await site.fixers()).filter((fixer) => fixer.kind === "format");
  const used: string[] = [];
  let waiting = ours.map((file) => file.path);
  for (const formatter of formatters) {
    const paths = waiting.filter((path) => formatter.handles(path));
    if (paths.length === 0) continue;
    waiting = waiting.filter((path) => !paths.includes(path));
    await formatter.apply(clone, paths);
    const changed = (await clone.git.diff(to)).filter((file) => paths.includes(file.path));
    const churned = changed.filter(
      (file) => !editedPlaces([file], "old").every((place) => written.some((own) => overlaps(own, place))),
    );
    if (churned.length > 0) await clone.git.restore(pathsOf(churned));
    if (churned.length < changed.length) used.push(formatter.name);
  }
  return used;
}
