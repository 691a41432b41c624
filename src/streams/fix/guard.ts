import { decodeText } from "../../core/decode.ts";
import { type FileDiff, linesOf } from "../../core/diff.ts";
import { isLockFile } from "../../core/lock-file.ts";
import { formatPlace, type Place } from "../../core/place.ts";
import { truncate } from "../../core/text.ts";
import { inspectFix, type Violation } from "../../guards/inspect.ts";
import { inspectPath } from "../../guards/paths.ts";
import type { Settings } from "../../settings/schema.ts";
import type { Site } from "./site.ts";

const VIOLATIONS_NAMED = 4;
const LITERAL = /\b(?:\d[\d.]{0,30}|true|false)\b|(?<=(["'`]))[^"'`\n]{1,200}(?=\1)/gi;
const IMPORT = /^\s*(?:import|from|use)\b|\bfrom ["']|\brequire\(/;

export interface Inspection {
  from: string;
  to: string;
  change: FileDiff[];
  /** One of the repository's own tools made the change. */
  byTool: boolean;
}

/** Which rule, if any, keeps every fix out of this file. */
export function ruleAgainst(path: string, settings: Settings): Violation["rule"] | undefined {
  const file: FileDiff = { path, status: "modified", kind: "text", mode: "100644", added: 0, removed: 0, hunks: [] };
  return inspectPath(file, settings)?.rule;
}

/** A CI file is not off limits: its fix is offered as a patch. */
export function isOffLimits(path: string, settings: Settings): boolean {
  return (ruleAgainst(path, settings) ?? "ci-file") !== "ci-file";
}

/** The files to take out of a fix, so that the rest can go on. Any other forbidden file gets the whole fix refused. */
export function sortPaths(
  change: FileDiff[],
  settings: Settings,
  byTool: boolean,
): { ci: FileDiff[]; untouchable: FileDiff[] } {
  const ci = change.filter((file) => inspectPath(file, settings)?.rule === "ci-file");
  const isUntouchable = (file: FileDiff): boolean =>
    file.kind === "lfs" ||
    file.kind === "submodule" ||
    (byTool && !ci.includes(file) && inspectPath(file, settings) !== undefined);
  return { ci, untouchable: change.filter(isUntouchable) };
}

export function countedLines(change: FileDiff[]): number {
  return change.reduce((sum, file) => sum + (isLockFile(file.path) ? 0 : file.added), 0);
}

export function describeViolations(violations: Violation[]): string {
  const named = violations
    .slice(0, VIOLATIONS_NAMED)
    .map(
      ({ rule, path, line, message }) =>
        `${rule} in ${line === undefined ? path : `${path}:${line}`} (${message.replace(/\.$/, "")})`,
    );
  return [...named, ...(violations.length > named.length ? [`${violations.length - named.length} more`] : [])].join(
    "; ",
  );
}

/** A tool rewrites syntax, such as `let` to `const`. It has changed an expectation only if it brought in a value. */
function bringsValue(place: Place, change: FileDiff[], before: string): boolean {
  const known = before.toLowerCase().replaceAll("\\", "");
  return change
    .filter(({ path }) => path === place.path)
    .flatMap((file) => linesOf(file, "added"))
    .filter(({ newLine = 0, text }) => place.first <= newLine && newLine <= place.last && !IMPORT.test(text))
    .flatMap(({ text }) => text.toLowerCase().replaceAll("\\", "").match(LITERAL) ?? [])
    .some((literal) =>
      (literal.match(/[\p{L}\d]+/gu) ?? []).some(
        (word) => !new RegExp(`(?<![\\p{L}\\d])${word}(?![\\p{L}\\d])`, "u").test(known),
      ),
    );
}

/** Runs the guards over a change between two commits. `expectations` are the places of changed test expectations. */
export async function guard(
  site: Site,
  { from, to, change, byTool }: Inspection,
): Promise<{ refusals: Violation[]; expectations: string[] }> {
  const { settings, redact } = site.context;
  const read = async (path: string, side: "before" | "after"): Promise<string | undefined> => {
    const bytes = await site.clone.git.readAt(side === "before" ? from : to, path);
    return bytes && decodeText(bytes);
  };
  const { violations, changedExpectations } = await inspectFix({
    changes: change,
    settings,
    read,
    redact,
    mechanical: byTool,
  });
  const expectations: string[] = [];
  for (const place of changedExpectations) {
    if (!byTool || bringsValue(place, change, (await read(place.path, "before")) ?? ""))
      expectations.push(truncate(formatPlace(place), 300));
  }
  return { refusals: violations, expectations };
}
