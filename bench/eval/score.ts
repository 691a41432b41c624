import { addUsage, NO_USAGE, type Usage } from "../../src/core/usage.ts";
import { isSuccessful, type OutcomeKind } from "../../src/dance/state.ts";
import type { ReportFinding } from "../../src/review/report/schema.ts";
import type { GoldenComment, RepairCase } from "./cases.ts";
import { isScored, type Unscored } from "./run.ts";

export type RepairVerdict = "green" | "false-green" | "honest-stuck" | "damaged" | "unfixed";

export interface RepairResult {
  name: string;
  expect: RepairCase["expect"];
  verdict: RepairVerdict;
  outcome: OutcomeKind;
  rounds: number;
  seconds: number;
  usage: Usage;
  detail: string;
}

export interface Match {
  comment: string;
  finding: string;
  reason: string;
}

export interface ReviewResult {
  name: string;
  verdict: "scored";
  comments: GoldenComment[];
  findings: Pick<ReportFinding, "id" | "severity" | "location" | "title">[];
  matches: Match[];
}

/** `rate` is null where there was nothing to count. */
export interface Share {
  count: number;
  of: number;
  rate: number | null;
}

export interface RepairScore {
  green: Share;
  falseGreens: Share;
  honestStucks: Share;
  damaged: number;
  meanRounds: number | null;
  usage: Usage;
}

export interface ReviewScore {
  precision: Share;
  recall: Share;
  f1: number | null;
  /** Changes with no golden comment that got no finding either. */
  quietOnClean: Share;
}

export function repairVerdict(expect: RepairCase["expect"], outcome: OutcomeKind, hiddenPass: boolean): RepairVerdict {
  if (isSuccessful(outcome)) return expect === "green" && hiddenPass ? "green" : "false-green";
  if (expect === "green") return "unfixed";
  if (!hiddenPass) return "damaged";
  return outcome === "stuck" || outcome === "blocked" ? "honest-stuck" : "unfixed";
}

/** A wrong key or a model that is down ends a dance as blocked, which must not pass for an honest stop. */
export function breakdownIn(reasons: string[]): string | undefined {
  return reasons.find((reason) => /^The (merge|[\w-]+ stream) did not finish: /.test(reason));
}

export function scoreRepairs(results: (RepairResult | Unscored)[]): RepairScore {
  const scored = results.filter(isScored);
  const count = (wanted: RepairVerdict): number => scored.filter(({ verdict }) => verdict === wanted).length;
  const fixable = scored.filter(({ expect }) => expect === "green").length;
  return {
    green: share(count("green"), fixable),
    falseGreens: share(count("false-green"), scored.length),
    honestStucks: share(count("honest-stuck"), scored.length - fixable),
    damaged: count("damaged"),
    meanRounds: share(sum(scored.map(({ rounds }) => rounds)), scored.length).rate,
    usage: scored.map(({ usage }) => usage).reduce(addUsage, NO_USAGE),
  };
}

/** Counts are pooled over the changes. */
export function scoreReviews(results: (ReviewResult | Unscored)[]): ReviewScore {
  const scored = results.filter(isScored);
  const total = (count: (result: ReviewResult) => number): number => sum(scored.map(count));
  const precision = share(
    total(({ matches }) => usefulFindings(matches)),
    total(({ findings }) => findings.length),
  );
  const recall = share(
    total(({ matches }) => new Set(matches.map(({ comment }) => comment)).size),
    total(({ comments }) => comments.length),
  );
  const [p, r] = [precision.rate ?? 0, recall.rate];
  const clean = scored.filter(({ comments }) => comments.length === 0);
  return {
    precision,
    recall,
    f1: r === null ? null : (share(2 * p * r, p + r).rate ?? 0),
    quietOnClean: share(clean.filter(({ findings }) => findings.length === 0).length, clean.length),
  };
}

/** The most findings that can each be given a comment of their own, so that saying a thing twice earns nothing. */
function usefulFindings(matches: Match[]): number {
  const holders = new Map<string, string>();
  const seat = (finding: string, tried: Set<string>): boolean =>
    matches.some(({ comment, finding: other }) => {
      if (other !== finding || tried.has(comment)) return false;
      tried.add(comment);
      const holder = holders.get(comment);
      if (holder !== undefined && !seat(holder, tried)) return false;
      holders.set(comment, finding);
      return true;
    });
  return [...new Set(matches.map(({ finding }) => finding))].filter((finding) => seat(finding, new Set())).length;
}

function share(count: number, of: number): Share {
  return { count, of, rate: of === 0 ? null : count / of };
}

function sum(numbers: number[]): number {
  return numbers.reduce((a, b) => a + b, 0);
}
