import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { z } from "zod";
import { createRedactor } from "../../src/core/redact.ts";
import { LOW } from "../../src/core/severity.ts";
import { createCrew } from "../../src/crew/crew.ts";
import type { Models } from "../../src/crew/models.ts";
import { fence, loadPrompt } from "../../src/crew/prompts.ts";
import type { Crew } from "../../src/crew/types.ts";
import { findingsOf, isOpen, type ReportFinding, reportSchema } from "../../src/review/report/schema.ts";
import type { GoldenComment, ReviewCase } from "./cases.ts";
import { BASE, buildRepository } from "./repository.ts";
import { ciDance, eachCase, type Run, type Unscored } from "./run.ts";
import type { Match, ReviewResult } from "./score.ts";

const judgePrompt = loadPrompt(new URL("judge.md", import.meta.url));

export function runReviews(cases: ReviewCase[], run: Run, models: Models): Promise<(ReviewResult | Unscored)[]> {
  const crew = createCrew({ models, redact: createRedactor(models.secrets), signal: run.signal });
  return eachCase(cases, run, async ({ name, source, comments }, own): Promise<ReviewResult> => {
    const project = join(own.folder, "project");
    await buildRepository(source, project);
    await ciDance(["review", "--base", BASE, "--out", own.folder, "--format", "json,md"], project, own);
    const report = reportSchema.parse(JSON.parse(await readFile(join(own.folder, "report.json"), "utf8")));
    const [failed] = report.metadata.failed_reviewers ?? [];
    if (failed) throw new Error(`the review is partial, because ${failed.agent} failed: ${failed.reason}`);
    const findings = findingsOf(report).filter((finding) => isOpen(finding) && finding.severity >= LOW);
    return {
      name,
      verdict: "scored",
      comments,
      findings: findings.map(({ id, severity, location, title }) => ({ id, severity, location, title })),
      matches: await judge(crew, comments, findings),
    };
  });
}

async function judge(crew: Crew, comments: GoldenComment[], findings: ReportFinding[]): Promise<Match[]> {
  if (comments.length === 0 || findings.length === 0) return [];
  const idOf = (items: { id: string }[]): z.ZodType<string> => z.enum(items.map(({ id }) => id));
  const listed = (name: string, items: object[]): string => fence(name, JSON.stringify(items, null, 1));
  // The judge sees no severity, since agreeing on it is not part of a match.
  const own = judgePrompt({
    comments: listed(
      "golden comments",
      comments.map(({ id, comment }) => ({ id, comment })),
    ),
    findings: listed(
      "findings",
      findings.map(({ id, location, title, description }) => ({ id, location, title, description })),
    ),
  });
  const { result } = await crew.run({
    role: "Coordinator",
    label: "Judge",
    job: "match",
    tier: "deep",
    brief: { shared: "You are scoring a code review against what is known to be wrong with the change.", own },
    result: z.object({
      matches: z.array(z.object({ reason: z.string(), comment: idOf(comments), finding: idOf(findings) })),
    }),
  });
  return result.matches;
}
