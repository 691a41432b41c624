import { posix } from "node:path";
import { overlaps, type Place, parsePlace } from "../../core/place.ts";
import { plural } from "../../core/text.ts";
import type { Category, DroppedFinding } from "../report/schema.ts";
import { digestOfLines, type QuoteFinder, quoteFinder } from "./anchor.ts";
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
  code_digest?: string;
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
  /** A quote that stands elsewhere in the file corrects the location; one that is not there drops the finding. */
  checkQuotes?: boolean;
  /** Return false for a comment that must not count, such as one that an outsider's pull request adds. */
  trustsComment?(path: string, line: number): boolean;
}

interface SourceFile {
  path: string;
  lines: string[];
  findQuote: QuoteFinder;
  comments: IntentionalComment[];
}

const NO_FILE = "no such file in the repository";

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
    const place = named && file ? placeIn(file, named, options.checkQuotes ? finding.quote : undefined) : NO_FILE;
    if (!file || typeof place === "string") {
      dropped.push({ agent: finding.agent, title: finding.title, location, reason: String(place) });
      continue;
    }
    candidates.push({
      ...finding,
      key: `F${candidates.length + 1}`,
      place,
      // A suggestion was written for the lines that its author named, and may not fit others.
      suggestion: place.first === named?.first && place.last === named.last ? finding.suggestion : undefined,
      intentional: nearestComment(file.comments, place)?.reason,
      // The digest of a line that holds a credential would help to guess it.
      code_digest: finding.exact ? undefined : digestOfLines(file.lines, place),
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

/** Where a finding really is, or why it is nowhere. */
function placeIn({ path, lines, findQuote }: SourceFile, named: Place, quote: string | undefined): Place | string {
  const place = { path, first: named.first, last: Math.min(named.last, lines.length) };
  if (quote === undefined)
    return place.first <= place.last ? place : `the file has only ${plural(lines.length, "line")}`;
  const quoted = findQuote(quote, { ...named, path });
  if (!quoted) return "the code that it quotes is not in the file";
  return overlaps(quoted, place) && place.first <= place.last ? place : quoted;
}

async function openFile(named: string, options: PrepareOptions): Promise<SourceFile | undefined> {
  // A backslash may be part of a name, so it is taken for a Windows separator only when there is no such name.
  for (const spelling of new Set([named, named.replaceAll("\\", "/")])) {
    const path = repositoryPath(spelling, options.root);
    const text = path === undefined ? undefined : await options.readFile(path);
    if (path === undefined || text === undefined) continue;
    const lines = text.replace(/\r?\n$/, "").split("\n");
    const comments = findIntentionalComments(lines).filter(({ line }) => options.trustsComment?.(path, line) ?? true);
    return { path, lines, findQuote: quoteFinder(lines), comments };
  }
  return undefined;
}

/** The path as git writes it, or undefined if it leads out of the working tree. */
export function repositoryPath(named: string, root?: string): string | undefined {
  const path = posix.isAbsolute(named) && root !== undefined ? posix.relative(root, named) : posix.normalize(named);
  const outside = path.split("/").some((part) => ["", ".", "..", ".git"].includes(part.toLowerCase()));
  return outside || path.includes("\0") ? undefined : path;
}
