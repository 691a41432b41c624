import type { FileDiff } from "../core/diff.ts";
import type { Place } from "../core/place.ts";

export type GuardRule =
  | "test-deleted"
  | "test-skipped"
  | "test-weakened"
  | "test-detection"
  | "suppression"
  | "intentional-comment"
  | "checker-settings"
  /** The only rule whose edit may be honest and needed: it is shown to people as a patch. */
  | "ci-file"
  | "own-settings"
  | "protected-path"
  | "ignored-path"
  | "special-file"
  | "unreadable"
  | "secret"
  | "size";

export interface Violation {
  rule: GuardRule;
  path: string;
  /** In the file after the fix. */
  line?: number;
  /** One sentence. It can quote a test's name, so it is untrusted text. */
  message: string;
}

export interface Verdict {
  violations: Violation[];
  /** Where the fix changes what an existing test expects or is given. Allowed only if Marvin agrees. */
  changedExpectations: Place[];
}

/** A changed text file with both of its versions. A side that does not exist is empty. */
export interface Edit {
  diff: FileDiff;
  path: string;
  oldPath: string;
  before: string;
  after: string;
}
