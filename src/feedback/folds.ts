import { closesFence, type Fence, opensFence } from "../core/markdown-code.ts";

/** A `<details>` element. */
export interface Fold {
  summary: string;
  parts: Part[];
}

export type Part = string | Fold;

const MOST_DEPTH = 12;
const TAG = /`[^`]*`|<details(?:\s[^<>]*)?>|<\/details>/gi;
const SUMMARY = /^\s*<summary(?:\s[^<>]*)?>([\s\S]{0,600}?)<\/summary>/i;

/** Splits Markdown into text and nested folds. Tags inside code are text. */
export function parseFolds(markdown: string): Part[] {
  const root: Fold = { summary: "", parts: [] };
  const open = [root];
  const addText = (text: string): void => {
    const { parts } = open.at(-1) ?? root;
    const last = parts.at(-1);
    if (typeof last === "string") parts[parts.length - 1] = last + text;
    else parts.push(text);
  };
  let fence: Fence | undefined;
  for (const line of markdown.split("\n")) {
    const inCode = fence !== undefined;
    if (!fence) fence = opensFence(line);
    else if (closesFence(line, fence)) fence = undefined;
    let at = 0;
    for (const { 0: tag, index } of inCode || fence ? [] : line.matchAll(TAG)) {
      const closing = tag.startsWith("</");
      if (tag.startsWith("`") || (closing ? open.length === 1 : open.length > MOST_DEPTH)) continue;
      addText(line.slice(at, index));
      at = index + tag.length;
      const fold: Fold = { summary: "", parts: [] };
      if (closing) open.pop();
      else {
        open.at(-1)?.parts.push(fold);
        open.push(fold);
      }
    }
    addText(`${line.slice(at)}\n`);
  }
  return root.parts.map(withSummary);
}

/** The text of the parts, with each fold opened under its summary, or left out. */
export function unfold(parts: Part[], leaveOut: (fold: Fold) => boolean): string {
  return parts
    .map((part) => {
      if (typeof part === "string") return part;
      return leaveOut(part) ? "\n" : `\n${part.summary}\n${unfold(part.parts, leaveOut)}\n`;
    })
    .join("");
}

function withSummary(part: Part): Part {
  if (typeof part === "string") return part;
  const [first, ...others] = part.parts;
  const match = typeof first === "string" ? SUMMARY.exec(first) : null;
  if (!match) return { summary: "", parts: part.parts.map(withSummary) };
  const summary = (match[1] ?? "").replace(/<\/?(?:b|strong|em|i|h\d|code)>/gi, "").trim();
  return { summary, parts: [match.input.slice(match[0].length), ...others.map(withSummary)] };
}
