import { messageOf } from "../core/errors.ts";
import { lessonsFrom } from "../dance/lessons.ts";
import type { Dance } from "../dance/state.ts";
import { AccessLost } from "../github/types.ts";
import type { StoredDance } from "../store/dances.ts";
import { publish } from "./publish.ts";
import type { Services } from "./services.ts";

/** How long we keep trying to publish an end that GitHub will not take. */
const GIVE_UP_MS = 24 * 3_600_000;

/** Publishes the end of a dance, takes the label off, and frees the pull request. Safe to repeat. */
export async function closeOut(stored: StoredDance, services: Services): Promise<void> {
  const { store, clock, log } = services;
  const { dance } = stored;
  if (!dance.outcome) return;
  const { dancing } = await store.pulls.read(dance.ref);
  if (dancing) for (const waiter of await store.pulls.waiters(dance.ref)) await wakeIfDancing(waiter, services);
  try {
    await publish(stored, services);
    if (dancing) await removeOurLabel(dance, services);
  } catch (error) {
    if (!(error instanceof AccessLost) && clock() < dance.outcome.at + GIVE_UP_MS) throw error;
    log.warn({ dance: dance.id, cause: messageOf(error) }, "The end of this dance could not be published");
  }
  if (!dancing) return;
  await store.memory.teach(dance.ref.repositoryId, lessonsFrom(dance));
  await store.dances.retire(dance, dance.outcome);
}

export async function wakeIfDancing(
  ref: Dance["ref"],
  { store, queues }: Pick<Services, "store" | "queues">,
): Promise<void> {
  if (await store.pulls.stir(ref)) await queues.wake(ref);
}

/** A label that someone has added anew asks for the next dance, and stays. */
async function removeOurLabel({ ref, consent }: Dance, { github, queues }: Services): Promise<void> {
  const repository = github.repository(ref);
  const labelling = await repository.lastLabelling(ref.number);
  if (labelling && !labelling.ours && labelling.eventId !== consent.labelEvent) await queues.wake(ref);
  else await repository.removeLabel(ref.number);
}
