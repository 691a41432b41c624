/** A pull request's findings over all its reviews. Each has one id for good, and no id is given twice. */
import { z } from "zod";
import { placeSchema } from "../core/place.ts";
import { severitySchema } from "../core/severity.ts";
import { squeeze } from "./change/quotes.ts";
import { matchFindings, type Recognisable } from "./consolidate/identity.ts";

const MOST_ENTRIES = 3000;

export const entrySchema = z.object({
  id: z.string(),
  severity: severitySchema,
  title: z.string(),
  description: z.string(),
  recommendation: z.string(),
  impact: z.string().optional(),
  tags: z.array(z.string()).optional(),
  /** The commit that `place` and `suggestion` refer to. */
  commit: z.string(),
  place: placeSchema,
  quote: z.string().optional(),
  suggestion: z.string().optional(),
  agent: z.string(),
  exact: z.boolean(),
  /** Only for a credential: a digest of its value. */
  fingerprint: z.string().optional(),
  /** `elsewhere` is on another branch. People's rulings are kept apart, and come before this. */
  status: z.enum(["open", "fixed", "disproved", "pre-existing", "elsewhere"]),
  note: z.string().optional(),
  /** The requested review that showed it on the pull request. */
  shown: z.object({ run: z.string(), url: z.string().optional() }).optional(),
});
export type Entry = z.infer<typeof entrySchema>;

export const ledgerSchema = z.object({
  format: z.literal(1),
  /** The last number given, by prefix. */
  numbers: z.record(z.string(), z.number()),
  entries: z.array(entrySchema),
});
export type Ledger = z.infer<typeof ledgerSchema>;

export function emptyLedger(): Ledger {
  return { format: 1, numbers: {}, entries: [] };
}

export function recognisable({ title, description, place, quote, fingerprint }: Entry): Recognisable {
  // A credential is the same one wherever it moves, and also once only the history holds it.
  return fingerprint ? { title: fingerprint, detail: "" } : { title, detail: description, place, quote };
}

/** Only findings of one kind can be the same. */
function kindOf({ exact, agent, fingerprint }: Entry): string {
  return exact ? `${agent} ${fingerprint ?? ""}` : "crew";
}

function prefixOf(id: string): string {
  return id.slice(0, id.indexOf("-"));
}

function nextId(ledger: Ledger, prefix: string): string {
  const number = (ledger.numbers[prefix] ?? 0) + 1;
  ledger.numbers[prefix] = number;
  return `${prefix}-${String(number).padStart(3, "0")}`;
}

function earlierOf(found: readonly Entry[], entries: readonly Entry[]): Map<Entry, Entry> {
  const earlier = new Map<Entry, Entry>();
  for (const kind of new Set(found.map(kindOf))) {
    const ofKind = (all: readonly Entry[]): (Recognisable & { entry: Entry })[] =>
      all.filter((entry) => kindOf(entry) === kind).map((entry) => ({ ...recognisable(entry), entry }));
    for (const [now, before] of matchFindings(ofKind(found), ofKind(entries))) earlier.set(now.entry, before.entry);
  }
  return earlier;
}

function raisedAgain(before: Entry, now: Entry): Entry {
  const { id, shown, status, note } = before;
  if (now.status === "elsewhere" && status !== "elsewhere") return before;
  // A security finding must keep its OWASP tag.
  const same = { ...now, id, tags: [...new Set([...(before.tags ?? []), ...(now.tags ?? [])])] };
  // Otherwise reviewer and fixer would argue over the same code in every round.
  if (status === "disproved" && squeeze(before.quote ?? "") === squeeze(now.quote ?? "")) {
    return { ...same, shown, status, note };
  }
  return { ...same, shown: status === now.status ? shown : undefined };
}

/**
 * Writes a review's findings into the ledger, and returns them in the same order under their lasting ids.
 * `follow` gives an entry as it would stand at the reviewed commit.
 */
export function enter(ledger: Ledger, found: readonly Entry[], follow: (entry: Entry) => Entry): Entry[] {
  const earlier = earlierOf(found, ledger.entries.map(follow));
  const entered = found.map((now) => {
    const before = earlier.get(now);
    return before ? raisedAgain(before, now) : { ...now, id: nextId(ledger, prefixOf(now.id)) };
  });
  const ids = new Set(entered.map(({ id }) => id));
  ledger.entries = [...ledger.entries.filter(({ id }) => !ids.has(id)), ...entered].slice(-MOST_ENTRIES);
  return entered;
}

export function amend(ledger: Ledger, id: string, change: Partial<Entry>): void {
  ledger.entries = ledger.entries.map((entry) => (entry.id === id ? { ...entry, ...change } : entry));
}
