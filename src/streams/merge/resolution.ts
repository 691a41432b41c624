import { decodeText } from "../../core/decode.ts";
import type { FileDiff } from "../../core/diff.ts";
import type { Violation } from "../../guards/inspect.ts";
import { regenerateLockFile } from "../../workspace/lock-files.ts";
import { guard } from "../fix/guard.ts";
import { pathsOf } from "../fix/lines.ts";
import type { Site } from "../fix/site.ts";

const MARKER = /^(?:<{7}|>{7})(?: |$)/gm;

/** A merge of the base that git could not finish. */
export interface Conflict {
  site: Site;
  base: string;
  mergeBase: string;
  /** Conflicted files other than lock files. */
  paths: string[];
  locks: string[];
}

/** Files' new contents. A file without any is deleted. */
export type Resolution = Map<string, Uint8Array | undefined>;

/** Makes the merge commit afresh from the resolved files, so that it holds nothing else. Or says why it cannot. */
export async function commitResolution(
  { site, base, locks }: Conflict,
  resolution: Resolution,
  message: string,
): Promise<{ commit: string } | { fault: string }> {
  const { clone, head, context } = site;
  await clone.git.reset(head);
  await clone.git.merge(base);
  for (const [path, content] of resolution) {
    if (content) await clone.files.write(path, content);
    else if (await clone.files.read(path)) await clone.files.remove(path);
  }
  for (const lock of locks) {
    context.progress(`Regenerating ${lock}`);
    const attempt = await regenerateLockFile(clone, lock);
    if (!attempt.ok) return { fault: `${lock} could not be regenerated: ${attempt.reason}` };
  }
  const commit = await clone.git.commit(message, context.identity.author);
  if (commit === undefined) throw new Error("The merge made no commit.");
  return { commit };
}

/** Some files, such as a guide to git, hold marker lines of their own. */
export async function withMarkers({ site, base }: Conflict, resolution: Resolution): Promise<string[]> {
  const count = (bytes: Uint8Array | undefined): number => (bytes ? (decodeText(bytes).match(MARKER)?.length ?? 0) : 0);
  const marked: string[] = [];
  for (const [path, content] of resolution) {
    const sides = [await site.clone.git.readAt(site.head, path), await site.clone.git.readAt(base, path)];
    if (count(content) > Math.max(...sides.map(count))) marked.push(path);
  }
  return marked;
}

/**
 * The guards, on our resolution only. Seen from one parent, the merge also brings in all that the other side did,
 * so what the guards hold against that side's own change is not held against us.
 */
export async function guardResolution(
  { site, base, mergeBase }: Conflict,
  paths: string[],
  commit: string,
): Promise<{ refusals: Violation[]; expectations: string[] }> {
  const inspect = async (from: string, to: string): ReturnType<typeof guard> => {
    const isOurs = (file: FileDiff): boolean => pathsOf([file]).some((path) => paths.includes(path));
    const change = (await site.clone.git.diff(from, to)).filter(isOurs);
    const { refusals, expectations } = await guard(site, { from, to, change, byTool: false });
    return { refusals: refusals.filter(({ rule }) => rule !== "size"), expectations };
  };
  const keyOf = ({ rule, path, message }: Violation): string => `${rule} ${path} ${message}`;
  const refusals = new Map<string, Violation>();
  const expectations: string[][] = [];
  for (const [parent, other] of [
    [site.head, base],
    [base, site.head],
  ] as const) {
    const brought = (await inspect(mergeBase, other)).refusals.map(keyOf);
    const seen = await inspect(parent, commit);
    expectations.push(seen.expectations);
    for (const violation of seen.refusals) {
      const at = brought.indexOf(keyOf(violation));
      if (at >= 0) brought.splice(at, 1);
      else refusals.set(keyOf(violation), violation);
    }
  }
  // An expectation that one parent already had is not of our making.
  const [ours = [], theirs = []] = expectations;
  return { refusals: [...refusals.values()], expectations: ours.filter((place) => theirs.includes(place)) };
}
