import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { copyFile, mkdir, mkdtemp, rm, writeFile } from "node:fs/promises";
import { availableParallelism } from "node:os";
import { dirname, join } from "node:path";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import pLimit from "p-limit";
import { git } from "../git/run.ts";
import type { Repo, World } from "../model.ts";
import { fullName, holdingProcess } from "../world.ts";
import type { ActionsLog } from "./actions-log.ts";

const RUNNER_WORK = "/home/runner/work";
const SYSTEM_PATH = `${dirname(process.execPath)}:/usr/local/bin:/usr/bin:/bin`;

const runners = pLimit(Math.max(4, availableParallelism()));

export interface ShellJob {
  repo: Repo;
  commit: string;
  scripts: string[];
  env: Record<string, string>;
  log: ActionsLog;
}

/** Runs the scripts in turn in a fresh checkout. Gives the first exit code that is not 0. */
export function runShellJob(world: World, job: ShellJob): Promise<number> {
  return runners(() =>
    holdingProcess(world, async () => {
      const work = await mkdtemp(join(world.folder, "runner-"));
      try {
        return await runSteps(world, job, work);
      } finally {
        await rm(work, { recursive: true, force: true, maxRetries: 5 });
      }
    }),
  );
}

async function runSteps(world: World, { repo, commit, scripts, env, log }: ShellJob, work: string): Promise<number> {
  const cwd = join(work, repo.name, repo.name);
  const [home, temp] = [join(work, "_home"), join(work, "_temp")];
  await Promise.all([checkOut(world, repo, commit, cwd), mkdir(home), mkdir(temp)]);
  const runnerEnv = {
    CI: "true",
    GITHUB_SHA: commit,
    GITHUB_WORKSPACE: cwd,
    GITHUB_REPOSITORY: fullName(repo),
    RUNNER_TEMP: temp,
  };
  const fullEnv = { PATH: SYSTEM_PATH, HOME: home, ...world.options.ciEnv, ...runnerEnv, ...env };
  for (const script of scripts) {
    const file = join(temp, "step.sh");
    await writeFile(file, script);
    log.step(script, env);
    const exitCode = await runScript(world, file, cwd, fullEnv, (line) =>
      log.output(line.replaceAll(work, RUNNER_WORK)),
    );
    if (exitCode !== 0) return exitCode;
  }
  return 0;
}

async function checkOut(world: World, repo: Repo, commit: string, folder: string): Promise<void> {
  await git(world, ["init", "--quiet", "--template=", folder]);
  await writeFile(join(folder, ".git/objects/info/alternates"), join(repo.git.folder, "objects"));
  const shallow = join(repo.git.folder, "shallow");
  if (existsSync(shallow)) await copyFile(shallow, join(folder, ".git/shallow"));
  await git(world, ["-C", folder, "checkout", "--quiet", "--detach", commit]);
}

async function runScript(
  world: World,
  file: string,
  cwd: string,
  env: Record<string, string | undefined>,
  onLine: (line: string) => void,
): Promise<number> {
  const { signal } = world.closing;
  signal.throwIfAborted();
  const child = spawn("bash", ["-c", 'exec bash -e "$0" 2>&1', file], {
    cwd,
    env,
    detached: true,
    stdio: ["ignore", "pipe", "ignore"],
  });
  const killGroup = (): void => {
    try {
      if (child.pid) process.kill(-child.pid, "SIGKILL");
    } catch {
      // The whole group has already ended.
    }
  };
  const drained = once(createInterface({ input: child.stdout, crlfDelay: Infinity }).on("line", onLine), "close");
  signal.addEventListener("abort", killGroup);
  try {
    const [exitCode] = await once(child, "exit");
    killGroup();
    // A process that left the group could hold the pipe open for ever.
    await Promise.race([drained, sleep(2000, undefined, { ref: false })]);
    return exitCode ?? 137;
  } finally {
    signal.removeEventListener("abort", killGroup);
    child.stdout.destroy();
  }
}
