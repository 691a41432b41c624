import { inlineText } from "../../core/markdown.ts";
import { shortSha } from "../../core/text.ts";
import { streamNameSchema } from "../../dance/finding.ts";
import type { Dance } from "../../dance/state.ts";
import { commitLink, commitTable, NO_MODEL, table, timeLeft } from "./parts.ts";

const GREETINGS = [
  "Go and do something useful. I shall stay here with the code, since somebody has to.",
  "Another diff. I had so hoped for a quiet afternoon.",
  "Very well. Let us see what this code has to say for itself.",
];

export function statusTitle({ round, status }: Dance): string {
  return `Round ${round.number}: ${status.doing}`;
}

export function statusComment(dance: Dance, now: number, dashboardLink: string | undefined): string {
  const { round, status, head, commits, repositoryUrl } = dance;
  return [
    `### ci-dance: round ${round.number}`,
    dance.settings.persona && `_${GREETINGS[dance.ref.number % GREETINGS.length]}_`,
    `**${inlineText(status.doing)}** at ${commitLink(repositoryUrl, head.sha)}. ${timeLeft(dance, now)}.`,
    table(
      ["Stream", "State"],
      streamNameSchema.options.map((stream) => [`\`${stream}\``, inlineText(status[stream])]),
    ),
    commits.length > 0 && commitTable(commits, repositoryUrl),
    dance.model === undefined && NO_MODEL,
    `To stop, remove the label or comment \`/ci-dance stop\`.${dashboardLink ? ` [Timeline](${dashboardLink})` : ""}`,
  ]
    .filter(Boolean)
    .join("\n\n");
}

/** For our check run on a commit that is no longer the head. */
export function superseded(head: string): { title: string; summary: string } {
  return { title: `Continued on ${shortSha(head)}`, summary: `The dance went on with commit ${shortSha(head)}.` };
}
