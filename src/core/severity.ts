import { z } from "zod";

export const INFO = 1;
export const LOW = 2;
export const MEDIUM = 3;
export const HIGH = 4;
export const CRITICAL = 5;

export const severitySchema = z.literal([INFO, LOW, MEDIUM, HIGH, CRITICAL]);
export type Severity = z.infer<typeof severitySchema>;

/** Worst first. */
export const SEVERITIES: readonly Severity[] = [CRITICAL, HIGH, MEDIUM, LOW, INFO];

const NAMES = { 1: "INFO", 2: "LOW", 3: "MEDIUM", 4: "HIGH", 5: "CRITICAL" } as const;
export type SeverityName = (typeof NAMES)[Severity];

export function severityName(severity: Severity): SeverityName {
  return NAMES[severity];
}

/** Reads a number, a numeral or a name in any letter case. */
export function parseSeverity(value: unknown): Severity | undefined {
  if (typeof value !== "string" && typeof value !== "number") return undefined;
  const text = String(value).trim().toUpperCase();
  return SEVERITIES.find((severity) => text === String(severity) || text === NAMES[severity]);
}
