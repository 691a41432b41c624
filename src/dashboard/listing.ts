import { z } from "zod";
import { pullName } from "../dance/facts.ts";
import { say } from "../dance/sentences.ts";
import { type OutcomeKind, outcomeKindSchema } from "../dance/state.ts";
import { pullKey } from "../store/keys.ts";
import type { DanceSummary } from "../store/overview.ts";

/** In the order in which they are listed. */
export const GROUPS = ["person", "dancing", "finished"] as const;
export type Group = (typeof GROUPS)[number];

const PAGE_SIZE = 50;
const UNFINISHED_BUSINESS: OutcomeKind[] = ["blocked", "stuck", "timeout"];

/** A value that makes no sense is left out, as if it had not been given. */
export const filterSchema = z.object({
  q: z.string().trim().catch(""),
  repository: z.string().catch(""),
  show: z.enum(["", ...GROUPS, ...outcomeKindSchema.options]).catch(""),
  page: z.coerce.number().int().min(1).catch(1),
});
export type Filter = z.infer<typeof filterSchema>;

export interface Row extends DanceSummary {
  repository: string;
  group: Group;
  handled: boolean;
  /** The latest dance of the same pull request, if that is another. */
  successor: string | undefined;
  /** The dance that `waitsFor` names. */
  awaited: string | undefined;
  holdsUp: DanceSummary[];
}

export function leavesWork(outcome: { kind: OutcomeKind } | undefined): boolean {
  return outcome !== undefined && UNFINISHED_BUSINESS.includes(outcome.kind);
}

/** `summaries` come newest first. The rows come by group, and in each by their last event. */
export function rowsOf(summaries: DanceSummary[], handledIds: Set<string>): Row[] {
  const latest = new Map(summaries.toReversed().map((summary) => [pullKey(summary.ref), summary.id]));
  const awaitedBy = ({ waitsFor }: DanceSummary): string | undefined => waitsFor && latest.get(pullKey(waitsFor));
  const waiters = new Map(groupBy(summaries, awaitedBy));
  const rows = summaries.map((summary): Row => {
    const { id, ref, outcome, line } = summary;
    const newest = latest.get(pullKey(ref));
    const successor = newest === id ? undefined : newest;
    const handled = handledIds.has(id);
    const needsPerson = outcome ? leavesWork(outcome) && !successor && !handled : line === say.waitingForReady;
    return {
      ...summary,
      repository: `${ref.owner}/${ref.repo}`,
      group: needsPerson ? "person" : outcome ? "finished" : "dancing",
      handled,
      successor,
      awaited: awaitedBy(summary),
      holdsUp: waiters.get(id) ?? [],
    };
  });
  return rows.sort((a, b) => GROUPS.indexOf(a.group) - GROUPS.indexOf(b.group) || lastEvent(b) - lastEvent(a));
}

export function lastEvent({ outcome, startedAt }: DanceSummary): number {
  return outcome?.at ?? startedAt;
}

export function search(rows: Row[], { q, repository }: Filter): Row[] {
  const words = q.toLowerCase().split(/\s+/).filter(Boolean);
  const inRepository = rows.filter((row) => repository === "" || row.repository === repository);
  if (words.length === 0) return inRepository;
  return inRepository.filter(({ ref, title, by, line, id }) => {
    const text = `${pullName(ref)} ${title} ${by} ${line}`.toLowerCase();
    return words.every((word) => text.includes(word) || word === id);
  });
}

export function pageOf(rows: Row[], filter: Filter): { rows: Row[]; total: number; page: number; pages: number } {
  const shown = rows.filter(({ group, outcome }) => ["", group, outcome?.kind].includes(filter.show));
  const pages = Math.max(1, Math.ceil(shown.length / PAGE_SIZE));
  const page = Math.min(filter.page, pages);
  return { rows: shown.slice((page - 1) * PAGE_SIZE, page * PAGE_SIZE), total: shown.length, page, pages };
}

/** Groups come in the order of their first members. */
export function groupBy<Item, Key>(items: Item[], keyOf: (item: Item) => Key): [Key, Item[]][] {
  const groups = new Map<Key, Item[]>();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.get(key)?.push(item)) groups.set(key, [item]);
  }
  return [...groups];
}
