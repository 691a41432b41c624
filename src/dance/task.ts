import { z } from "zod";
import { tallySchema } from "../core/roles.ts";
import { checkSchema, reviewerCommentSchema } from "./facts.ts";
import { findingSchema, fixSchema, verificationSchema } from "./finding.ts";

/** The id is also the job's id, and the key of its one result. */
const base = z.object({ id: z.string(), head: z.string() });
const streamBase = base.extend({
  /** This stream's findings so far. */
  known: z.array(findingSchema),
  /** This stream's fixes from this round, not pushed yet. */
  earlier: z.array(fixSchema),
  /** Find and judge, but fix nothing: no further push is allowed. */
  lookOnly: z.boolean().optional(),
});

/** Work with an effect. Any task may be killed and run again. */
export const taskSchema = z.discriminatedUnion("kind", [
  streamBase.extend({
    kind: z.literal("ci"),
    /** Newly failed checks, quickest first. */
    checks: z.array(checkSchema),
    /** Keys of checks that may not be re-run (again) on this head. */
    noRerun: z.array(z.string()),
  }),
  streamBase.extend({
    kind: z.literal("grumpy"),
    /** The head of the last complete review. Absent: review the whole change. */
    since: z.string().optional(),
  }),
  streamBase.extend({ kind: z.literal("review"), comments: z.array(reviewerCommentSchema) }),
  base.extend({
    kind: z.literal("merge"),
    fixes: z.array(fixSchema),
    /** The findings that the fixes name. */
    findings: z.array(findingSchema),
    /** Trees that we pushed or replaced before, and must not push again. */
    pastTrees: z.array(z.string()),
    addedLinesLeft: z.number(),
  }),
  base.extend({ kind: z.literal("update"), reason: z.enum(["conflict", "base-mended"]) }),
  base.extend({ kind: z.literal("rerun"), runId: z.number() }),
  base.extend({ kind: z.literal("request-review") }),
  base.extend({ kind: z.literal("reply"), findings: z.array(findingSchema) }),
]);
export type Task = z.infer<typeof taskSchema>;
export type TaskOf<Kind extends Task["kind"]> = Extract<Task, { kind: Kind }>;

export const pushedCommitSchema = z.object({
  sha: z.string(),
  subject: z.string(),
  stream: z.enum(["ci", "grumpy", "review", "merge"]),
  findings: z.array(z.string()),
  by: z.string(),
  verification: verificationSchema,
  addedLines: z.number(),
  notice: z.string().optional(),
});
export type PushedCommit = z.infer<typeof pushedCommitSchema>;

/** A fix that the merge left out. Its findings stay open. */
const droppedFixSchema = z.object({
  subject: z.string(),
  findings: z.array(z.string()),
  reason: z.string(),
  patch: z.string(),
});
export type DroppedFix = z.infer<typeof droppedFixSchema>;

export const taskResultSchema = z.discriminatedUnion("kind", [
  z.object({
    kind: z.literal("stream"),
    /** Every finding that the task raised or looked at again, as it stands now. */
    findings: z.array(findingSchema),
    fixes: z.array(fixSchema),
    tally: tallySchema,
    /** Facts for the report, such as a skipped audit or files that were not read. */
    notes: z.array(z.string()),
    /** Why part of the work was not done, and what a person can do about it. Rules out success. */
    incomplete: z.string().optional(),
  }),
  z.object({
    kind: z.literal("pushed"),
    head: z.string(),
    /** The tree that was replaced and the tree that was pushed. */
    trees: z.array(z.string()),
    commits: z.array(pushedCommitSchema),
    dropped: z.array(droppedFixSchema),
  }),
  z.object({
    kind: z.literal("not-pushed"),
    /**
     * `moved`: the branch is no longer at the head. `empty`: no fix survived the merge.
     * `repeat`: the tree is one of `pastTrees`. `too-large`: past the cap on added lines.
     * `needs-person`: a fork, `mode: suggest`, a push rule or an unresolved conflict.
     */
    reason: z.enum(["moved", "empty", "repeat", "too-large", "needs-person"]),
    detail: z.string(),
    /** All that would have been pushed. */
    patch: z.string().optional(),
    dropped: z.array(droppedFixSchema),
  }),
  z.object({ kind: z.literal("done") }),
  /** GitHub declined a chore. That is an answer, not a fault. */
  z.object({ kind: z.literal("refused"), reason: z.string() }),
  /** The task threw on every try. */
  z.object({ kind: z.literal("failed"), reason: z.string() }),
]);
export type TaskResult = z.infer<typeof taskResultSchema>;
export type ResultOf<Kind extends TaskResult["kind"]> = Extract<TaskResult, { kind: Kind }>;
