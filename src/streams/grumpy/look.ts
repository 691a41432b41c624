/** One review of a pull request, set against all that its earlier reviews raised and people decided. */
import { z } from "zod";
import type { FileDiff } from "../../core/diff.ts";
import { tallySchema } from "../../core/roles.ts";
import { type Decision, decisionSchema } from "../../dance/finding.ts";
import { sameFinding } from "../../review/consolidate/identity.ts";
import { amend, type Entry, enter, entrySchema, recognisable } from "../../review/ledger.ts";
import { recheck } from "../../review/recheck.ts";
import { type Label, relabel } from "../../review/report/relabel.ts";
import { reportSchema } from "../../review/report/schema.ts";
import { type Review, runReview } from "../../review/run.ts";
import type { Scope } from "../../review/scope.ts";
import type { ReviewContext } from "../../review/types.ts";
import { isSerious } from "../../settings/schema.ts";
import { followPlace } from "../fix/lines.ts";
import type { Site } from "../fix/site.ts";

const LOOKED = "grumpy:look";
const PATHS_RECALLED = 50;

const standingSchema = entrySchema.extend({ decision: decisionSchema.optional() });
/** A finding as it stands, with the ruling that holds for it. */
export type Standing = z.infer<typeof standingSchema>;

const lookSchema = z.object({
  report: reportSchema,
  /** What this review raised, worst first. */
  raised: z.array(standingSchema),
  /** Findings that were open and that it did not raise again, after a look at each. */
  rechecked: z.array(standingSchema),
  tally: tallySchema,
  notes: z.array(z.string()),
  incomplete: z.string().optional(),
});
export type Look = z.infer<typeof lookSchema>;

export interface LookRequest {
  scope: Scope;
  since?: string;
  /** Nothing that a model has judged can have changed, so open findings are only followed to their new lines. */
  unchanged?: boolean;
}

function reviewContext({ context, clone }: Site, head: string): ReviewContext {
  const { crew, memo, redact, progress, signal, authorCanWrite } = context;
  return { clone, head, crew, memo, redact, progress, signal, authorTrusted: authorCanWrite };
}

/** Moves entries to `head`. One whose lines were touched keeps its old place and commit, under the file's new name. */
async function follower({ clone }: Site, entries: Entry[], head: string): Promise<(entry: Entry) => Entry> {
  const changes = new Map<string, FileDiff[]>();
  for (const commit of new Set(entries.map((entry) => entry.commit))) {
    if (commit !== head && (await clone.git.resolve(commit))) changes.set(commit, await clone.git.diff(commit, head));
  }
  return (entry) => {
    const change = changes.get(entry.commit);
    const place = change && followPlace(entry.place, change);
    if (place) return { ...entry, place, commit: head };
    const path = change?.find(({ oldPath }) => oldPath === entry.place.path)?.path;
    return path === undefined ? entry : { ...entry, place: { ...entry.place, path } };
  };
}

async function review(site: Site, { scope, since }: LookRequest): Promise<Review> {
  const { pull, ref, settings, clock, recall } = site.context;
  const paths = (await site.change()).slice(0, PATHS_RECALLED).map(({ path }) => path);
  return runReview({
    ...reviewContext(site, scope.head),
    ...(scope.branch === undefined ? { title: pull.title, description: pull.body } : { authorTrusted: false }),
    base: scope.base,
    paths: scope.paths,
    since,
    guidanceCommit: (await site.base()).tip,
    settings,
    lessons: await recall([pull.title, ...paths].join("\n")),
    about: { project: `${ref.owner}/${ref.repo}`, branch: scope.branch ?? pull.headRef, scope: scope.label },
    clock,
  });
}

function entriesOf({ findings }: Review, scope: Scope): Entry[] {
  return findings.map(({ category: _category, preExisting, ...finding }) => {
    const own = preExisting ? "pre-existing" : "open";
    return { ...finding, commit: scope.head, status: scope.branch === undefined ? own : "elsewhere" };
  });
}

