import { shortSha } from "../../core/text.ts";
import type { Finding, Fix } from "../../dance/finding.ts";
import type { Sound, Withheld } from "./assess.ts";
import { type MessageParts, subjectOf } from "./commit-message.ts";
import { countedLines } from "./guard.ts";
import { cappedPatch, leftOpen, withFix } from "./outcomes.ts";
import { addNote, keepFix, settle, type Workbench } from "./workbench.ts";

export interface Landing extends Omit<MessageParts, "findings"> {
  by: string;
  /** Other streams' findings that the fix also covers. */
  covered?: MessageParts["findings"];
  notice?: string;
  byFormatter?: boolean;
}

export function awaitingCiEdit(bench: Workbench, finding: Finding, { paths, patch }: Withheld): Finding {
  const note = `The fix changes CI configuration (${paths.join(", ")}), which only a person may do. Review the patch and apply it.`;
  const tried = { ...finding, attempts: finding.attempts + 1 };
  return { ...leftOpen(tried, note, "person"), patch: cappedPatch(bench.context.redact(patch)) };
}

/** The findings that are not fixed until a person makes the CI edit. */
function needingCiEdit({ withheld, mended, proof }: Sound): Finding[] {
  if (!withheld) return [];
  const there = mended.filter(({ place }) => place !== undefined && withheld.paths.includes(place.path));
  return there.length > 0 || proof.mended ? there : mended;
}

/** Turns a sound draft into the bench's next commit, stores it, and settles the findings that it mends. */
export async function land(bench: Workbench, sound: Sound, landing: Landing): Promise<Fix> {
  const { context, clone } = bench;
  const { covered = [], by, notice, byFormatter, ...parts } = landing;
  const waiting = needingCiEdit(sound);
  const fixed = sound.mended.filter((finding) => !waiting.includes(finding));
  const named = [...(fixed.length > 0 ? fixed : waiting), ...covered];
  const message = await bench.message({ ...parts, findings: named });

  const commit = await clone.git.commitTree(sound.commit, bench.tip, message, context.identity.author);
  await clone.git.reset(commit);
  const fix: Fix = {
    commit,
    bundle: `${bench.stream}-${commit}`,
    stream: bench.stream,
    subject: subjectOf(message),
    findings: [...fixed, ...covered].map(({ id }) => id),
    by,
    verification: sound.proof.verification,
    addedLines: landing.type === "style" ? 0 : countedLines(sound.change),
    ...(byFormatter && { byFormatter: true }),
    patch: cappedPatch(context.redact(await clone.git.patch(bench.tip, commit))),
    ...(notice !== undefined && { notice: context.redact(notice) }),
  };
  await context.bundles.put(fix.bundle, await clone.git.bundle(bench.head, commit));
  bench.tip = commit;
  keepFix(bench, fix);

  const { withheld } = sound;
  if (withheld && waiting.length === 0) {
    addNote(bench, `"${fix.subject}" works without its edit to ${withheld.paths.join(", ")}, which was left out.`);
  }
  const tried = (finding: Finding): string =>
    [finding.note, `Attempt ${finding.attempts + 1}: ${by} wrote "${fix.subject}".`].filter(Boolean).join(" ");
  await settle(bench, [
    ...fixed.map((finding) => withFix(finding, tried(finding), context.settings)),
    ...(withheld ? waiting.map((finding) => awaitingCiEdit(bench, finding, withheld)) : []),
  ]);
  context.progress(`Committed ${shortSha(commit)}, ${fix.verification.level}: ${fix.subject}`);
  return fix;
}

/** Names a finding on a fix that is already in hand. */
export async function credit(bench: Workbench, fix: Fix, finding: Finding): Promise<void> {
  keepFix(bench, { ...fix, findings: [...new Set([...fix.findings, finding.id])] });
  await settle(bench, [withFix(finding, `Covered by "${fix.subject}".`, bench.context.settings)]);
  bench.context.progress(`${finding.id} is covered by ${shortSha(fix.commit)}`);
}
