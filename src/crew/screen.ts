import { stripInvisible } from "../core/hidden-text.ts";
import type { Redactor } from "../core/ports.ts";
import { MASK } from "../core/redact.ts";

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

  /** Cleans a file as a whole, so that no range shows the middle of a private key. Line numbers hold. */
  cleanLines(text: string): string[] {
    return this.clean(text).split("\n");
  }
}

/** Whether `after` has a mask that `before` did not: one copied from what the model was shown. */
export function addsMask(before: string, after: string): boolean {
  return after.split(MASK).length > before.split(MASK).length;
}
