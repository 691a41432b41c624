import { nearest } from "../core/nearest.ts";
import { truncate } from "../core/text.ts";
import type { PullRef } from "../dance/facts.ts";
import { lessonFromDismissal } from "../dance/lessons.ts";
import { requestReplies as say } from "../github/wording/triage.ts";
import { recognisable } from "../review/ledger.ts";
import type { Settings } from "../settings/schema.ts";
import { findingOf } from "../streams/grumpy/findings.ts";
import type { Subject } from "../streams/grumpy/requested-change.ts";
import { wakeIfDancing } from "./close-out.ts";
import type { SlashCommand } from "./jobs.ts";
import type { Services } from "./services.ts";

export type TriageCommand = Extract<SlashCommand, { kind: "triage" }>;

/** Every finding that can be named on this pull request: our reviews', and the others of its latest dance. */
export async function subjectsOf(ref: PullRef, { store }: Services): Promise<Subject[]> {
  const { entries } = await store.ledgerFor(ref).read();
  const dance = (await store.dances.read((await store.pulls.read(ref)).danceId))?.dance;
  const ours = entries.map((entry): Subject => {
    const isFixed = entry.status === "fixed";
    const finding = { ...findingOf(entry), ...(isFixed && { status: "fixed" as const, note: entry.note }) };
    return { finding, commit: entry.commit, entry };
  });
  if (!dance) return ours;
  const others = dance.findings.filter(({ stream }) => stream !== "grumpy");
  return [...ours, ...others.map((finding) => ({ finding, commit: dance.head.sha, entry: undefined }))];
}

/** Records a person's decision. Gives the reply, unless a change to the code must follow. */
export async function recordDecision(
  { action, id, reason: given }: TriageCommand,
  { ref, by, settings }: { ref: PullRef; by: string; settings: Settings },
  services: Services,
): Promise<string | undefined> {
  const { store, redact, clock } = services;
  const subjects = await subjectsOf(ref, services);
  const subject = subjects.find(({ finding }) => finding.id === id);
  if (!subject) {
    const ids = subjects.map(({ finding }) => finding.id.toLowerCase());
    return say.unknown(id, ids.length > 0 ? subjects[ids.indexOf(nearest(id, ids))]?.finding : undefined);
  }
  const { finding, entry } = subject;
  if (finding.stream === "ci") return say.failingCheck(id);
  if (entry?.status === "elsewhere" && (action === "fix" || action === "accept")) return say.otherBranch(id);
  if (action === "accept" && !given) return say.needsReason(id);

  const ledger = store.ledgerFor(ref);
  const reason = given && truncate(redact(given), 400);
  const dismissal = { action: "dismiss" as const, by, reason };
  const lesson = lessonFromDismissal(finding, dismissal, clock());
  await ledger.decide(id, action === "fix" ? undefined : { action, by, reason });
  // The next credential in that file is another one.
  const remembers = action === "dismiss" && settings.memory && !entry?.fingerprint;
  if (remembers) {
    await store.memory.teach(ref.repositoryId, [lesson]);
    await ledger.rememberDismissal(lesson.id, entry ? recognisable(entry) : finding, dismissal);
  } else if (action === "fix") await store.memory.forget(ref.repositoryId, lesson.id);
  await wakeIfDancing(ref, services);
  if (action === "dismiss") return say.dismissed(id, remembers ? lesson.id : undefined);
  return action === "defer" ? say.deferred(id) : undefined;
}
