/** All that the merge says to people. Plain sentences go into the dance's report; Markdown is for the review. */
import { codeBlock, codeSpan, fitBlocks, folded, inlineText, suggestionBlock } from "../../core/markdown.ts";
import { plural, shortSha, truncate } from "../../core/text.ts";
import type { Verification } from "../../dance/finding.ts";

/** Leaves room under GitHub's limit for the list of fixes and the footer. */
const PATCH_LIMIT = 45_000;
const LIST_LIMIT = 15_000;

export type Barrier = "fork" | "default-branch" | "suggest";

const BARRIERS: Record<Barrier, string> = {
  fork: "This pull request comes from a fork, to which we cannot push.",
  "default-branch": "This pull request's branch is the default branch, to which we never push.",
  suggest: "The settings say `mode: suggest`, so we do not push.",
};

function list(paths: string[]): string {
  return paths.slice(0, 10).join(", ") + (paths.length > 10 ? ` and ${paths.length - 10} more` : "");
}

export const say = {
  moved: "The branch moved before we could push, so nothing was pushed.",
  empty: "No fix was left to push.",
  repeat: "The fixes lead to a tree that this branch has had before, so something keeps undoing them.",
  tooLarge: (added: number, left: number): string =>
    `The fixes add ${plural(added, "line")}, and \`max_added_lines\` leaves room for ${Math.max(0, left)}.`,
  suggested: (barrier: Barrier): string =>
    `${BARRIERS[barrier]} The fixes are in our review: apply its suggestions or its patch.`,
  rejected: (rule: string): string =>
    `GitHub refused the push: ${rule.replace(/\.$/, "")}. Let this app past that rule, or apply the patch.`,

  lost: "its commit is no longer stored",
  lostTo: (subjects: string[]): string =>
    `it conflicts with "${subjects.join('" and "')}", which is at least as comprehensive`,
  orphaned: "it builds on a fix that was left out",
  noChange: "it changes nothing",
  breaks: (command: string): string => `together with the other fixes it makes ${command} fail`,
  guarded: (violations: string): string => `the guards refused the combined change: ${violations}`,
  combinedFails: (command: string): string => `${command} passed with this fix, but fails on the tree that was pushed`,
  combinedUnchecked: (reason: string): string =>
    `it passed alone, but the combined tree could not be checked: ${reason}`,

  cannotUpdate: (barrier: Barrier, base: string): string => `${BARRIERS[barrier]} Merge ${base} into the branch.`,
  upToDate: (base: string): string => `The branch already has all of ${base}.`,
  unrelated: (base: string): string => `The branch shares no history with ${base}, so the two cannot be merged.`,
  unresolved: (base: string, paths: string[], why: string): string =>
    `Merging ${base} conflicts in ${list(paths)}, and ${truncate(why.replace(/\.$/, ""), 1200)}. Merge it by hand.`,
  mergeUnverified: "a merge without conflicts is left for CI to judge",
};

export interface Offer {
  subject: string;
  findings: string[];
  verification: Verification;
  notice?: string | undefined;
}

function offerLine({ subject, findings, verification, notice }: Offer): string {
  const ids = findings.length > 0 ? ` (${findings.slice(0, 10).map(codeSpan).join(", ")})` : "";
  const reason = verification.reason ? `: ${inlineText(verification.reason)}` : "";
  return `- ${inlineText(subject)}${ids}. This fix is ${verification.level}${reason}.${notice ? ` ${inlineText(notice)}` : ""}`;
}

function patchBlock(patch: string, head: string): string {
  const files = patch.split(/(?<=\n)(?=diff --git )/);
  let room = PATCH_LIMIT;
  const kept = files.filter(({ length }) => {
    const fits = length <= room;
    if (fits) room -= length;
    return fits;
  });
  const leftOut =
    kept.length < files.length
      ? `The changes to ${plural(files.length - kept.length, "file")} are too long to show here.`
      : "";
  const block =
    kept.length > 0
      ? folded(`Patch for ${shortSha(head)}: save it and run \`git apply\``, codeBlock(kept.join(""), "diff"))
      : "";
  return [block, leftOut].filter(Boolean).join("\n\n");
}

/** `inline` of the patch's `changes` also go out as suggestions. */
export function reviewBody(review: {
  barrier: Barrier;
  head: string;
  offers: Offer[];
  patch: string;
  inline: number;
  changes: number;
}): string {
  const { inline, changes } = review;
  const how =
    inline === 0
      ? "Apply the patch below."
      : inline === changes
        ? "Commit the suggestions, or apply the patch below. They are the same change."
        : `The suggestions hold ${inline} of the ${changes} changes. The patch below holds them all, so apply one or the other.`;
  return [
    `${BARRIERS[review.barrier]} ${how}`,
    fitBlocks(review.offers.map(offerLine), LIST_LIMIT, (count) => `And ${count} more.`),
    patchBlock(review.patch, review.head),
  ].join("\n\n");
}

export function suggestionBody(subjects: string[], lines: string[]): string {
  return `${inlineText(subjects.join("; "))}\n\n${suggestionBlock(lines)}`;
}
