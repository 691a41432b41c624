import { z } from "zod";
import { restAccountSchema } from "./accounts.ts";
import type { Session } from "./session.ts";

const eventSchema = z.object({
  event: z.string().optional(),
  id: z.number().nullish(),
  actor: z.object({ login: z.string(), type: z.string() }).nullish(),
  created_at: z.string().nullish(),
  label: z.object({ name: z.string() }).optional(),
  requested_reviewer: restAccountSchema,
  /** The author of a review, and the commit that it is about. */
  user: restAccountSchema,
  commit_id: z.string().nullish(),
});
export type TimelineEvent = z.infer<typeof eventSchema>;
const eventsSchema = z.array(eventSchema);

/** Oldest first. */
export function readTimeline({ api }: Session, number: number): Promise<TimelineEvent[]> {
  return api.list("GET /repos/{owner}/{repo}/issues/{issue_number}/timeline", { issue_number: number }, eventsSchema);
}
