/** Finds the code in Markdown. Everything here takes linear time. */

export interface Fence {
  indent: number;
  marker: string;
  info: string;
}

export type Block =
  { kind: "prose"; lines: string[] } | { kind: "code"; lines: string[]; info: string; closed: boolean };

export function opensFence(line: string): Fence | undefined {
  const [, lead, marker, info] = /^([ \t]*(?:(?:[-*+]|\d{1,9}[.)]) +)?)(`{3,}|~{3,})(.*)$/s.exec(line) ?? [];
  if (lead === undefined || marker === undefined || info === undefined) return undefined;
  return marker.startsWith("`") && info.includes("`") ? undefined : { indent: lead.length, marker, info: info.trim() };
}

export function closesFence(line: string, fence: Fence): boolean {
  const text = line.trim();
  return text.startsWith(fence.marker) && /^(?:`+|~+)$/.test(text) && line.search(/\S/) <= fence.indent + 3;
}

/** The lines of a code block come without the fences and without the fence's own indentation. */
export function splitBlocks(markdown: string): Block[] {
  const blocks: Block[] = [];
  let fence: Fence | undefined;
  for (const line of markdown.split(/\r\n?|\n/)) {
    const last = blocks.at(-1);
    if (fence && last?.kind === "code") {
      last.closed = closesFence(line, fence);
      if (last.closed) fence = undefined;
      else last.lines.push(line.slice(Math.min(fence.indent, line.search(/[^ ]|$/))));
      continue;
    }
    fence = opensFence(line);
    if (fence) blocks.push({ kind: "code", lines: [], info: fence.info, closed: false });
    else if (last?.kind === "prose") last.lines.push(line);
    else blocks.push({ kind: "prose", lines: [line] });
  }
  return blocks;
}

/** For each run of backticks that could open a code span on its line: where it starts, and where that span ends. */
export function codeSpanEnds(text: string): Map<number, number> {
  const ends = new Map<number, number>();
  const lastOfLength = new Map<number, number>();
  for (const { 0: run, index } of text.matchAll(/`+|\n/g)) {
    if (run === "\n") {
      lastOfLength.clear();
      continue;
    }
    const start = lastOfLength.get(run.length);
    if (start !== undefined) ends.set(start, index + run.length);
    lastOfLength.set(run.length, index);
  }
  return ends;
}
