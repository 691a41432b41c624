import { type JobsOptions, Queue } from "bullmq";
import type { Redis } from "ioredis";
import type { PullRef, RepoRef } from "../dance/facts.ts";
import type { Dance } from "../dance/state.ts";
import type { Task } from "../dance/task.ts";
import type { Fairness } from "../store/fairness.ts";
import { DAY_SECONDS, PREFIX, pullKey } from "../store/keys.ts";
import { type CommandComment, commentKey, type JobData, type SlashCommand } from "./jobs.ts";

/** `work` is all that clones or calls a model, so that nothing else ever waits behind it. */
export const QUEUE_NAMES = ["wake", "chore", "work"] as const;
export type QueueName = (typeof QUEUE_NAMES)[number];
export const QUEUE_PREFIX = `${PREFIX}:queue`;

const CHORES: Task["kind"][] = ["rerun", "request-review", "reply"];
const KEPT_FAILURES = { count: 1000, age: 14 * DAY_SECONDS };

export class Queues {
  readonly byName: Record<QueueName, Queue<JobData>>;
  readonly #fairness: Fairness;

  /** `retryMs` is the pause before a failed job's second try. Each further pause is twice as long. */
  constructor(connection: Redis, fairness: Fairness, retryMs: number) {
    const queue = (name: QueueName, attempts: number): Queue<JobData> => {
      const backoff = { type: "exponential", delay: retryMs };
      const defaultJobOptions = { attempts, backoff, removeOnComplete: true, removeOnFail: KEPT_FAILURES };
      const streams = { events: { maxLen: 100 } };
      // The connection reports its own faults.
      return new Queue<JobData>(name, { connection, prefix: QUEUE_PREFIX, defaultJobOptions, streams }).on(
        "error",
        () => undefined,
      );
    };
    // A wake-up that waits for its next try holds back newer ones, so it gives up sooner. Timers and the sweep follow it.
    this.byName = { wake: queue("wake", 5), chore: queue("chore", 9), work: queue("work", 7) };
    this.#fairness = fairness;
  }

  /** One wake-up runs for a pull request, and at most one waits. */
  async wake(ref: PullRef): Promise<void> {
    const id = pullKey(ref);
    const priority = await this.#fairness.joinLine("wake", ref.repositoryId, id);
    await this.#add(
      "wake",
      { format: 1, kind: "wake", ref },
      { priority, deduplication: { id, keepLastIfActive: true } },
    );
  }

  async timer(ref: PullRef, { at, latest }: { at: number; latest: number }, delay: number): Promise<void> {
    await this.#add("wake", { format: 1, kind: "timer", ref, at, latest }, { delay: Math.max(0, delay) });
  }

  /** Does nothing when the task's job exists. */
  async task({ id: danceId, ref }: Dance, task: Task): Promise<void> {
    if (await this.byName[queueOf(task)].getJob(task.id)) return;
    await this.#addInLine(queueOf(task), { format: 1, kind: "task", ref, danceId, taskId: task.id }, task.id);
  }

  /** Why a task's job has failed for good; undefined while it has not. */
  async failureOf(task: Task): Promise<string | undefined> {
    const job = await this.byName[queueOf(task)].getJob(task.id);
    return job?.finishedOn && job.failedReason ? job.failedReason : undefined;
  }

  async commands(ref: PullRef, comment: CommandComment, commands: SlashCommand[]): Promise<void> {
    await this.#add("chore", { format: 1, kind: "commands", ref, comment, commands }, { jobId: commentKey(comment) });
  }

  async request(ref: PullRef, comment: CommandComment, commands: SlashCommand[]): Promise<void> {
    await this.#addInLine(
      "work",
      { format: 1, kind: "request", ref, comment, commands },
      `request-${commentKey(comment)}`,
    );
  }

  async installation(installationId: number, added: RepoRef[]): Promise<void> {
    await this.#add("chore", { format: 1, kind: "installation", installationId, added }, {});
  }

  async defineLabel(ref: RepoRef, delay: number): Promise<void> {
    await this.#add("chore", { format: 1, kind: "define-label", ref }, { jobId: `label-${ref.repositoryId}`, delay });
  }

  /** One sweep in each period, however many workers ask for it. */
  async scheduleSweep(everyMs: number): Promise<void> {
    const template = { name: "sweep", data: { format: 1, kind: "sweep" } as const, opts: { attempts: 1 } };
    await this.byName.chore.upsertJobScheduler("sweep", { every: everyMs }, template);
  }

  async close(): Promise<void> {
    await Promise.all(Object.values(this.byName).map((queue) => queue.close()));
  }

  async #addInLine(queue: QueueName, data: JobData & { ref: RepoRef }, jobId: string): Promise<void> {
    const priority = await this.#fairness.joinLine(queue, data.ref.repositoryId, jobId);
    await this.#add(queue, data, { jobId, priority });
  }

  async #add(queue: QueueName, data: JobData, options: JobsOptions): Promise<void> {
    await this.byName[queue].add(data.kind, data, options);
  }
}

function queueOf(task: Task): QueueName {
  return CHORES.includes(task.kind) ? "chore" : "work";
}
