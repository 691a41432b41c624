import { closesFence, codeSpanEnds, type Fence, opensFence } from "./markdown-code.ts";

const INVISIBLE = /(?![\t\n\r])[\p{Cc}\p{Default_Ignorable_Code_Point}\ufff9-\ufffb]/gu;
/** One selector or joiner that shapes an emoji, and one joiner between letters of a script that is spelt with them. */
const MEANINGFUL =
  /(?<=\p{Extended_Pictographic})\ufe0f|(?<=[\p{Extended_Pictographic}\p{Emoji_Modifier}]\ufe0f?)\u200d(?=\p{Extended_Pictographic})|(?<=[\u0600-\u06ff\u0900-\u0dff])[\u200c\u200d](?=[\u0620-\u06ff\u0900-\u0dff])/uy;

/** Removes control, zero-width, direction and tag characters. Tabs and line ends stay. */
export function stripInvisible(text: string): string {
  return text.replace(INVISIBLE, (character, at: number) => (matchAt(MEANINGFUL, text, at) ? character : ""));
}

const TAG = /<([a-z][a-z\d-]*)((?:\s+[a-z_:][\w.:-]*(?:\s*=\s*(?:"[^"]*"|'[^']*'|[^\s"'=<>`]+))?)*)\s*\/?>/iy;
const NEVER_SHOWN = /^(?:script|style|template|noscript|iframe|object|svg|math|title|rp)$/i;
const HIDING_ATTRIBUTE =
  /\s(?:aria-)?hidden\b|display\s*:\s*none|visibility\s*:\s*hidden|(?:font-size|opacity)\s*:\s*0(?![.\d])/i;
const VOID_ELEMENT = /^(?:img|br|hr|input|source|meta|link|wbr)$/i;
const HTML_BLOCK =
  /^ {0,3}(?:<\/?(?:div|p|details|summary|table|t[rdh]|[uod]l|li|blockquote|h\d|section|center)\b|<\/?[a-z][^<>]*>\s*$)/i;
const DEFINITION =
  /[ >]{0,8}(?:[-*+] )?\[(?!\^)(?:[^[\]\\]|\\.){1,999}\]:[ \t]*\n?[ \t]*(?:<[^<>\n]*>|\S+)(?:[ \t]*\n[ \t]*|[ \t]+)?(?:(?<=\s)(?:"[^"]*"|'[^']*'|\([^()]*\)))?[ \t]{0,99}(?:\n|$)/y;
const IMAGE_ALT = /!\[(?:[^[\]]|\[[^[\]]*\])*\](?=[([])/y;
const LINK_TITLE = /(\]\([^\s()]*)\s+(?:"[^"]*"|'[^']*'|\([^()]*\))\s*\)/y;
const EMPTY_LINK = /\[\s*\]\([^()]*\)/y;
const BRACKETED: [open: string, close: string][] = [
  ["<!--", "-->"],
  ["<![CDATA[", "]]>"],
  ["<?", "?>"],
  ["<!", ">"],
];

/** What to put out for the text up to `end`. */
interface Step {
  shown: string;
  end: number;
}

/** Leaves what a person sees on the rendered page, so that a model is told nothing that its reader cannot see. */
export function stripHidden(markdown: string): string {
  const text = stripInvisible(markdown).replace(/\r\n?/g, "\n");
  const spans = codeSpanEnds(text);
  const find = createFinder(text);
  let shown = "";
  // Inside a block of raw HTML, backticks make no code and so protect nothing.
  let inHtml = false;
  for (let at = 0; at < text.length; ) {
    let step: Step | undefined;
    if (at === 0 || text[at - 1] === "\n") {
      const line = lineAt(text, at);
      inHtml = line.trim() !== "" && (inHtml || HTML_BLOCK.test(line));
      const fence = inHtml ? undefined : opensFence(line);
      step = fence ? fencedCode(text, at, fence) : replaced(DEFINITION, text, at, "");
    }
    const spanEnd = inHtml ? undefined : spans.get(at);
    if (spanEnd !== undefined) step ??= { shown: text.slice(at, spanEnd), end: spanEnd };
    step ??= text[at] === "<" ? html(text, at, find) : inline(text, at, inHtml);
    shown += step.shown;
    at = step.end;
  }
  return shown;
}

function inline(text: string, at: number, inHtml: boolean): Step {
  const hidden =
    replaced(IMAGE_ALT, text, at, "![]") ?? replaced(EMPTY_LINK, text, at, "") ?? replaced(LINK_TITLE, text, at, ")");
  if (hidden) return hidden;
  const shown = matchAt(inHtml ? /[^<\n![\]]+/y : /\\[\\`<]|`+|[^\\`<\n![\]]+/y, text, at)?.[0] ?? text.charAt(at);
  return { shown, end: at + shown.length };
}

function fencedCode(text: string, start: number, fence: Fence): Step {
  const opening = lineAt(text, start);
  let end = start + opening.length;
  while (end < text.length) {
    const line = lineAt(text, end + 1);
    // An indented fence ends with the list item that holds it.
    if (fence.indent > 1 && /^\S/.test(line) && !closesFence(line, fence)) break;
    end += line.length + 1;
    if (closesFence(line, fence)) break;
  }
  const language = fence.info.split(/\s/, 1)[0] ?? "";
  const visible = opening.slice(0, fence.indent) + fence.marker + language;
  return { shown: visible + text.slice(start + opening.length, end), end };
}

function html(text: string, at: number, find: Finder): Step {
  const literal = { shown: "<", end: at + 1 };
  const [open, close] = BRACKETED.find(([start]) => text.startsWith(start, at)) ?? [];
  if (open && close) {
    const closeAt = find(close, at + 2);
    if (closeAt !== -1) return { shown: "", end: closeAt + close.length };
    const startsLine = /(?:^|\n) {0,3}$/.test(text.slice(Math.max(0, at - 4), at));
    return startsLine ? { shown: "", end: text.length } : literal;
  }
  const [tag, name, attributes = ""] = matchAt(TAG, text, at) ?? [];
  if (!tag || !name) return literal;
  const end = at + tag.length;
  if (!NEVER_SHOWN.test(name) && !HIDING_ATTRIBUTE.test(attributes)) return { shown: `<${name}>`, end };
  return { shown: "", end: VOID_ELEMENT.test(name) || tag.endsWith("/>") ? end : elementEnd(text, name, end) };
}

function elementEnd(text: string, name: string, from: number): number {
  const tags = new RegExp(`<(/?)${name}(?:\\s[^<>]*)?>`, "gi");
  tags.lastIndex = from;
  let depth = 1;
  for (let tag = tags.exec(text); tag; tag = tags.exec(text)) {
    depth += tag[1] ? -1 : 1;
    if (depth === 0) return tags.lastIndex;
  }
  return text.length;
}

type Finder = (needle: string, from: number) => number;

/** `indexOf` that never searches twice for something that is not there. */
function createFinder(text: string): Finder {
  const missing = new Set<string>();
  return (needle, from) => {
    const at = missing.has(needle) ? -1 : text.indexOf(needle, from);
    if (at === -1) missing.add(needle);
    return at;
  };
}

/** The pattern's first group, if it has one, stays in front of the replacement. */
function replaced(pattern: RegExp, text: string, at: number, replacement: string): Step | undefined {
  const match = matchAt(pattern, text, at);
  return match ? { shown: (match[1] ?? "") + replacement, end: at + match[0].length } : undefined;
}

function matchAt(sticky: RegExp, text: string, at: number): RegExpExecArray | null {
  sticky.lastIndex = at;
  return sticky.exec(text);
}

function lineAt(text: string, start: number): string {
  const end = text.indexOf("\n", start);
  return text.slice(start, end === -1 ? undefined : end);
}
