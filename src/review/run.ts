import { linesOf } from "../core/diff.ts";
import { type Place, parsePlace } from "../core/place.ts";
import type { Redactor } from "../core/ports.ts";
import { createRedactor, MASK } from "../core/redact.ts";
import { MEDIUM } from "../core/severity.ts";
import { plural } from "../core/text.ts";
import { redactAll } from "./agents/ask.ts";
import { type CrewReview, reviewWithCrew } from "./agents/crew-review.ts";
import { type Change, nearness, readChange } from "./change/change.ts";
import { moveTo, sourcesOf } from "./change/sources.ts";
import { auditChange } from "./checks/audits.ts";
import { findLeftovers } from "./checks/leftovers.ts";
import { MOST_COMMITS, scanChange } from "./checks/secret-history.ts";
import { SECRET_SCAN, type Secret, secretFindings } from "./checks/secrets.ts";
import { type Assembled, assemble } from "./consolidate/assemble.ts";
import { judgeByRules } from "./consolidate/judge.ts";
import { type AgentOutput, type Candidate, type Prepared, prepare } from "./consolidate/prepare.ts";
import type { ReportMetadata } from "./report/schema.ts";
import type { Review, ReviewFinding, ReviewRequest } from "./types.ts";

export type { Review, ReviewRequest } from "./types.ts";

export const NO_MODEL_NOTE = "No model is configured, so no model reviewed the code. Only the mechanical checks ran.";

interface Checked {
  outputs: AgentOutput[];
  skipped: { tool: string; reason: string }[];
  /** The caller's redactor, which now also knows the credentials that the change adds. */
  redact: Redactor;
}

/**
 * The grumpy review of one change. Throws InputError when there is no merge base, nothing to review or too much,
 * RetryLater when the model's provider asks for a long pause, and the signal's reason when cancelled.
 */
export async function runReview(request: ReviewRequest): Promise<Review> {
  await moveTo(request.clone, request.head);
  const change = await readChange(request);
  const checked = await runChecks(request, change);
  const prepareWith = (opinions: AgentOutput[]): Promise<Prepared> =>
    prepare([...checked.outputs, ...opinions], {
      readFile: sourcesOf(request.clone),
      trustsComment: (path, line) => request.authorTrusted || !isAdded(change, path, line),
    });
  const byCrew =
    request.crew && change.toRead.length > 0
      ? await reviewWithCrew(request.crew, { ...request, redact: checked.redact }, change, prepareWith)
      : undefined;
  request.signal.throwIfAborted();

  const metadata = redactAll(metadataOf(request, change, checked, byCrew), checked.redact);
  const assembled = assemble(byCrew?.judged ?? judgeByRules(await prepareWith([])), {
    metadata,
    isPreExisting: (place, sources) => isPreExisting(place, sources, change, byCrew),
  });
  return {
    report: assembled.report,
    findings: flatten(assembled),
    tally: byCrew?.tally ?? {},
    notes: notesOf(metadata),
    incomplete: byCrew && whyIncomplete(byCrew),
  };
}

async function runChecks(request: ReviewRequest, change: Change): Promise<Checked> {
  const { clone, head } = request;
  const { secrets, partial } = await scanChange(clone, head, change);
  const maskFound = createRedactor(secrets.map(({ value }) => value));
  const redact: Redactor = (text) => request.redact(maskFound(text));
  const inScope = new Set(change.inScope.map(({ path }) => path));
  const isDue = ({ place, removed }: Secret): boolean =>
    removed ? change.covers(removed.place.path) : inScope.has(place.path);
  const unread = new Set(change.unread.map(({ path }) => path));
  const handWritten = change.inScope.filter(({ path }) => !unread.has(path));
  const leftovers = await findLeftovers(handWritten, sourcesOf(clone));
  const audits = await auditChange(clone, change.inScope, change.mergeBase, head);
  const credentials = secretFindings(secrets.filter(isDue));
  const outputs = redactAll([credentials, leftovers, ...audits.outputs], redact);
  for (const { agent, sections } of outputs) {
    const findings = sections.flatMap((section) => section.findings);
    for (const finding of findings) if (finding.suggestion?.includes(MASK)) finding.suggestion = undefined;
    request.progress?.(`${agent}: ${plural(findings.length, "finding")}`);
  }
  const older = { tool: `${SECRET_SCAN} of older commits`, reason: `it reads the newest ${MOST_COMMITS} one by one` };
  return { outputs, skipped: [...audits.skipped, ...(partial ? [older] : [])], redact };
}

