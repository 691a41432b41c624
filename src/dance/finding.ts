import { z } from "zod";
import { placeSchema } from "../core/place.ts";
import { severitySchema } from "../core/severity.ts";

export const streamNameSchema = z.enum(["ci", "grumpy", "review"]);
export type StreamName = z.infer<typeof streamNameSchema>;

export const findingSchema = z.object({
  /** Shown to people, and the same in every round: `CI-3f9a1c`, `SEC-001`, `REV-07be42`. */
  id: z.string(),
  stream: streamNameSchema,
  severity: severitySchema,
  title: z.string(),
  /** The explanation, or for CI the relevant log lines. At most 2,000 characters. */
  detail: z.string(),
  place: placeSchema.optional(),
  quote: z.string().optional(),
  url: z.string().optional(),
  /** Who raised it: a crew member, a reviewer or a check. */
  source: z.string(),
  /** A finding with a fix in hand is still `open`: it becomes `fixed` when the fix is pushed. */
  status: z.enum(["open", "fixed", "disproved", "accepted", "dismissed", "deferred", "pre-existing", "minor", "flaky"]),
  /** What could still close an open finding. Absent: nothing is left to try. */
  next: z.enum(["retry", "rerun", "update-branch", "person"]).optional(),
  /** Why it has that status, what was tried, or what a person must do. */
  note: z.string().optional(),
  /** Fix attempts so far, in all rounds. */
  attempts: z.number().int(),
  /** A change that we made but may not push, as a unified diff. */
  patch: z.string().optional(),
  /** The pushed commit that fixed it. */
  commit: z.string().optional(),
  /** `ci` stream: keys of the checks that fail for this cause. */
  checks: z.array(z.string()).optional(),
  /** `review` stream: the comment that it came from. */
  comment: z
    .object({
      id: z.string(),
      bot: z.boolean(),
      thread: z.object({ id: z.string(), commentId: z.number() }).optional(),
    })
    .optional(),
});
export type Finding = z.infer<typeof findingSchema>;

const commandSchema = z.object({ run: z.string(), folder: z.string() });
export type Command = z.infer<typeof commandSchema>;

export const verificationSchema = z.object({
  /**
   * `verified`: the command failed here as it did in CI, and passes after the fix.
   * `checked`: nothing failed before, and the repository's commands do no worse after the fix.
   * `unverified`: nothing could run here, so CI judges it.
   */
  level: z.enum(["verified", "checked", "unverified"]),
  /** The commands that pass with this fix. The merge runs them again on the combined tree. */
  commands: z.array(commandSchema),
  /** Why it is unverified. */
  reason: z.string().optional(),
});
export type Verification = z.infer<typeof verificationSchema>;

/** One commit that a stream made. */
export const fixSchema = z.object({
  commit: z.string(),
  /** The name under which the git bundle that holds the commit is stored. */
  bundle: z.string(),
  stream: streamNameSchema,
  subject: z.string(),
  findings: z.array(z.string()),
  /** What wrote it: `Prettier`, `Bilby`, `a suggestion from coderabbitai`. */
  by: z.string(),
  verification: verificationSchema,
  /** Lines that count against `max_added_lines`. */
  addedLines: z.number(),
  /** The repository's own formatters wrote it, so the merge need not run them on it. */
  byFormatter: z.boolean().optional(),
  /** Something that the reader must know, such as a changed test expectation. */
  notice: z.string().optional(),
  /** The change as a unified diff, for the report should the dance end before it is pushed. */
  patch: z.string().optional(),
});
export type Fix = z.infer<typeof fixSchema>;

/** A person's ruling on a finding. */
export const decisionSchema = z.object({
  action: z.enum(["accept", "dismiss", "defer"]),
  by: z.string(),
  reason: z.string().optional(),
});
export type Decision = z.infer<typeof decisionSchema>;
