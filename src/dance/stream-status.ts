import { plural } from "../core/text.ts";
import { readCi } from "./ci-state.ts";
import type { StreamName } from "./finding.ts";
import type { Observation } from "./observation.ts";
import { windowEnds } from "./review-tasks.ts";
import { isRunning, openFindings } from "./rounds.ts";
import type { Dance } from "./state.ts";

/** A few words on each stream. They are coarse on purpose: every change costs an edit on GitHub. */
export function describeStreams(dance: Dance, seen: Observation, now: number): Record<StreamName, string> {
  const { streams } = dance.settings;
  const reviewed = dance.reviewedHead === dance.head.sha;
  const idleReview = now < windowEnds(dance) ? "waiting for reviewers" : "nothing open";
  return {
    ci: describeWork(dance, "ci", "working on failures") ?? describeChecks(dance, seen, now),
    grumpy: streams.grumpy
      ? (describeWork(dance, "grumpy", "reviewing") ?? (reviewed ? "nothing open" : "not reviewed"))
      : "off",
    review: streams.review ? (describeWork(dance, "review", "checking comments") ?? idleReview) : "off",
  };
}

function describeWork(dance: Dance, stream: StreamName, busy: string): string | undefined {
  if (isRunning(dance, stream)) return busy;
  const fixes = dance.round.fixes.filter((fix) => fix.stream === stream).length;
  if (fixes > 0) return `${plural(fixes, "fix", "fixes")} ready`;
  const open = openFindings(dance).filter((finding) => finding.stream === stream).length;
  return open > 0 && stream !== "ci" ? `${plural(open, "finding")} open` : undefined;
}

function describeChecks(dance: Dance, seen: Observation, now: number): string {
  if (seen.pull.headSha !== dance.head.sha) return "waiting for checks";
  const ci = readCi(dance, seen, now);
  if (ci.failed.length > 0) return `${plural(ci.failed.length, "check")} failing`;
  if (ci.needsPerson.length > 0) return "awaiting approval";
  if (ci.green) return "green";
  return ci.running.length === 0 && ci.noVerdict.length > 0 ? "cancelled without a verdict" : "waiting for checks";
}
