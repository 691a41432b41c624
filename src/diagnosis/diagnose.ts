import { analyse } from "./analyse.ts";
import { readBlocks, textBlocks } from "./read.ts";
import { Sieve } from "./sieve.ts";
import type { DiagnoseOptions, Diagnosis, LogFinding, OutputOptions } from "./types.ts";

export { searchLog } from "./search.ts";
export type { Cause, DiagnoseOptions, Diagnosis, LogFinding, PackageManager } from "./types.ts";

/** Why a CI log failed. Reads gzip too. Throws InputError for binary data, damaged gzip, or more than 2 GiB. */
export async function diagnose(bytes: AsyncIterable<Uint8Array>, options: DiagnoseOptions): Promise<Diagnosis> {
  const sieve = new Sieve();
  for await (const block of readBlocks(bytes)) sieve.push(block);
  return analyse(sieve.end(), options);
}

/** The same for the output of a command that we ran ourselves. */
export function diagnoseText(text: string, options: OutputOptions): Diagnosis {
  const sieve = new Sieve();
  for (const block of textBlocks(text)) sieve.push(block);
  return analyse(sieve.end(), options);
}

function alike(a: LogFinding, b: LogFinding): boolean {
  const comparable = a.symptom !== undefined && b.symptom !== undefined;
  return a.fingerprint === b.fingerprint && (!comparable || a.symptom === b.symptom);
}

/**
 * Did it fail here as it did in CI? Yes if some finding is in both with the same symptom, unless only one of the runs
 * met a special cause, such as a missing database.
 */
export function sameFailure(a: Diagnosis, b: Diagnosis): boolean {
  return a.cause?.kind === b.cause?.kind && a.findings.some((one) => b.findings.some((other) => alike(one, other)));
}
