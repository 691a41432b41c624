import { z } from "zod";
import { COPILOT } from "../dance/facts.ts";
import { isBot } from "./accounts.ts";
import { hasStatus } from "./http/failure.ts";
import type { Session } from "./session.ts";
import { readTimeline, type TimelineEvent } from "./timeline.ts";
import type { Refusable } from "./types.ts";

/** Copilot has reviewed this head, or the last word is a request that it has not answered. */
function isAsked(timeline: TimelineEvent[], head: string): boolean {
  const events = timeline.filter(({ event, user, requested_reviewer }) =>
    isBot(event === "reviewed" ? user : requested_reviewer, COPILOT),
  );
  const reviewed = events.some(({ event, commit_id }) => event === "reviewed" && commit_id === head);
  return reviewed || events.at(-1)?.event === "review_requested";
}

export async function requestCopilot(session: Session, number: number, head: string): Promise<Refusable> {
  if (isAsked(await readTimeline(session, number), head)) return { ok: true };
  try {
    // Only this spelling works: GitHub refuses the name without `[bot]`, and ignores `Copilot`.
    const fields = { pull_number: number, reviewers: [`${COPILOT}[bot]`] };
    await session.api.write("POST /repos/{owner}/{repo}/pulls/{pull_number}/requested_reviewers", fields, z.unknown());
  } catch (error) {
    if (hasStatus(error, 403, 404, 422)) return { ok: false, reason: error.reason };
    throw error;
  }
  if (isAsked(await readTimeline(session, number), head)) return { ok: true };
  return { ok: false, reason: "GitHub took the request but did not ask Copilot. A policy or a budget may block it." };
}
