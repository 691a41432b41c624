import { CRITICAL, HIGH, INFO, LOW, MEDIUM, type Severity } from "../core/severity.ts";

const LEVELS: [Severity, string][] = [
  [CRITICAL, "critical|blocker|p0"],
  [HIGH, "high|major|important|blocking|p1"],
  [MEDIUM, "medium|moderate|p2"],
  [LOW, "low|minor|trivial|nit|nitpick|optional|non-blocking|if-minor|style|p3"],
  [INFO, "info|fyi|praise"],
];
const WORD = `(${LEVELS.map(([, words]) => words).join("|")})`;
const EMOJI = "[\\p{Extended_Pictographic}\\ufe0f ]{0,6}";

/** How reviewers mark a level, anywhere near the top of a comment. The first form that is present decides. */
const BADGES = [
  // CodeRabbit: _⚠️ Potential issue_ | _🟠 Major_
  `\\| _${EMOJI}${WORD}_`,
  `^_${EMOJI}${WORD}(?: \\(assertive\\))?_`,
  // Gemini and Codex use images, Greptile an <img>.
  `!\\[${WORD}(?: badge)?\\]\\(`,
  `!\\[security-${WORD}\\]\\(`,
  `<img [^<>]{0,200}alt="${WORD}"`,
  // Bugbot, which sometimes puts it in an HTML comment.
  `^(?:<!-- )?\\*\\*${WORD} severity\\*\\*`,
  `^[*_ -]{0,4}(?:severity|priority)[*_]{0,2}:[*_ ]{1,4}${EMOJI}${WORD}\\b`,
].map((form) => new RegExp(form, "imu"));

/** Marks that count only as the first words of a comment. */
const OPENINGS = [
  `^[*_]{0,2}[\\[(]${WORD}[\\])]:?[*_]{0,2}:?`,
  `^[*_]{0,2}[a-z]{1,12} \\((?:[a-z-]{1,20}, ?){0,3}${WORD}(?:, ?[a-z-]{1,20}){0,3}\\)[*_]{0,2}:[*_]{0,2}`,
  `^${EMOJI}[*_]{0,2}${WORD}(?: (?:nit|issue|point|suggestion|comment|bug))?[*_]{0,2}(?::| [-–—] )[*_]{0,2}`,
  `^${EMOJI}\\*\\*${WORD}\\*\\*`,
  "^(?:(?:tiny|small|super|just a) )?(nit|nitpick)\\b(?!-)[,:.]?",
].map((form) => new RegExp(form, "iu"));

/** A label in capitals, as in **CRITICAL CODE DUPLICATION**. It is part of the title, so it is not removed. */
const SHOUTED = /^\*\*(CRITICAL|MAJOR|MINOR|(?:HIGH|MEDIUM|LOW)(?= (?:PRIORITY|SEVERITY)))\b[A-Z :]{0,60}\*\*/;

const HEAD_LINES = 6;

/** `raw` is the comment as it was posted and `text` is its cleaned form. Words in a sentence are never a mark. */
export function markedSeverity(raw: string, text: string): Severity | undefined {
  const head = raw.trimStart().slice(0, 2000).split("\n", HEAD_LINES).join("\n").split("```")[0] ?? "";
  const marks = [...BADGES.map((form) => form.exec(head)), ...[...OPENINGS, SHOUTED].map((form) => form.exec(text))];
  const word = marks.find((mark) => mark !== null)?.[1]?.toLowerCase() ?? "";
  return LEVELS.find(([, words]) => words.split("|").includes(word))?.[0];
}

export function withoutOpeningMark(text: string): string {
  const form = OPENINGS.find((opening) => opening.test(text));
  return form ? text.replace(form, "").trimStart() : text;
}
