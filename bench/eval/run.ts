import { join } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { execa } from "execa";
import type { Environment } from "../../src/cli/environment.ts";
import { messageOf } from "../../src/core/errors.ts";
import { stripInvisible } from "../../src/core/hidden-text.ts";
import { createRedactor } from "../../src/core/redact.ts";
import type { Models } from "../../src/crew/models.ts";

const MAIN = fileURLToPath(new URL("../../src/cli/main.ts", import.meta.url));

/** One run of an evaluation. */
export interface Run {
  /** Holds a folder for each case. */
  folder: string;
  env: Environment;
  models: Models | undefined;
  signal: AbortSignal;
  progress(line: string): void;
}

/** This machine lacks something that a case needs. */
export class Unavailable extends Error {}

/** A case that counts neither for nor against. */
export interface Unscored {
  name: string;
  verdict: "skipped" | "error";
  detail: string;
}

export function isScored<Result extends { verdict: string }>(result: Result | Unscored): result is Result {
  return result.verdict !== "skipped" && result.verdict !== "error";
}

/** Plays the cases in turn. One that breaks does not lose the others' results, and neither does Ctrl-C. */
export async function eachCase<Case extends { name: string }, Result>(
  cases: Case[],
  run: Run,
  play: (one: Case, run: Run) => Promise<Result>,
): Promise<(Result | Unscored)[]> {
  const redact = createRedactor(run.models?.secrets);
  const results: (Result | Unscored)[] = [];
  for (const one of cases) {
    const { name } = one;
    const progress = (line: string): void => run.progress(`${name}: ${line}`);
    try {
      run.signal.throwIfAborted();
      results.push(await play(one, { ...run, folder: join(run.folder, name.replace(/[/#]/g, "-")), progress }));
    } catch (error) {
      const detail = oneLine(redact(messageOf(run.signal.aborted ? run.signal.reason : error)));
      results.push({ name, verdict: error instanceof Unavailable ? "skipped" : "error", detail });
      progress(detail);
    }
  }
  return results;
}

/** Runs the real command line and gives its stdout. Exit code 1 is a result like any other. */
export async function ciDance(args: string[], cwd: string, { env, signal, progress }: Run): Promise<string> {
  const child = execa(process.execPath, ["--import", import.meta.resolve("tsx"), MAIN, ...args], {
    ...{ cwd, env, extendEnv: false, reject: false, stdin: "ignore" },
    ...{ cancelSignal: signal, forceKillAfterDelay: 30_000 },
  });
  createInterface({ input: child.stderr }).on("line", progress);
  const { exitCode, stdout, stderr } = await child;
  if ((exitCode === 0 || exitCode === 1) && stdout !== "") return stdout;
  throw new Error(`ci-dance ${args[0]} failed: ${stderr.split("\n").at(-1)}`);
}

export function oneLine(text: string): string {
  return stripInvisible(text).replace(/\s+/g, " ").trim();
}
