import type { FileDiff } from "../../core/diff.ts";
import { overlaps, wholeFile } from "../../core/place.ts";
import type { Command, Finding, Verification } from "../../dance/finding.ts";
import type { Diagnosis, LogFinding } from "../../diagnosis/diagnose.ts";
import { editedPlaces } from "./lines.ts";
import { commandName, type Trial } from "./runner.ts";
import type { Site } from "./site.ts";
import type { Failure } from "./types.ts";

export interface Proof {
  holds: true;
  verification: Verification;
  /** The findings that a run showed to be gone. Absent where no run can tell. */
  mended?: Finding[];
  /** A failure that appeared with the fix, and that the fix may only have uncovered. */
  uncovered?: Diagnosis;
}

export type Verdict = Proof | { holds: false; reason: string; run?: Diagnosis };

/** Judges a commit. `byTool` says that one of the repository's own tools wrote it. */
export type Verifier = (commit: string, change: FileDiff[], byTool: boolean) => Promise<Verdict>;

export function unverified(reason: string, commands: Command[] = []): Verification {
  return { level: "unverified", commands, reason };
}

function stillFails(command: Command, run: Diagnosis): string {
  const cause = run.findings[0]?.title;
  return `this cause is gone here, but ${commandName(command)} still fails${cause ? ` for another: ${cause}` : ""}`;
}

function newIn(after: Diagnosis, before: Diagnosis[]): LogFinding[] {
  const known = new Set(before.flatMap((run) => run.findings.map(({ fingerprint }) => fingerprint)));
  return after.findings.filter(({ fingerprint }) => !known.has(fingerprint));
}

function breaks(command: Command, trial: Exclude<Trial, { kind: "passed" }>, cause?: LogFinding): Verdict {
  const name = commandName(command);
  if (trial.kind === "unavailable")
    return { holds: false, reason: `with it, ${name} does not finish: ${trial.reason}` };
  const title = (cause ?? trial.diagnosis.findings[0])?.title;
  return { holds: false, reason: `it makes ${name} fail${title ? `: ${title}` : ""}`, run: trial.diagnosis };
}

/** Holds unless a command fails in a way that it did on none of the `before` commits, which run only when needed. */
export async function noWorse(site: Site, commit: string, before: string[], commands: Command[]): Promise<Verdict> {
  const passing: Command[] = [];
  let compared = false;
  let obstacle = "we found no command that checks these files";
  for (const command of commands) {
    const after = await site.run(commit, command);
    if (after.kind === "passed") {
      passing.push(command);
      continue;
    }
    const earlier: Trial[] = [];
    for (const each of before) earlier.push(await site.run(each, command));
    if (earlier.every(({ kind }) => kind === "passed")) return breaks(command, after);
    const failed = earlier.flatMap((trial) => (trial.kind === "failed" && !trial.obstacle ? [trial.diagnosis] : []));
    if (failed.length === 0) {
      const why = after.kind === "unavailable" ? after.reason : (after.obstacle ?? "it did not run before the fix");
      obstacle = `${commandName(command)} could not judge it: ${why}`;
      continue;
    }
    const [cause] = after.kind === "failed" ? newIn(after.diagnosis, failed) : [];
    if (after.kind === "unavailable" || cause) return breaks(command, after, cause);
    compared = true;
  }
  const checked = compared || passing.length > 0;
  return { holds: true, verification: checked ? { level: "checked", commands: passing } : unverified(obstacle) };
}

/** For a failure that did not happen here as it did in CI: the fix may do no harm, and CI judges it. */
export function unreproduced(site: Site, tip: string, { command, doubt = "" }: Failure): Verifier {
  return async (commit) => {
    const verdict = await noWorse(site, commit, [tip], command ? [command] : []);
    return verdict.holds ? { holds: true, verification: unverified(doubt, verdict.verification.commands) } : verdict;
  };
}

/** A new failure is the fix's own doing if it is of the kind being fixed, or lies where the fix was made. */
function causedBy(change: FileDiff[], byTool: boolean, cause: LogFinding, before: Diagnosis): boolean {
  if (cause.category === "format") return false;
  const places = byTool ? editedPlaces(change, "new") : change.map(({ path }) => wholeFile(path));
  const isHere = places.some((place) => cause.place !== undefined && overlaps(place, cause.place));
  if (byTool) return isHere && cause.category === "build";
  const isSameStage = before.findings.some(({ tool, category }) => tool === cause.tool && category === cause.category);
  return isHere || isSameStage || (cause.category === "build" && before.category === "test");
}

/** For a failure that happens here: the command must pass, or be rid of a target with no harm done. */
export function reproduced(
  site: Site,
  failure: Failure,
  command: Command,
  before: Diagnosis,
  targets: Finding[],
): Verifier {
  return async (commit, change, byTool) => {
    const after = await site.run(commit, command);
    if (after.kind === "passed") {
      return { holds: true, verification: { level: "verified", commands: [command] }, mended: targets };
    }
    if (after.kind === "unavailable") return breaks(command, after);
    const run = after.diagnosis;
    const idsIn = (each: Diagnosis): Set<string> => new Set(failure.findingsIn(each).map(({ id }) => id));
    const [was, is] = [idsIn(before), idsIn(run)];
    const mended = targets.filter(({ id }) => was.has(id) && !is.has(id));
    const fresh = newIn(run, [before]);
    // Where the list of causes was cut short, one that comes into view is not new.
    const total = (each: Diagnosis): number => each.findings.length + each.findingsLeftOut;
    const wasHidden = before.findingsLeftOut > 0 && total(run) < total(before);
    const harm = wasHidden ? undefined : fresh.find((cause) => causedBy(change, byTool, cause, before));
    if (harm) return breaks(command, after, harm);
    // Our own unformatted lines may have stopped the command before it reached the target.
    const isMasked = !byTool && run.unformatted.some((path) => change.some((file) => file.path === path));
    if (mended.length === 0 || run.findings.length === 0 || (isMasked && fresh.length > 0)) {
      return { holds: false, reason: `${commandName(command)} still fails`, run };
    }
    const verification = unverified(stillFails(command, run));
    return { holds: true, verification, mended, ...(fresh.length > 0 && { uncovered: run }) };
  };
}
