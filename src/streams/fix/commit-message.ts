import { stripInvisible } from "../../core/hidden-text.ts";
import type { Redactor } from "../../core/ports.ts";
import { truncate } from "../../core/text.ts";
import type { Finding } from "../../dance/finding.ts";
import type { Author, CommitInfo } from "../../workspace/types.ts";

export interface Convention {
  conventional: boolean;
  signOff: boolean;
}

export interface MessageParts {
  /** The conventional-commit type, used where the repository uses them. */
  type: "fix" | "style" | "build" | "merge";
  subject: string;
  paragraphs: string[];
  findings: Pick<Finding, "id" | "title">[];
}

const WIDTH = 72;
const CONVENTIONAL = /^(?:feat|fix|docs|style|refactor|perf|test|build|ci|chore|revert)(?:\([^)\n]{0,60}\))?!?: /i;
const TRAILER_NAMES =
  /\b(skip-checks|[a-z]{1,20}(?:-[a-z]{1,20})?-by|ci-dance-task|breaking[ -]change|release-as) ?:/gi;

/** A habit counts when at least half of the recent commits have it. */
export function conventionOf(history: CommitInfo[]): Convention {
  const messages = history.filter((commit) => commit.parents.length < 2).map((commit) => commit.message);
  const usual = (habit: RegExp): boolean =>
    messages.length > 0 && messages.filter((message) => habit.test(message)).length * 2 >= messages.length;
  return { conventional: usual(CONVENTIONAL), signOff: usual(/^Signed-off-by: /m) };
}

/** One line that GitHub and CI services will not act on: no mention, issue reference, skip marker or trailer. */
function defuse(text: string, redact: Redactor): string {
  return redact(stripInvisible(text))
    .replace(/[\s\p{Cc}]+/gu, " ")
    .replace(/https?:\/\/\S+/gi, "(link)")
    .replace(/(?<![a-z\d])@(?=\w)/gi, "(at)")
    .replace(/(?:#|\bgh-)(?=\d)/gi, "no. ")
    .replace(/\/(issues|pull)\/(?=\d)/gi, " $1 ")
    .replace(/\[(?=[^[\]]{0,30}\b(?:skip|ci)\b)([^[\]]{0,60})\]/gi, "($1)")
    .replace(/\*{3}NO_CI\*{3}/gi, "NO_CI")
    .replace(TRAILER_NAMES, "$1")
    .trim();
}

function wrap(text: string): string {
  const lines: string[] = [];
  for (const word of text.split(" ").map((each) => truncate(each, WIDTH))) {
    const last = lines.at(-1);
    if (last !== undefined && last.length + word.length < WIDTH) lines[lines.length - 1] = `${last} ${word}`;
    else lines.push(word);
  }
  return lines.join("\n");
}

function subjectLine(parts: MessageParts, convention: Convention, redact: Redactor): string {
  const plain = defuse(parts.subject, redact)
    .replace(/^(?:(?:fixup|squash|amend)! ?)+/i, "")
    .replace(CONVENTIONAL, "")
    .replace(/\.$/, "");
  const text = plain || "Fix a reported fault";
  // Commit linters know a merge by git's own wording.
  if (!convention.conventional || parts.type === "merge") {
    return truncate(
      text.replace(/^[a-z]+(?= )/, (word) => word.charAt(0).toUpperCase() + word.slice(1)),
      WIDTH,
    );
  }
  return truncate(`${parts.type}: ${text.replace(/^[A-Z](?=[a-z-]+\b)/, (letter) => letter.toLowerCase())}`, WIDTH);
}

export function commitMessage(parts: MessageParts, convention: Convention, author: Author, redact: Redactor): string {
  const prose = (text: string, limit: number): string => wrap(truncate(defuse(text, redact), limit));
  return [
    subjectLine(parts, convention, redact),
    ...parts.paragraphs.map((paragraph) => prose(paragraph, 800)),
    parts.findings.map(({ id, title }) => prose(`Addresses ${id} (${truncate(redact(title), 200)}).`, 300)).join("\n"),
    convention.signOff ? `Signed-off-by: ${author.name} <${author.email}>` : "",
  ]
    .filter((block) => block !== "")
    .join("\n\n");
}

export function subjectOf(message: string): string {
  return message.split("\n", 1)[0] ?? "";
}
