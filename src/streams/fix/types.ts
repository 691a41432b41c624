import type { Place } from "../../core/place.ts";
import type { Command, Finding } from "../../dance/finding.ts";
import type { Diagnosis } from "../../diagnosis/diagnose.ts";

/** An exact replacement of whole lines, such as a reviewer's suggestion. It fits while those lines are unchanged. */
export interface Edit {
  place: Place;
  /** The commit that `place` refers to. Absent: the task's head. */
  commit?: string;
  /** The new lines. Empty deletes the old ones. */
  replacement: string;
  /** Completes "written by": `a suggestion from coderabbitai`. */
  by: string;
  /** For the commit. Absent: it says whose suggestion was applied. */
  subject?: string;
}

/** One way in which CI failed. Requests that share this object are fixed together. */
export interface Failure {
  /** What CI's log showed. */
  seen: Diagnosis;
  command?: Command;
  /** Why a pass here would prove nothing. Absent when the command failed here as it did in CI. */
  doubt?: string;
  searchLog?(pattern: string): Promise<string>;
  /**
   * The findings in a run of the command here, with the ids that they have in CI.
   * One with `next` set is not ours to fix.
   */
  findingsIn(run: Diagnosis): Finding[];
}

export interface FixRequest {
  /** Open, with its place at the task's head and its attempts so far. */
  finding: Finding;
  /** Without one, a fix must leave the repository's own check commands no worse. */
  failure?: Failure;
  edit?: Edit;
  /** Whether Bilby may try when nothing mechanical works. He confirms the finding first, and may disprove it. */
  useModel: boolean;
}
