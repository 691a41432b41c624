import type { Command, Finding } from "../../dance/finding.ts";
import { commandName, type Trial } from "../fix/runner.ts";
import type { Workbench } from "../fix/workbench.ts";
import type { Evidence } from "./evidence.ts";
import { findingsOf, sameSymptom } from "./findings.ts";

export interface Reproduction {
  command: Command;
  /** Findings that show here as they did in CI. */
  shown: Finding[];
  /** Findings that show on the head, and that this round's earlier fixes have already mended. */
  mended: Finding[];
  passesOnHead: boolean;
  passesOnTip: boolean;
  /** Why a pass here proves nothing about the other findings. */
  doubt: string;
}

function shownIn(trial: Trial, evidence: Evidence, findings: Finding[]): Finding[] {
  if (trial.kind !== "failed") return [];
  // The same test may fail here for want of something that CI has.
  const cause = trial.obstacle && trial.diagnosis.cause;
  if (cause && (cause.kind === "infrastructure" || cause.kind !== evidence.diagnosis.cause?.kind)) return [];
  const ids = new Set(findingsOf(evidence, [], trial.diagnosis).map(({ id }) => id));
  return findings.filter(({ id }) => ids.has(id) && sameSymptom(id, evidence.diagnosis, trial.diagnosis));
}

function doubtAbout(command: Command, trial: Trial): string {
  const name = commandName(command);
  if (trial.kind === "passed") return `${name} passes here even without a fix`;
  if (trial.kind === "unavailable") return `${name} could not run here: ${trial.reason}`;
  return trial.obstacle ? `${name} could not run here: ${trial.obstacle}` : `${name} fails differently here than in CI`;
}

async function tryCommand(
  bench: Workbench,
  evidence: Evidence,
  findings: Finding[],
  command: Command,
): Promise<Reproduction> {
  const onTip = await bench.run(bench.tip, command);
  const shown = shownIn(onTip, evidence, findings);
  const rest = findings.filter((finding) => !shown.includes(finding));
  const onHead = rest.length > 0 ? await bench.run(bench.head, command) : onTip;
  return {
    command,
    shown,
    mended: onTip.kind === "unavailable" ? [] : shownIn(onHead, evidence, rest),
    passesOnHead: onHead.kind === "passed",
    passesOnTip: onTip.kind === "passed",
    doubt: doubtAbout(command, onHead),
  };
}

/** Tries each command until one fails as CI did. Failing that, one that passes says the most. */
export async function reproduce(
  bench: Workbench,
  evidence: Evidence,
  findings: Finding[],
  commands: Command[],
): Promise<Reproduction | undefined> {
  let best: Reproduction | undefined;
  for (const command of commands) {
    const result = await tryCommand(bench, evidence, findings, command);
    if (result.shown.length + result.mended.length > 0) return result;
    if (!best?.passesOnHead) best = result;
  }
  return best;
}
