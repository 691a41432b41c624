import { isOurLabel } from "../dance/facts.ts";
import type { Dance } from "../dance/state.ts";
import type { Task, TaskResult } from "../dance/task.ts";
import { AccessLost, type Refusable } from "../github/types.ts";
import type { Account } from "../store/spending.ts";
import { runCiTask } from "../streams/ci/stream.ts";
import type { TaskContext } from "../streams/context.ts";
import { runGrumpyTask } from "../streams/grumpy/stream.ts";
import { runMergeTask } from "../streams/merge/merge.ts";
import { runUpdateTask } from "../streams/merge/update.ts";
import { runReplyTask } from "../streams/review/replies.ts";
import { runReviewTask } from "../streams/review/stream.ts";
import { wakeIfDancing } from "./close-out.ts";
import { withHeartbeat } from "./heartbeat.ts";
import { type Assignment, withContext } from "./job-context.ts";
import type { JobOf } from "./jobs.ts";
import type { Services } from "./services.ts";

/** How soon a running task notices that it is no longer wanted. */
const LONGEST_BEAT_MS = 1000;

class Unwanted extends Error {
  override readonly name = "Unwanted";
}

/** Runs one task of a dance, stores its result, and wakes the dance. */
export async function runTask(
  { ref, danceId, taskId }: JobOf<"task">,
  services: Services,
  stopping: AbortSignal,
): Promise<void> {
  const { store, queues, limits, clock } = services;
  const dance = (await store.dances.read(danceId))?.dance;
  const task = dance?.tasks.find(({ id }) => id === taskId);
  if (!dance || !task) return;
  if (await store.dances.hasResult(danceId, taskId)) return wakeIfDancing(ref, services);

  const unwanted = new AbortController();
  const lane = laneOf(task);
  const round = dance.round.number;
  const stream = lane === "grumpy" || lane === "review" ? lane : "ci";
  const claims = store.claimsFor({ danceId, round, stream, task: taskId, leaseMs: limits.leaseMs });
  const checkWanted = async (): Promise<void> => {
    if (clock() >= dance.deadline || !(await store.pulls.wantsTask(ref, taskId))) unwanted.abort(new Unwanted());
    unwanted.signal.throwIfAborted();
  };
  const github = services.github.repository(dance.ref);
  const confirmConsent = async (): Promise<void> => {
    const { open, labels } = await github.pull(ref.number);
    if (!open || !labels.some(isOurLabel)) unwanted.abort(new Unwanted());
    await checkWanted();
  };
  const handBack = async (): Promise<void> => {
    await claims.release();
    // A dance that has ended is woken only to report a push.
    if (lane === "merge" || (await store.pulls.read(ref)).dancing) await queues.wake(ref);
  };

  try {
    await checkWanted();
    const assignment: Assignment = {
      run: danceId,
      job: taskId,
      round,
      lane,
      ref: dance.ref,
      pull: await github.pull(ref.number),
      head: task.head,
      authorCanWrite: dance.authorCanWrite,
      settings: dance.settings,
      accounts: accountsOf(dance, task),
      claims,
      confirmConsent,
      signal: AbortSignal.any([stopping, unwanted.signal]),
    };
    const beat = (): Promise<unknown> => Promise.all([claims.renew(), checkWanted()]);
    await withHeartbeat(Math.min(LONGEST_BEAT_MS, limits.leaseMs / 4), beat, () =>
      withContext(assignment, services, async (context) => {
        const result = await perform(task, context);
        // Work that was cut short can look like a result. A push, though, is a fact.
        if (result.kind !== "pushed") assignment.signal.throwIfAborted();
        await store.dances.saveResult(danceId, taskId, result);
        // The dance need not wait for the clones to be removed.
        await handBack();
      }),
    );
  } catch (error) {
    // The conductor finds out why for itself.
    if (!unwanted.signal.aborted && !(error instanceof AccessLost)) {
      await claims.release();
      throw error;
    }
    if (!unwanted.signal.aborted)
      await store.dances.saveResult(danceId, taskId, { kind: "failed", reason: String(error) });
    await handBack();
  }
}

async function perform(task: Task, context: TaskContext): Promise<TaskResult> {
  switch (task.kind) {
    case "ci":
      return runCiTask(task, context);
    case "grumpy":
      return runGrumpyTask(task, context);
    case "review":
      return runReviewTask(task, context);
    case "merge":
      return runMergeTask(task, context);
    case "update":
      return runUpdateTask(task, context);
    case "reply":
      return runReplyTask(task, context);
    case "rerun":
      return asResult(await context.github.rerunFailedJobs(task.runId));
    case "request-review":
      return asResult(await context.github.requestCopilot(context.ref.number, task.head));
  }
}

function asResult(answer: Refusable): TaskResult {
  return answer.ok ? { kind: "done" } : { kind: "refused", reason: answer.reason };
}

const LANES = {
  ci: "ci",
  rerun: "ci",
  grumpy: "grumpy",
  review: "review",
  "request-review": "review",
  reply: "review",
  merge: "merge",
  update: "merge",
} as const;

function laneOf(task: Task): (typeof LANES)[Task["kind"]] {
  return LANES[task.kind];
}

function accountsOf({ id, settings: { budget } }: Dance, task: Task): Account[] {
  const dance = { id, name: "this dance", tokens: budget.dance_tokens, cost: budget.dance_cost };
  const review = { id: task.id, name: "this review", tokens: budget.review_tokens, cost: budget.review_cost };
  return task.kind === "grumpy" ? [dance, review] : [dance];
}
