import { digest, truncate } from "../core/text.ts";
import { toLines } from "./lines.ts";
import { readBlocks, textBlocks } from "./read.ts";
import { Sieve } from "./sieve.ts";
import { outlineOf } from "./steps.ts";
import type { DiagnoseOptions, Diagnosis, LogFinding } from "./types.ts";

export { searchLog } from "./search.ts";
export type { Category, Cause, DiagnoseOptions, Diagnosis, LogFinding, PackageManager } from "./types.ts";

function analyse(text: string, options: DiagnoseOptions): Diagnosis {
  const lines = toLines(text, options.redact);
  const { failed, headers: _, ...step } = outlineOf(lines);
  const output = lines.slice(failed[0]?.start, failed[0]?.end).map((line) => line.text);
  const findings = output
    .filter((line) => /\b(?:error|fail|not ok)/i.test(line) && !line.includes("exit code"))
    .slice(0, 1)
    .map((line): LogFinding => {
      const fingerprint = digest(line.replace(/\d+/g, ""));
      return { title: truncate(line, 200), tool: "unknown", category: "unknown", lines: [line], fingerprint };
    });
  const excerpt = output.join("\n").slice(-8000);
  return { category: "unknown", excerpt, findings, findingsLeftOut: 0, unformatted: [], ...step };
}

/** Why a CI log failed. Reads gzip too. Throws InputError for binary data, damaged gzip, or more than 2 GiB. */
export async function diagnose(bytes: AsyncIterable<Uint8Array>, options: DiagnoseOptions): Promise<Diagnosis> {
  const sieve = new Sieve();
  for await (const block of readBlocks(bytes)) sieve.push(block);
  return analyse(sieve.end(), options);
}

/** The same for the output of a command that we ran ourselves. */
export function diagnoseText(text: string, options: DiagnoseOptions): Diagnosis {
  const sieve = new Sieve();
  for (const block of textBlocks(text)) sieve.push(block);
  return analyse(sieve.end(), options);
}

/** Whether two runs failed for a common reason: did it fail here as it did in CI? */
export function sameFailure(a: Diagnosis, b: Diagnosis): boolean {
  const known = new Set(a.findings.map((finding) => finding.fingerprint));
  return b.findings.some((finding) => known.has(finding.fingerprint));
}
