import { type Command, streamNameSchema, type Verification } from "../../dance/finding.ts";
import type { DroppedFix, PushedCommit, TaskOf } from "../../dance/task.ts";
import { describeViolations, guard } from "../fix/guard.ts";
import { cappedPatch } from "../fix/outcomes.ts";
import { commandKey, commandName, type Trial } from "../fix/runner.ts";
import type { Site } from "../fix/site.ts";
import { unverified } from "../fix/verify.ts";
import { type Candidate, loadCandidate, type Stack, sharesPath, stackUp, withFormatting } from "./stack.ts";
import { say } from "./wording.ts";

export type CombineTask = Pick<TaskOf<"merge">, "id" | "fixes" | "findings">;

interface Combination {
  site: Site;
  taskId: string;
  all: Candidate[];
  kept: Candidate[];
  dropped: DroppedFix[];
  mayFormat: boolean;
  /** Commands that say nothing about the combined tree, by key, with the reason. */
  doubts: Map<string, string>;
}

function lists({ fix }: Candidate, command: Command): boolean {
  return fix.verification.commands.some((each) => commandKey(each) === commandKey(command));
}

async function drop(state: Combination, candidates: Candidate[], reason: string): Promise<void> {
  const { context, clone } = state.site;
  state.kept = state.kept.filter((candidate) => !candidates.includes(candidate));
  for (const { fix } of candidates) {
    const patch = cappedPatch(context.redact(await clone.git.patch(`${fix.commit}^`, fix.commit)));
    state.dropped.push({ subject: fix.subject, findings: fix.findings, reason: context.redact(reason), patch });
    context.progress(context.redact(`Left out "${fix.subject}": ${reason}`));
  }
}

/** Drops the less comprehensive side of one conflict. A tie goes to the fix that came first. */
async function settleConflict(state: Combination, loser: Candidate): Promise<void> {
  const earlier = state.kept.slice(0, state.kept.indexOf(loser));
  const near = earlier.filter((other) => other.fix.stream !== loser.fix.stream && sharesPath(other, loser));
  for (const rivals of [...near.map((rival) => [rival]), ...(near.length > 1 ? [near] : [])]) {
    const without = await stackUp(state.site, state.taskId, [
      ...earlier.filter((other) => !rivals.includes(other)),
      loser,
    ]);
    if (without.conflicted.includes(loser)) continue;
    const subjects = (side: Candidate[]): string[] => side.map(({ fix }) => fix.subject);
    const wins = loser.weight > rivals.reduce((sum, { weight }) => sum + weight, 0);
    return wins
      ? drop(state, rivals, say.lostTo(subjects([loser])))
      : drop(state, [loser], say.lostTo(subjects(rivals)));
  }
  return drop(state, [loser], say.orphaned);
}

/** A stream saw the command pass on the tree of its newest fix that lists it, so that tree needs no second run. */
async function trial({ site, all }: Combination, commit: string, command: Command): Promise<Trial> {
  const { git } = site.clone;
  const tree = await git.treeOf(commit);
  for (const stream of streamNameSchema.options) {
    const newest = all.findLast((candidate) => candidate.fix.stream === stream && lists(candidate, command));
    if (newest && (await git.treeOf(newest.fix.commit)) === tree) return { kind: "passed" };
  }
  return site.run(commit, command);
}

/** Starts from the fixes with which the command passed, and adds the others one at a time until it fails. */
async function dropBreaker(state: Combination, command: Command): Promise<void> {
  const { site, taskId, kept } = state;
  const passes = async (some: Candidate[]): Promise<boolean> => {
    const stack = await stackUp(
      site,
      taskId,
      kept.filter((candidate) => some.includes(candidate)),
    );
    const neat = state.mayFormat ? await withFormatting(site, taskId, stack) : stack;
    return (await trial(state, neat.tip, command)).kind === "passed";
  };
  const stream = kept.find((candidate) => lists(candidate, command))?.fix.stream;
  const ofStream = kept.filter(({ fix }) => fix.stream === stream);
  const sound = ofStream.slice(0, ofStream.findLastIndex((candidate) => lists(candidate, command)) + 1);
  if (await passes(sound)) {
    const others = kept.filter((candidate) => !sound.includes(candidate));
    for (const other of others) {
      sound.push(other);
      if (other === others.at(-1) || !(await passes(sound)))
        return drop(state, [other], say.breaks(commandName(command)));
    }
  }
  // They fail alone: a fix under them was dropped, or the command is flaky. One for a failure is still progress.
  const unsafe = sound.filter(
    (candidate) => lists(candidate, command) && candidate.fix.verification.level === "checked",
  );
  if (unsafe.length > 0 && (await site.run(site.head, command)).kind === "passed") {
    return drop(state, unsafe.slice(-1), say.breaks(commandName(command)));
  }
  state.doubts.set(commandKey(command), say.combinedFails(commandName(command)));
}

