import { z } from "zod";
import { placeSchema } from "../core/place.ts";

export const LABEL = "ci-dance";
export const COPILOT = "copilot-pull-request-reviewer";

/** GitHub's label names ignore letter case. */
export function isOurLabel(name: string): boolean {
  return name.toLowerCase() === LABEL;
}

export const repoRefSchema = z.object({
  installationId: z.number(),
  repositoryId: z.number(),
  owner: z.string(),
  repo: z.string(),
});
export type RepoRef = z.infer<typeof repoRefSchema>;

export const pullRefSchema = repoRefSchema.extend({ number: z.number() });
export type PullRef = z.infer<typeof pullRefSchema>;

export function pullName(ref: { owner: string; repo: string; number: number }): string {
  return `${ref.owner}/${ref.repo}#${ref.number}`;
}

export interface Pull {
  number: number;
  title: string;
  body: string;
  url: string;
  /** The repository's page, from which links to commits and files are built. */
  repositoryUrl: string;
  open: boolean;
  draft: boolean;
  labels: string[];
  author: string;
  headSha: string;
  headRef: string;
  baseRef: string;
  defaultBranch: string;
  /** The head is in another repository, or in one that was deleted. */
  fork: boolean;
  /** When any branch of the head's repository was last pushed to. Unlike a commit's dates, it cannot be forged. */
  pushedAt?: number;
  /** Null while GitHub is still working it out. */
  mergeable: boolean | null;
}

/** The newest result of one check on one commit: a check run, a commit status, or a workflow run that has no jobs. */
export const checkSchema = z.object({
  /** The same for this check on every commit. */
  key: z.string(),
  /** This one execution: `check:ID`, `status:ID` or `run:ID:ATTEMPT`. A re-run has a new one. */
  id: z.string(),
  name: z.string(),
  source: z.enum(["actions", "app", "status", "workflow"]),
  /** `waiting` is pending behind an approval, and needs a person if it lasts. */
  state: z.enum(["pending", "waiting", "pass", "skipped", "fail", "no-verdict", "needs-person"]),
  url: z.string().optional(),
  summary: z.string().optional(),
  checkRunId: z.number().optional(),
  /** The Actions workflow run that this job belongs to. */
  run: z.object({ id: z.number(), path: z.string(), finished: z.boolean() }).optional(),
  startedAt: z.number().optional(),
  completedAt: z.number().optional(),
});
export type Check = z.infer<typeof checkSchema>;

/** Something that a trusted reviewer wrote: an inline thread, a review's body, or a bot's summary comment. */
export const reviewerCommentSchema = z.object({
  id: z.string(),
  /** Changes when the text is edited or a trusted reviewer other than us replies. */
  revision: z.string(),
  kind: z.enum(["thread", "review", "summary"]),
  /** One spelling for each bot: its app name, without `[bot]`. */
  author: z.string(),
  bot: z.boolean(),
  body: z.string(),
  /** Later comments in the thread by trusted reviewers. */
  replies: z.array(z.object({ author: z.string(), body: z.string() })),
  url: z.string(),
  /** The commit that the comment was written about, and its lines there. */
  commit: z.string().optional(),
  place: placeSchema.optional(),
  resolved: z.boolean(),
  changesRequested: z.boolean(),
  thread: z.object({ id: z.string(), commentId: z.number() }).optional(),
});
export type ReviewerComment = z.infer<typeof reviewerCommentSchema>;

export interface Feedback {
  /** From trusted reviewers only, and never our own. */
  comments: ReviewerComment[];
  /** Trusted reviewers' submitted reviews. `failed` marks one that only says it could not review. */
  reviews: { author: string; commit: string; submittedAt: number; failed: boolean }[];
}
