import type { Check } from "./facts.ts";
import type { OutcomeKind } from "./state.ts";

/** What one look at the rules comes to. */
export type Step =
  /** Nothing to do before `until`, a task's result, or the end of the `awaited` checks. */
  | { kind: "wait"; doing: string; until?: number; awaited?: Check[] }
  /** A new round has begun, so the rules apply again. */
  | { kind: "again" }
  | { kind: "end"; outcome: OutcomeKind; reasons: string[] };

/** How soon to look again at something that GitHub changes without a webhook. */
export const GLANCE_MS = 2000;
