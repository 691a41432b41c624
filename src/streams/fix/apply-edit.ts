import { basename } from "node:path/posix";
import { formatPlace } from "../../core/place.ts";
import type { Finding, Fix } from "../../dance/finding.ts";
import { applySuggestion } from "../../feedback/suggestion.ts";
import { askMarvin } from "./advisers.ts";
import { assess } from "./assess.ts";
import { awaitingCiEdit, credit, land } from "./land.ts";
import { followPlace, pathsOf } from "./lines.ts";
import { leftOpen, withTried } from "./outcomes.ts";
import type { Edit } from "./types.ts";
import { noWorse, type Verifier } from "./verify.ts";
import { addNote, settle, type Workbench } from "./workbench.ts";

export function checkCommandsVerifier(bench: Workbench): Verifier {
  const { tip } = bench;
  return async (commit, change) => noWorse(bench, commit, [tip], await bench.checkCommands(pathsOf(change)));
}

/** The file at `commit` with the edit made, or why it does not fit there. */
async function edited(
  bench: Workbench,
  edit: Edit,
  commit: string,
): Promise<{ path: string; bytes: Uint8Array } | string> {
  const { git } = bench.clone;
  const from = await git.resolve(edit.commit ?? bench.head);
  if (from === undefined) return "the commit that it was written for is gone";
  const place = followPlace(edit.place, from === commit ? [] : await git.diff(from, commit));
  if (!place) return "its lines have changed since it was written";
  const content = await git.readAt(commit, place.path);
  if (!content) return `there is no file ${place.path}`;
  const applied = applySuggestion(content, place, edit.replacement);
  return applied.ok ? { path: place.path, bytes: applied.bytes } : applied.reason.toLowerCase().replace(/\.$/, "");
}

/** A fix in hand that made this very edit, as when two reviewers suggest the same lines. */
async function madeBy(bench: Workbench, edit: Edit): Promise<Fix | undefined> {
  for (const fix of bench.stack) {
    const parent = await bench.clone.git.resolve(`${fix.commit}^`);
    const result = parent === undefined ? "" : await edited(bench, edit, parent);
    if (typeof result === "string") continue;
    if ((await bench.clone.git.readAt(fix.commit, result.path))?.equals(result.bytes)) return fix;
  }
  return undefined;
}

/** For an edit that does not fit the tip. If only our own fixes are in its way, the next round looks again. */
async function misfit(bench: Workbench, finding: Finding, edit: Edit, reason: string): Promise<Finding | undefined> {
  if (bench.tip === bench.head || typeof (await edited(bench, edit, bench.head)) === "string") {
    return withTried(finding, `Could not apply ${edit.by}: ${reason}.`);
  }
  const twin = await madeBy(bench, edit);
  if (twin) await credit(bench, twin, finding);
  else await settle(bench, [leftOpen(finding, "Another fix of this round changed the same lines.", "retry")]);
  return undefined;
}

/** Makes an exact edit for a claimed finding. Returns the finding, with what was tried, if it is still unsettled. */
export async function applyEdit(bench: Workbench, finding: Finding, edit: Edit): Promise<Finding | undefined> {
  const notUsed = (reason: string): Finding => withTried(finding, `Did not use ${edit.by}: ${reason}.`);
  const result = await edited(bench, edit, bench.tip);
  if (typeof result === "string") return misfit(bench, finding, edit, result);
  const { git, files } = bench.clone;
  const kind = (await bench.change()).find(({ path }) => path === result.path)?.kind ?? "text";
  if (kind !== "text") {
    addNote(bench, `Left ${result.path} untouched: it is not an ordinary text file.`);
    return notUsed(`${result.path} is not an ordinary text file`);
  }
  bench.context.progress(`Trying ${edit.by} at ${formatPlace(edit.place)}`);
  await git.reset(bench.tip);
  await files.write(result.path, result.bytes);

  const draft = { findings: [finding], by: edit.by, byTool: false, verify: checkCommandsVerifier(bench) };
  const assessment = await assess(bench, draft);
  if (assessment.kind === "refused") return notUsed(assessment.reason);
  if (assessment.kind === "empty") {
    return notUsed(assessment.untouched.length > 0 ? `we never change ${result.path}` : "it changes nothing");
  }
  if (assessment.kind === "claimed") await settle(bench, [leftOpen(finding, assessment.note, "retry")]);
  else if (assessment.kind === "withheld") await settle(bench, [awaitingCiEdit(bench, finding, assessment.withheld)]);
  else {
    const subject = edit.subject ?? `Apply ${edit.by} in ${basename(result.path)}`;
    const { objections, notice } =
      assessment.expectations.length > 0
        ? await askMarvin(bench, assessment, subject)
        : { objections: [], notice: undefined };
    if (objections.length > 0) return notUsed(objections.join(" ").replace(/\.$/, ""));
    await land(bench, assessment, { type: "fix", subject, paragraphs: [], by: edit.by, notice });
  }
  return undefined;
}
