import { z } from "zod";
import { isOurLabel, LABEL } from "../dance/facts.ts";
import { unless } from "./http/failure.ts";
import type { Session } from "./session.ts";
import { readTimeline } from "./timeline.ts";
import type { Labelling } from "./types.ts";

export async function lastLabelling(session: Session, number: number): Promise<Labelling | undefined> {
  const [events, slug] = await Promise.all([readTimeline(session, number), session.slug()]);
  const last = events.findLast(({ event, label }) => event === "labeled" && isOurLabel(label?.name ?? ""));
  if (!last?.id || !last.created_at) return undefined;
  const actor = last.actor?.login ?? "ghost";
  return { eventId: last.id, at: Date.parse(last.created_at), actor, ours: actor === `${slug}[bot]` };
}

export async function addLabel({ api }: Session, number: number): Promise<void> {
  const fields = { issue_number: number, labels: [LABEL] };
  await api.write("POST /repos/{owner}/{repo}/issues/{issue_number}/labels", fields, z.unknown());
}

export async function removeLabel({ api }: Session, number: number): Promise<void> {
  const route = "DELETE /repos/{owner}/{repo}/issues/{issue_number}/labels/{name}";
  await unless([404], api.write(route, { issue_number: number, name: LABEL }, z.unknown()));
}

export async function defineLabel({ api }: Session): Promise<void> {
  if (await api.find("GET /repos/{owner}/{repo}/labels/{name}", { name: LABEL }, z.object({}))) return;
  const label = { name: LABEL, color: "8250df", description: "Let ci-dance push fixes until CI is green" };
  // 422: someone else has just made it.
  await unless([422], api.write("POST /repos/{owner}/{repo}/labels", label, z.unknown()));
}
