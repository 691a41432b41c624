#!/usr/bin/env node
import { readFileSync } from "node:fs";
import { Command, CommanderError } from "commander";
import { messageOf } from "../core/errors.ts";

/** Loaded on demand, so that a quick command does not pay for the server's libraries. */
const COMMANDS: Record<string, () => Promise<{ command(): Command }>> = {
  serve: () => import("./serve.ts"),
  rehearse: () => import("./rehearse.ts"),
  review: () => import("./review.ts"),
  consolidate: () => import("./consolidate.ts"),
  report: () => import("./report.ts"),
  triage: () => import("./triage.ts"),
  diagnose: () => import("./diagnose.ts"),
  setup: () => import("./setup.ts"),
  doctor: () => import("./doctor.ts"),
};

function throwOnBadUsage(command: Command): Command {
  command.commands.forEach(throwOnBadUsage);
  return command.exitOverride().showSuggestionAfterError(false);
}

async function main(): Promise<void> {
  const manifest = JSON.parse(readFileSync(new URL("../../package.json", import.meta.url), "utf8"));
  const program = new Command("ci-dance").description(manifest.description).version(manifest.version);
  program.enablePositionalOptions();
  const named = Object.entries(COMMANDS).filter(([name]) => name === process.argv[2]);
  for (const [, load] of named.length > 0 ? named : Object.entries(COMMANDS)) {
    program.addCommand((await load()).command());
  }
  await throwOnBadUsage(program).parseAsync();
}

// A reader that has seen enough, such as `head`, is not a fault.
process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  if (error.code !== "EPIPE") throw error;
});

try {
  await main();
} catch (error) {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : 2;
  } else {
    process.stderr.write(`ci-dance: ${messageOf(error).replace(/\s*\n\s*/g, " ")}\n`);
    process.exitCode = 2;
  }
}
