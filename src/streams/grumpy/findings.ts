import { basename } from "node:path/posix";
import { MASK } from "../../core/redact.ts";
import { shortSha, truncate } from "../../core/text.ts";
import type { Decision, Finding } from "../../dance/finding.ts";
import { say } from "../../dance/sentences.ts";
import type { Entry } from "../../review/ledger.ts";
import { leftOpen } from "../fix/outcomes.ts";
import type { FixRequest } from "../fix/types.ts";

const RULED = { accept: "accepted", dismiss: "dismissed", defer: "deferred" } as const;

export function ruledOn(finding: Finding, decision: Decision): Finding {
  return { ...leftOpen(finding, say.ruling(decision)), status: RULED[decision.action] };
}

/** An open finding, with the attempts that this dance has made at it. */
export function findingOf(entry: Entry, known?: Finding): Finding {
  const { id, severity, title, description, recommendation, place, quote, agent } = entry;
  return {
    id,
    stream: "grumpy",
    severity,
    title,
    detail: `${truncate(description, 1400)}\n\n${truncate(recommendation, 590)}`,
    place,
    quote: quote && truncate(quote, 1000),
    source: agent,
    status: "open",
    attempts: known?.attempts ?? 0,
    note: known && historyOf(entry, known),
  };
}

/** What the next fixer must know of earlier tries. */
function historyOf(entry: Entry, { status, attempts, note, commit }: Finding): string | undefined {
  const pushed = commit && `Commit ${shortSha(commit)} was pushed for this.`;
  const tried = pushed ?? (status === "open" && attempts > 0 ? note : undefined);
  const isThere = entry.status === "open" && entry.note && `It is still open. ${truncate(entry.note, 500)}`;
  return [tried, isThere && !tried?.includes(isThere) && isThere].filter(Boolean).join(" ") || undefined;
}

export function rotationAdvice(id: string): string {
  return `Revoke it and issue a new one: deleting the line is no fix, because the history keeps it. Then say so with \`/grumpy-review dismiss ${id} rotated\`.`;
}

/** The reviewer's own edit comes first, unless a fix has been tried already. */
export function requestFor(entry: Entry, finding: Finding): FixRequest {
  const { suggestion, place, commit, agent, exact } = entry;
  const usable = suggestion !== undefined && !suggestion.includes(MASK) && (exact || finding.attempts === 0);
  const by = `a suggestion from ${exact ? `the ${agent}` : agent}`;
  const subject = `Mend ${basename(place.path)}: ${entry.title.replace(/^[A-Z](?=[a-z]*\b)/, (letter) => letter.toLowerCase())}`;
  const edit = usable ? { place, commit, replacement: suggestion, by, subject } : undefined;
  return { finding, useModel: true, edit };
}
