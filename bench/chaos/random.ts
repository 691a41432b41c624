import { createHash } from "node:crypto";

export interface Random {
  chance(share: number): boolean;
  between(least: number, most: number): number;
}

/**
 * One series for each purpose, so that a seed fixes the kills and each author's choice.
 * Which call meets a fault still depends on timing.
 */
export function randomFor(seed: number, purpose: string): Random {
  let drawn = 0;
  const next = (): number =>
    createHash("sha256").update(`${seed} ${purpose} ${drawn++}`).digest().readUInt32BE() / 2 ** 32;
  return { chance: (share) => next() < share, between: (least, most) => least + next() * (most - least) };
}
