import type { Stage } from "./stage.ts";

/** One condition of a row. */
export interface Reach {
  /** What was measured, with its unit, and what it must be. */
  text: string;
  holds: boolean;
}

export interface Row {
  title: string;
  measure(stage: Stage): Promise<{ figures: string[]; reaches: Reach[] }>;
}

export function figure(value: number): string {
  return value.toLocaleString("en", value >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 });
}

export function atMost(limit: number, value: number, what: string): Reach {
  return { text: `${figure(value)} ${what} (at most ${limit})`, holds: value <= limit };
}

export function atLeast(limit: number, value: number, what: string): Reach {
  return { text: `${figure(value)} ${what} (at least ${limit})`, holds: value >= limit };
}

export function median(values: number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return (sorted[Math.floor(middle)] + sorted[Math.ceil(middle)]) / 2;
}

/** The median and the range. */
export function spread(values: number[], unit: string): string {
  return `${figure(median(values))} ${unit} (${figure(Math.min(...values))} to ${figure(Math.max(...values))})`;
}
