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

export interface Row {
  dance: DanceSummary;
  group: Group;
  handled: boolean;
  /** The latest dance of the same pull request, if that is another. */
  successor: string | undefined;
  /** The dance that it waits for. */
  awaited: string | undefined;
  holdsUp: DanceSummary[] | undefined;
}

/** A finished dance's summary stays the same object, so these are worked out once and not on every request. */
function once<Value>(derive: (dance: DanceSummary) => Value): (dance: DanceSummary) => Value {
  const known = new WeakMap<DanceSummary, Value>();
  return (dance) => {
    if (!known.has(dance)) known.set(dance, derive(dance));
    return known.get(dance) as Value;
  };
}

export const repositoryOf = once(({ ref }) => `${ref.owner}/${ref.repo}`);
const pullOf = once(({ ref }) => pullKey(ref));
const textOf = once(({ ref, title, by, line }) => [pullName(ref), title, by, line].join(" ").toLowerCase());

export function leavesWork(outcome: { kind: OutcomeKind } | undefined): boolean {
  return outcome !== undefined && UNFINISHED_BUSINESS.includes(outcome.kind);
}

export function lastEvent({ outcome, startedAt }: DanceSummary): number {
  return outcome?.at ?? startedAt;
}

/** `dances` come newest first. The rows come by group, and in each by their last event. */
export function rowsOf(dances: DanceSummary[], handledIds: Set<string>): Row[] {
  const latest = new Map<string, string>();
  for (const dance of dances.toReversed()) latest.set(pullOf(dance), dance.id);
  const awaitedBy = ({ waitsFor }: DanceSummary): string | undefined => waitsFor && latest.get(pullKey(waitsFor));
  const waiters = new Map(groupBy(dances.filter(awaitedBy), awaitedBy));
  const rows = dances.map((dance): Row => {
    const { id, outcome, line } = dance;
    const newest = latest.get(pullOf(dance));
    const successor = newest === id ? undefined : newest;
    const handled = handledIds.has(id);
    const needsPerson = outcome ? leavesWork(outcome) && !successor && !handled : line === say.waitingForReady;
    const group = needsPerson ? "person" : outcome ? "finished" : "dancing";
    return { dance, group, handled, successor, awaited: awaitedBy(dance), holdsUp: waiters.get(id) };
  });
  rows.sort((a, b) => lastEvent(b.dance) - lastEvent(a.dance));
  return GROUPS.flatMap((group) => rows.filter((row) => row.group === group));
}

/** One dance's row. Only the dances that can bear on it are looked at. */
export function rowOf(id: string, dances: DanceSummary[], handledIds: Set<string>): Row | undefined {
  const own = dances.find((dance) => dance.id === id);
  if (!own) return undefined;
  const pulls = [pullOf(own), own.waitsFor && pullKey(own.waitsFor)];
  const related = dances.filter((dance) => dance.waitsFor || pulls.includes(pullOf(dance)));
  return rowsOf(related, handledIds).find(({ dance }) => dance === own);
}

export function search(rows: Row[], { q, repository }: Filter): Row[] {
  const words = q.toLowerCase().split(/\s+/).filter(Boolean);
  return rows.filter(
    ({ dance }) =>
      (repository === "" || repositoryOf(dance) === repository) &&
      words.every((word) => textOf(dance).includes(word) || word === dance.id),
  );
}

export function pageOf(
  rows: Row[],
  { show, page: wanted }: Filter,
): { rows: Row[]; total: number; page: number; pages: number } {
  const shown = rows.filter(({ group, dance }) => show === "" || show === group || show === dance.outcome?.kind);
  const pages = Math.max(1, Math.ceil(shown.length / PAGE_SIZE));
  const page = Math.min(wanted, pages);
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
