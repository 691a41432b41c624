import { z } from "zod";
import { InputError, messageOf, RetryLater } from "../core/errors.ts";
import type { Memo } from "../core/ports.ts";
import type { PullRef } from "../dance/facts.ts";
import { AccessLost, type GitHubRepository } from "../github/types.ts";
import { replies } from "../github/wording/replies.ts";
import { requestReplies as say } from "../github/wording/triage.ts";
import { readSettings } from "../settings/read.ts";
import type { Settings } from "../settings/schema.ts";
import type { TaskContext } from "../streams/context.ts";
import { acceptOnRequest, fixOnRequest } from "../streams/grumpy/requested-change.ts";
import { postRequestedReview, releaseUnshown } from "../streams/grumpy/requested-review.ts";
import { type Assignment, withContext } from "./job-context.ts";
import { commentKey, type JobOf } from "./jobs.ts";
import { recordDecision, subjectsOf, type TriageCommand } from "./run-request-triage.ts";
import type { Services } from "./services.ts";

/** While a dance has the branch, a change that was asked for looks again after this many retry pauses. */
const DANCE_PAUSES = 10;

/** How far one command has come. It is saved at each step, so that a retry does nothing twice. */
const stepSchema = z.object({
  /** `recorded`: the decision stands, and its change to the code is still to be made. */
  stage: z.enum(["new", "recorded", "done"]),
  /** The commit that the work began on. */
  head: z.string().optional(),
  pushed: z.string().optional(),
  reply: z.string().optional(),
});
type Step = z.infer<typeof stepSchema>;

interface Request {
  job: JobOf<"request">;
  services: Services;
  signal: AbortSignal;
  github: GitHubRepository;
  memo: Memo;
  /** One for each of the job's commands. */
  steps: Step[];
}

type Answer = Pick<Step, "reply" | "pushed">;

/** Names one command's timeline, spending, report and review. */
function runOf({ comment }: JobOf<"request">, at: number): string {
  return `request-${commentKey(comment)}${at === 0 ? "" : `-${at + 1}`}`;
}

/** Carries out the `/grumpy-review` commands of one comment. All their answers share one reply. */
export async function runRequest(
  job: JobOf<"request">,
  services: Services,
  signal: AbortSignal,
  lastTry: boolean,
): Promise<void> {
  const memo = services.store.runs.memo(runOf(job, 0), "request");
  const saved = z.array(stepSchema).safeParse(await memo.get("steps")).data;
  const steps = saved ?? job.commands.map((): Step => ({ stage: "new" }));
  const request = { job, services, signal, github: services.github.repository(job.ref), memo, steps };
  try {
    await carryOut(request);
  } catch (error) {
    if (error instanceof AccessLost) return;
    if (lastTry && !(error instanceof RetryLater) && !signal.aborted) await giveUp(request, error);
    throw error;
  }
}

async function carryOut(request: Request): Promise<void> {
  const { job, services, github, memo, steps } = request;
  const { ref, comment, commands } = job;
  if (await memo.get("waiting")) await waitForDance(ref, services);
  const read = readSettings(await github.settingsFiles(), services.operatorSettings);
  if (!read.ok) return reply(request, replies.badSettings(read));
  const { settings } = read;

  for (const [at, command] of commands.entries()) {
    if (steps[at]?.stage !== "new") continue;
    if (command.kind === "review") await review(request, at, command.scope, settings);
    else if (command.kind === "triage") {
      const { action, id } = command;
      const answer = await recordDecision(command, { ref, by: comment.author, settings }, services);
      const interim = say.afterDance(id, action === "fix" ? action : "accept");
      await save(request, at, { stage: answer ? "done" : "recorded", reply: answer ?? interim });
    }
  }
  // A push of ours would make the dance drop the work that it has in hand.
  if (steps.some(({ stage }) => stage === "recorded") && (await services.store.pulls.read(ref)).dancing) {
    await reply(request);
    await memo.set("waiting", true);
    await waitForDance(ref, services);
  }
  for (const [at, command] of commands.entries()) {
    if (steps[at]?.stage === "recorded" && command.kind === "triage") await change(request, at, command, settings);
  }
  await reply(request);
}

