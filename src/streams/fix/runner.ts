import { truncate } from "../../core/text.ts";
import type { Command } from "../../dance/finding.ts";
import { type Diagnosis, diagnoseText } from "../../diagnosis/diagnose.ts";
import type { Clone } from "../../workspace/types.ts";
import type { TaskContext } from "../context.ts";

export type Trial =
  | { kind: "passed" }
  /** `obstacle` says that this machine, and not the code, may be why. */
  | { kind: "failed"; diagnosis: Diagnosis; obstacle?: string }
  | { kind: "unavailable"; reason: string };

/** Runs a command on exactly a commit's tree, once for each tree. It may leave the working tree anywhere. */
export type Runner = (commit: string, command: Command) => Promise<Trial>;

const COMMAND_NOT_FOUND = 127;

export function commandKey(command: Command): string {
  return JSON.stringify([command.folder, command.run]);
}

/** The last line of a script is the step itself; what comes before prepares it. */
export function commandName(command: Command): string {
  return `\`${truncate(command.run.trim().split("\n").at(-1)?.trim() ?? "", 120)}\``;
}

function obstacleIn({ cause }: Diagnosis, exitCode: number): string | undefined {
  if (cause?.kind === "missing-tool") return `${cause.tool} is not installed here`;
  if (cause?.kind === "needs-service") return `it needs ${cause.service}, which is not available here`;
  if (cause?.kind === "infrastructure") return `it hit a ${cause.reason} fault here`;
  return exitCode === COMMAND_NOT_FOUND ? "a tool that it needs is not installed here" : undefined;
}

export function createRunner(context: TaskContext, clone: Clone): Runner {
  const trials = new Map<string, Trial>();

  async function run(commit: string, command: Command): Promise<Trial> {
    await clone.git.reset(commit);
    const installed = await clone.install(command.folder);
    context.progress(`Running ${context.redact(commandName(command))}`);
    const result = await clone.run(command.run, { folder: command.folder });
    context.signal.throwIfAborted();
    if (!result.ran) return { kind: "unavailable", reason: result.reason };
    if (result.cutOff) return { kind: "unavailable", reason: `it went past the limit on ${result.cutOff} here` };
    if (result.exitCode === 0) return { kind: "passed" };
    const { exitCode, output } = result;
    const files = await clone.files.list();
    const diagnosis = diagnoseText(output, { redact: context.redact, files, command: command.run, exitCode });
    const obstacle = installed.ok
      ? obstacleIn(diagnosis, exitCode)
      : `dependencies could not be installed here (${truncate(context.redact(installed.reason), 200)})`;
    return { kind: "failed", diagnosis, ...(obstacle && { obstacle }) };
  }

  return async (commit, command) => {
    const key = `${await clone.git.treeOf(commit)} ${commandKey(command)}`;
    const trial = trials.get(key) ?? (await run(commit, command));
    trials.set(key, trial);
    return trial;
  };
}
