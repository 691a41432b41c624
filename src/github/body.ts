import type { Redactor } from "../core/ports.ts";

const FOOTER = "<sub>Written by ci-dance, a bot.</sub>";
const CUT_NOTICE = "_The rest was cut to fit GitHub's limit._";

interface Limit {
  most: number;
  sizeOf(text: string): number;
}

const COMMENT_LIMIT: Limit = { most: 65_536, sizeOf: (text) => text.length };
const CHECK_RUN_LIMIT: Limit = { most: 65_535, sizeOf: (text) => Buffer.byteLength(text) };

function markerLine(marker: string): string {
  return `<!-- ci-dance:${marker.replace(/[^\w:.-]|(?<=-)-/g, (sign) => `%${sign.charCodeAt(0).toString(16)};`)} -->`;
}

/** Only the first line counts. We write that ourselves, so no quoted or model-written text can stand there. */
export function markerOf(body: string | null | undefined): string | undefined {
  return /^<!-- ci-dance:\S{0,1000} -->/.exec(body ?? "")?.[0];
}

export function isMarker(found: string | undefined, marker: string): boolean {
  return found === markerLine(marker);
}

/** A comment or review as we post it: marked, redacted, within the limit, and signed as a bot's. */
export function commentBody(marker: string, markdown: string, redact: Redactor): string {
  return signed(`${markerLine(marker)}\n\n`, redact(markdown), COMMENT_LIMIT);
}

export function checkRunSummary(markdown: string, redact: Redactor): string {
  return signed("", redact(markdown), CHECK_RUN_LIMIT);
}

function signed(opening: string, markdown: string, { most, sizeOf }: Limit): string {
  const ending = `\n\n${FOOTER}`;
  return `${opening}${fit(markdown.trimEnd(), { most: most - sizeOf(opening + ending), sizeOf })}${ending}`;
}

/** What is open at the end of a line. */
interface Nesting {
  fence?: { indent: string; mark: string; suggestion: boolean };
  folds: number;
}

function after(line: string, { fence, folds }: Nesting): Nesting {
  const [, indent = "", mark, info = ""] = /^( {0,8})(`{3,}|~{3,})(.*)$/s.exec(line) ?? [];
  if (fence) return mark?.startsWith(fence.mark) && info.trim() === "" ? { folds } : { fence, folds };
  if (mark && !(mark.startsWith("`") && info.includes("`"))) {
    return { fence: { indent, mark, suggestion: info.trim() === "suggestion" }, folds };
  }
  const outsideCode = line.replace(/`[^`]*`/g, "");
  const count = (tag: RegExp): number => outsideCode.match(tag)?.length ?? 0;
  return { folds: Math.max(0, folds + count(/(?<!\\)<details[\s>]/gi) - count(/(?<!\\)<\/details>/gi)) };
}

function closing({ fence, folds }: Nesting): string {
  return `${fence ? `\n${fence.indent}${fence.mark}` : ""}${"\n\n</details>".repeat(folds)}`;
}

/** Cuts between lines and closes what is open. Half a suggestion would be a wrong one, so it goes whole or not at all. */
function fit(markdown: string, { most, sizeOf }: Limit): string {
  const notice = `\n\n${CUT_NOTICE}`;
  const lines = markdown.split("\n");
  let nesting: Nesting = { folds: 0 };
  let size = -1;
  let cut = { lines: 0, size: 0, nesting };
  for (const [index, line] of lines.entries()) {
    size += sizeOf(line) + 1;
    if (size > most) break;
    nesting = after(line, nesting);
    const fits = size + sizeOf(closing(nesting) + notice) <= most;
    if (fits && !nesting.fence?.suggestion) cut = { lines: index + 1, size, nesting };
  }
  if (size + sizeOf(closing(nesting)) <= most) return markdown + closing(nesting);

  const ending = closing(cut.nesting) + notice;
  const kept = lines.slice(0, cut.lines);
  const next = lines[cut.lines] ?? "";
  if (sizeOf(next) > most / 2) kept.push(startOf(next, { most: most - cut.size - sizeOf(ending) - 1, sizeOf }));
  return kept.join("\n") + ending;
}

/** The start of an overlong line, up to its first markup, which a cut could leave open. */
function startOf(line: string, { most, sizeOf }: Limit): string {
  let kept = "";
  let size = 0;
  for (const character of line) {
    size += sizeOf(character);
    if (size > most || "<`~[".includes(character)) break;
    kept += character;
  }
  return kept;
}
