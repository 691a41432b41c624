import { mkdtemp } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Command } from "commander";
import { createRedactor } from "../core/redact.ts";
import { plural } from "../core/text.ts";
import { removeTree } from "../workspace/disk.ts";
import type { Context, Verdict } from "./doctor/check.ts";
import { checkGitHub } from "./doctor/github.ts";
import { checkDataFolder, checkGit, checkSandbox } from "./doctor/machine.ts";
import { checkModels } from "./doctor/model.ts";
import { checkRedis } from "./doctor/redis.ts";
import { checkSettings, checkVariables, secretsIn } from "./doctor/variables.ts";
import { operatorEnvironment } from "./environment.ts";

const CHECKS = [
  checkVariables,
  checkSettings,
  checkGitHub,
  checkRedis,
  checkDataFolder,
  checkGit,
  checkSandbox,
  checkModels,
];
const SUBJECT_WIDTH = 14;

export function command(): Command {
  return new Command("doctor")
    .description("check the set-up, and say how to mend each fault")
    .addHelpText(
      "after",
      "\nExits with 1 when it finds a fault. It changes nothing, and makes one small call to each model.",
    )
    .action(doctor);
}

async function doctor(): Promise<void> {
  const env = operatorEnvironment();
  const redact = createRedactor(secretsIn(env));
  const context: Context = { env, redact, scratch: await mkdtemp(join(tmpdir(), "ci-dance-doctor-")) };
  const verdicts: Verdict[] = [];
  try {
    // They run side by side, and print in order.
    for (const running of CHECKS.map((check) => check(context))) {
      for (const verdict of await running) {
        verdicts.push(verdict);
        process.stdout.write(`${lineOf(verdict, redact)}\n`);
      }
    }
  } finally {
    await removeTree(context.scratch);
  }
  const count = (level: Verdict["level"]): number => verdicts.filter((verdict) => verdict.level === level).length;
  process.stdout.write(`\n${plural(count("fail"), "fault")}, ${plural(count("warn"), "warning")}\n`);
  process.exitCode = count("fail") > 0 ? 1 : 0;
}

function lineOf({ level, subject, found, remedy }: Verdict, redact: Context["redact"]): string {
  const text = redact(remedy ? `${found.replace(/\.$/, "")}. ${remedy}` : found).replace(/[\s\p{Cc}]+/gu, " ");
  return `${level.padEnd(4)}  ${subject.padEnd(SUBJECT_WIDTH)}  ${text}`;
}
