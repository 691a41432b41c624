import { isOurLabel, type PullRef } from "../dance/facts.ts";
import { startDance } from "../dance/state.ts";
import { AccessLost, type GitHubRepository } from "../github/types.ts";
import { replies } from "../github/wording/replies.ts";
import { clampTimeout, readSettings } from "../settings/read.ts";
import type { StoredDance } from "../store/dances.ts";
import type { PullRecord } from "../store/pulls.ts";
import type { Services } from "./services.ts";

/** Starts a dance if an accepted command, or a label from someone with write access, asks for one. */
export async function startIfAsked(
  ref: PullRef,
  record: PullRecord,
  services: Services,
): Promise<StoredDance | undefined> {
  try {
    const started = await start(ref, record, services);
    if (record.request) await services.store.pulls.dropRequest(ref, record.request);
    return started;
  } catch (error) {
    if (error instanceof AccessLost) return undefined;
    throw error;
  }
}

async function start(ref: PullRef, record: PullRecord, services: Services): Promise<StoredDance | undefined> {
  const { store, operatorSettings, clock } = services;
  const { request } = record;
  const github = services.github.repository(ref);
  const pull = await github.pull(ref.number);
  const labelled = pull.labels.some(isOurLabel);
  if (!pull.open || (!labelled && !request)) return undefined;

  const labelling = labelled ? await github.lastLabelling(ref.number) : undefined;
  // The label shows on a pull request a moment before its event does.
  if (labelled && !labelling && !request) throw new Error("GitHub does not show yet who added the label");
  const isNew = labelling && !labelling.ours && labelling.eventId !== record.labelEvent;
  const by = request?.by ?? (isNew ? labelling.actor : undefined);
  if (by === undefined) return undefined;

  const decline = async (marker: string, reason: string): Promise<undefined> => {
    await declineStart(github, ref, labelled, marker, reason);
    if (labelling) await store.pulls.note(ref, "labelEvent", labelling.eventId);
    return undefined;
  };
  if (!request && !(await github.canWrite(by))) return decline(`refusal:${by}`, replies.labelNeedsWrite(by));
  const [files, authorCanWrite] = await Promise.all([github.settingsFiles(), github.canWrite(pull.author)]);
  // Consent is for the commits that were there when it was given, however late we hear of it.
  const askedAt = request?.at ?? labelling?.at ?? 0;
  if (pull.fork && !authorCanWrite && (pull.pushedAt ?? 0) > askedAt) return decline("consent", replies.pushedSince);
  const read = readSettings(files, operatorSettings);
  if (!read.ok) return decline("settings", replies.badSettings(read));
  if (!labelled) await github.addLabel(ref.number);

  const dance = startDance(
    {
      ref,
      pull,
      consent: { by, labelEvent: labelling?.eventId, commentId: request?.commentId },
      authorCanWrite,
      model: services.models?.tiers.routine.name,
      settings: read.settings,
      timeoutMinutes: clampTimeout(request?.timeoutMinutes ?? read.settings.timeout_minutes, operatorSettings),
      after: request?.after,
    },
    clock(),
  );
  if (request?.after) await store.pulls.addWaiter(request.after, ref);
  if (!(await store.dances.create(dance))) return undefined;
  services.log.info({ dance: dance.id, by }, "Dance started");
  return { dance, version: 1, published: {} };
}

/** The label comes off, so that it can be added again once the cause is mended. */
async function declineStart(
  github: GitHubRepository,
  ref: PullRef,
  labelled: boolean,
  marker: string,
  reason: string,
): Promise<void> {
  await github.upsertComment(ref.number, marker, reason);
  if (labelled) await github.removeLabel(ref.number);
}
