/** `/grumpy-review [scope]`: one review on the pull request, and no fixes. */
import { z } from "zod";
import type { FileDiff } from "../../core/diff.ts";
import { inlineComment, NO_MORE_FINDINGS, type ReviewView, reviewSummary } from "../../github/wording/review.ts";
import { greeting } from "../../review/greeting.ts";
import { amend, type Entry } from "../../review/ledger.ts";
import { gapsOf } from "../../review/report/summary.ts";
import { resolveScope } from "../../review/scope.ts";
import { isSerious } from "../../settings/schema.ts";
import type { PullLedger, TaskContext } from "../context.ts";
import { openSite, type Site } from "../fix/site.ts";
import { look, rulings, type Standing } from "./look.ts";

/** More threads than this are noise. The rest go into the summary. */
const MOST_INLINE = 25;
const PLANNED = "review:planned";

export interface RequestedReview {
  /** Names this review in the ledger and in its marker. */
  run: string;
  head: string;
  scope: string;
  reportUrl: string | undefined;
}

const summarySchema = z.object({ body: z.string(), shown: z.array(z.string()) });
const planSchema = z.object({
  comments: z.array(z.object({ path: z.string(), first: z.number(), last: z.number(), body: z.string() })),
  summary: summarySchema,
  fallback: summarySchema,
});
type Plan = z.infer<typeof planSchema>;

type Seen = Pick<ReviewView, "commit" | "scope" | "continued" | "partial" | "notes" | "reportUrl"> & {
  findings: Standing[];
};

/** GitHub takes an anchor only within one hunk of the pull request's own diff. */
function isAnchored({ place, commit }: Entry, head: string, change: FileDiff[]): boolean {
  const hunks = commit === head ? change.find(({ path }) => path === place.path)?.hunks : undefined;
  return hunks?.some(({ newStart, newLines }) => newStart <= place.first && place.last < newStart + newLines) ?? false;
}

function isLive({ status, decision }: Standing): boolean {
  return !decision && status !== "fixed" && status !== "disproved";
}

async function reviewAnew(site: Site, request: RequestedReview): Promise<Seen> {
  const base = async (): Promise<string> => (await site.base()).tip;
  const scope = await resolveScope(site.clone, [request.scope], { head: site.head, base });
  const { report, raised, rechecked, notes, incomplete } = await look(site, { scope });
  await site.context.keepReport(report);
  return {
    findings: [...raised, ...rechecked],
    commit: scope.head,
    scope: scope.branch ?? scope.label,
    continued: false,
    partial: gapsOf(report.metadata).length > 0,
    notes: [...(incomplete ? [incomplete] : []), ...notes],
    reportUrl: request.reportUrl,
  };
}

async function notYetShown(site: Site, { run }: RequestedReview): Promise<Seen> {
  const { entries } = await site.context.ledger.read();
  const waiting = entries.filter(({ shown }) => !shown || shown.run === run);
  const findings = waiting.map(await rulings(site)).filter(isLive);
  return {
    findings,
    commit: site.head,
    scope: undefined,
    continued: true,
    partial: false,
    notes: [],
    reportUrl: undefined,
  };
}

async function plan(site: Site, run: string, { findings, ...seen }: Seen): Promise<Plan> {
  const { ledger, settings, pull } = site.context;
  const live = findings.filter(isLive).sort((a, b) => b.severity - a.severity);
  // Taken before the review is posted, so that of two reviews at once only one shows a finding.
  const shownIn = await ledger.update(({ entries }) => {
    const ids = new Set(live.map(({ id }) => id));
    for (const entry of entries) if (ids.has(entry.id)) entry.shown ??= { run };
    return new Map(entries.map(({ id, shown }) => [id, shown]));
  });
  const isNew = ({ id }: Entry): boolean => shownIn.get(id)?.run === run;
  const caused = live.filter(({ status }) => status !== "pre-existing");
  const serious = caused.filter(({ severity }) => isSerious(severity, settings));
  const view: ReviewView = {
    ...seen,
    repositoryUrl: pull.repositoryUrl,
    greeting: settings.persona && !seen.continued ? greeting(seen.commit) : undefined,
    serious: serious.filter(isNew),
    minor: caused.filter((entry) => isNew(entry) && !serious.includes(entry)),
    preExisting: live.filter((entry) => isNew(entry) && entry.status === "pre-existing"),
    stillOpen: serious.filter((entry) => !isNew(entry)).map((entry) => ({ ...entry, shown: shownIn.get(entry.id) })),
    closed: findings.filter((entry) => !isLive(entry) && !entry.decision && entry.shown).map(({ id }) => id),
    ruled: findings.filter(({ decision }) => decision).length,
  };
  const change = await site.change();
  const inline = view.serious.filter((entry) => isAnchored(entry, site.head, change)).slice(0, MOST_INLINE);
  return {
    comments: inline.map((entry) => ({ ...entry.place, body: inlineComment(entry) })),
    summary: reviewSummary(view, inline),
    fallback: reviewSummary(view, []),
  };
}

/** Frees the findings that this review took and did not show, for the next one. */
export async function releaseUnshown(ledger: PullLedger, run: string): Promise<void> {
  await ledger.update(({ entries }) => {
    for (const entry of entries) if (entry.shown?.run === run && !entry.shown.url) entry.shown = undefined;
  });
}

/** Gives a reply where there is no review to post. Throws InputError for a bad scope or an empty change. */
export async function postRequestedReview(request: RequestedReview, context: TaskContext): Promise<string | undefined> {
  const { github, ledger, memo, pull } = context;
  const { run, head } = request;
  let planned = planSchema.safeParse(await memo.get(PLANNED)).data;
  if (!planned) {
    const site = await openSite(context, head);
    const seen = await (request.scope.toLowerCase() === "more" ? notYetShown : reviewAnew)(site, request);
    if (seen.continued && seen.findings.length === 0) return NO_MORE_FINDINGS;
    planned = await plan(site, run, seen);
    await memo.set(PLANNED, planned);
  }
  const { comments, summary, fallback } = planned;
  context.signal.throwIfAborted();
  const draft = { marker: run, commit: head, body: summary.body, comments, fallbackBody: fallback.body };
  const { url, inline } = await github.postReview(pull.number, draft);
  await ledger.update((current) => {
    for (const id of (inline ? summary : fallback).shown) amend(current, id, { shown: { run, url } });
  });
  await releaseUnshown(ledger, run);
  return undefined;
}