async function waitForDance(ref: PullRef, { store, clock, limits }: Services): Promise<void> {
  if (!(await store.pulls.read(ref)).dancing) return;
  throw new RetryLater("a dance has the branch", clock() + DANCE_PAUSES * limits.retryMs);
}

async function review(request: Request, at: number, scope: string, settings: Settings): Promise<void> {
  const { dashboardUrl } = request.services;
  await perform(request, at, settings, "grumpy", async ({ id: run, head }, context) => {
    const reportUrl = dashboardUrl && `${dashboardUrl}/reports/${run}`;
    try {
      return { reply: await postRequestedReview({ run, head, scope, reportUrl }, context) };
    } catch (error) {
      if (error instanceof InputError) return { reply: say.cannotReview(error.message) };
      throw error;
    }
  });
}

async function change(request: Request, at: number, command: TriageCommand, settings: Settings): Promise<void> {
  const { action, id, reason = "" } = command;
  const subject = (await subjectsOf(request.job.ref, request.services)).find(({ finding }) => finding.id === id);
  if (!subject) return save(request, at, { stage: "done", reply: say.unknown(id, undefined) });
  await perform(request, at, settings, "merge", (task, context) =>
    action === "fix" ? fixOnRequest(task, subject, context) : acceptOnRequest(task, subject, reason, context),
  );
}

/** Runs one command's work on the head that it began on, and saves its answer. */
async function perform(
  request: Request,
  at: number,
  settings: Settings,
  lane: "grumpy" | "merge",
  work: (task: { id: string; head: string }, context: TaskContext) => Promise<Answer>,
): Promise<void> {
  const { job, services, github, signal, steps } = request;
  const { ref } = job;
  const pull = await github.pull(ref.number);
  if (!pull.open) return save(request, at, { stage: "done", reply: say.closed });
  // For a moment the API still shows the branch as it was before the previous command's push.
  for (const { head, pushed } of steps) if (pushed && pull.headSha === head) pull.headSha = pushed;
  const head = steps[at]?.head ?? pull.headSha;
  await save(request, at, { head });

  const run = runOf(job, at);
  const { budget } = settings;
  const assignment: Assignment = {
    ...{ run, job: run, round: 1, lane, ref, pull, head, settings, signal },
    authorCanWrite: await github.canWrite(pull.author),
    accounts: [{ id: run, name: "this review", tokens: budget.review_tokens, cost: budget.review_cost }],
    claims: services.store.claimsFor({
      danceId: run,
      round: 1,
      stream: "grumpy",
      task: run,
      leaseMs: services.limits.leaseMs,
    }),
    async confirmConsent() {
      if (!(await github.pull(ref.number)).open) throw new Error("the pull request was closed");
    },
  };
  const answer = await withContext(assignment, services, (context) => work({ id: run, head }, context));
  // Work that was cut short can look like an answer. A push, though, is a fact.
  if (!answer.pushed) signal.throwIfAborted();
  await save(request, at, { stage: "done", reply: undefined, ...answer });
}

async function save({ memo, steps }: Request, at: number, change: Partial<Step>): Promise<void> {
  steps[at] = { stage: "new", ...steps[at], ...change };
  await memo.set("steps", steps);
}

/** Writes the one reply, or edits it. */
async function reply({ job, github, steps }: Request, fault?: string): Promise<void> {
  const answered = steps.filter(({ stage }) => fault === undefined || stage === "done");
  const text = [...new Set([...answered.map((step) => step.reply), fault])].filter(Boolean).join("\n\n");
  if (text) await github.upsertComment(job.ref.number, `answer:${commentKey(job.comment)}`, text);
}

async function giveUp(request: Request, error: unknown): Promise<void> {
  const { job, services } = request;
  for (const at of job.commands.keys()) await releaseUnshown(services.store.ledgerFor(job.ref), runOf(job, at));
  await reply(request, say.failed(services.redact(messageOf(error))));
}
