import { truncate } from "../../core/text.ts";
import type { Finding } from "../../dance/finding.ts";
import type { Settings } from "../../settings/schema.ts";

const NOTE_LIMIT = 1500;
const PATCH_LIMIT = 20_000;

/** The finding without what an earlier look at it concluded. */
function reopened({ next: _next, note: _note, patch: _patch, commit: _commit, ...finding }: Finding): Finding {
  return { ...finding, status: "open" };
}

/** A finding that stays open with no fix. Without `next`, nothing is left to try. */
export function leftOpen(finding: Finding, note: string, next?: Finding["next"]): Finding {
  return { ...reopened(finding), note: truncate(note, NOTE_LIMIT), ...(next && { next }) };
}

export function disproved(finding: Finding, reason: string): Finding {
  return { ...leftOpen(finding, reason), status: "disproved" };
}

export function hasAttemptsLeft(finding: Finding, settings: Settings): boolean {
  return finding.attempts < settings.max_fix_attempts;
}

/** A finding with a fix in hand. The note is what the next attempt is told, should the finding come back. */
export function withFix(finding: Finding, note: string, settings: Settings): Finding {
  const tried = { ...finding, attempts: finding.attempts + 1 };
  return leftOpen(tried, note, hasAttemptsLeft(tried, settings) ? "retry" : undefined);
}

/** Adds to what was tried. When the note grows too long, the oldest part goes. */
export function withTried(finding: Finding, tried: string): Finding {
  const more = truncate(tried, 600);
  const note = [finding.note?.replace(more, "").trim(), more].filter(Boolean).join(" ");
  return leftOpen(finding, note.length > NOTE_LIMIT ? `…${note.slice(1 - NOTE_LIMIT)}` : note);
}

export function afterFailedAttempt(finding: Finding, tried: string): Finding {
  const attempts = finding.attempts + 1;
  return withTried({ ...finding, attempts }, `Attempt ${attempts}: ${tried}`);
}

/** Small enough to keep in a dance's state. */
export function cappedPatch(patch: string): string {
  if (patch.length <= PATCH_LIMIT) return patch;
  const kept = patch.slice(0, patch.lastIndexOf("\n", PATCH_LIMIT) + 1);
  return `${kept}# Cut here: ${(patch.length - kept.length).toLocaleString("en-US")} more characters are not shown.\n`;
}
