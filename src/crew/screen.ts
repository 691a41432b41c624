import { stripInvisible } from "../core/hidden-text.ts";
import type { Redactor } from "../core/ports.ts";

const MASK = /\[redacted[^\]\n]{0,60}\]/gi;

/** Stands between the world and one agent: all text for the model passes through it. */
export class Screen {
  readonly #redact: Redactor;

  constructor(redact: Redactor) {
    this.#redact = redact;
  }

  /** Invisible characters go first, since one inside a secret would hide it from the redactor. */
  clean(text: string): string {
    return this.#redact(stripInvisible(text));
  }

  /** Cleans a file as a whole, so that no range shows the middle of a private key, and keeps its line numbers. */
  cleanLines(text: string): string[] {
    const lines = text.split("\n");
    const cleaned = this.clean(text).split("\n");
    if (cleaned.length === lines.length) return cleaned;
    const untouched = new Set(cleaned);
    return lines.map((line) => this.clean(line)).map((line) => (untouched.has(line) ? line : "[redacted]"));
  }
}

/** Whether `after` has a mask that `before` did not: one copied from what the model was shown. */
export function addsMask(before: string, after: string): boolean {
  return (after.match(MASK)?.length ?? 0) > (before.match(MASK)?.length ?? 0);
}
