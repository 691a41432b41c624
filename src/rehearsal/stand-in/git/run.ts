import { execa } from "execa";
import pLimit from "p-limit";
import type { World } from "../model.ts";
import { holdingProcess } from "../world.ts";

export interface GitOptions {
  input?: string | Uint8Array;
  env?: Record<string, string | undefined>;
}

export interface GitResult {
  exitCode: number | undefined;
  stdout: Buffer;
  stderr: string;
}

/** Neither the user's git settings nor a git process that started us may steer these commands. */
const CLEAN_ENV = {
  GIT_CONFIG_GLOBAL: "/dev/null",
  GIT_CONFIG_NOSYSTEM: "1",
  GIT_CONFIG_COUNT: undefined,
  GIT_CONFIG_PARAMETERS: undefined,
  GIT_DIR: undefined,
  GIT_WORK_TREE: undefined,
  GIT_INDEX_FILE: undefined,
  GIT_LITERAL_PATHSPECS: "1",
  GIT_TERMINAL_PROMPT: "0",
  LC_ALL: "C",
};

const fewAtOnce = pLimit(8);

export function tryGit(world: World, args: string[], options: GitOptions = {}): Promise<GitResult> {
  return fewAtOnce(() =>
    holdingProcess(world, async () => {
      const { exitCode, stdout, stderr, shortMessage } = await execa("git", args, {
        cwd: world.folder,
        env: { ...CLEAN_ENV, ...options.env },
        input: options.input ?? "",
        encoding: "buffer",
        stripFinalNewline: false,
        maxBuffer: 2 ** 31 - 1,
        reject: false,
        cleanup: false,
      });
      return {
        exitCode,
        stdout: Buffer.from(stdout.buffer, stdout.byteOffset, stdout.length),
        stderr: Buffer.from(stderr).toString().trim() || (shortMessage ?? ""),
      };
    }),
  );
}

export async function git(world: World, args: string[], options?: GitOptions): Promise<string> {
  const result = await tryGit(world, args, options);
  if (result.exitCode !== 0) throw new Error(`git failed: ${result.stderr.split("\n")[0]}`);
  return result.stdout.toString().replace(/\n$/, "");
}
