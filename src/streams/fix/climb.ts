import type { Command, Finding } from "../../dance/finding.ts";
import type { Diagnosis } from "../../diagnosis/diagnose.ts";
import { attemptFix } from "./attempt.ts";
import { claimEach } from "./claims.ts";
import { atTheTop, crewAtHand } from "./ladder.ts";
import { hasAttemptsLeft } from "./outcomes.ts";
import { commandName } from "./runner.ts";
import { fixWithTools } from "./tools.ts";
import type { Failure } from "./types.ts";
import { reproduced, unreproduced, type Verifier } from "./verify.ts";
import { fixFor, keepFix, outcomeOf, settle, type Workbench } from "./workbench.ts";

/** Failures that one command may uncover, one behind another, in one task. */
const MOST_STAGES = 5;
const MOST_UNCOVERED = 20;

interface Climb {
  bench: Workbench;
  failure: Failure;
  useModel: boolean;
  /** Claimed and not settled yet. */
  open: Finding[];
  /** Tools that have had their turn at these findings. */
  spentTools: Set<string>;
}

/** Takes the next rung. `run` is how the command fails on the tip, where it fails as in CI. */
async function step(climb: Climb, verify: Verifier, run?: Diagnosis): Promise<void> {
  const { bench, failure, useModel } = climb;
  const { tip } = bench;
  climb.open = await fixWithTools(bench, { findings: climb.open, failure, run, verify, spent: climb.spentTools });
  if (bench.tip !== tip || climb.open.length === 0) return;
  const crew = useModel ? crewAtHand(bench) : undefined;
  const spent = climb.open.filter((finding) => !crew || !hasAttemptsLeft(finding, bench.context.settings));
  if (crew && spent.length === 0)
    climb.open = await attemptFix(bench, crew, { findings: climb.open, verify, failure, run });
  else {
    await settle(
      bench,
      spent.map((finding) => atTheTop(bench, finding, useModel)),
    );
    climb.open = climb.open.filter((finding) => !spent.includes(finding));
  }
}

/** Takes on the failures that show only now that an earlier stage of the command passes. */
async function adopt(climb: Climb, command: Command, uncovered: Finding[]): Promise<void> {
  const { bench } = climb;
  const ours = uncovered
    .filter(({ id, next }) => next === undefined && (fixFor(bench, id) || !outcomeOf(bench, id)))
    .map((finding) => outcomeOf(bench, finding.id) ?? finding)
    .filter((finding) => hasAttemptsLeft(finding, bench.context.settings))
    .slice(0, MOST_UNCOVERED);
  if (ours.length === 0) return;
  bench.context.progress(
    bench.context.redact(`${commandName(command)} gets further, and now fails on: ${ours[0]?.title}`),
  );
  climb.open.push(...(await claimEach(bench, ours)));
  climb.spentTools.clear();
}

async function climbReproduced(climb: Climb, command: Command): Promise<void> {
  const { bench, failure } = climb;
  const firstFix = bench.stack.length;
  let shown: Set<string> | undefined;
  let stages = 0;
  for (;;) {
    bench.context.signal.throwIfAborted();
    const trial = await bench.run(bench.tip, command);
    if (trial.kind === "passed") {
      // Each fix on the way was real progress, and together they make the command pass.
      for (const fix of bench.stack.slice(firstFix))
        keepFix(bench, { ...fix, verification: { level: "verified", commands: [command] } });
    }
    if (trial.kind !== "failed") break;
    const present = failure.findingsIn(trial.diagnosis);
    const uncovered = present.filter(
      ({ id }) => shown?.has(id) === false && !climb.open.some((each) => each.id === id),
    );
    if (uncovered.length > 0 && !trial.obstacle && ++stages <= MOST_STAGES) await adopt(climb, command, uncovered);
    shown = new Set(present.map(({ id }) => id));
    if (climb.open.length === 0) break;
    const verify: Verifier = (...draft) => reproduced(bench, failure, command, trial.diagnosis, climb.open)(...draft);
    await step(climb, verify, trial.diagnosis);
  }
  await settle(
    bench,
    climb.open.map((finding) => atTheTop(bench, finding, false)),
  );
}

/** Fixes the findings of one failing command, cheapest means first, for as long as there is progress. */
export async function climb(bench: Workbench, failure: Failure, findings: Finding[], useModel: boolean): Promise<void> {
  const state: Climb = { bench, failure, useModel, open: await claimEach(bench, findings), spentTools: new Set() };
  if (state.open.length === 0) return;
  if (failure.command && failure.doubt === undefined) return climbReproduced(state, failure.command);
  while (state.open.length > 0) await step(state, unreproduced(bench, bench.tip, failure));
}
