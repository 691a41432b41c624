import { resolve } from "node:path";
import { Command } from "commander";
import { InputError } from "../core/errors.ts";
import { plural } from "../core/text.ts";
import { readReport, validateReportFile, writeReport } from "../review/report/files.ts";
import { parseFormat, REPORT_FORMATS, renderReport } from "../review/report/render.ts";

const MOST_PROBLEMS_SHOWN = 50;

export function command(): Command {
  const report = new Command("report").description("check or render a review report");
  report
    .command("validate")
    .description("check a report against the schema, and its statistics against its findings")
    .argument("<file>", "a report.json")
    .action(validate);
  report
    .command("render")
    .description("render a report in another format")
    .argument("<file>", "a report.json")
    .requiredOption("--format <format>", REPORT_FORMATS.join(", "))
    .option("--out <file>", "where to write it (default: standard output)")
    .action(render);
  return report;
}

async function validate(file: string): Promise<void> {
  const result = await validateReportFile(file);
  if (result.valid) {
    console.log(`${file}: valid, ${plural(result.report.summary_statistics.total_findings, "finding")}`);
    return;
  }
  console.log(`${file}: invalid, ${plural(result.problems.length, "fault")}`);
  for (const problem of result.problems.slice(0, MOST_PROBLEMS_SHOWN)) console.log(`  ${problem}`);
  if (result.problems.length > MOST_PROBLEMS_SHOWN)
    console.log(`  and ${result.problems.length - MOST_PROBLEMS_SHOWN} more`);
  process.exitCode = 1;
}

async function render(file: string, options: { format: string; out?: string }): Promise<void> {
  const format = parseFormat(options.format);
  const report = await readReport(file);
  if (options.out === undefined || options.out === "-") {
    if (format === "pdf" && process.stdout.isTTY)
      throw new InputError("a PDF is not for the terminal: give --out FILE");
    process.stdout.write(await renderReport(report, format));
    return;
  }
  if (resolve(options.out) === resolve(file)) throw new InputError(`--out would overwrite the report ${file}`);
  await writeReport(options.out, report, format);
  console.log(options.out);
}
