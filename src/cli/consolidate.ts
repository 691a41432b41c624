import { existsSync } from "node:fs";
import { basename, extname, resolve } from "node:path";
import { Command } from "commander";
import { InputError } from "../core/errors.ts";
import { plural } from "../core/text.ts";
import { assemble } from "../review/consolidate/assemble.ts";
import { describeCheckout } from "../review/consolidate/checkout.ts";
import { judgeByRules } from "../review/consolidate/judge.ts";
import { type AgentOutput, prepare } from "../review/consolidate/prepare.ts";
import { folderReader, readReviewerFile, resolveRoot } from "../review/consolidate/read.ts";
import { writeReport } from "../review/report/files.ts";
import { revealControls } from "../review/report/markup.ts";

const MOST_DROPS_SHOWN = 10;

export function command(): Command {
  return new Command("consolidate")
    .description("merge reviewers' outputs into one report, by fixed rules")
    .argument("<[AGENT:]FILE...>", "a reviewer's JSON output; without AGENT, the file's name stands for the reviewer")
    .option("--repo-root <dir>", "the checkout that was reviewed", ".")
    .requiredOption("--out <file>", "where to write the report, as JSON")
    .action(consolidate);
}

async function consolidate(inputs: string[], options: { repoRoot: string; out: string }): Promise<void> {
  const root = await resolveRoot(options.repoRoot);
  const outputs: AgentOutput[] = [];
  for (const { agent, file } of nameInputs(inputs)) {
    if (resolve(file) === resolve(options.out)) throw new InputError(`--out would overwrite the input ${file}`);
    outputs.push({ agent, sections: await readReviewerFile(file) });
  }
  const prepared = await prepare(outputs, { readFile: folderReader(root), root, checkQuotes: true });
  const date = new Date().toISOString().slice(0, 10);
  const metadata = { project: basename(root) || root, date, ...(await describeCheckout(root)) };
  const { report } = assemble(judgeByRules(prepared), { metadata });
  await writeReport(options.out, report);

  for (const { location, agent, reason } of prepared.dropped.slice(0, MOST_DROPS_SHOWN)) {
    console.error(revealControls(`Dropped ${location} (${agent}): ${reason}.`));
  }
  if (prepared.dropped.length > 0 && prepared.groups.length === 0) {
    console.error(`Every finding was dropped. If ${root} is not the checkout that was reviewed, give --repo-root.`);
  }
  const findings = plural(report.summary_statistics.total_findings, "finding");
  const dropped = prepared.dropped.length > 0 ? `, ${prepared.dropped.length} dropped` : "";
  console.log(`${options.out}: ${findings} from ${plural(prepared.agents.length, "reviewer")}${dropped}`);
}

function nameInputs(inputs: string[]): { agent: string; file: string }[] {
  const stem = (file: string): string => basename(file, extname(file));
  return inputs.map((input) => {
    const [, agent, file] = (existsSync(input) ? null : /^([^:/\\]+):(.+)$/s.exec(input)) ?? [];
    if (agent !== undefined && file !== undefined) return { agent, file };
    const hasNamesake = inputs.some((other) => other !== input && stem(other) === stem(input));
    return { agent: hasNamesake ? input : stem(input), file: input };
  });
}
