/**
 * Puts untrusted text into Markdown. It comes out with no HTML, image, link, mention, issue reference, suggestion or
 * slash command. Whatever GitHub would act on is set as code, because a backslash does not stop a mention.
 */
import { stripInvisible } from "./hidden-text.ts";
import { codeSpanEnds, splitBlocks } from "./markdown-code.ts";

interface Segment {
  code: boolean;
  text: string;
}

const WORD = /[\w@#:/.?=&%+~-]+/g;
const LIVE = /:\/\/|www\.|@[\w-]|#\d|(?<![a-z\d])gh-\d|mailto:|xmpp:/i;
const LINK_OPENING = /!?\[([^[\]]{0,500})\]\((?=https?:)/g;
const LINE_MARKERS = /^(?:[ \t]*(?:>|(?:[-*+]|\d{1,9}[.)])[ \t])){0,20}[ \t]*/;
/** GitHub acts on, or draws, a code block in these languages. */
const ACTIVE_LANGUAGE = /^(?:suggestion|mermaid|geojson|topojson|stl|math)/i;

/** One line that is safe anywhere: in a sentence, a list item, a heading or a table cell. Code spans survive. */
export function inlineText(text: string): string {
  const escapeAll = (plain: string): string =>
    escapeText(plain).replace(/\||\*(?! )|(?<! )\*|~|(?<![\p{L}\d])_|_(?![\p{L}\d])/gu, "\\$&");
  return segmentsOf(oneLine(text))
    .map((segment) => (segment.code ? span(escapePipes(segment.text)) : escapeAll(segment.text)))
    .join("")
    .replace(/^(?:>|#(?=#* )|[-+](?= )|[-=](?=[-= ]*$)|\[(?=.*\]:))/, "\\$&")
    .replace(/^(\d{1,9})([.)] )/, "$1\\$2");
}

/** Paragraphs, lists, emphasis and code survive, and every fence is closed. Put it at the start of a line. */
export function blockText(text: string): string {
  return splitBlocks(stripInvisible(text))
    .map((block) => (block.kind === "code" ? codeBlock(block.lines.join("\n"), block.info) : prose(block.lines)))
    .join("\n")
    .trim();
}

/** For a table cell, pass the result through `inlineText`, which escapes every pipe. */
export function codeSpan(text: string): string {
  const line = stripInvisible(text).replace(/[\r\n\u2028\u2029]+/g, " ");
  // In a table a pipe would end the span and set the rest free.
  return span(LIVE.test(line) || /<\S|\]\(|&#?\w+;|`/.test(line) ? escapePipes(line) : line);
}

/** Keeps the text exactly, so that a patch still applies. Put it at the start of a line. */
export function codeBlock(text: string, language = ""): string {
  const fence = "`".repeat(Math.max(3, longestBackticks(text) + 1));
  const name = /^[\w+#.-]{1,30}(?=\s|$)/.exec(language)?.[0] ?? "";
  return `${fence}${ACTIVE_LANGUAGE.test(name) ? "" : name}\n${text.replace(/\n$/, "")}\n${fence}`;
}

/** The one code block that we mean GitHub to act on. No lines at all suggest a deletion. */
export function suggestionBlock(lines: readonly string[]): string {
  const fence = "`".repeat(Math.max(3, longestBackticks(lines.join("\n")) + 1));
  return [`${fence}suggestion`, ...lines, fence].join("\n");
}

/** `summary` is plain, untrusted text. `markdown` must be safe already. */
export function folded(summary: string, markdown: string): string {
  const label = segmentsOf(oneLine(summary))
    .map(({ code, text }) => (code ? `<code>${escapeHtml(text)}</code>` : escapeHtml(text)))
    .join("");
  return `<details>\n<summary>${label}</summary>\n\n${markdown}\n\n</details>`;
}

/** Joins as many leading blocks as fit into `limit` UTF-16 units, together with the note on how many did not. */
export function fitBlocks(blocks: readonly string[], limit: number, leftOut: (count: number) => string): string {
  const gap = "\n\n";
  let length = blocks.reduce((sum, block) => sum + block.length + gap.length, 0);
  if (blocks.length === 0 || length - gap.length <= limit) return blocks.join(gap);
  for (let kept = blocks.length - 1; kept >= 0; kept--) {
    length -= (blocks[kept]?.length ?? 0) + gap.length;
    if (length > limit) continue;
    const note = leftOut(blocks.length - kept);
    if (length + note.length <= limit) return [...blocks.slice(0, kept), note].join(gap);
  }
  return "";
}

function prose(lines: string[]): string {
  const hasTable = lines.some((line) => /^[\s>|:-]+$/.test(line) && line.includes("-") && /[|:]/.test(line));
  const mayDefineLink = lines.some((line) => line.includes("]:"));
  return lines
    .map((line) => {
      // Neither kind of heading survives: the structure of the page is ours.
      if (/^ {0,3}(?:=+|-+)$/.test(line.trimEnd())) return "";
      const markers = LINE_MARKERS.exec(line)?.[0] ?? "";
      const rest = line.slice(markers.length).trimEnd();
      const body = segmentsOf(rest.replace(/^#{1,6}[ \t]+(?:#+[ \t]*)*/, ""))
        .map(({ code, text }) => (code ? span(hasTable ? escapePipes(text) : text) : escapeText(text)))
        .join("")
        .replaceAll("~~~", "\\~\\~\\~");
      return markers + (mayDefineLink ? body.replace(/^([\s>*+\d.)-]*)\[/, "$1\\[") : body);
    })
    .join("\n");
}

/** Splits a line into plain text and code: its own code spans, and the words that GitHub would act on. */
function segmentsOf(line: string): Segment[] {
  const segments: Segment[] = [];
  const add = (code: boolean, text: string): void => {
    const last = segments.at(-1);
    // Two spans side by side would run their backticks together.
    if (last?.code === code) last.text += text;
    else if (text !== "") segments.push({ code, text });
  };
  let at = 0;
  for (const [start, end] of [...codeSpanEnds(line)].sort(([a], [b]) => a - b)) {
    if (start < at) continue;
    addWords(line.slice(at, start), at === 0, add);
    const source = line.slice(start, end);
    const ticks = source.search(/[^`]/);
    add(true, source.slice(ticks, -ticks).replace(/^ (.+) $/s, "$1"));
    at = end;
  }
  addWords(line.slice(at), at === 0, add);
  return segments;
}

function addWords(source: string, startsLine: boolean, add: (code: boolean, text: string) => void): void {
  const text = source.replace(LINK_OPENING, "$1 (");
  let at = 0;
  for (const { 0: word, index } of text.matchAll(WORD)) {
    const isCommand = startsLine && /^\/[a-z]/i.test(word) && index === text.search(/\S/);
    if (!isCommand && !LIVE.test(word)) continue;
    const core = word.replace(/[.:?]{1,3}$/, "");
    add(false, text.slice(at, index));
    add(true, core);
    at = index + core.length;
  }
  add(false, text.slice(at));
}

function escapeText(text: string): string {
  return text
    .replace(/\\(?=[!-/:-@[-`{-~]|$)|`|(?<=\])\(|(?<=!)\[|\$(?=[$\\{]|$)/g, "\\$&")
    .replace(/&(?=#?\w{1,32};)/g, "&amp;")
    .replace(/<(?![\s=\d])/g, "&lt;");
}

function span(text: string): string {
  if (text.trim() === "") return "` `";
  const ticks = "`".repeat(longestBackticks(text) + 1);
  const pad = /^[` ]|[` ]$/.test(text) ? " " : "";
  return ticks + pad + text + pad + ticks;
}

function longestBackticks(text: string): number {
  return (text.match(/`+/g) ?? []).reduce((longest: number, run) => Math.max(longest, run.length), 0);
}

function escapePipes(code: string): string {
  return code.replace(/(\\*)(\|?)/g, (all, slashes: string, pipe: string) =>
    pipe && slashes.length % 2 === 0 ? `${slashes}\\|` : all,
  );
}

function escapeHtml(text: string): string {
  return text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

function oneLine(text: string): string {
  return stripInvisible(text).replace(/\s+/g, " ").trim();
}
