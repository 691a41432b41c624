import { z } from "zod";
import { digest, truncate } from "../core/text.ts";
import type { Decision, Finding } from "./finding.ts";
import { type Dance, isSuccessful } from "./state.ts";

export const lessonSchema = z.object({
  format: z.literal(1),
  id: z.string(),
  kind: z.enum(["fix", "flaky", "dismissed"]),
  text: z.string(),
  /** A login, or `CI`. */
  taughtBy: z.string(),
  at: z.number(),
});
export type Lesson = z.infer<typeof lessonSchema>;

function lesson(kind: Lesson["kind"], finding: Finding, text: string, taughtBy: string, at: number): Lesson {
  const id = `M-${digest(`${kind} ${finding.title} ${finding.place?.path}`, 6)}`;
  return { format: 1, id, kind, text: truncate(text, 500), taughtBy, at };
}

function named({ title, place }: Finding): string {
  return place ? `"${title}" in ${place.path}` : `"${title}"`;
}

/** What CI confirmed in a finished dance. An outsider's pull request teaches nothing: they wrote what its logs say. */
export function lessonsFrom(dance: Dance): Lesson[] {
  const { outcome } = dance;
  if (!outcome || !dance.settings.memory || !dance.authorCanWrite) return [];
  return dance.findings.flatMap((finding) => {
    if (finding.status === "flaky") {
      const text = `${named(finding)} is flaky: ${finding.source} failed, then passed on the same commit.`;
      return [lesson("flaky", finding, text, "CI", outcome.at)];
    }
    const commit = dance.commits.find(({ sha }) => sha === finding.commit);
    if (!commit || finding.stream !== "ci" || !isSuccessful(outcome.kind)) return [];
    return [lesson("fix", finding, `${named(finding)} was fixed by ${commit.by}: ${commit.subject}`, "CI", outcome.at)];
  });
}

export function lessonFromDismissal(finding: Finding, { by, reason }: Decision, now: number): Lesson {
  return lesson("dismissed", finding, `${named(finding)} was dismissed${reason ? `: ${reason}` : "."}`, by, now);
}
