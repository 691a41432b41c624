import { z } from "zod";
import { tallySchema } from "../core/roles.ts";
import { type Settings, settingsSchema } from "../settings/schema.ts";
import { type Pull, type PullRef, pullRefSchema } from "./facts.ts";
import { findingSchema, fixSchema } from "./finding.ts";
import { pushedCommitSchema, taskSchema } from "./task.ts";

export const MINUTE = 60_000;

export const outcomeKindSchema = z.enum(["cancelled", "no-review", "success", "timeout", "blocked", "stuck"]);
export type OutcomeKind = z.infer<typeof outcomeKindSchema>;

export function isSuccessful(kind: OutcomeKind): boolean {
  return kind === "success" || kind === "no-review";
}

/** What we know and have done about one head commit. It lasts through every round on that commit. */
const headSchema = z.object({
  sha: z.string(),
  /** When we first saw it, or when its draft was marked ready. */
  since: z.number(),
  draft: z.boolean(),
  /** The commit that our push replaced. GitHub may go on naming it for a moment. */
  replaced: z.string().optional(),
  /** When a push found the branch elsewhere. */
  movedAt: z.number().optional(),
  reviewRequest: z.object({ at: z.number(), refused: z.string().optional() }).optional(),
  requestRepeated: z.boolean().optional(),
  /** Trusted reviewers who have answered for this commit. */
  answers: z.array(z.object({ author: z.string(), failed: z.boolean() })),
  /** `checks` are the ids of the executions that the re-run is to replace. */
  reruns: z.array(z.object({ runId: z.number(), at: z.number(), checks: z.array(z.string()), failed: z.boolean() })),
  /** Why the base could not be merged in. */
  updateFault: z.string().optional(),
});
type Head = z.infer<typeof headSchema>;

const roundSchema = z.object({
  number: z.number(),
  startedAt: z.number(),
  /** Ids of the failed checks, and revisions of the comments, that were given to a stream in this round. */
  checks: z.array(z.string()),
  comments: z.record(z.string(), z.string()),
  grumpyStarted: z.boolean(),
  /** Ids of the findings that a stream returned in this round. */
  raised: z.array(z.string()),
  fixes: z.array(fixSchema),
  /** Serious review findings that were open before the merge. */
  openReviewFindings: z.number().optional(),
  blockers: z.array(z.string()),
  deadEnds: z.array(z.string()),
  /** The merge ran and did not push, so waiting for anything more is pointless. */
  halted: z.boolean(),
});
type Round = z.infer<typeof roundSchema>;

/** The counts that hold the loop to its limits. A person's push starts them afresh. */
const effortSchema = z.object({
  rounds: z.number(),
  addedLines: z.number(),
  trees: z.array(z.string()),
  openReviewFindings: z.array(z.number()),
});

export const danceSchema = z.object({
  format: z.literal(1),
  id: z.string(),
  ref: pullRefSchema,
  title: z.string(),
  url: z.string(),
  repositoryUrl: z.string(),
  consent: z.object({ by: z.string(), labelEvent: z.number().optional(), commentId: z.number().optional() }),
  authorCanWrite: z.boolean(),
  /** Absent when no model is configured. */
  model: z.string().optional(),
  settings: settingsSchema,
  startedAt: z.number(),
  deadline: z.number(),
  after: z.object({ ref: pullRefSchema, satisfied: z.boolean() }).optional(),

  head: headSchema,
  round: roundSchema,
  pastRounds: z.array(z.object({ number: z.number(), head: z.string(), startedAt: z.number(), ending: z.string() })),
  effort: effortSchema,
  /** Tasks without a result yet. A running task that is no longer listed stops. */
  tasks: z.array(taskSchema),
  tasksStarted: z.number(),

  findings: z.array(findingSchema),
  commits: z.array(pushedCommitSchema.extend({ round: z.number() })),
  /** Work that was not pushed, so that none is dropped silently. */
  unpushed: z.array(z.object({ subject: z.string(), reason: z.string(), patch: z.string() })),
  /** The head of the last complete grumpy review. */
  reviewedHead: z.string().optional(),
  /** The revision of each reviewer comment that has been judged. */
  judgedComments: z.record(z.string(), z.string()),
  /** `ID:status` of each finding whose thread has had its reply. */
  replied: z.array(z.string()),
  tally: tallySchema,
  notes: z.array(z.string()),

  /** One line on what the dance is doing or waiting for, and one for each stream. */
  status: z.object({ doing: z.string(), ci: z.string(), grumpy: z.string(), review: z.string() }),
  outcome: z
    .object({
      kind: outcomeKindSchema,
      at: z.number(),
      reasons: z.array(z.string()),
      /** A task that may have been pushing at that moment. What it pushed still belongs in the report. */
      pushingTask: z.string().optional(),
    })
    .optional(),
});
export type Dance = z.infer<typeof danceSchema>;
export type Outcome = NonNullable<Dance["outcome"]>;

export function freshHead(sha: string, draft: boolean, now: number): Head {
  return { sha, since: now, draft, answers: [], reruns: [] };
}

export function freshRound(number: number, now: number): Round {
  return {
    number,
    startedAt: now,
    checks: [],
    comments: {},
    grumpyStarted: false,
    raised: [],
    fixes: [],
    blockers: [],
    deadEnds: [],
    halted: false,
  };
}

export interface DanceStart {
  ref: PullRef;
  pull: Pull;
  consent: Dance["consent"];
  authorCanWrite: boolean;
  model: string | undefined;
  settings: Settings;
  timeoutMinutes: number;
  after?: PullRef;
}

export function startDance(start: DanceStart, now: number): Dance {
  const { ref, pull } = start;
  return {
    format: 1,
    id: `${ref.repositoryId}-${ref.number}-${now.toString(36)}`,
    ref,
    title: pull.title,
    url: pull.url,
    repositoryUrl: pull.repositoryUrl,
    consent: start.consent,
    authorCanWrite: start.authorCanWrite,
    model: start.model,
    settings: start.settings,
    startedAt: now,
    deadline: now + Math.ceil(start.timeoutMinutes * MINUTE),
    after: start.after && { ref: start.after, satisfied: false },
    head: freshHead(pull.headSha, pull.draft, now),
    round: freshRound(1, now),
    pastRounds: [],
    effort: { rounds: 1, addedLines: 0, trees: [], openReviewFindings: [] },
    tasks: [],
    tasksStarted: 0,
    findings: [],
    commits: [],
    unpushed: [],
    judgedComments: {},
    replied: [],
    tally: {},
    notes: [],
    status: { doing: "Starting", ci: "not started", grumpy: "not started", review: "not started" },
  };
}
