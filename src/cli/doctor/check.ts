import { messageOf } from "../../core/errors.ts";
import type { Redactor } from "../../core/ports.ts";
import type { Environment } from "../environment.ts";

export interface Context {
  env: Environment;
  redact: Redactor;
  /** A temporary folder. Checks write nowhere else, so a running server is not disturbed. */
  scratch: string;
}

export interface Remark {
  level: "ok" | "warn" | "fail" | "skip";
  found: string;
  remedy?: string;
}

export interface Verdict extends Remark {
  subject: string;
}

export const ok = (found: string): Remark => ({ level: "ok", found });
export const warn = (found: string, remedy: string): Remark => ({ level: "warn", found, remedy });
export const fail = (found: string, remedy?: string): Remark => ({ level: "fail", found, remedy });
export const skip = (needs: string): Remark => ({ level: "skip", found: `not checked: it needs ${needs}` });

/** Never throws: an error is a fault of that subject, with this remedy. */
export async function examine(
  subject: string,
  remedy: string | undefined,
  look: () => Remark | Remark[] | Promise<Remark | Remark[]>,
): Promise<Verdict[]> {
  const remarks = await (async () => look())().catch((error) => fail(messageOf(error), remedy));
  return [remarks].flat().map((remark) => ({ ...remark, subject }));
}

/** For a value whose faults another check reports. */
export function ifValid<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

export function isOlder(version: string, least: string): boolean {
  return version.localeCompare(least, "en", { numeric: true }) < 0;
}
