import type { Facts, Observation } from "../dance/observation.ts";
import { say } from "../dance/sentences.ts";
import type { Dance } from "../dance/state.ts";
import type { TaskResult } from "../dance/task.ts";
import { AccessLost } from "../github/types.ts";
import type { PullRecord } from "../store/pulls.ts";
import type { Services } from "./services.ts";

/** Gathers the facts. `stirred` marks the point up to which webhooks are accounted for in them. */
export async function observe(dance: Dance, services: Services): Promise<{ facts: Facts; stirred: number }> {
  const { store, clock } = services;
  const record = await store.pulls.read(dance.ref);
  // Results come first: what GitHub says afterwards then includes their effects.
  const [results, decisions, after] = await Promise.all([
    readResults(dance, services),
    store.pulls.decisions(dance.ref),
    readOtherDance(dance, services),
  ]);
  const facts: Facts = { results, decisions, after };
  const { stirred, request, stoppedBy } = record;
  if (stoppedBy !== undefined) return { facts: { ...facts, cancel: say.stopped(stoppedBy) }, stirred };
  // Asked for twice at once, a dance still runs once.
  if (request) await store.pulls.dropRequest(dance.ref, request);
  try {
    facts.seen = await look(dance, record, services);
  } catch (error) {
    if (error instanceof AccessLost) facts.cancel = say.accessLost;
    // The deadline holds even when GitHub cannot be read.
    else if (clock() < dance.deadline) throw error;
  }
  return { facts, stirred };
}

async function look(dance: Dance, record: PullRecord, { github, store }: Services): Promise<Observation> {
  const { ref, settings } = dance;
  const repository = github.repository(ref);
  const pull = await repository.pull(ref.number);
  await store.heads.watch(ref, pull.headSha);
  const mayHaveNews = record.stirred !== record.feedbackRead || pull.headSha !== dance.head.sha;
  const hasOpenComments = dance.findings.some(({ stream, status }) => stream === "review" && status === "open");
  const [checks, required, feedback] = await Promise.all([
    repository.checks(pull.headSha),
    repository.requiredChecks(pull.baseRef),
    settings.streams.review && (mayHaveNews || hasOpenComments)
      ? repository.feedback(ref.number, settings.reviewers.trusted_bots)
      : undefined,
  ]);
  const durations = await store.heads.durations(ref.repositoryId, checks);
  const pushedBy = record.lastPush?.sha === pull.headSha ? record.lastPush.by : undefined;
  return { pull, checks, required, feedback, durations, pushedBy };
}

async function readResults(dance: Dance, { store, queues }: Services): Promise<Record<string, TaskResult>> {
  if (dance.tasks.length === 0) return {};
  const results = await store.dances.results(dance.id);
  for (const task of dance.tasks.filter(({ id }) => !results[id])) {
    const reason = await queues.failureOf(task);
    if (reason !== undefined) results[task.id] = { kind: "failed", reason };
  }
  return results;
}

async function readOtherDance({ after }: Dance, { store }: Services): Promise<Facts["after"]> {
  if (!after || after.satisfied) return undefined;
  const record = await store.pulls.read(after.ref);
  if (record.request) return "running";
  const other = await store.dances.read(record.danceId);
  return other ? (other.dance.outcome?.kind ?? "running") : "gone";
}
