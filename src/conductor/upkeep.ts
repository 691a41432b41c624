import { messageOf } from "../core/errors.ts";
import { AccessLost } from "../github/types.ts";
import { wakeIfDancing } from "./close-out.ts";
import type { JobOf } from "./jobs.ts";
import type { Services } from "./services.ts";

/** 120 labels an hour leaves most of GitHub's 500 content writes to the dances. */
const LABEL_SPACING_MS = 30_000;
/** A command older than this is not worth carrying out unannounced. */
const REDELIVERY_WINDOW_MS = 3_600_000;

/** Finds what no webhook or timer brought: overdue dances, labels, and commands. */
export async function sweep(services: Services): Promise<void> {
  const { store, github, clock, log } = services;
  for (const ref of await store.pulls.dancing(clock() - services.limits.retryMs)) await wakeIfDancing(ref, services);
  await store.dances.prune(clock());

  const attempt = (what: string, work: () => Promise<unknown>): Promise<unknown> =>
    work().catch((error: unknown) => log.warn({ cause: messageOf(error) }, `The sweep could not ${what}`));
  await attempt("list installations", async () => {
    for (const installation of await github.installations()) {
      await attempt(`search ${installation.account}`, () => wakeLabelled(installation, services));
    }
    await attempt("ask for lost webhooks", () => github.redeliverLostComments(clock() - REDELIVERY_WINDOW_MS));
  });
}

async function wakeLabelled(
  installation: { id: number; account: string },
  { github, store, queues }: Services,
): Promise<void> {
  const repositories = new Map<string, ReturnType<typeof github.findRepository>>();
  for (const { owner, repo, number } of await github.labelledPulls(installation)) {
    if (!repositories.has(repo)) repositories.set(repo, github.findRepository(installation.id, owner, repo));
    const repository = await repositories.get(repo);
    const ref = repository && { ...repository, number };
    if (ref && !(await store.pulls.read(ref)).dancing) await queues.wake(ref);
  }
}

export async function followInstallation(
  { installationId, added }: JobOf<"installation">,
  services: Services,
): Promise<void> {
  for (const [index, ref] of added.entries()) await services.queues.defineLabel(ref, index * LABEL_SPACING_MS);
  if (added.length > 0) return;
  for (const ref of await services.store.pulls.dancing()) {
    if (ref.installationId === installationId) await wakeIfDancing(ref, services);
  }
}

export async function defineLabel({ ref }: JobOf<"define-label">, { github }: Services): Promise<void> {
  await github
    .repository(ref)
    .defineLabel()
    .catch((error: unknown) => {
      if (!(error instanceof AccessLost)) throw error;
    });
}

export async function ringTimer({ ref, at, latest }: JobOf<"timer">, services: Services): Promise<void> {
  const { store, clock } = services;
  if ((await store.pulls.nextWake(ref)) !== at) return;
  // While the checks' webhooks keep coming, a poll would learn nothing.
  const needless = at < latest && (await store.heads.takeHeard(ref));
  const dance = needless ? (await store.dances.read((await store.pulls.read(ref)).danceId))?.dance : undefined;
  if (!dance) return wakeIfDancing(ref, services);
  const next = Math.min(latest, Math.ceil(clock() + dance.settings.ci.poll_seconds * 1000));
  if (await store.pulls.putOffWake(ref, at, next))
    await services.queues.timer(ref, { at: next, latest }, next - clock());
}
