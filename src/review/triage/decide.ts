import { readFile } from "node:fs/promises";
import { InputError } from "../../core/errors.ts";
import { formatPlace, type Place, parsePlace } from "../../core/place.ts";
import { digest } from "../../core/text.ts";
import { locateInside } from "../consolidate/read.ts";
import { readReport, writeAtomically, writeReport } from "../report/files.ts";
import { findingsOf, type Report, type ReportFinding, type TriageAction } from "../report/schema.ts";
import { applySuggestion, type Edit, type EditResult, insertIntentional } from "./edits.ts";

export interface Ruling {
  id: string;
  action: TriageAction;
  reason?: string | undefined;
  /** The `wordingDigest` of the finding that the person read. A new review gives the same ids to other findings. */
  seen?: string | undefined;
}

export function wordingDigest({ title, description, suggestion }: ReportFinding): string {
  return digest(JSON.stringify([title, description, suggestion]));
}

export interface TriageFiles {
  reportFile: string;
  root: string;
}

/** Saves a decision in the report, and makes the change in the code that it calls for. Says what was done. */
export async function decide(
  files: TriageFiles,
  ruling: Ruling,
  now: Date,
): Promise<{ report: Report; message: string }> {
  const report = await readReport(files.reportFile);
  const finding = findingsOf(report).find(({ id }) => id === ruling.id);
  const place = finding && parsePlace(finding.location);
  if (!finding || !place) throw new InputError(`The report has no finding ${ruling.id}.`);
  if (ruling.seen !== undefined && ruling.seen !== wordingDigest(finding)) {
    throw new InputError("The report has been replaced since this page was loaded. Load it again.");
  }
  const reason = ruling.reason?.trim() || undefined;
  if (ruling.action === "accept" && !reason)
    throw new InputError("Give a reason: it goes into the comment in the code.");

  const before = finding.triage;
  finding.triage = { action: ruling.action, reason, date: now.toISOString() };
  const notes = ["Saved."];
  if (before?.applied && before.action === ruling.action) {
    finding.triage.applied = true;
    notes.push("The code was already changed for this decision, and is left as it is.");
  } else {
    if (before?.applied) notes.push(`What the earlier decision changed in ${place.path} is still there.`);
    notes.push(...(await changeCode(files.root, report, finding, place)));
  }
  // The code comes first: after a crash between the two, deciding again finds the edit and does not repeat it.
  await writeReport(files.reportFile, report);
  return { report, message: notes.join(" ") };
}

async function changeCode(root: string, report: Report, finding: ReportFinding, place: Place): Promise<string[]> {
  const { triage, suggestion } = finding;
  if (!triage || !(triage.action === "accept" || (triage.action === "fix" && suggestion !== undefined))) return [];
  const what = triage.action === "accept" ? "The INTENTIONAL comment" : "The suggestion";
  const file = await locateInside(root, place.path);
  if (file === undefined) return [`${what} was not written: ${place.path} is not a file in ${root}.`];

  const [content, target] = [await readFile(file), { place, quote: finding.quote, digest: finding.code_digest }];
  const result: EditResult =
    triage.action === "accept"
      ? insertIntentional(content, target, triage.reason ?? "")
      : applySuggestion(content, target, suggestion ?? "");
  if (result.kind === "refused") return [`${what} was not written: ${result.reason}.`];
  triage.applied = true;
  if (result.kind === "already-there") return [`${what} is already in ${place.path}.`];
  await writeAtomically(file, result.content);
  finding.location = formatPlace(result.found);
  followEdit(report, result);
  return [`${what} was written to ${place.path}:${result.first}.`];
}

/** Keeps every location in the edited file pointing at the same code. */
function followEdit(report: Report, { found, first, removed, added }: Edit): void {
  const end = first + removed;
  const shift = (line: number): number =>
    line >= end ? line + added - removed : Math.min(line, Math.max(1, first + added - 1, first - 1));
  const tops = new Map(report.top_findings.map((top) => [top.id, top]));
  for (const finding of findingsOf(report)) {
    const place = parsePlace(finding.location);
    if (place?.path !== found.path) continue;
    const last = place.last === end - 1 && added > 0 && removed > 0 ? first + added - 1 : shift(place.last);
    finding.location = formatPlace({ ...place, first: shift(place.first), last });
    // Its lines are no longer those that were reviewed.
    if (place.first < end && place.last >= first) finding.code_digest = undefined;
    const top = tops.get(finding.id);
    if (top) top.location = finding.location;
  }
}
