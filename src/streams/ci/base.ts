import pLimit from "p-limit";
import { overlaps } from "../../core/place.ts";
import { shortSha } from "../../core/text.ts";
import type { Check } from "../../dance/facts.ts";
import type { Finding } from "../../dance/finding.ts";
import type { Diagnosis } from "../../diagnosis/diagnose.ts";
import { editedPlaces } from "../fix/lines.ts";
import { leftOpen } from "../fix/outcomes.ts";
import type { Site } from "../fix/site.ts";
import { readEvidence } from "./evidence.ts";
import { findingsOf, sameSymptom } from "./findings.ts";

const LOGS_AT_ONCE = 4;

/** Gives a finding's outcome if the fault is the base's and not this change's. */
export type BaseJudge = (finding: Finding, seenIn: Diagnosis) => Finding | undefined;

interface BaseState {
  /** The causes for which it fails, by id, each with the log that shows it. */
  causes: Map<string, Diagnosis>;
  /** Keys of our failed checks whose twins there passed, or failed with a log that we read. */
  judged: Set<string>;
}

async function stateOf(site: Site, commit: string, failed: Check[], files: string[]): Promise<BaseState> {
  const { context } = site;
  const state: BaseState = { causes: new Map(), judged: new Set() };
  const checks = await context.github.checks(commit);
  await pLimit(LOGS_AT_ONCE).map(failed, async ({ key, name }) => {
    // The base runs its checks on another event, which may give them another key.
    const twin = checks.find((check) => check.key === key) ?? checks.find((check) => check.name === name);
    if (twin?.state === "pass") state.judged.add(key);
    if (twin?.state !== "fail") return;
    const evidence = await readEvidence(context, twin, files);
    if (!evidence.searchLog && evidence.diagnosis.findings.length === 0) return;
    state.judged.add(key);
    for (const { id } of findingsOf(evidence, [])) state.causes.set(id, evidence.diagnosis);
  });
  return state;
}

/** Reads how the failed checks did on the base's tip, and where the branch left it. */
export async function readBase(site: Site, failed: Check[], files: string[]): Promise<BaseJudge> {
  const { pull, settings } = site.context;
  const { tip, mergeBase } = await site.base();
  const [now, earlier] = await Promise.all([
    stateOf(site, tip, failed, files),
    tip === mergeBase ? undefined : stateOf(site, mergeBase, failed, files),
  ]);
  if (now.causes.size + (earlier?.causes.size ?? 0) === 0) return () => undefined;
  const touched = editedPlaces(await site.change(), "new");

  return (finding, seenIn) => {
    const { id, place, checks = [] } = finding;
    const failsIn = (state: BaseState | undefined): boolean => {
      const log = state?.causes.get(id);
      return log !== undefined && sameSymptom(id, log, seenIn);
    };
    if (!failsIn(now) && !failsIn(earlier)) return undefined;
    if (place && touched.some((lines) => overlaps(lines, place))) return undefined;
    const isMended = !failsIn(now) && checks.some((key) => now.judged.has(key));
    const fault = `It fails the same way on ${pull.baseRef} at ${shortSha(failsIn(now) ? tip : mergeBase)}, so this change did not cause it.`;
    if (!isMended) return leftOpen(finding, `${fault} Once ${pull.baseRef} is mended, update this branch.`, "person");
    const mended = `${fault} ${pull.baseRef} has since been mended`;
    return settings.update_branch
      ? leftOpen(finding, `${mended}.`, "update-branch")
      : leftOpen(finding, `${mended}: merge it into this branch.`, "person");
  };
}
