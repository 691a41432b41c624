import { randomUUID } from "node:crypto";
import { mkdir, open, realpath, rename, rm, stat, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { InputError } from "../../core/errors.ts";
import { plural } from "../../core/text.ts";
import { causeOf, parseJson, readLimited } from "./json-input.ts";
import { type ReportFormat, renderReport } from "./render.ts";
import type { Report } from "./schema.ts";
import { checkedReport, type Validation, validateReport } from "./validate.ts";

const REPORT_MEGABYTES = 128;

/** Throws an InputError for a file that cannot be read or is not JSON. */
export async function validateReportFile(file: string): Promise<Validation> {
  const json = parseJson(await readLimited(file, REPORT_MEGABYTES));
  if ("problem" in json) throw new InputError(`${file}: ${json.problem}`);
  return validateReport(json.value);
}

export async function readReport(file: string): Promise<Report> {
  const result = await validateReportFile(file);
  if (result.valid) return result.report;
  const more = result.problems.length > 1 ? ` (and ${plural(result.problems.length - 1, "more fault")})` : "";
  throw new InputError(`${file} is not a valid report: ${result.problems[0]}${more}`);
}

export async function writeReport(file: string, report: Report, format: ReportFormat = "json"): Promise<void> {
  await writeAtomically(file, await renderReport(checkedReport(report), format));
}

/** Writes `folder/report.<format>` for each format, and returns the paths. An invalid report is never written. */
export async function writeReports(
  folder: string,
  report: Report,
  formats: readonly ReportFormat[],
): Promise<string[]> {
  const files: string[] = [];
  for (const format of new Set(formats)) {
    const file = join(folder, `report.${format}`);
    await writeReport(file, report, format);
    files.push(file);
  }
  return files;
}

/** A reader sees the old content or the new, never a part. The file's mode is kept. */
export async function writeAtomically(file: string, content: string | Uint8Array): Promise<void> {
  try {
    const existing = await stat(file).catch(() => undefined);
    // A pipe or a device must be written to, not replaced.
    if (existing && !existing.isFile()) return await writeFile(file, content);
    await replace(existing ? await realpath(file) : file, content, existing?.mode);
  } catch (error) {
    throw new InputError(`cannot write ${file}: ${causeOf(error)}`);
  }
}

async function replace(file: string, content: string | Uint8Array, mode: number | undefined): Promise<void> {
  await mkdir(dirname(file), { recursive: true });
  const draft = join(dirname(file), `.ci-dance-${randomUUID()}.tmp`);
  const handle = await open(draft, "wx");
  try {
    try {
      if (mode !== undefined) await handle.chmod(mode);
      await handle.writeFile(content);
      await handle.sync();
    } finally {
      await handle.close();
    }
    await rename(draft, file);
  } finally {
    await rm(draft, { force: true });
  }
}
