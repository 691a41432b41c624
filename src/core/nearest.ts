import { closest } from "fastest-levenshtein";

const LONGEST_WORD = 60;

/** The choice that a mistyped word most likely meant. */
export function nearest(word: string, choices: readonly string[]): string {
  return closest(word.slice(0, LONGEST_WORD).toLowerCase(), choices);
}
