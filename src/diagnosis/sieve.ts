const TAIL_CHARS = 3_000_000;
const SHAPE_CHARS = 160;
const REPEATS_KEPT = 3;

/** What earns a place from before the tail. Each kind has its own room, so that one cannot crowd out another. */
const KINDS = {
  step: { room: 300_000, before: 0, after: 16_000 },
  exit: { room: 300_000, before: 48_000, after: 200 },
  strong: { room: 700_000, before: 1200, after: 3000 },
  weak: { room: 300_000, before: 400, after: 800 },
};
type Kind = keyof typeof KINDS;

const CUE = /##\[(?:group\]Run |error)|rror|RROR|[Ff]ail|FAIL|xception|atal|anic|not ok |exited with|[✖✗✘×●]/g;
const STRONG =
  /##\[error|\berror(?:\[\w{1,9}\]| [A-Z]{2}\d{3,5})?: |\bFAIL(?:ED|URE)?\b|panic(?::|ked)|Traceback|not ok |AssertionError|[✖✗✘×●] /;
const EXIT = /##\[error\]Process completed|" (?:failed and )?exited with [1-9]/;

/** A hash of a line's letters: lines that differ only in their numbers have the same shape. */
function shapeOf(text: string, start: number, end: number): number {
  let hash = 0;
  for (let at = start, stop = Math.min(end, start + SHAPE_CHARS); at < stop; at++) {
    const code = text.charCodeAt(at);
    if (code > 64) hash = (Math.imul(hash, 31) + code) | 0;
  }
  return hash;
}

/** A slice keeps its whole parent in memory; a copy does not. */
function copy(text: string): string {
  return Buffer.from(text).toString();
}

/**
 * Boils a log of any length down to a few megabytes: its end in full and, from before that, the steps' headers and
 * the surroundings of lines that look like failures and are not mere repeats.
 */
export class Sieve {
  private readonly tail: string[] = [];
  private tailChars = 0;
  private readonly kept: string[] = [];
  private readonly used: Record<Kind, number> = { step: 0, exit: 0, strong: 0, weak: 0 };
  private readonly repeats = new Uint8Array(1 << 20);
  /** The end of the previous block that was not kept, in case a line early in this one wants it. */
  private skipped = "";
  /** How much of the next block the last window still wants. */
  private owed = 0;

  push(block: string): void {
    if (block === "") return;
    this.tail.push(block);
    this.tailChars += block.length;
    while (this.tailChars > TAIL_CHARS) {
      const oldest = this.tail.shift() ?? "";
      this.tailChars -= oldest.length;
      this.sift(oldest);
    }
  }

  end(): string {
    return this.kept.join("") + this.skipped + this.tail.join("");
  }

  private sift(block: string): void {
    let keptTo = this.owed > 0 ? this.keep(block, 0, this.owed) : 0;
    CUE.lastIndex = 0;
    while (CUE.test(block)) {
      const start = block.lastIndexOf("\n", CUE.lastIndex - 1) + 1;
      const end = block.indexOf("\n", CUE.lastIndex - 1);
      CUE.lastIndex = end + 1;
      const kind = this.kindOf(block, start, end);
      if (kind === undefined) continue;
      const { before, after } = KINDS[kind];
      const header = kind === "step" ? block.indexOf("##[endgroup]", end) : -1;
      const until = header < 0 ? end + after : Math.min(header, end + after);
      if (until < keptTo) continue;
      const from = Math.max(keptTo, start > before ? block.lastIndexOf("\n", start - before) + 1 : 0);
      const wanted = keptTo === 0 && start < before ? this.skipped.slice(start - before) : "";
      this.kept.push(copy(wanted.slice(wanted.indexOf("\n") + 1)));
      keptTo = this.keep(block, from, until);
      this.used[kind] += wanted.length + keptTo - from;
    }
    this.skipped = block.slice(keptTo);
  }

  /** Keeps the lines from `from` to the one that holds `until`, and returns where they end. */
  private keep(block: string, from: number, until: number): number {
    const to = block.indexOf("\n", until) + 1 || block.length;
    this.owed = until - block.length;
    this.kept.push(copy(block.slice(from, to)));
    return to;
  }

  private kindOf(block: string, start: number, end: number): Kind | undefined {
    const slot = shapeOf(block, start, end) >>> 12;
    const seen = this.repeats[slot] ?? 0;
    const line = block.slice(start, Math.min(end, start + 1000));
    let kind: Kind;
    if (line.includes("##[group]Run ")) kind = "step";
    else if (seen >= REPEATS_KEPT && !line.includes("##[error]Process")) return undefined;
    else if (EXIT.test(line)) kind = "exit";
    else kind = STRONG.test(line) ? "strong" : "weak";
    if (this.used[kind] >= KINDS[kind].room) return undefined;
    this.repeats[slot] = Math.min(seen + 1, REPEATS_KEPT);
    return kind;
  }
}
