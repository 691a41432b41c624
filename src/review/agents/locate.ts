import { formatPlace, type Place, parsePlace } from "../../core/place.ts";
import { MASK } from "../../core/redact.ts";
import type { Change } from "../change/change.ts";
import { findQuote, findRemoved, squeeze } from "../change/quotes.ts";
import type { Sources } from "../change/sources.ts";
import { type AgentOutput, repositoryPath } from "../consolidate/prepare.ts";
import type { ReviewerFinding } from "../consolidate/reviewer-output.ts";
import type { DroppedFinding } from "../report/schema.ts";

/** A shorter quote is too common to say which other file was meant. */
const TELLING_QUOTE = 20;

export interface Locator {
  change: Change;
  /** Files as a model saw them, with credentials masked. */
  seen: Sources;
  clean(text: string): string;
}

/** Holds each finding to its quote: a wrong location is corrected, and a quote that is nowhere drops the finding. */
export async function checkQuotes(
  output: AgentOutput,
  locator: Locator,
): Promise<{ output: AgentOutput; dropped: DroppedFinding[] }> {
  const dropped: DroppedFinding[] = [];
  const sections: AgentOutput["sections"] = [];
  for (const section of output.sections) {
    const findings: ReviewerFinding[] = [];
    for (const finding of section.findings) {
      const located = await locate(finding, locator);
      const { title, location } = finding;
      if (located) findings.push(located);
      else dropped.push({ agent: output.agent, title, location, reason: "the code that it quotes is not there" });
    }
    sections.push({ ...section, findings });
  }
  return { output: { ...output, sections }, dropped };
}

async function locate(finding: ReviewerFinding, locator: Locator): Promise<ReviewerFinding | undefined> {
  const named = parsePlace(finding.location);
  if (!named) return finding;
  const claimed = { ...named, path: repositoryPath(named.path) ?? named.path };
  const { quote } = finding;
  const text = await locator.seen(claimed.path);
  if (!quote) return withSafeSuggestion(finding, claimed, text);

  const found = text === undefined ? undefined : findQuote(text, quote, claimed);
  if (found) return moved(finding, claimed, { ...found, path: claimed.path }, text);
  const { whole, toRead } = locator.change;
  for (const file of [...whole, ...toRead].filter(({ path }) => path === claimed.path)) {
    const line = findRemoved(file, quote, locator.clean);
    const location = line && formatPlace({ path: file.path, first: line, last: line });
    if (location) return { ...finding, location, quote: undefined, suggestion: undefined };
  }
  if (squeeze(quote).length < TELLING_QUOTE) return undefined;
  for (const { path } of toRead) {
    const other = await locator.seen(path);
    const there = other === undefined ? undefined : findQuote(other, quote, claimed);
    if (there) return moved(finding, claimed, { ...there, path }, other);
  }
  return undefined;
}

function moved(finding: ReviewerFinding, claimed: Place, found: Place, text = ""): ReviewerFinding {
  const inside = claimed.path === found.path && claimed.first <= found.first && found.last <= claimed.last;
  const place = inside ? claimed : found;
  const lines = text.split("\n").slice(place.first - 1, place.last);
  // A suggestion replaces whole lines, so it holds only if the quote shows that these are the lines it was written for.
  const sameLines = found.last - found.first === claimed.last - claimed.first;
  const quoted = text.split("\n").slice(found.first - 1, found.last);
  return withSafeSuggestion(
    {
      ...finding,
      location: formatPlace(place),
      quote: quoted.length <= 20 && lines.join("").length <= 2000 ? quoted.join("\n") : finding.quote,
      suggestion: sameLines ? finding.suggestion : undefined,
    },
    place,
    text,
  );
}

/** The model never saw what a mask hides, so it cannot rewrite such a line. */
function withSafeSuggestion(finding: ReviewerFinding, place: Place, text = ""): ReviewerFinding {
  const lines = text.split("\n").slice(place.first - 1, place.last);
  const masked = [...lines, finding.suggestion].some((line) => line?.includes(MASK));
  return masked ? { ...finding, suggestion: undefined } : finding;
}
