import { DelayedError, type Job, UnrecoverableError, Worker } from "bullmq";
import type { Redis } from "ioredis";
import { messageOf, RetryLater } from "../core/errors.ts";
import { truncate } from "../core/text.ts";
import type { RepoRef } from "../dance/facts.ts";
import { pullKey } from "../store/keys.ts";
import { wakeIfDancing } from "./close-out.ts";
import { conduct } from "./conduct.ts";
import { withHeartbeat } from "./heartbeat.ts";
import { type JobData, jobSchema } from "./jobs.ts";
import { QUEUE_NAMES, QUEUE_PREFIX, type QueueName } from "./queues.ts";
import { runCommands } from "./run-commands.ts";
import { runRequest } from "./run-request.ts";
import { runTask } from "./run-task.ts";
import type { Services } from "./services.ts";
import { defineLabel, followInstallation, ringTimer, sweep } from "./upkeep.ts";

/** Wake-ups and chores mostly wait for GitHub. */
const LIGHT_CONCURRENCY = 16;
/** A job that has outlived this many workers is probably what kills them. */
const MOST_STALLS = 10;
const FULL_DISK = /ENOSPC|No space left on device|Disk quota exceeded/i;
const FULL_DISK_PAUSES = 30;

export interface Workers {
  /** Stops running work and hands its jobs back, so that any worker can take them up. */
  stop(): Promise<void>;
}

export async function startWorkers(connection: Redis, services: Services): Promise<Workers> {
  const { limits, queues, log } = services;
  const shutdown = new AbortController();
  let lastFault = "";
  const workers = QUEUE_NAMES.map((name) => {
    const worker = new Worker<JobData>(
      name,
      (job, token, lockLost) =>
        runJob(name, job, token, services, lockLost ? AbortSignal.any([shutdown.signal, lockLost]) : shutdown.signal),
      {
        connection,
        prefix: QUEUE_PREFIX,
        concurrency: name === "work" ? limits.concurrency : LIGHT_CONCURRENCY,
        lockDuration: limits.leaseMs,
        stalledInterval: limits.leaseMs,
        maxStalledCount: MOST_STALLS,
        runRetryDelay: limits.retryMs,
      },
    );
    worker.on("error", (error) => {
      // A Redis that refuses writes says so many times a second, and a lost one is reported by its connection.
      const cause = messageOf(error);
      const isNews = connection.status === "ready" && cause !== lastFault;
      lastFault = cause;
      log[isNews ? "warn" : "debug"]({ cause }, "A worker reported a fault");
    });
    // The job is another worker's by now.
    worker.on("lockRenewalFailed", (ids) => {
      for (const id of ids) worker.cancelJob(id);
    });
    worker.on("failed", (job, error) => reportFailure(job, error, services));
    return worker;
  });
  await queues.scheduleSweep(limits.sweepMs);
  // A Redis that came back empty has forgotten the schedule.
  const reschedule = (): void => void queues.scheduleSweep(limits.sweepMs).catch(() => undefined);
  connection.on("ready", reschedule);
  return {
    async stop() {
      connection.off("ready", reschedule);
      const closing = workers.map((worker) => worker.close(connection.status !== "ready"));
      shutdown.abort(new Error("the worker is shutting down"));
      await Promise.all(closing);
    },
  };
}

async function runJob(
  queue: QueueName,
  job: Job<JobData>,
  token: string | undefined,
  services: Services,
  signal: AbortSignal,
): Promise<void> {
  const parsed = jobSchema.safeParse(job.data);
  if (!parsed.success) throw new UnrecoverableError("cannot read this job; is it from a later release?");
  const data = parsed.data;
  const began = performance.now();
  const seconds = (): number => (performance.now() - began) / 1000;
  try {
    if (data.kind === "wake" || data.kind === "task" || data.kind === "request") {
      await services.store.fairness.leaveLine(
        queue,
        data.ref.repositoryId,
        data.kind === "wake" ? pullKey(data.ref) : String(job.id),
      );
    }
    const work = (): Promise<void> =>
      dispatch(data, services, signal, job.attemptsMade + 1 >= (job.opts.attempts ?? 1));
    await (queue === "work" && "ref" in data ? inSlot(data.ref, job, services, work) : work());
    services.onJob(data.kind, "done", seconds());
  } catch (error) {
    const pause = pauseFor(error, signal, services);
    services.onJob(data.kind, pause === undefined ? "failed" : "parked", seconds());
    // BullMQ stores the message and the stack, and the dashboard shows them.
    if (pause === undefined) throw redacted(error, services);
    await job.moveToDelayed(Date.now() + pause, token);
    throw new DelayedError();
  }
}

function dispatch(data: JobData, services: Services, signal: AbortSignal, lastTry: boolean): Promise<void> {
  switch (data.kind) {
    case "wake":
      return conduct(data.ref, services);
    case "timer":
      return ringTimer(data, services);
    case "task":
      return runTask(data, services, signal);
    case "commands":
      return runCommands(data, services);
    case "request":
      return runRequest(data, services, signal, lastTry);
    case "installation":
      return followInstallation(data, services);
    case "define-label":
      return defineLabel(data, services);
    case "sweep":
      return sweep(services);
  }
}

class NoSlot extends RetryLater {}

/** Holds one of the places that the job's repository and installation have among the running jobs. */
async function inSlot(
  ref: RepoRef,
  job: Job,
  { store, limits, clock }: Services,
  work: () => Promise<void>,
): Promise<void> {
  const id = String(job.id);
  const take = (): Promise<boolean> => store.fairness.takeSlot(ref, id, limits.jobs, limits.leaseMs);
  // The further back in its repository's line, the less often a job asks.
  if (!(await take())) throw new NoSlot("no free slot", clock() + Math.min(200 + 20 * job.priority, 30_000));
  try {
    await withHeartbeat(limits.leaseMs / 4, take, work);
  } finally {
    await store.fairness.freeSlot(ref, id);
  }
}

/** How long to park a job that met something other than a fault of its own. Parking uses up no attempt. */
function pauseFor(error: unknown, signal: AbortSignal, { clock, limits, log }: Services): number | undefined {
  if (signal.aborted) return 0;
  if (error instanceof RetryLater) {
    if (!(error instanceof NoSlot))
      log.warn({ until: new Date(error.until).toISOString() }, `Job parked: ${error.message}`);
    return Math.max(0, error.until - clock());
  }
  if (!FULL_DISK.test(messageOf(error))) return undefined;
  log.error({}, "The disk is full. The job is parked, and goes on when there is room");
  return FULL_DISK_PAUSES * limits.retryMs;
}

function redacted(error: unknown, { redact }: Services): Error {
  const safe = new Error(truncate(redact(messageOf(error)), 1000));
  if (error instanceof Error) safe.stack = redact(error.stack ?? "");
  return safe;
}

function reportFailure(job: Job<JobData> | undefined, error: Error, services: Services): void {
  const data = job?.data;
  const final = Boolean(job?.finishedOn);
  const fields = {
    job: job?.id,
    kind: data?.kind,
    dance: data?.kind === "task" ? data.danceId : undefined,
    cause: error.message,
  };
  if (final) services.log.error({ ...fields, stack: error.stack }, "A job failed for good, and is kept");
  else services.log.warn(fields, "A job failed, and will be tried again");
  // Should this wake-up be lost, the dance's timer brings the next.
  if (final && data?.kind === "task") wakeIfDancing(data.ref, services).catch(() => undefined);
}
