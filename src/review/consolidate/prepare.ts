import { posix } from "node:path";
import { type Place, parsePlace } from "../../core/place.ts";
import { plural } from "../../core/text.ts";
import type { Category, DroppedFinding } from "../report/schema.ts";
import { groupDuplicates } from "./duplicates.ts";
import { findIntentionalComments, type IntentionalComment, nearestComment } from "./intentional.ts";
import type { ReviewerFinding, ReviewerOutput } from "./reviewer-output.ts";

export interface AgentOutput {
  agent: string;
  sections: ReviewerOutput;
  /** A tool's results, such as the secret scan. They never repeat each other, and no model may drop or lower them. */
  exact?: boolean;
}

/** One finding as one agent raised it, at a place that exists. */
export interface Candidate extends Omit<ReviewerFinding, "location"> {
  /** `F1`, `F2`...: unique, unlike a reviewer's own ids. */
  key: string;
  agent: string;
  exact: boolean;
  category: Category;
  place: Place;
  /** The reason in an INTENTIONAL comment that covers it. */
  intentional?: string;
}

export interface Prepared {
  /** Likely duplicates stand together. Every candidate is in exactly one group. */
  groups: Candidate[][];
  dropped: DroppedFinding[];
  agents: string[];
  positives: { category: Category; text: string }[];
}

export interface PrepareOptions {
  /** The text of a file in the repository, or undefined if there is none. It is never asked for a path outside. */
  readFile(path: string): Promise<string | undefined>;
  /** Where the repository lies, so that an absolute path inside it is understood. */
  root?: string;
  /** Return false for a comment that must not count, such as one that an outsider's pull request adds. */
  trustsComment?(path: string, line: number): boolean;
}

interface SourceFile {
  path: string;
  lineCount: number;
  comments: IntentionalComment[];
}

/** The first step: flatten with attribution, drop what is nowhere, find INTENTIONAL comments, group duplicates. */
export async function prepare(outputs: readonly AgentOutput[], options: PrepareOptions): Promise<Prepared> {
  const files = new Map<string, SourceFile | undefined>();
  const candidates: Candidate[] = [];
  const dropped: DroppedFinding[] = [];
  const raised = outputs.flatMap(({ agent, sections, exact = false }) =>
    sections.flatMap(({ category, findings }) => findings.map((finding) => ({ ...finding, agent, exact, category }))),
  );
  for (const { location, ...finding } of raised) {
    const named = parsePlace(location);
    if (named && !files.has(named.path)) files.set(named.path, await openFile(named.path, options));
    const file = named && files.get(named.path);
    if (!named || !file || named.first > file.lineCount) {
      const reason = file ? `the file has only ${plural(file.lineCount, "line")}` : "no such file in the repository";
      dropped.push({ agent: finding.agent, title: finding.title, location, reason });
      continue;
    }
    const place = { path: file.path, first: named.first, last: Math.min(named.last, file.lineCount) };
    candidates.push({
      ...finding,
      key: `F${candidates.length + 1}`,
      place,
      // A suggestion for lines that are not there fits nothing.
      suggestion: place.last === named.last ? finding.suggestion : undefined,
      intentional: nearestComment(file.comments, place)?.reason,
    });
  }
  return {
    groups: groupDuplicates(candidates),
    dropped,
    agents: [...new Set(outputs.map((output) => output.agent))],
    positives: outputs.flatMap((output) =>
      output.sections.flatMap(({ category, positives }) => (positives ? [{ category, text: positives }] : [])),
    ),
  };
}

async function openFile(named: string, options: PrepareOptions): Promise<SourceFile | undefined> {
  // A backslash may be part of a name, so it is taken for a Windows separator only when there is no such name.
  for (const spelling of new Set([named, named.replaceAll("\\", "/")])) {
    const path = repositoryPath(spelling, options.root);
    const text = path === undefined ? undefined : await options.readFile(path);
    if (path === undefined || text === undefined) continue;
    const lines = text.replace(/\r?\n$/, "").split("\n");
    const comments = findIntentionalComments(lines).filter(({ line }) => options.trustsComment?.(path, line) ?? true);
    return { path, lineCount: lines.length, comments };
  }
  return undefined;
}

/** The path as git writes it, or undefined if it leads out of the working tree. */
export function repositoryPath(named: string, root?: string): string | undefined {
  const path = posix.isAbsolute(named) && root !== undefined ? posix.relative(root, named) : posix.normalize(named);
  const outside = path.split("/").some((part) => ["", ".", "..", ".git"].includes(part.toLowerCase()));
  return outside || path.includes("\0") ? undefined : path;
}
