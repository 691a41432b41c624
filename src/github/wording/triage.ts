import { codeBlock, codeSpan, folded, inlineText } from "../../core/markdown.ts";
import { truncate } from "../../core/text.ts";
import type { PushedCommit } from "../../dance/task.ts";
import { commitLink, commitTable } from "./parts.ts";

function sentence(text: string): string {
  return inlineText(truncate(text, 1500)).replace(/(?<![.!?])$/, ".");
}

/** Answers to `/grumpy-review` and its decisions, as Markdown. An id has been checked by the command's parser. */
export const requestReplies = {
  closed: "This pull request is closed, so nothing was reviewed or changed.",
  cannotReview: (reason: string): string => `No review was made. ${sentence(reason)}`,
  failed: (reason: string): string =>
    `This could not be done, and has been tried several times: ${sentence(reason)} Ask again once that is mended.`,

  unknown: (id: string, meant: { id: string; title: string } | undefined): string =>
    meant
      ? `This pull request has no finding ${codeSpan(id)}; did you mean ${codeSpan(meant.id)} (${inlineText(meant.title)})?`
      : `This pull request has no finding ${codeSpan(id)}, nor any other. \`/grumpy-review\` makes a review.`,
  failingCheck: (id: string): string =>
    `${id} is a failing check, which no decision turns green. The label \`ci-dance\` has it fixed, and \`ci.ignore\` in the settings leaves a check out.`,
  needsReason: (id: string): string =>
    `\`accept\` writes your reason into the code, so it needs one: \`/grumpy-review accept ${id} REASON\`.`,
  otherBranch: (id: string): string => `${id} was found on another branch, so it cannot be mended here.`,
  dismissed: (id: string, lessonId: string | undefined): string =>
    `Dismissed ${id}.${lessonId ? ` It stays dismissed in this repository until \`/ci-dance forget ${lessonId}\`.` : ""}`,
  deferred: (id: string): string => `Deferred ${id}. It no longer counts as open on this pull request.`,
  afterDance: (id: string, action: "fix" | "accept"): string =>
    action === "fix"
      ? `A dance is working on this branch. If it does not fix ${id} itself, that is done when it ends.`
      : `Accepted ${id}. A dance is working on this branch, so the \`INTENTIONAL\` comment is written when it ends.`,

  accepted: (id: string, sha: string, repositoryUrl: string): string =>
    `Accepted ${id}, with an \`INTENTIONAL\` comment in ${commitLink(repositoryUrl, sha)}.`,
  acceptedOnly: (id: string, why: string): string =>
    `Accepted ${id}. No \`INTENTIONAL\` comment was pushed. ${sentence(why)}`,
  fixed: (id: string, commits: PushedCommit[], repositoryUrl: string): string =>
    [
      `Fixed ${id}.`,
      commitTable(
        commits.map((commit) => ({ ...commit, round: 1 })),
        repositoryUrl,
      ),
      ...commits.flatMap(({ notice }) => (notice ? [sentence(notice)] : [])),
    ].join("\n\n"),
  needsNoFix: (id: string, why: string): string => `${id} needs no fix. ${sentence(why)}`,
  notFixed: (id: string, why: string, patch?: string): string =>
    `No fix for ${id} was pushed. ${sentence(why)}${patch ? `\n\n${folded("The patch", codeBlock(patch, "diff"))}` : ""}`,
};
