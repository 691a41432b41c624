import type { Line } from "./lines.ts";
import type { Signal } from "./signals.ts";
import type { Outline, Span } from "./steps.ts";

const EXCERPT_CHARS = 8000;
/** A longer line is shown whole only while it takes less than half of the room that is left. */
const LONG_LINE = 1500;
const CUT_TO = 300;

/** How much of a line's worth passes to the next line, and to the one before: explanations mostly follow. */
const ONWARD = 0.93;
const BACKWARD = 0.7;
/** The last lines before a failure matter whatever they say. Their worth falls by 1/e over this many characters. */
const TAIL = { worth: 0.7, chars: 4000 };
/** The weight of a line in a step that did not fail. */
const ELSEWHERE = 0.2;
const NOISE = 0.15;
const DUPLICATE = 0.1;
const SCRIPT = { worth: 0.3, lines: 20 };
/** Outside a failed step, a line that is worth less than this is left out even when there is room. */
const WORTH_SHOWING = 0.09;

export interface Evidence {
  lines: Line[];
  signals: Signal[];
  outline: Outline;
  /** The reports behind the findings, first cause first. */
  causes: Span[];
}

/** A line's first few words, paths and numbers aside. */
function shapeOf(line: Line): string {
  const words = line.body.split(" ", 12).filter((word) => !/[\d/\\]/.test(word));
  return words.slice(0, 4).join(" ");
}

/** Each line's own worth. The hundredth line of one shape says less than the first. */
function ownWorth({ lines, signals, causes }: Evidence, weights: Float64Array): Float64Array {
  const own = Float64Array.from(signals, (signal) => signal.strength);
  for (const [order, { start, end }] of causes.entries()) {
    const lead = 0.6 + 1 / (1 + order / 2);
    for (let at = start; at < end; at++) {
      own[at] = Math.max(own[at] ?? 0, at === start ? lead : lead * 0.6 * 0.98 ** (at - start));
    }
  }
  const seen = new Map<string, number>();
  return own.map((worth, at) => {
    const line = lines[at];
    if (worth === 0 || line === undefined) return 0;
    const shape = `${weights[at]}${shapeOf(line)}`;
    const repeats = shape.length > 3 ? (seen.get(shape) ?? 0) : 0;
    seen.set(shape, repeats + 1);
    return (worth * (weights[at] ?? 0)) / Math.sqrt(1 + repeats / 8);
  });
}

function spread(own: Float64Array, signals: Signal[]): Float64Array {
  const worth = own.slice();
  for (const [step, keeps] of [[1, ONWARD] as const, [-1, BACKWARD] as const]) {
    let carried = 0;
    for (let at = step > 0 ? 0 : own.length - 1; at >= 0 && at < own.length; at += step) {
      carried = Math.max(own[at] ?? 0, carried * (signals[at]?.noise ? keeps / 2 : keeps));
      worth[at] = Math.max(worth[at] ?? 0, carried);
    }
  }
  return worth;
}

/** Adds the worth of being near the end of a failed step. */
function addTail(worth: Float64Array, { lines, signals }: Evidence, span: Span): void {
  let chars = 0;
  for (let at = span.end - 1; at >= span.start; at--) {
    const recency = 0.7 + 0.3 * Math.exp(-chars / 50_000);
    worth[at] = (worth[at] ?? 0) * recency + TAIL.worth * Math.exp(-chars / TAIL.chars) + WORTH_SHOWING;
    chars += Math.min(lines[at]?.text.length ?? 0, CUT_TO) * (signals[at]?.noise ? NOISE : 1);
  }
}

/** The failed step's script tells what was tried and, where it printed the failure itself, on what condition. */
function addScript(worth: Float64Array, { lines, signals, outline, causes }: Evidence): void {
  const { start, end } = outline.script ?? { start: 0, end: 0 };
  const said = lines[causes[0]?.start ?? -1]?.body.slice(0, 24);
  for (let at = start; at < end; at++) {
    const printedIt = said !== undefined && lines[at]?.text.includes(said);
    const ordinary = at - start < SCRIPT.lines ? SCRIPT.worth : WORTH_SHOWING + (signals[at]?.strength ?? 0) / 4;
    worth[at] = printedIt ? 1 : ordinary;
  }
}

/** Zero for a line that is not to be shown. */
function worthOf(evidence: Evidence): Float64Array {
  const { lines, signals, outline } = evidence;
  const weights = new Float64Array(lines.length).fill(ELSEWHERE);
  for (const { start, end } of outline.failed) weights.fill(1, start, end);
  for (const { start, end } of outline.headers) weights.fill(0, start, end);
  const worth = spread(ownWorth(evidence, weights), signals);
  for (const span of outline.failed) addTail(worth, evidence, span);
  for (const [at, { noise }] of signals.entries()) {
    const [value, weight] = [worth[at] ?? 0, weights[at] ?? 0];
    if (weight === 1) worth[at] = noise ? value * NOISE : value;
    else worth[at] = noise || value < WORTH_SHOWING ? 0 : Math.min(value, weight);
  }
  addScript(worth, evidence);
  for (const at of outline.landmarks) worth[at] = 1;
  return worth;
}

function fitted(text: string, room: number): string {
  if (text.length <= Math.min(LONG_LINE, room - 1) || text.length < room / 2) return text;
  return text.slice(0, CUT_TO).replace(/[\ud800-\udbff ]$/, "");
}

/** The lines that are worth most for their length, in the log's order. `keepSpacing` costs room, so fewer fit. */
export function excerptOf(evidence: Evidence, keepSpacing: boolean): string {
  const worth = worthOf(evidence);
  const ranked = evidence.lines
    .map((line) => (keepSpacing ? line.raw : line.text))
    .map((text, at) => ({ at, text, rank: (worth[at] ?? 0) / (1 + Math.min(text.length, LONG_LINE) / 600) }))
    .filter(({ rank }) => rank > 0)
    .sort((a, b) => b.rank - a.rank);
  const seen = new Set<string>();
  for (const line of ranked) {
    // A short line, such as a brace in a diff, means something in its place however often it occurs.
    if (seen.has(line.text) && line.text.length > 12) line.rank *= DUPLICATE;
    seen.add(line.text);
  }
  const chosen: { at: number; text: string }[] = [];
  let room = EXCERPT_CHARS + 1;
  for (const { at, text } of ranked.sort((a, b) => b.rank - a.rank)) {
    const shown = fitted(text, room);
    if (shown.length >= room) continue;
    chosen.push({ at, text: shown });
    room -= shown.length + 1;
    if (room < 40) break;
  }
  return chosen
    .sort((a, b) => a.at - b.at)
    .map(({ text }) => text)
    .join("\n");
}
