import { type Action, decide } from "../dance/decide.ts";
import type { PullRef } from "../dance/facts.ts";
import type { Facts } from "../dance/observation.ts";
import type { Dance } from "../dance/state.ts";
import type { StoredDance } from "../store/dances.ts";
import { closeOut } from "./close-out.ts";
import { observe } from "./observe.ts";
import { publish, putOffPublishing } from "./publish.ts";
import type { Services } from "./services.ts";
import { startIfAsked } from "./start.ts";

/** One wake-up of one pull request: observe, decide, act. */
export async function conduct(ref: PullRef, services: Services): Promise<void> {
  const { store } = services;
  const record = await store.pulls.read(ref);
  const latest = await store.dances.read(record.danceId);
  if (latest?.dance.outcome?.pushingTask !== undefined) await reportLatePush(latest, services);
  else if (latest && record.dancing) await step(latest, ref, services);

  const after = await store.pulls.read(ref);
  if (after.dancing || (record.dancing && !after.request)) return;
  const started = await startIfAsked(ref, after, services);
  if (started) await step(started, ref, services);
}

async function step(stored: StoredDance, ref: PullRef, services: Services): Promise<void> {
  const { store, clock } = services;
  if (stored.dance.outcome) return closeOut(stored, services);

  const { facts, stirred } = await observe(stored.dance, services);
  const { dance, actions } = decide(stored.dance, facts, clock());
  // A repository can be renamed or moved while it dances.
  dance.ref = ref;
  await save(stored, dance, facts, services);
  if (facts.seen?.feedback && facts.seen.pull.headSha === dance.head.sha && !isDeaf(stored.dance, dance))
    await store.pulls.note(ref, "feedbackRead", stirred);
  await recordChanges(stored.dance, dance, services);

  const current = { ...stored, dance };
  if (dance.outcome) return closeOut(current, services);
  const isPassing = dance.tasks.length > 0 || actions.some((action) => action.type === "wake" && action.at <= clock());
  const publishBy = isPassing ? await putOffPublishing(current, services) : undefined;
  for (const action of actions) await act(dance, action, publishBy, services);
  if (publishBy === undefined) await publish(current, services);
}

/** While these tasks run, the rules leave reviewers' comments alone, so they have to be read again afterwards. */
function isDeaf(before: Dance, after: Dance): boolean {
  return after.tasks.some(
    ({ id, kind }) => ["review", "merge", "update"].includes(kind) && before.tasks.some((task) => task.id === id),
  );
}

async function save(
  { dance: before, version }: StoredDance,
  dance: Dance,
  facts: Facts,
  { store }: Services,
): Promise<void> {
  const absorbed = Object.keys(facts.results).filter((id) => id !== dance.outcome?.pushingTask);
  if (absorbed.length === 0 && JSON.stringify(before) === JSON.stringify(dance)) return;
  if (!(await store.dances.save(dance, version, absorbed))) throw new Error("another worker changed this dance first");
}

async function act(
  dance: Dance,
  action: Action,
  publishBy: number | undefined,
  { store, queues, clock }: Services,
): Promise<void> {
  if (action.type === "run") return queues.task(dance, action.task);
  const { ref } = dance;
  const now = clock();
  const alreadyOver = await store.heads.expect(ref, dance.head.sha, action.awaited);
  // The webhooks have outrun the API. A moment later it will agree with them.
  const latest = Math.min(action.latest, publishBy ?? Infinity, alreadyOver ? now + 500 : Infinity);
  const at = Math.min(action.at, latest);
  if (at > now && (await store.pulls.nextWake(ref)) === at) return;
  await store.pulls.setNextWake(ref, at);
  await queues.timer(ref, { at, latest }, at - now);
}

/** A push that was under way when the dance ended still belongs in its report. */
async function reportLatePush(stored: StoredDance, services: Services): Promise<void> {
  const facts = { results: await services.store.dances.results(stored.dance.id), decisions: {} };
  const { dance } = decide(stored.dance, facts, services.clock());
  await save(stored, dance, facts, services);
  await closeOut({ ...stored, dance }, services);
}

async function recordChanges(before: Dance, dance: Dance, { store, clock, log }: Services): Promise<void> {
  const lines = [
    ...dance.pastRounds
      .slice(before.pastRounds.length)
      .map(({ number, ending }) => ({ round: number, text: `Round ${number} ended: ${ending}` })),
    ...(dance.status.doing === before.status.doing && dance.round.number === before.round.number
      ? []
      : [{ round: dance.round.number, text: dance.outcome ? `Outcome: ${dance.outcome.kind}` : dance.status.doing }]),
  ];
  for (const { round, text } of lines) {
    log.info({ dance: dance.id, round }, text);
    await store.runs.record(dance.id, { at: clock(), round, lane: "dance", text });
  }
}