/** Whether the guards accept the combined change. If not, one cause is removed. */
async function passesGuards(state: Combination, stack: Stack, isFormatted: boolean): Promise<boolean> {
  const { site } = state;
  const change = await site.clone.git.diff(site.head, stack.tip);
  // The cap on added lines stands in for the guard on size.
  const { refusals } = await guard(site, { from: site.head, to: stack.tip, change, byTool: true });
  if (refusals.length === 0) return true;
  const culprit = state.kept.findLast(({ paths }) => refusals.some(({ path }) => paths.includes(path)));
  if (isFormatted) state.mayFormat = false;
  else await drop(state, culprit ? [culprit] : state.kept, say.guarded(describeViolations(refusals)));
  return false;
}

/** Whether every command that passed with a fix passes with them all. If not, one cause is removed. */
async function passesCommands(state: Combination, stack: Stack, plain: Stack): Promise<boolean> {
  const commands = new Map(
    state.kept.flatMap(({ fix }) => fix.verification.commands).map((each) => [commandKey(each), each]),
  );
  for (const [key, command] of commands) {
    if (state.doubts.has(key)) continue;
    const result = await trial(state, stack.tip, command);
    if (result.kind === "passed") continue;
    const obstacle = result.kind === "unavailable" ? result.reason : result.obstacle;
    // An obstacle is this machine's only if it is there without the fixes too.
    const onHead = obstacle === undefined ? undefined : await state.site.run(state.site.head, command);
    if (
      obstacle !== undefined &&
      onHead &&
      onHead.kind !== "passed" &&
      (onHead.kind === "unavailable" || onHead.obstacle)
    ) {
      state.doubts.set(key, say.combinedUnchecked(obstacle));
      continue;
    }
    if (stack !== plain && (await trial(state, plain.tip, command)).kind === "passed") state.mayFormat = false;
    else await dropBreaker(state, command);
    return false;
  }
  return true;
}

/** What holds of each commit on the tree that is pushed. */
function labelled({ doubts }: Combination, commits: PushedCommit[]): PushedCommit[] {
  const passing = (commands: Command[]): Command[] => commands.filter((command) => !doubts.has(commandKey(command)));
  const all = new Map(
    passing(commits.flatMap(({ verification }) => verification.commands)).map((each) => [commandKey(each), each]),
  );
  return commits.map((commit) => {
    const { commands } = commit.verification;
    const doubt = commands.map((command) => doubts.get(commandKey(command))).find(Boolean);
    const checked: Verification = { level: "checked", commands: [...all.values()] };
    if (commit.stream === "merge" && all.size > 0) return { ...commit, verification: checked };
    return doubt === undefined ? commit : { ...commit, verification: unverified(doubt, passing(commands)) };
  });
}

/** Makes one line of commits on the head from the streams' fixes, guarded and verified as a whole. */
export async function combine(
  site: Site,
  task: CombineTask,
): Promise<{ commits: PushedCommit[]; dropped: DroppedFix[] }> {
  const state: Combination = {
    site,
    taskId: task.id,
    all: [],
    kept: [],
    dropped: [],
    mayFormat: true,
    doubts: new Map(),
  };
  for (const fix of task.fixes) {
    const candidate = await loadCandidate(site, fix, task.findings);
    if (candidate) state.all.push(candidate);
    else state.dropped.push({ subject: fix.subject, findings: fix.findings, reason: say.lost, patch: fix.patch ?? "" });
  }
  const rank = ({ fix }: Candidate): number => streamNameSchema.options.indexOf(fix.stream);
  state.kept = [...state.all.sort((a, b) => rank(a) - rank(b) || a.depth - b.depth)];

  // Each pass that does not end the loop removes a fix, a command or the formatting, so it ends.
  for (;;) {
    site.context.signal.throwIfAborted();
    const plain = await stackUp(site, task.id, state.kept);
    if (plain.conflicted[0]) {
      await settleConflict(state, plain.conflicted[0]);
      continue;
    }
    await drop(state, plain.idle, say.noChange);
    if (plain.commits.length === 0) return { commits: [], dropped: state.dropped };
    const stack = state.mayFormat ? await withFormatting(site, task.id, plain) : plain;
    if ((await passesGuards(state, stack, stack !== plain)) && (await passesCommands(state, stack, plain))) {
      return { commits: labelled(state, stack.commits), dropped: state.dropped };
    }
  }
}