function isAdded(change: Change, path: string, line: number): boolean {
  const file = change.whole.find((changed) => changed.path === path);
  return file !== undefined && linesOf(file, "added").some(({ newLine }) => newLine === line);
}

/** A change can break code that it does not touch, so away from its own lines the defender's word decides. */
function isPreExisting(place: Place, sources: readonly Candidate[], change: Change, byCrew?: CrewReview): boolean {
  if (sources.some((source) => source.exact || nearness(change.whole, source.place) === "edited")) return false;
  // With its defender failed, nobody has shown that the change is blameless.
  const defended = sources.some(({ key }) => byCrew?.confirmed.has(key));
  if (!defended && sources.some(({ severity, intentional }) => severity >= MEDIUM && !intentional)) return false;
  if (!defended) return nearness(change.whole, place) === "elsewhere";
  // A defender is asked to say so only when the base has the fault too, so silence does not excuse the change.
  const said = sources.flatMap(({ key }) => byCrew?.confirmed.get(key)?.caused_by_change ?? []);
  return said.length > 0 && !said.includes(true);
}

function metadataOf(request: ReviewRequest, change: Change, checked: Checked, byCrew?: CrewReview): ReportMetadata {
  const paths = change.toRead.map(({ path }) => path);
  const missed = paths.filter((path) => byCrew?.missed.has(path));
  const nothingToRead =
    paths.length === 0 && !change.since ? ["The change leaves no lines for a reviewer to read."] : [];
  return {
    ...request.about,
    date: new Date((request.clock ?? Date.now)()).toISOString().slice(0, 10),
    commit: request.head,
    base: change.since ?? change.mergeBase,
    reviewed: paths.filter((path) => !byCrew?.missed.has(path)),
    not_reviewed: [
      ...missed.map((path) => ({ path, reason: "its reviewers failed" })),
      ...change.unread.map((file) => ({ ...file, by_design: true })),
    ],
    failed_reviewers: byCrew?.failed.map(({ agent, failure }) => ({ agent, reason: failure.message })),
    skipped_audits: checked.skipped,
    no_model: request.crew ? undefined : true,
    dropped: byCrew?.misquoted,
    notes: byCrew?.notes ?? nothingToRead,
  };
}

function flatten({ report, sources }: Assembled): ReviewFinding[] {
  const flat = report.findings.flatMap(({ category, findings }) =>
    findings.map((finding): ReviewFinding => {
      const { id, severity, title, description, recommendation, impact, tags, quote } = finding;
      const raised = sources.get(id) ?? [];
      const tool = raised.find(({ exact }) => exact);
      const [place, agent] = [parsePlace(finding.location), (tool ?? raised[0])?.agent];
      if (!place || !agent) throw new Error(`The finding ${id} has no place or no source`);
      return {
        ...{ id, category, severity, title, description, recommendation, impact, tags, place, quote, agent },
        suggestion: tool ? tool.suggestion : finding.suggestion,
        exact: tool !== undefined,
        preExisting: finding.pre_existing === true,
        fingerprint: agent === SECRET_SCAN ? tool?.id : undefined,
      };
    }),
  );
  return flat.sort((a, b) => b.severity - a.severity);
}

function notesOf({ no_model, skipped_audits = [], not_reviewed = [], notes = [] }: ReportMetadata): string[] {
  const named = not_reviewed.slice(0, 10).map(({ path, reason }) => `${path} (${reason})`);
  const more = not_reviewed.length > named.length ? ` and ${not_reviewed.length - named.length} more` : "";
  return [
    ...(no_model ? [NO_MODEL_NOTE] : []),
    ...skipped_audits.map(({ tool, reason }) => `Skipped ${tool}: ${reason}.`),
    ...(named.length > 0 ? [`Not read: ${named.join(", ")}${more}.`] : []),
    ...notes,
  ];
}

function whyIncomplete({ failed, missed }: CrewReview): string | undefined {
  const first = failed.find(({ failure }) => failure.kind === "budget" || failure.kind === "quota") ?? failed[0];
  if (!first) return undefined;
  const { kind, message } = first.failure;
  const who = failed.length <= 3 ? failed.map(({ agent }) => agent).join("; ") : plural(failed.length, "reviewer");
  const unread = missed.size > 0 ? ` ${plural(missed.size, "file was", "files were")} not read.` : "";
  const remedy = { budget: "Raise the budget", quota: "Top up the model's quota" }[kind as string] ?? "Check the model";
  return `${who} did not finish: ${message}.${unread} ${remedy}, then ask for the review again.`;
}
