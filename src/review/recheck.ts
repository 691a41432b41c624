import { z } from "zod";
import { linesOf } from "../core/diff.ts";
import { formatPlace, type Place, parsePlace } from "../core/place.ts";
import { createRedactor } from "../core/redact.ts";
import { truncate } from "../core/text.ts";
import { fence } from "../crew/prompts.ts";
import { type Agents, allFinished, cleanerOf, createAgents } from "./agents/ask.ts";
import { prompt } from "./agents/briefs.ts";
import { findQuote } from "./change/quotes.ts";
import { moveTo, sourcesOf } from "./change/sources.ts";
import { AUDIT_TOOLS } from "./checks/audit-tools.ts";
import { audit } from "./checks/audits.ts";
import { LEFTOVER_CHECK, leftoversIn } from "./checks/leftovers.ts";
import { scanChange } from "./checks/secret-history.ts";
import { SECRET_SCAN } from "./checks/secrets.ts";
import { findIntentionalComments, nearestComment } from "./consolidate/intentional.ts";
import type { ReviewContext } from "./types.ts";

interface EarlierFinding {
  id: string;
  title: string;
  detail: string;
  /** The `agent` that the review gave it. */
  source: string;
  place?: Place;
  quote?: string;
}

export interface RecheckRequest extends ReviewContext {
  /** The commit id that the review compared with. */
  base: string;
  findings: readonly EarlierFinding[];
}

export interface Rechecked {
  id: string;
  /** What cannot be judged, for lack of a model or because it failed, is `present`. */
  status: "present" | "fixed" | "disproved";
  reason: string;
  /** Where a finding that is present stands now. */
  place?: Place;
  /** A mechanical fix for the lines of `place`. The empty string removes them. */
  suggestion?: string;
}

type Outcome = Omit<Rechecked, "id">;

interface Today {
  request: RecheckRequest;
  agents: Agents | undefined;
  trustsComment(path: string, line: number): boolean;
}

const verdictSchema = z.object({
  reason: z.string().min(1).describe("What you checked and what it showed, with path:line."),
  verdict: z.enum(["present", "fixed", "disproved"]),
  location: z.string().nullish().describe("When present: path:line or path:first-last today."),
});

/** Looks at earlier findings again in today's code. Each is checked by what raised it: a tool, or a fresh Bilby. */
export async function recheck(given: RecheckRequest): Promise<Rechecked[]> {
  const { clone, base, head, crew } = given;
  if (given.findings.length === 0) return [];
  await moveTo(clone, head);
  const mergeBase = (await clone.git.mergeBase(base, head)) ?? base;
  const files = await clone.git.diff(mergeBase, head);
  const { secrets } = await scanChange(clone, head, { mergeBase, whole: files });
  const maskFound = createRedactor(secrets.map(({ value }) => value));
  const request = { ...given, redact: (text: string): string => given.redact(maskFound(text)) };
  const isAdded = (path: string, line: number): boolean =>
    files.some((file) => file.path === path && linesOf(file, "added").some(({ newLine }) => newLine === line));
  const today: Today = {
    request,
    agents: crew && createAgents(crew, request),
    trustsComment: (path, line) => given.authorTrusted || !isAdded(path, line),
  };
  return allFinished(given.findings.map(async (finding) => ({ id: finding.id, ...(await lookAgain(finding, today)) })));
}

async function lookAgain(finding: EarlierFinding, today: Today): Promise<Outcome> {
  const { clone, redact } = today.request;
  const raw = finding.place && (await sourcesOf(clone)(finding.place.path));
  const text = raw && cleanerOf(redact)(raw);
  const found = finding.place && finding.quote && text ? findQuote(text, finding.quote, finding.place) : undefined;
  const place = finding.place && { ...finding.place, ...found };
  if (place && text) {
    const trusted = findIntentionalComments(text.split("\n")).filter(({ line }) =>
      today.trustsComment(place.path, line),
    );
    const comment = nearestComment(trusted, place);
    if (comment) return { status: "disproved", reason: `The code marks it as intentional: ${comment.reason}` };
  }
  if (finding.source === SECRET_SCAN) {
    return { status: "present", place, reason: "A committed credential stays in the history, and must be rotated." };
  }
  if (finding.source === LEFTOVER_CHECK && place) return recheckLeftover(finding, place, raw ?? "", redact);
  const tool = AUDIT_TOOLS.find(({ name }) => name === finding.source);
  if (!tool || !place) return askBilby({ ...finding, place }, today, finding.quote ? found !== undefined : undefined);
  if (raw === undefined) return { status: "fixed", reason: `${place.path} is gone.` };
  const outcome = await audit(clone, tool, place.path);
  if ("skipped" in outcome) return { status: "present", place, reason: redact(`Not checked: ${outcome.skipped}.`) };
  return outcome.advisories.some(({ id }) => finding.detail.includes(`${id}:`))
    ? { status: "present", place, reason: `${tool.name} still reports it.` }
    : { status: "fixed", reason: `${tool.name} no longer reports it.` };
}

function recheckLeftover(
  finding: EarlierFinding,
  place: Place,
  text: string,
  redact: (text: string) => string,
): Outcome {
  const [same] = leftoversIn(place.path, text)
    .filter(({ title, quote }) => title === finding.title && redact(quote).trim() === (finding.quote ?? quote).trim())
    .sort((a, b) => Math.abs(a.line - place.first) - Math.abs(b.line - place.first));
  if (!same) return { status: "fixed", reason: "The line is gone." };
  const suggestion = redact(same.quote) === same.quote ? same.suggestion : undefined;
  const now = { path: place.path, first: same.line, last: same.line };
  return { status: "present", reason: "The line is still there.", place: now, suggestion };
}

async function askBilby(finding: EarlierFinding, { agents, request }: Today, quoteStands?: boolean): Promise<Outcome> {
  const { place, quote } = finding;
  if (!agents) return { status: "present", place, reason: "Not checked: no model is configured." };
  const described = [
    `${place ? `${formatPlace(place)}: ` : ""}${truncate(finding.title, 200)}`,
    truncate(finding.detail, 3000),
    ...(quote ? [`Code then:\n${truncate(quote, 2000)}`] : []),
  ];
  const hint = quoteStands ? "The quoted code is still there." : "The quoted code has been changed, moved or removed.";
  const own = prompt("recheck")({
    head: request.head,
    finding: fence("finding", described.join("\n")),
    hint: quoteStands === undefined ? "" : hint,
  });
  const label = `Bilby (rechecking ${finding.id})`;
  const brief = { shared: "", own };
  const answer = await agents.ask({ role: "Bilby", label, job: "recheck", brief, result: verdictSchema });
  if ("failure" in answer) return { status: "present", place, reason: `Not checked: ${answer.failure.message}.` };
  const { verdict, reason, location } = answer.result;
  agents.progress(`${label}: ${verdict}`);
  if (verdict !== "present") return { status: verdict, reason };
  const named = quoteStands ? undefined : parsePlace(location ?? "");
  const lines = named && (await sourcesOf(request.clone)(named.path))?.split("\n");
  return { status: verdict, reason, place: named && lines && named.last <= lines.length ? named : place };
}
