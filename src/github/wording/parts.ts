import { codeSpan, inlineText } from "../../core/markdown.ts";
import { plural, shortSha, truncate } from "../../core/text.ts";
import type { Verification } from "../../dance/finding.ts";
import { type Dance, MINUTE } from "../../dance/state.ts";

export const NO_MODEL =
  "No model ran: none is configured, so no model reviewed this code. Only the repository's own fixers, reviewers' suggestions and the checks that need no model were used.";

/** Cells must be safe Markdown already. */
export function table(header: string[], rows: (string | number)[][]): string {
  return [header, header.map(() => "---"), ...rows].map((cells) => `| ${cells.join(" | ")} |`).join("\n");
}

export function commitLink(repositoryUrl: string, sha: string): string {
  return `[\`${shortSha(sha)}\`](${repositoryUrl}/commit/${sha})`;
}

export function duration(ms: number): string {
  if (ms < MINUTE) return plural(Math.max(0, Math.round(ms / 1000)), "second");
  const minutes = Math.round(ms / MINUTE);
  return minutes < 120 ? plural(minutes, "minute") : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

export function timeLeft({ deadline }: Dance, now: number): string {
  return `${duration(deadline - now)} left, until ${new Date(deadline).toISOString().slice(0, 16).replace("T", " ")} UTC`;
}

function proof({ level, commands, reason }: Verification): string {
  const ran = commands.map(({ run }) => codeSpan(truncate(run.replace(/\s+/g, " ").trim(), 80))).join(", ");
  if (level === "verified") return `Verified: ${ran} failed before it and passes after`;
  if (level === "checked") return ran ? `Checked: ${ran} passes` : "Checked: the repository's commands do no worse";
  return `Unverified, left to CI${reason ? `: ${truncate(reason, 200)}` : ""}`;
}

export function commitTable(commits: Dance["commits"], repositoryUrl: string): string {
  return table(
    ["Commit", "Fix", "For", "By", "Proof"],
    commits.map(({ sha, subject, findings, by, verification }) => [
      commitLink(repositoryUrl, sha),
      ...[subject, truncate(findings.join(", "), 200), by, proof(verification)].map(inlineText),
    ]),
  );
}
