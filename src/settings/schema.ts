import { z } from "zod";

const flag = (initial: boolean, meaning: string) => z.boolean().default(initial).describe(meaning);
const count = (initial: number, least: number, most: number, meaning: string) =>
  z.number().int().min(least).max(most).default(initial).describe(meaning);
const span = (initial: number, most: number, meaning: string) =>
  z.number().min(0).max(most).default(initial).describe(meaning);
const ceiling = (meaning: string) => z.number().positive().optional().describe(meaning);
const glob = z.string().min(1).max(300);
const command = z.string().min(1).max(2000);
const list = (item: z.ZodString, initial: string[], meaning: string) =>
  z.array(item).max(200).default(initial).describe(meaning);

const DEFAULT_TRUSTED_BOTS = [
  "copilot-pull-request-reviewer",
  "coderabbitai",
  "cursor",
  "gemini-code-assist",
  "greptile-apps",
  "chatgpt-codex-connector",
  "claude",
];

export const LONGEST_TIMEOUT_MINUTES = 10_080;

export const settingsSchema = z.strictObject({
  mode: z
    .enum(["push", "suggest"])
    .default("push")
    .describe("`suggest` never pushes: fixes go out as suggestions and a patch."),
  persona: flag(true, "Grumpy one-line greetings. Findings, reports and commits are always professional."),
  timeout_minutes: z.number().positive().max(LONGEST_TIMEOUT_MINUTES).default(300).describe("The deadline of a dance."),
  max_rounds: count(10, 1, 100, "Rounds in one dance, the confirming round included."),
  max_added_lines: count(
    500,
    1,
    100_000,
    "Lines that fixes may add in one dance. Formatters and lock files do not count.",
  ),
  max_fix_attempts: count(3, 1, 10, "Attempts at one failure or finding."),
  max_stalled_rounds: count(3, 2, 20, "Rounds in which review findings may stay open without getting fewer."),
  severity_threshold: z
    .enum(["low", "medium", "high", "critical"])
    .default("medium")
    .describe("The least severity that is fixed and that keeps a dance from success."),
  update_branch: flag(
    true,
    "Merge the base in when the branch conflicts with it, or fails for a fault that the base has mended.",
  ),
  memory: flag(true, "Remember fixes that worked, flaky checks and dismissed findings."),
  streams: z
    .strictObject({
      ci: flag(true, "Fix CI failures. When off, CI must still be green for success."),
      grumpy: flag(true, "Review each head and fix what the review confirms."),
      review: flag(true, "Judge and fix other reviewers' comments."),
    })
    .prefault({}),
  ci: z
    .strictObject({
      settle_seconds: span(60, 3600, "Time that a new head gets for all its checks to appear before green counts."),
      no_checks_minutes: span(10, 1440, "Wait for a first check, a required check or an approval before giving up."),
      slow_check_minutes: span(
        10,
        1440,
        "Ready fixes wait for running checks that are expected to end within this time.",
      ),
      poll_seconds: z
        .number()
        .min(0.1)
        .max(3600)
        .default(300)
        .describe("How often a waiting dance looks at GitHub when no webhook comes."),
      ignore: list(glob, [], "Names of checks that do not count, as globs."),
      ignore_optional: flag(false, "Report, but do not fix or wait for, checks that the base branch does not require."),
      rerun: flag(true, "Re-run failed jobs once when they pass here or look like an infrastructure fault."),
      setup: list(command, [], "Commands that prepare a clone, in place of the detected dependency install."),
      commands: z
        .array(z.strictObject({ check: glob, run: command }))
        .max(200)
        .default([])
        .describe("The command (`run`) that reproduces checks whose name matches `check`."),
      command_timeout_minutes: z
        .number()
        .positive()
        .max(240)
        .default(15)
        .describe("Time limit of one command in the sandbox."),
    })
    .prefault({}),
  reviewers: z
    .strictObject({
      request_copilot: flag(true, "Ask Copilot for a review of each head."),
      min_wait_minutes: span(5, 1440, "The least time that reviewers get, from the later of the push and the request."),
      max_wait_minutes: span(20, 1440, "The most time that a requested reviewer gets."),
      wait_every_round: flag(false, "Sit out the reviewer window in every round, not only in the last."),
      trusted_bots: list(
        z.string().min(1).max(100),
        DEFAULT_TRUSTED_BOTS,
        "Bots whose comments are acted on, by app name.",
      ),
    })
    .prefault({}),
  review: z
    .strictObject({
      full_every_round: flag(
        false,
        "Review the whole change in every round, not only what changed since the last review.",
      ),
      guidance: z
        .array(z.strictObject({ path: glob, text: z.string().min(1).max(4000) }))
        .max(100)
        .default([])
        .describe("Extra instructions (`text`) for reviewers of files that match `path`."),
    })
    .prefault({}),
  fix: z
    .strictObject({
      marvin_above_lines: count(20, 0, 10_000, "Marvin checks a model's fix that changes more lines than this."),
      plan_above_lines: count(200, 0, 10_000, "A fix that changes more lines than this needs a plan from Nagatha."),
    })
    .prefault({}),
  paths: z
    .strictObject({
      protected: list(glob, [], "Files that no fix may change, as globs."),
      ignored: list(glob, [], "Files that are neither reviewed nor fixed, as globs."),
    })
    .prefault({}),
  budget: z
    .strictObject({
      dance_tokens: ceiling("Model tokens for one dance."),
      dance_cost: ceiling("Model cost for one dance, in the operator's currency."),
      review_tokens: ceiling("Model tokens for one review."),
      review_cost: ceiling("Model cost for one review, in the operator's currency."),
    })
    .prefault({}),
});

export type Settings = z.infer<typeof settingsSchema>;

export const DEFAULT_SETTINGS: Settings = settingsSchema.parse({});

const THRESHOLDS = { low: 2, medium: 3, high: 4, critical: 5 } as const;

/** Whether a finding of this severity is fixed, and keeps a dance from success while it is open. */
export function isSerious(severity: number, settings: Settings): boolean {
  return severity >= THRESHOLDS[settings.severity_threshold];
}
