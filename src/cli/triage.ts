import { once } from "node:events";
import { Command } from "commander";
import { InputError } from "../core/errors.ts";
import { resolveRoot } from "../review/consolidate/read.ts";
import { revealControls } from "../review/report/markup.ts";
import { startTriage } from "../review/triage/server.ts";

export function command(): Command {
  return new Command("triage")
    .description("decide on a report's findings in a browser")
    .argument("<file>", "a report.json; decisions are saved in it")
    .option("--repo-root <dir>", "the checkout that was reviewed; nothing outside it is edited", ".")
    .option("--port <number>", "the port on 127.0.0.1 (default: a free one)", parsePort)
    .action(triage);
}

function parsePort(text: string): number {
  if (!/^\d{1,5}$/.test(text) || Number(text) > 65535) throw new InputError(`--port must be 0 to 65535, not "${text}"`);
  return Number(text);
}

async function triage(reportFile: string, options: { repoRoot: string; port?: number }): Promise<void> {
  const root = await resolveRoot(options.repoRoot);
  const onDecision = (line: string): void => console.error(revealControls(line));
  const server = await startTriage({ reportFile, root, port: options.port, onDecision });
  const stopped = Promise.race([once(process, "SIGINT"), once(process, "SIGTERM")]);
  console.error(`Open this address to decide on the findings. Edits go to ${root}. Press Ctrl+C when you are done.`);
  console.log(server.url);
  await stopped;
  await server.close();
}
