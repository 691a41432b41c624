import { plural, truncate } from "../../src/core/text.ts";
import type { Usage } from "../../src/core/usage.ts";
import type { Models } from "../../src/crew/models.ts";
import { isScored, type Unscored } from "./run.ts";
import { type RepairResult, type ReviewResult, type Share, scoreRepairs, scoreReviews } from "./score.ts";

const SHOWN_DETAIL = 200;

export function modelName(models: Models | undefined): string {
  if (!models) return "no model";
  const { routine, deep } = models.tiers;
  return routine.name === deep.name ? routine.name : `${routine.name}, deep: ${deep.name}`;
}

export function describeRepairs(results: (RepairResult | Unscored)[], model: string): string[] {
  const { green, falseGreens, honestStucks, damaged, meanRounds, usage } = scoreRepairs(results);
  const rows = describeCases(results, ({ outcome, rounds, seconds, usage, verdict, detail }) => [
    outcome,
    plural(rounds, "round"),
    `${seconds} s`,
    plural(usage.inputTokens + usage.outputTokens, "token"),
    verdict === "green" ? "" : truncate(detail, SHOWN_DETAIL),
  ]);
  return withScores(rows, results, model, [
    ["Green rate", describeShare(green)],
    ["False greens", describeShare(falseGreens)],
    ["Honest stucks", describeShare(honestStucks)],
    ["Damaged", String(damaged)],
    ["Mean rounds", meanRounds?.toFixed(1) ?? "-"],
    ["Tokens", describeUsage(usage)],
  ]);
}

export function describeReviews(results: (ReviewResult | Unscored)[], model: string): string[] {
  const { precision, recall, f1, quietOnClean } = scoreReviews(results);
  const rows = describeCases(results, (result) => {
    const own = scoreReviews([result]);
    return [`found ${own.recall.count} of ${own.recall.of}`, plural(own.precision.of, "finding")];
  });
  return withScores(rows, results, `${model}; also the judge`, [
    ["Precision", describeShare(precision)],
    ["Recall", describeShare(recall)],
    ["F1", f1?.toFixed(2) ?? "-"],
    ["Quiet on clean", describeShare(quietOnClean)],
  ]);
}

export function describeCases<Result extends { name: string; verdict: string }>(
  results: (Result | Unscored)[],
  cells: (result: Result) => string[] = () => [],
): string[] {
  return table(results.map((one) => [one.name, one.verdict, ...(isScored(one) ? cells(one) : [one.detail])]));
}

function withScores(rows: string[], results: { verdict: string }[], model: string, scores: string[][]): string[] {
  const left = results.length - results.filter(isScored).length;
  return [
    ...rows,
    "",
    ...(left < results.length ? table(scores.map((score) => [...score, `[${model}]`])) : []),
    ...(left > 0 ? [`Not counted: ${left} of ${plural(results.length, "case")}.`] : []),
  ];
}

/** A row's last cell is free text, and widens no column. */
function table(rows: string[][]): string[] {
  const width = (column: number): number => Math.max(0, ...rows.map((row) => row.slice(0, -1)[column]?.length ?? 0));
  return rows.map((row) =>
    row
      .map((cell, column) => cell.padEnd(width(column)))
      .join("  ")
      .trimEnd(),
  );
}

function describeShare({ count, of, rate }: Share): string {
  return rate === null ? "-" : `${count} of ${of} (${Math.round(rate * 100)}%)`;
}

function describeUsage({ inputTokens, outputTokens, cost }: Usage): string {
  const [input, output] = [inputTokens, outputTokens].map((count) => count.toLocaleString("en-US"));
  return `${input} in, ${output} out${cost === undefined ? "" : `, cost ${cost.toFixed(4)}`}`;
}
