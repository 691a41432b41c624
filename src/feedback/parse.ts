import { stripHidden, stripInvisible } from "../core/hidden-text.ts";
import { codeBlock } from "../core/markdown.ts";
import { type Block, splitBlocks } from "../core/markdown-code.ts";
import { LOW, type Severity } from "../core/severity.ts";
import { truncate } from "../core/text.ts";
import { CHATTER_FOLD, CHATTER_LINE, isBoilerplate } from "./boilerplate.ts";
import { parseFolds, unfold } from "./folds.ts";
import { markedSeverity, withoutOpeningMark } from "./marks.ts";

export interface ReviewerComment {
  /** One line. Like `text`, it is still untrusted. */
  title: string;
  /** What the reviewer said, as Markdown, with the suggestion and without hidden text or boilerplate. */
  text: string;
  /** Only where the reviewer marked one. */
  severity?: Severity;
  /** The reviewer marked it as a nit, or as less than MEDIUM. */
  minor: boolean;
  /** The lines that replace the commented ones, each ending in a line feed. Empty means that they are deleted. */
  suggestion?: string;
  /** There are several different suggestions, or one that is cut off or holds invisible characters. None is given. */
  ambiguousSuggestion: boolean;
  /** There is nothing to act on, except for what `splitReviewBody` finds in it. */
  boilerplate: boolean;
}

const LONGEST_BODY = 262_144;
const LONGEST_TITLE = 120;
const DECORATION =
  /(`[^`]*`)|!\[\]\([^()]*\)|<\/?(?:a|picture|source|img|sub|sup|blockquote|p|div|b|strong|br)>|&nbsp;/gi;

export function parseReviewerComment(body: string): ReviewerComment {
  const raw = body.slice(0, LONGEST_BODY).replace(/\r\n?/g, "\n");
  const blocks = splitBlocks(unfold(parseFolds(stripHidden(raw)), (fold) => CHATTER_FOLD.test(fold.summary)));
  const text = blocks.map(cleanBlock).join("\n").trim();
  const severity = markedSeverity(raw, text);
  const offered = blocks.filter(isSuggestion);
  const suggestion = soleSuggestion(offered, raw);
  return {
    title: titleOf(text) || (offered.length > 0 ? "Suggested change" : "Review comment"),
    text,
    ...(severity !== undefined && { severity }),
    minor: severity !== undefined && severity <= LOW,
    ...(suggestion !== undefined && { suggestion }),
    ambiguousSuggestion: offered.length > 0 && suggestion === undefined,
    boilerplate: offered.length === 0 && isBoilerplate(text),
  };
}

function isSuggestion(block: Block): boolean {
  return block.kind === "code" && block.info === "suggestion";
}

function soleSuggestion(offered: Block[], raw: string): string | undefined {
  const contentOf = (block: Block): string => block.lines.map((line) => `${line}\n`).join("");
  const [content, ...others] = new Set(offered.map(contentOf));
  if (others.length > 0 || offered.some((block) => block.kind === "code" && !block.closed)) return undefined;
  // Cleaning may have changed it, and then it is no longer what the reviewer proposed.
  const posted = splitBlocks(raw).filter(isSuggestion).map(contentOf);
  return posted.some((original) => original !== content && stripInvisible(original) === content) ? undefined : content;
}

function cleanBlock(block: Block): string {
  if (block.kind === "code") {
    const code = codeBlock(block.lines.join("\n"), block.info);
    return isSuggestion(block) ? code.replace("\n", "suggestion\n") : code;
  }
  return block.lines
    .map((line) => line.replace(DECORATION, "$1").trimEnd())
    .filter((line) => !CHATTER_LINE.test(line.trim()))
    .join("\n")
    .replace(/\n{3,}/g, "\n\n")
    .replace(/^(\s*\*\*) +/, "$1");
}

/** The heading or bold line that the comment opens with, or else its first sentence. */
function titleOf(text: string): string {
  const lines = splitBlocks(withoutOpeningMark(text)).flatMap((block) => (block.kind === "prose" ? block.lines : []));
  const line = (lines.find((candidate) => /[\p{L}\d]/u.test(candidate) && !candidate.startsWith(">")) ?? "")
    .slice(0, 1000)
    .trim();
  const heading = /^#{1,6} +(.+)/.exec(line)?.[1] ?? /^\*\*(.+)\*\*$/.exec(line)?.[1];
  const title = heading ?? /^(?:`[^`]*`|[^`])*?(?<!\be\.g|\bi\.e|\bvs)[.?!](?= |$)/.exec(line)?.[0] ?? line;
  return truncate(title.replace(/(`[^`]*`)|\*\*/g, "$1").replace(/[.:]$/, ""), LONGEST_TITLE);
}
