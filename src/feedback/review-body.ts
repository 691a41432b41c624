import { stripHidden } from "../core/hidden-text.ts";
import { closesFence, type Fence, opensFence } from "../core/markdown-code.ts";
import { LOW } from "../core/severity.ts";
import { CHATTER_FOLD } from "./boilerplate.ts";
import { type Fold, type Part, parseFolds, unfold } from "./folds.ts";
import { parseReviewerComment, type ReviewerComment } from "./parse.ts";

/** `path` and the lines are the reviewer's word: check them against the code. */
export interface BodyFinding extends ReviewerComment {
  path?: string;
  first?: number;
  last?: number;
}

/** Folds that list findings which have no thread. */
const FINDINGS_FOLD =
  /(?:outside diff range|nitpick|duplicate|minor|major|critical|suppressed)[a-z ]{0,20} comments|comments (?:suppressed|failed to post)/i;
/** A bot that is unsure of a comment itself has not asked for a change. */
const MINOR_FOLD = /^\W*(?:nitpick|minor)|suppressed/i;
const FILE_FOLD = /^(.+?)(?:-[\d-]+)? \(\d+\)$/;
const LINES_START = /^(?:Line range hint )?`(\d{1,9})(?:-(\d{1,9}))?`:?\s*(.*)$/;
const PLACE_START = /^\*\*(.{1,300}):(\d{1,9})(?:-(\d{1,9}))?\*\*$/;

/**
 * Everything to act on in a review's body or a summary comment: the findings that are listed in folds, and then the
 * rest of the body as one finding without a place, unless it is boilerplate.
 */
export function splitReviewBody(body: string): BodyFinding[] {
  const parts = parseFolds(stripHidden(withoutAlerts(body.replace(/\r\n?/g, "\n"))));
  const listed = listsIn(parts).flatMap(findingsIn);
  const rest = listed.length === 0 ? body : unfold(parts, (fold) => isList(fold) || isChatter(fold));
  return [...listed, parseReviewerComment(rest)].filter((finding) => !finding.boilerplate);
}

/** CodeRabbit puts its outside-diff findings inside an alert, which is a quote. */
function withoutAlerts(body: string): string {
  let inAlert = false;
  return body
    .split("\n")
    .flatMap((line) => {
      const opens = /^> \[![A-Z]+\]/.test(line);
      inAlert = opens || (inAlert && line.startsWith(">"));
      if (opens || (inAlert && /^> Some comments are outside the diff/.test(line))) return [];
      return [inAlert ? line.replace(/^> ?/, "") : line];
    })
    .join("\n");
}

function isChatter(fold: Fold): boolean {
  return CHATTER_FOLD.test(fold.summary);
}

function isList(fold: Fold): boolean {
  return FINDINGS_FOLD.test(fold.summary);
}

function foldsIn(parts: Part[]): Fold[] {
  return parts.filter((part) => typeof part !== "string");
}

function listsIn(parts: Part[]): Fold[] {
  return foldsIn(parts).flatMap((fold) => (isList(fold) ? [fold] : listsIn(fold.parts)));
}

function findingsIn(list: Fold): BodyFinding[] {
  const byFile = foldsIn(list.parts).flatMap((fold) => {
    const path = FILE_FOLD.exec(fold.summary)?.[1];
    return path === undefined ? [] : entriesOf(unfold(fold.parts, isChatter), path);
  });
  const findings = byFile.length > 0 ? byFile : entriesOf(unfold(list.parts, isChatter));
  if (!MINOR_FOLD.test(list.summary)) return findings;
  return findings.map((finding) => (finding.severity ? finding : { ...finding, severity: LOW, minor: true }));
}

/** Cuts at each line that names a place. Text in a form that we do not know stays one finding, so none is lost. */
function entriesOf(text: string, file?: string): BodyFinding[] {
  const entries: { place: Pick<BodyFinding, "path" | "first" | "last">; lines: string[] }[] = [
    { place: file === undefined ? {} : { path: file }, lines: [] },
  ];
  let fence: Fence | undefined;
  for (const line of text.split("\n")) {
    const match = fence ? null : (file === undefined ? PLACE_START : LINES_START).exec(line.trim());
    if (match) {
      const [path, from, to, opening = ""] = file === undefined ? match.slice(1) : [file, ...match.slice(1)];
      const first = Math.max(1, Number(from));
      entries.push({ place: { path, first, last: Math.max(first, Number(to ?? from)) }, lines: [opening] });
      continue;
    }
    if (!fence) fence = opensFence(line);
    else if (closesFence(line, fence)) fence = undefined;
    entries.at(-1)?.lines.push(line);
  }
  return entries.map(({ place, lines }) => ({
    ...parseReviewerComment(lines.join("\n").trim().replace(/^\* /, "")),
    ...place,
  }));
}
