import { createContext, Script } from "node:vm";
import type { Redactor } from "../core/ports.ts";
import { plural, truncate } from "../core/text.ts";
import { cleanLines, maskLines } from "./lines.ts";
import { readBlocks } from "./read.ts";

const CONTEXT_LINES = 3;
const OUTPUT_CHARS = 8000;
const LINE_CHARS = 400;
const BATCH_CHARS = 500_000;
/** Matches that only a secret gave are not shown, so they need a bound of their own. */
const MOST_CANDIDATES = 2000;
const BATCH_MS = 2000;
const TOTAL_MS = 30_000;

/** Run with a time limit, which is the only way to interrupt a regular expression. */
const MATCH = new Script("lines.map((line) => line.search(pattern))");

class TooSlow extends Error {}

type Matcher = (lines: string[]) => number[];

function compile(pattern: string): RegExp {
  try {
    return new RegExp(pattern, "i");
  } catch {
    return new RegExp(pattern.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&"), "i");
  }
}

/** Gives the column of the match in each line, or -1. */
function createMatcher(pattern: string): Matcher {
  const context = createContext({ pattern: compile(pattern), lines: [] });
  let spent = 0;
  return (lines) => {
    if (spent > TOTAL_MS) throw new TooSlow();
    const started = performance.now();
    context.lines = lines;
    try {
      return MATCH.runInContext(context, { timeout: BATCH_MS });
    } catch {
      throw new TooSlow();
    } finally {
      spent += performance.now() - started;
    }
  };
}

interface Batch {
  lines: string[];
  /** The line number of `lines[0]`. */
  firstNumber: number;
  /** The lines outside this range are context, and are searched in another batch. */
  from: number;
  to: number;
}

async function* batches(bytes: AsyncIterable<Uint8Array>): AsyncIterable<Batch> {
  let batch: Batch = { lines: [], firstNumber: 1, from: 0, to: 0 };
  let chars = 0;
  for await (const block of readBlocks(bytes)) {
    batch.lines = batch.lines.concat(cleanLines(block).split("\n").slice(0, -1));
    chars += block.length;
    const to = batch.lines.length - CONTEXT_LINES;
    if (chars < BATCH_CHARS || to <= batch.from + CONTEXT_LINES) continue;
    yield { ...batch, to };
    const dropped = to - CONTEXT_LINES;
    batch = { lines: batch.lines.slice(dropped), firstNumber: batch.firstNumber + dropped, from: CONTEXT_LINES, to: 0 };
    chars = 0;
  }
  yield { ...batch, to: batch.lines.length };
}

function around(line: string, column: number): string {
  const start = line.length > LINE_CHARS ? Math.max(0, column - LINE_CHARS / 4) : 0;
  return (start > 0 ? "…" : "") + truncate(line.slice(start), LINE_CHARS);
}

/**
 * The lines that match a regular expression (or plain text, where it is not one), in any letter case, numbered and
 * with context as grep prints them. At most about 8,000 characters, and it says when it stopped early.
 */
export async function searchLog(
  bytes: AsyncIterable<Uint8Array>,
  pattern: string,
  { redact }: { redact: Redactor },
): Promise<string> {
  const match = createMatcher(pattern);
  const shown = new Map<number, string>();
  let chars = 0;
  let candidates = 0;
  const answer = (note?: string): string => {
    const rows = [...shown].flatMap(([number, row], at) => (at > 0 && !shown.has(number - 1) ? ["--", row] : [row]));
    return [...rows, ...(note === undefined ? [] : [note])].join("\n") || "No line matches.";
  };
  try {
    for await (const { lines, firstNumber, from, to } of batches(bytes)) {
      for (const [at, column] of match(lines).entries()) {
        if (column < 0 || at < from || at >= to) continue;
        const start = Math.max(0, at - CONTEXT_LINES);
        const hunk = maskLines(lines.slice(start, at + CONTEXT_LINES + 1).join("\n"), redact).split("\n");
        // Matched again once masked, or a pattern could spell out a secret letter by letter.
        const columns = match(hunk);
        const rows = hunk.map((line, offset): [number, string] => {
          const [number, found] = [firstNumber + start + offset, columns[offset] ?? -1];
          return [number, `${number}${found < 0 ? "-" : ":"} ${around(line, found)}`];
        });
        const fresh = (columns[at - start] ?? -1) < 0 ? [] : rows.filter(([number]) => !shown.has(number));
        chars += fresh.reduce((sum, [, row]) => sum + row.length + 4, 0);
        if (chars > OUTPUT_CHARS || ++candidates > MOST_CANDIDATES) {
          return answer(`Stopped after ${plural(firstNumber + at - 1, "line")}: more match. Narrow the pattern.`);
        }
        for (const [number, row] of fresh) shown.set(number, row);
      }
    }
  } catch (error) {
    if (error instanceof TooSlow) return answer("Stopped: the pattern is too slow. Use a simpler one.");
    throw error;
  }
  return answer();
}
