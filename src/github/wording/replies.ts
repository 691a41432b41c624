import { codeSpan, fitBlocks, inlineText } from "../../core/markdown.ts";
import { plural } from "../../core/text.ts";
import { streamNameSchema } from "../../dance/finding.ts";
import type { Lesson } from "../../dance/lessons.ts";
import type { Dance } from "../../dance/state.ts";
import type { SettingsFault } from "../../settings/parse-file.ts";
import { duration, table, timeLeft } from "./parts.ts";

const COMMANDS = [
  [
    "`/ci-dance [timeout=MINUTES] [after=owner/repo#12]`",
    "Fix and push until CI is green and nothing serious is open. The label `ci-dance` does the same",
  ],
  ["`/ci-dance stop`", "Stop. So does removing the label"],
  ["`/ci-dance status`", "Say where the dance is"],
  [
    "`/ci-dance memory`, `/ci-dance forget ID`",
    "List or erase what this repository has taught. The ID `all` erases everything",
  ],
  ["`/grumpy-review [paths, a branch, or last N commits]`", "Review once, and fix nothing"],
  ["`/grumpy-review more`", "Post the findings that did not fit in the last review"],
  ["`/grumpy-review fix ID`, or `accept`, `dismiss`, `defer` with a reason", "Decide on a finding"],
];

function details(url: string | undefined): string {
  return url ? ` [Details](${url})` : "";
}

/** Answers to commands and labels, as Markdown. */
export const replies = {
  help: `${table(["Command", "Does"], COMMANDS)}\n\nCommands need write access. ci-dance never merges, approves or rewrites history.`,
  invalid: (reason: string): string => `${reason} See \`/ci-dance help\`.`,
  commandNeedsWrite: (login: string): string =>
    `Commands need write access to this repository, which ${codeSpan(login)} does not have.`,
  labelNeedsWrite: (login: string): string =>
    `The label lets ci-dance push to this branch, so it must come from someone with write access, which ${codeSpan(login)} does not have.`,
  tooManyCommands: (login: string, limit: number): string =>
    `${codeSpan(login)} has reached the limit of ${plural(limit, "command")} an hour. More are ignored until the next full hour.`,
  badSettings: ({ file, line, message }: SettingsFault): string =>
    `Nothing was done, because ${codeSpan(file)} has a fault${line === undefined ? "" : ` on line ${line}`}: ${inlineText(message)}\n\nMend it on the default branch, then ask again.`,
  pushedSince:
    "Nothing was done, because the outside author pushed to their fork after this dance was asked for. Look at the commits, then ask again.",
  closed: "This pull request is closed, so there is nothing to dance with.",
  notDancing: "No dance is running on this pull request.",
  alreadyDancing: (url: string | undefined): string =>
    `A dance is running already. To start afresh, stop it first with \`/ci-dance stop\`.${details(url)}`,
  nothingToAwait: (name: string): string =>
    `${codeSpan(name)} has no running or successful dance in this installation. Start that one first.`,
  cycle: (name: string): string => `Waiting for ${codeSpan(name)} would have this dance wait for itself.`,
  forgot: (count: number): string => `Erased ${plural(count, "lesson")}.`,
  noSuchLesson: (id: string): string => `No lesson matches ${codeSpan(id)}. \`/ci-dance memory\` lists them.`,

  memory(lessons: Lesson[]): string {
    if (lessons.length === 0) return "Nothing is remembered for this repository.";
    const items = lessons.map(
      ({ id, kind, text, taughtBy }) => `- ${codeSpan(id)} (${kind}, from ${inlineText(taughtBy)}) ${inlineText(text)}`,
    );
    const list = fitBlocks(items, 60_000, (count) => `_${plural(count, "older lesson")} not shown._`);
    return `${list}\n\nErase one with \`/ci-dance forget ID\`.`;
  },

  status(dance: Dance | undefined, url: string | undefined, now: number): string {
    if (!dance) return "This pull request has had no dance. Add the label `ci-dance` to start one.";
    const { outcome, round, status } = dance;
    if (outcome)
      return `The last dance ended as \`${outcome.kind}\`, ${duration(now - outcome.at)} ago.${details(url)}`;
    const streams = streamNameSchema.options.map((stream) => `\`${stream}\`: ${inlineText(status[stream])}`).join("; ");
    return `Round ${round.number}. ${inlineText(status.doing)}. ${streams}. ${timeLeft(dance, now)}.${details(url)}`;
  },
};
