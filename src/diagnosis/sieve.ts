const TAIL_CHARS = 2_000_000;
const TAIL_LINES = 20_000;
const SHAPE_CHARS = 120;
const REPEATS_KEPT = 3;
/** What a line costs to analyse, over and above its characters. */
const LINE_COST = 50;

/** What earns a place from before the tail. Each kind has its own room, so that one cannot crowd out another. */
const KINDS = {
  step: { room: 300_000, before: 0, after: 16_000 },
  exit: { room: 400_000, before: 60_000, after: 0 },
  strong: { room: 700_000, before: 1200, after: 3000 },
  weak: { room: 200_000, before: 400, after: 800 },
};
type Kind = keyof typeof KINDS;

const STEP = /##\[group\]Run /;
const EXIT = /##\[error\]Process completed|exited with [1-9]/;
const STRONG =
  /##\[error|error(?:\[\w{1,9}\]| [A-Z]{2}\d{3,5})?: |FAIL|panic(?::|ked)|Traceback|not ok |Error: |[✖✗✘×●] /;
const WEAK = /rror|RROR|[Ff]ail|xception|atal/;
const either = (...patterns: RegExp[]): RegExp => new RegExp(patterns.map(({ source }) => source).join("|"), "g");
const CUES = { all: either(STEP, EXIT, STRONG, WEAK), strong: either(STEP, EXIT, STRONG), steps: either(STEP, EXIT) };

/** A hash of a line's letters: lines that differ only in their numbers have the same shape. */
function shapeOf(text: string, start: number, end: number): number {
  let hash = 0;
  for (let at = start, stop = Math.min(end, start + SHAPE_CHARS); at < stop; at++) {
    const code = text.charCodeAt(at);
    if (code > 64) hash = Math.imul(hash ^ code, 16777619);
  }
  return hash;
}

/** The end of a text, held outside the heap so that the garbage collector never has to move it. */
class Tail {
  private readonly ring = Buffer.allocUnsafe(2 * TAIL_CHARS);
  length = 0;

  push(text: string): void {
    for (let done = 0; done < text.length; ) {
      const written = this.ring.write(text.slice(done), 2 * (this.length % TAIL_CHARS), "utf16le") / 2;
      done += written;
      this.length += written;
    }
  }

  /** The text between two offsets, or as much of its end as is still held. */
  slice(from: number, to = this.length): string {
    const start = Math.max(from, 0, this.length - TAIL_CHARS);
    const first = start % TAIL_CHARS;
    const last = first + Math.max(0, to - start);
    const wrapped = last > TAIL_CHARS ? this.ring.toString("utf16le", 0, 2 * (last - TAIL_CHARS)) : "";
    return this.ring.toString("utf16le", 2 * first, 2 * Math.min(last, TAIL_CHARS)) + wrapped;
  }
}

/**
 * Boils a log of any length down to a few megabytes: its end in full and, from before that, the steps' headers and
 * the surroundings of lines that look like failures and are not mere repeats.
 */
export class Sieve {
  private readonly tail = new Tail();
  private readonly kept: { start: number; text: string }[] = [];
  private readonly used: Record<Kind, number> = { step: 0, exit: 0, strong: 0, weak: 0 };
  private readonly repeats = new Uint8Array(1 << 20);
  private keptTo = 0;
  /** A window that reaches past the text so far. */
  private open = { kind: "weak" as Kind, until: 0 };

  /** Takes whole lines. */
  push(block: string): void {
    const base = this.tail.length;
    this.tail.push(block);
    if (this.open.until > base) this.keep(this.open.kind, block, base, this.open.until);
    const cue = this.hasRoom("weak") ? CUES.all : this.hasRoom("strong") ? CUES.strong : CUES.steps;
    cue.lastIndex = 0;
    for (let start = 0; cue.test(block); ) {
      let end = block.indexOf("\n", start);
      if (end < cue.lastIndex) {
        start = block.lastIndexOf("\n", cue.lastIndex - 1) + 1;
        end = block.indexOf("\n", start);
      }
      const kind = this.kindOf(block, start, end);
      if (kind !== undefined) {
        const { before, after } = KINDS[kind];
        const header = kind === "step" ? block.indexOf("##[endgroup]", end) : -1;
        this.keep(kind, block, base + start - before, base + Math.min(end + after, header < 0 ? Infinity : header));
      }
      start = end + 1;
      cue.lastIndex = start;
    }
  }

  end(): string {
    const held = this.tail.slice(0);
    let cut = held.length;
    for (let lines = 0; lines <= TAIL_LINES && cut > 0; lines++) cut = held.lastIndexOf("\n", cut - 1);
    const whole = cut <= 0 && held.length === this.tail.length;
    const text = whole ? held : held.slice(held.indexOf("\n", cut) + 1);
    const tailStart = this.tail.length - text.length;
    return this.kept.map((piece) => piece.text.slice(0, Math.max(0, tailStart - piece.start))).join("") + text;
  }

  private hasRoom(kind: Kind): boolean {
    return this.used[kind] < KINDS[kind].room;
  }

  /** Keeps the lines that start at or after `from`, up to the one that holds `until`. `block` is the latest. */
  private keep(kind: Kind, block: string, from: number, until: number): void {
    if (until < this.keptTo) return;
    if (until > this.open.until) this.open = { kind, until };
    const base = this.tail.length - block.length;
    const to = base + (block.indexOf("\n", until - base) + 1 || block.length);
    const rough = this.tail.slice(from > this.keptTo ? from - 1 : this.keptTo, to);
    const text = from > this.keptTo ? rough.slice(rough.indexOf("\n") + 1) : rough;
    this.kept.push({ start: to - text.length, text });
    this.keptTo = to;
    this.used[kind] += text.length + LINE_COST * text.split("\n").length;
  }

  private kindOf(block: string, start: number, end: number): Kind | undefined {
    const slot = shapeOf(block, start, end) >>> 12;
    const seen = this.repeats[slot] ?? 0;
    if (seen >= REPEATS_KEPT) return undefined;
    const line = block.slice(start, end);
    const kind = STEP.test(line) ? "step" : EXIT.test(line) ? "exit" : STRONG.test(line) ? "strong" : "weak";
    if (!this.hasRoom(kind)) return undefined;
    if (kind === "strong" || kind === "weak") this.repeats[slot] = seen + 1;
    return kind;
  }
}
