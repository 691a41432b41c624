import { blockText, codeBlock, codeSpan, fitBlocks, folded, inlineText } from "../../core/markdown.ts";
import { severityName } from "../../core/severity.ts";
import { plural, truncate } from "../../core/text.ts";
import type { FinalReport, ReportedFinding } from "../../dance/report.ts";
import { type Dance, isSuccessful, type OutcomeKind } from "../../dance/state.ts";
import { commitLink, commitTable, duration, NO_MODEL, table } from "./parts.ts";

const OUTCOMES: Record<OutcomeKind, { mark: string; headline: string; quality: string; greeting: string }> = {
  success: {
    mark: "✅",
    headline: "CI is green and nothing serious is open",
    quality: "green, nothing open",
    greeting: "It is green. I have run out of complaints, which is unsettling.",
  },
  "no-review": {
    mark: "✅",
    headline: "CI is green and nothing serious is open, but an outside review is missing",
    quality: "green, review missing",
    greeting: "Green, and hardly anyone came to look. Typical.",
  },
  cancelled: {
    mark: "⏹️",
    headline: "Stopped before the end",
    quality: "stopped before verdict",
    greeting: "And I was just getting warmed up.",
  },
  timeout: { mark: "⏱️", headline: "Time ran out", quality: "out of time", greeting: "The clock has beaten us both." },
  blocked: {
    mark: "✋",
    headline: "A person is needed",
    quality: "needs a person",
    greeting: "I have done what I may. The rest wants a human.",
  },
  stuck: {
    mark: "❌",
    headline: "Problems remain that could not be fixed",
    quality: "problems remain open",
    greeting: "This code has outlasted me. I am not proud of it.",
  },
};

/** Shares of GitHub's 65,536 characters, so that one long section cannot push out the end of the report. */
const ROOM = { reasons: 4000, unresolved: 18_000, unpushed: 22_000, settled: 5000, notes: 3000 };
const MOST_COMMITS = 20;

export function headlineOf(outcome: OutcomeKind): string {
  return OUTCOMES[outcome].headline;
}

export function finalTitle({ outcome }: FinalReport): string {
  return `${outcome}: ${headlineOf(outcome)}`;
}

export function finalReport(report: FinalReport, dance: Dance, dashboardLink?: string): string {
  const { mark, headline, greeting } = OUTCOMES[report.outcome];
  const rest = dashboardLink ? ` [See all of it](${dashboardLink}).` : "";
  const fit = (blocks: string[], room: number): string =>
    fitBlocks(blocks, room, (count) => `_${count} more not shown._${rest}`);
  const section = (title: string, blocks: string[], room: number): string | false =>
    blocks.length > 0 && `#### ${title}\n\n${fit(blocks, room)}`;
  const bullets = (lines: string[]): string[] => lines.map((line) => `- ${inlineText(truncate(line, 1000))}`);
  const closed = report.settled.filter(({ commit }) => commit === undefined);
  return [
    `### ${mark} ci-dance: ${report.outcome}`,
    dance.settings.persona && `_${greeting}_`,
    `**${headline}** at ${commitLink(dance.repositoryUrl, report.head)}.${isSuccessful(report.outcome) ? " Merging is up to you: ci-dance never merges." : ""}`,
    report.reasons.length > 0 && tight(fit(bullets(report.reasons), ROOM.reasons)),
    effort(report),
    section("Unresolved", report.unresolved.map(unresolvedFinding), ROOM.unresolved),
    pushed(report, dance.repositoryUrl),
    section("Not pushed", report.unpushed.map(unpushedWork), ROOM.unpushed),
    findingCounts(report),
    closed.length > 0 &&
      folded(
        `${plural(closed.length, "other finding")}, now closed`,
        tight(fit(closed.map(closedFinding), ROOM.settled)),
      ),
    report.notes.length > 0 && `#### Notes\n\n${tight(fit(bullets(report.notes), ROOM.notes))}`,
    modelUse(report),
    `[${inlineText(report.pullRequest)}](${report.url})${dashboardLink ? ` · [Timeline](${dashboardLink})` : ""}`,
    closingLines(report, dance.ref.number),
  ]
    .filter(Boolean)
    .join("\n\n");
}

