import { type Action, decide } from "../dance/decide.ts";
import type { PullRef } from "../dance/facts.ts";
import type { Facts } from "../dance/observation.ts";
import type { Dance } from "../dance/state.ts";
import type { StoredDance } from "../store/dances.ts";
import { closeOut } from "./close-out.ts";
import { observe } from "./observe.ts";
import { publish } from "./publish.ts";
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
  if (facts.seen?.feedback && facts.seen.pull.headSha === dance.head.sha)
    await store.pulls.note(ref, "feedbackRead", stirred);
  await recordChanges(stored.dance, dance, services);

  const current = { ...stored, dance };
  if (dance.outcome) return closeOut(current, services);
  for (const action of actions) await act(dance, action, services);
  await publish(current, services);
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

async function act(dance: Dance, action: Action, { store, queues, clock }: Services): Promise<void> {
  if (action.type === "run") return queues.task(dance, action.task);
  const { ref } = dance;
  const now = clock();
  const alreadyOver = await store.heads.expect(ref, dance.head.sha, action.awaited);
  // The webhooks have outrun the API. A moment later it will agree with them.
  const at = alreadyOver ? Math.min(action.at, now + 500) : action.at;
  const planned = await store.pulls.nextWake(ref);
  if (planned !== undefined && planned > now && planned <= at) return;
  await store.pulls.setNextWake(ref, at);
  await queues.timer(ref, at, at - now);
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
