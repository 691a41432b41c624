import { z } from "zod";
import { pullRefSchema, repoRefSchema } from "../dance/facts.ts";

const job = <Kind extends string>(kind: Kind) => z.object({ format: z.literal(1), kind: z.literal(kind) });

const commandCommentSchema = z.object({
  id: z.number(),
  at: z.number(),
  inline: z.boolean(),
  author: z.string(),
});
export type CommandComment = z.infer<typeof commandCommentSchema>;

/** A slash command, as the webhook handler parsed it. The comment's own text is never stored. */
export const slashCommandSchema = z.discriminatedUnion("kind", [
  z.object({
    kind: z.literal("start"),
    timeoutMinutes: z.number().optional(),
    after: z.object({ owner: z.string(), repo: z.string(), number: z.number() }).optional(),
  }),
  z.object({ kind: z.enum(["stop", "status", "help", "memory"]) }),
  z.object({ kind: z.literal("forget"), id: z.string() }),
  z.object({ kind: z.literal("review"), scope: z.string() }),
  z.object({
    kind: z.literal("triage"),
    action: z.enum(["fix", "accept", "dismiss", "defer"]),
    id: z.string(),
    reason: z.string().optional(),
  }),
  z.object({ kind: z.literal("invalid"), reason: z.string() }),
]);
export type SlashCommand = z.infer<typeof slashCommandSchema>;

export const jobSchema = z.discriminatedUnion("kind", [
  job("wake").extend({ ref: pullRefSchema }),
  /** A delayed job that turns into a wake-up, unless another has taken its place. It may be put off until `latest`. */
  job("timer").extend({ ref: pullRefSchema, at: z.number(), latest: z.number() }),
  job("task").extend({ ref: pullRefSchema, danceId: z.string(), taskId: z.string() }),
  job("commands").extend({ ref: pullRefSchema, comment: commandCommentSchema, commands: z.array(slashCommandSchema) }),
  /** The `/grumpy-review` commands of one comment, once their sender is known to have write access. */
  job("request").extend({ ref: pullRefSchema, comment: commandCommentSchema, commands: z.array(slashCommandSchema) }),
  /** The app gained these repositories, or may have lost some. */
  job("installation").extend({ installationId: z.number(), added: z.array(repoRefSchema) }),
  job("define-label").extend({ ref: repoRefSchema }),
  job("sweep"),
]);
export type JobData = z.infer<typeof jobSchema>;
export type JobOf<Kind extends JobData["kind"]> = Extract<JobData, { kind: Kind }>;

/** Names a comment across GitHub's two kinds of comment id. */
export function commentKey({ id, inline }: CommandComment): string {
  return `${inline ? "inline" : "comment"}-${id}`;
}
