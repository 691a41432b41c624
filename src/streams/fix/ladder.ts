import type { Crew } from "../../crew/types.ts";
import type { Finding } from "../../dance/finding.ts";
import { hasAttemptsLeft, leftOpen, withTried } from "./outcomes.ts";
import type { Workbench } from "./workbench.ts";

/** The crew, unless there is none or it can do no more. */
export function crewAtHand(bench: Workbench): Crew | undefined {
  return bench.incomplete === undefined ? bench.context.crew : undefined;
}

/** How a finding ends when the ladder has no rung left for it. */
export function atTheTop(bench: Workbench, finding: Finding, useModel: boolean): Finding {
  const { settings, crew } = bench.context;
  const reason = (): string => {
    if (!hasAttemptsLeft(finding, settings)) return `All ${settings.max_fix_attempts} fix attempts are used.`;
    if (!crew) return "No model is configured, so nothing else could be tried.";
    return "Nothing else could be tried.";
  };
  if (useModel && bench.incomplete !== undefined && hasAttemptsLeft(finding, settings)) {
    return leftOpen(finding, `The model could not go on: ${bench.incomplete}`, "person");
  }
  return withTried(finding, reason());
}
