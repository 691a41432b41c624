import type { Check, Feedback, Pull } from "./facts.ts";
import type { Decision } from "./finding.ts";
import type { OutcomeKind } from "./state.ts";
import type { TaskResult } from "./task.ts";

/** What GitHub says now. */
export interface Observation {
  pull: Pull;
  /** The checks of `pull.headSha`. */
  checks: Check[];
  /** Names of the checks that the base requires; undefined where GitHub will not say. */
  required: string[] | undefined;
  /** Absent when nothing suggested a change. No dance ends without it. */
  feedback: Feedback | undefined;
  /** How long each check took before, in milliseconds, by key. */
  durations: Record<string, number>;
  /** Who pushed `pull.headSha`, where a webhook said so. */
  pushedBy?: "person" | "bot";
}

export interface Facts {
  /** Why the dance must stop, for causes that the pull request does not show. */
  cancel?: string;
  /** Absent when GitHub could not be read. */
  seen?: Observation;
  /** By task id. */
  results: Record<string, TaskResult>;
  /** By finding id. */
  decisions: Record<string, Decision>;
  /** How the dance that this one waits for is doing. */
  after?: "running" | "gone" | OutcomeKind;
}