/** List items with no blank lines between them. */
function tight(list: string): string {
  return list.replaceAll("\n\n- ", "\n- ");
}

function effort({ rounds, ciFixCycles, reviewFixCycles, seconds }: FinalReport): string {
  return `${plural(rounds, "round")}, ${plural(ciFixCycles, "CI fix cycle")} and ${plural(reviewFixCycles, "review fix cycle")} in ${duration(seconds * 1000)}.`;
}

function heading({ id, severity, title, location }: ReportedFinding): string {
  return `**${inlineText(id)}** ${severityName(severity)}: ${inlineText(truncate(title, 300))}${location ? ` (${codeSpan(location)})` : ""}`;
}

function unresolvedFinding(finding: ReportedFinding): string {
  const { stream, source, detail, patch, note, attempts } = finding;
  const tried = attempts > 0 ? ` ${plural(attempts, "fix attempt")}.` : "";
  return [
    heading(finding),
    `From ${inlineText(source)}.${tried}${note ? ` ${inlineText(truncate(note, 1000))}` : ""}`,
    detail && (stream === "ci" ? codeBlock(detail, "text") : blockText(detail)),
    patch && folded("The change that ci-dance may not push", codeBlock(truncate(patch, 8000), "diff")),
  ]
    .filter(Boolean)
    .join("\n\n");
}

function closedFinding(finding: ReportedFinding): string {
  return `- ${heading(finding)}. _${finding.status}_${finding.note ? `: ${inlineText(truncate(finding.note, 400))}` : ""}`;
}

function unpushedWork({ subject, reason, patch }: FinalReport["unpushed"][number]): string {
  const body = `Not pushed: ${inlineText(truncate(reason, 500))}\n\n${codeBlock(truncate(patch, ROOM.unpushed - 1500), "diff")}`;
  return folded(truncate(subject, 200), body);
}

function pushed({ commits }: FinalReport, repositoryUrl: string): string | false {
  if (commits.length === 0) return false;
  const more = commits.length - MOST_COMMITS;
  return [
    "#### Pushed",
    commitTable(commits.slice(0, MOST_COMMITS), repositoryUrl),
    ...(more > 0 ? [`_And ${plural(more, "more commit")} on the branch._`] : []),
    ...commits.flatMap(({ sha, notice }) =>
      notice ? `**Please check** ${commitLink(repositoryUrl, sha)}: ${inlineText(truncate(notice, 400))}` : [],
    ),
  ].join("\n\n");
}

function findingCounts({ bySeverity }: FinalReport): string | false {
  const rows = bySeverity
    .filter(({ found }) => found > 0)
    .map(({ severity, found, fixed, skipped, open }) => [severity, found, fixed, skipped, open]);
  return rows.length > 0 && `#### Findings\n\n${table(["Severity", "Found", "Fixed", "Skipped", "Open"], rows)}`;
}

function modelUse({ model, usage, candies, candyWinners }: FinalReport): string {
  if (model === null) return NO_MODEL;
  const count = (tokens: number): string => tokens.toLocaleString("en-US");
  const cost = usage.cost === undefined ? "" : `, at a cost of ${usage.cost.toFixed(usage.cost < 0.1 ? 4 : 2)}`;
  const tally = Object.entries(candies).map(([role, score]) => {
    const raised = score.confirmed + score.rejected;
    return `${role} ${score.candies}${raised > 0 ? ` (${score.confirmed} of ${raised} findings held)` : ""}`;
  });
  const winner =
    candyWinners.length > 0
      ? ` ${candyWinners.join(" and ")} ${candyWinners.length > 1 ? "share the win" : "wins"}.`
      : "";
  return [
    `${codeSpan(model)} read ${count(usage.inputTokens)} tokens (${count(usage.cachedTokens)} cached) and wrote ${count(usage.outputTokens)}${cost}.`,
    `🍬 Candies: ${tally.length > 0 ? tally.join(", ") : "none earned"}.${winner}`,
  ].join("\n\n");
}

function closingLines({ outcome, commits }: FinalReport, number: number): string {
  const git = commits.length > 0 ? `${plural(commits.length, "commit")} pushed` : "nothing was pushed";
  return `**Task**: Get pull request ${number} green and reviewed\n**Status**: ${OUTCOMES[outcome].quality}; ${git}`;
}
