import type { Line } from "./lines.ts";
import type { Signal } from "./signals.ts";
import type { Outline, Span } from "./steps.ts";

const EXCERPT_CHARS = 8000;
const LONGEST_SHOWN = 1500;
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
const LEAST_WORTH = 0.01;

export interface Evidence {
  lines: Line[];
  signals: Signal[];
  outline: Outline;
  /** The reports behind the findings, first cause first. */
  causes: Span[];
}

function shapeOf(line: Line): string {
  return line.body.replace(/\S*[\d/\\]\S*/g, "").slice(0, 60);
}

/** Each line's own worth. The hundredth line of one shape says less than the first. */
function ownWorth({ lines, signals }: Evidence, weights: Float64Array): Float64Array {
  const seen = new Map<string, number>();
  return Float64Array.from(lines, (line, at) => {
    const strength = signals[at]?.strength ?? 0;
    if (strength === 0) return 0;
    const shape = `${weights[at]}${shapeOf(line)}`;
    const repeats = seen.get(shape) ?? 0;
    seen.set(shape, repeats + 1);
    return strength / (1 + repeats / 8) ** 0.5;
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
    const nearness = Math.exp(-chars / TAIL.chars);
    worth[at] =
      (worth[at] ?? 0) * (0.7 + 0.3 * Math.exp(-chars / 50_000)) + TAIL.worth * nearness + LEAST_WORTH / NOISE;
    chars += Math.min(lines[at]?.text.length ?? 0, CUT_TO) * (signals[at]?.noise ? NOISE : 1);
  }
}

function worthOf(evidence: Evidence): Float64Array {
  const { lines, signals, outline, causes } = evidence;
  const weights = new Float64Array(lines.length).fill(ELSEWHERE);
  for (const { start, end } of outline.failed) weights.fill(1, start, end);
  for (const { start, end } of outline.headers) weights.fill(0, start, end);
  const own = ownWorth(evidence, weights).map((value, at) => value * (weights[at] ?? 0));
  for (const [order, { start, end }] of causes.entries()) {
    const lead = 0.6 + 1 / (1 + order / 2);
    for (let at = start; at < end; at++)
      own[at] = Math.max(own[at] ?? 0, at === start ? lead : lead * 0.6 * 0.98 ** (at - start));
  }
  const worth = spread(own, signals);
  for (const span of outline.failed) addTail(worth, evidence, span);
  for (const [at, signal] of signals.entries()) {
    if (signal.noise) worth[at] = (worth[at] ?? 0) * NOISE;
    if (weights[at] !== 1) worth[at] = Math.min(worth[at] ?? 0, (weights[at] ?? 0) * 2);
  }
  for (const at of outline.landmarks) worth[at] = 1;
  return worth;
}

function cut(text: string, limit: number): string {
  return text.length <= limit ? text : text.slice(0, limit).replace(/[\ud800-\udbff ]$/, "");
}

/** The lines that are worth most for their length, in the log's order. */
export function excerptOf(evidence: Evidence): string {
  const worth = worthOf(evidence);
  const ranked = evidence.lines
    .map(({ text }, at) => ({ at, text, rank: (worth[at] ?? 0) / (1 + Math.min(text.length, LONGEST_SHOWN) / 400) }))
    .filter(({ at }) => (worth[at] ?? 0) >= LEAST_WORTH)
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
    const shown = text.length > LONGEST_SHOWN ? cut(text, CUT_TO) : text;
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
