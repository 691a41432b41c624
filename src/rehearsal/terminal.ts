import { stripVTControlCharacters, styleText } from "node:util";

const LANE_COLOURS: Record<string, Parameters<typeof styleText>[0]> = {
  ci: "cyan",
  grumpy: "magenta",
  review: "yellow",
  merge: "green",
  dance: "bold",
  app: "red",
};

/** Text from logs and models may not move the cursor or set the title. */
function inert(text: string): string {
  return stripVTControlCharacters(text).replace(/[^\P{Cc}\n\t]/gu, "");
}

export function progressLine(elapsedMs: number, lane: string, text: string, stream: NodeJS.WriteStream): string {
  const name = lane.padEnd(6);
  const painted = stream.isTTY && stream.hasColors() ? styleText(LANE_COLOURS[lane] ?? "dim", name) : name;
  return `${(elapsedMs / 1000).toFixed(1).padStart(6)}s  ${painted}  ${inert(text).replace(/\s+/g, " ")}\n`;
}

/** One of our comments, without the markup that only a browser can show. Code blocks are indented. */
export function forTerminal(markdown: string): string {
  const out: string[] = [];
  let rows: string[][] = [];
  let fence: string | undefined;
  for (const line of inert(markdown).split("\n")) {
    const mark = /^`{3,}/.exec(line)?.[0];
    if (fence !== undefined) {
      if (mark === fence) fence = undefined;
      else out.push(`    ${line}`);
    } else if (mark) {
      fence = mark;
    } else if (line.startsWith("| ")) {
      if (!line.startsWith("| ---")) rows.push(line.slice(2, -2).split(" | ").map(plain));
    } else {
      out.push(...layOut(rows), plain(line));
      rows = [];
    }
  }
  return [...out, ...layOut(rows)]
    .join("\n")
    .replace(/\n{3,}/g, "\n\n")
    .trim();
}

function plain(line: string): string {
  const unmarked = line
    .replace(/^<!--.*-->$|^#{3,4} |<\/?(?:details|summary|sub)>/g, "")
    .replace(/(?<!\\)\[((?:\\.|[^\]\\])*)\]\(https?:[^)\s]*\)/g, "$1")
    .replace(/^_(.*)_$/, "$1");
  // Odd parts are code spans, in which every character means itself.
  return unmarked
    .split(/((?<!\\)`[^`]*`)/)
    .map((part, at) =>
      at % 2
        ? part
        : part
            .replaceAll("**", "")
            .replace(/\\([!-/:-@[-`{-~])/g, "$1")
            .replaceAll("&lt;", "<")
            .replaceAll("&amp;", "&"),
    )
    .join("");
}

const WIDEST_TABLE = 100;

/** Columns where they fit; otherwise one short paragraph for each row. */
function layOut(rows: string[][]): string[] {
  const [header = [], ...body] = rows;
  const widths = header.map((_name, column) => Math.max(...rows.map((row) => row[column]?.length ?? 0)));
  if (widths.reduce((sum, width) => sum + width + 2, 0) <= WIDEST_TABLE) {
    return rows.map((row) => `  ${row.map((cell, column) => cell.padEnd(widths[column] ?? 0)).join("  ")}`.trimEnd());
  }
  return body.flatMap(([first, second, ...rest]) => [
    `  ${first} ${second}`,
    ...rest.map((cell, at) => `      ${header[at + 2]}: ${cell}`),
  ]);
}