/** Gives an entry the ruling on its id, or else a dismissal of the same finding that the repository remembers. */
export async function rulings({ context: { ledger, settings } }: Site): Promise<(entry: Entry) => Standing> {
  const decisions = await ledger.decisions();
  const dismissals = settings.memory ? await ledger.dismissals() : [];
  const remembered = (entry: Entry): Decision | undefined =>
    dismissals.find((dismissal) => !entry.fingerprint && sameFinding(dismissal, recognisable(entry)))?.decision;
  return (entry) => ({ ...entry, decision: decisions[entry.id] ?? remembered(entry) });
}

/** Looks at these entries again in the head's code, and records where they stand. */
export async function recheckEntries(site: Site, entries: Entry[], unchanged = false): Promise<Entry[]> {
  const { context, head } = site;
  const due = entries.filter(({ commit }) => commit !== head);
  const followed = due.map(await follower(site, due, head));
  const outcomes = await recheck({
    ...reviewContext(site, head),
    ...(unchanged && { crew: undefined }),
    base: (await site.base()).tip,
    findings: followed.map((entry) => ({ ...entry, detail: entry.description, source: entry.agent })),
  });
  const changes = followed.map((entry, at): [string, Partial<Entry>] => {
    const { status = "present", reason, place = entry.place, suggestion } = outcomes[at] ?? {};
    if (status !== "present") return [entry.id, { status, note: reason }];
    const stillFits = entry.commit === head && !entry.exact;
    const now = stillFits ? { place: entry.place } : { place, suggestion };
    return [entry.id, { ...now, commit: head, note: unchanged ? entry.note : reason }];
  });
  await context.ledger.update((ledger) => {
    for (const [id, change] of changes) amend(ledger, id, change);
  });
  const byId = new Map(changes);
  return entries.map((entry) => ({ ...entry, ...byId.get(entry.id) }));
}

function labelOf({ id, tags, decision, status, note }: Standing, now: number): Label {
  const ruling = decision ?? (status === "disproved" ? { action: "dismiss" as const, reason: note } : undefined);
  const date = new Date(now).toISOString();
  const triage = ruling && { action: ruling.action, reason: ruling.reason || undefined, date };
  return { id, ...(tags?.length && { tags }), triage };
}

/** Reviews, gives each finding its lasting id, and rechecks what was open. A retried job gets the same answer for free. */
export async function look(site: Site, request: LookRequest): Promise<Look> {
  const { ledger, memo, settings, clock } = site.context;
  const saved = lookSchema.safeParse(await memo.get(LOOKED));
  if (saved.success) return saved.data;

  const { scope } = request;
  const reviewed = await review(site, request);
  const found = entriesOf(reviewed, scope);
  const follow = await follower(site, (await ledger.read()).entries, scope.head);
  const ruled = await rulings(site);
  const { raised, others } = await ledger.update((current) => {
    const entered = enter(current, found, follow);
    return { raised: entered.map(ruled), others: current.entries.filter((entry) => !entered.includes(entry)) };
  });

  const isWhole = scope.label === undefined && scope.branch === undefined;
  const earlier = others.filter(
    ({ status, severity }) => isWhole && status === "open" && isSerious(severity, settings),
  );
  const decided = earlier.map(ruled).filter(({ decision }) => decision);
  const open = earlier.filter((entry) => !ruled(entry).decision);
  const labels = new Map(raised.map((standing, at) => [found[at]?.id ?? "", labelOf(standing, clock())]));
  const result: Look = {
    report: relabel(reviewed.report, labels),
    raised,
    rechecked: [...(await recheckEntries(site, open, request.unchanged)), ...decided],
    tally: reviewed.tally,
    notes: reviewed.notes,
    incomplete: reviewed.incomplete,
  };
  await memo.set(LOOKED, result);
  return result;
}
