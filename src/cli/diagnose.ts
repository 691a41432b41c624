import { createReadStream } from "node:fs";
import { stat } from "node:fs/promises";
import { Command } from "commander";
import { InputError, messageOf } from "../core/errors.ts";
import { createRedactor } from "../core/redact.ts";
import { plural } from "../core/text.ts";
import { type Cause, type Diagnosis, diagnose } from "../diagnosis/diagnose.ts";
import { checkLogSize } from "../diagnosis/read.ts";

const FILE_FAULTS: Record<string, string> = {
  ENOENT: "no such file",
  EISDIR: "this is a folder, not a log",
  EACCES: "permission denied",
};

async function diagnoseFile(log: string): Promise<Diagnosis> {
  try {
    if (log !== "-") checkLogSize((await stat(log)).size);
    const bytes = log === "-" ? process.stdin : createReadStream(log);
    return await diagnose(bytes, { redact: createRedactor(), root: process.cwd() });
  } catch (error) {
    const fault = error instanceof Error && "code" in error ? FILE_FAULTS[String(error.code)] : undefined;
    throw new InputError(`${log}: ${fault ?? messageOf(error)}`);
  }
}

function describeCause(cause: Cause): string {
  switch (cause.kind) {
    case "infrastructure":
      return `infrastructure (${cause.reason}); a re-run may pass`;
    case "lock-file":
      return `the ${cause.manager} lock file is out of step with its manifest`;
    case "policy":
      return `no code change mends this. ${cause.advice}`;
    case "missing-tool":
      return `${cause.tool} is not installed`;
    case "needs-service":
      return `it needs ${cause.service}, which did not answer`;
  }
}

function describe(log: string, diagnosis: Diagnosis): string {
  const { category, findings, findingsLeftOut, excerpt, exitCode, cause } = diagnosis;
  if (excerpt === "" && findings.length === 0) return `${log}: the log is empty`;
  const step = diagnosis.command ?? diagnosis.action;
  return [
    `${log}: ${findings.length === 0 ? "no failure found" : category}`,
    ...(step === undefined ? [] : [`Step: ${step.replaceAll("\n", "\n      ")}`]),
    ...(exitCode === undefined ? [] : [`Exit code: ${exitCode}`]),
    ...(cause === undefined ? [] : [`Cause: ${describeCause(cause)}`]),
    ...findings.map(({ title, location }) => `- ${title}${location === undefined ? "" : ` (${location})`}`),
    ...(findingsLeftOut === 0 ? [] : [`and ${plural(findingsLeftOut, "more finding")}`]),
    "",
    excerpt.replace(/^/gm, "  | "),
    "",
  ].join("\n");
}

async function run(logs: string[], { json }: { json?: boolean }): Promise<void> {
  if (logs.indexOf("-") !== logs.lastIndexOf("-")) throw new InputError("standard input (-) can be read only once");
  const faults: string[] = [];
  for (const log of logs) {
    try {
      const diagnosis = await diagnoseFile(log);
      process.stdout.write(`${json ? JSON.stringify({ log, ...diagnosis }) : describe(log, diagnosis)}\n`);
    } catch (error) {
      // One bad log does not cost the others their diagnosis.
      faults.push(messageOf(error));
    }
  }
  if (faults.length > 0) throw new InputError(faults.join("; "));
}

export function command(): Command {
  return new Command("diagnose")
    .description("say why a CI log failed")
    .argument("<log...>", "log files of up to 2 GiB, plain or gzipped; - is standard input")
    .option("--json", "print one line of JSON per log")
    .action(run);
}
