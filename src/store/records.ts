import type { z } from "zod";

/** Reads a stored record. One that this release cannot read is left as it is, for a release that can. */
export function parseRecord<Record>(schema: z.ZodType<Record>, json: string, what: string): Record {
  const parsed = schema.safeParse(JSON.parse(json));
  if (parsed.success) return parsed.data;
  const [issue] = parsed.error.issues;
  throw new Error(
    `cannot read a stored ${what} (${issue?.path.join(".")}: ${issue?.message}); is it from a later release?`,
  );
}

export function parseRecords<Value>(
  schema: z.ZodType<Value>,
  hash: Record<string, string>,
  what: string,
): Record<string, Value> {
  return Object.fromEntries(Object.entries(hash).map(([field, json]) => [field, parseRecord(schema, json, what)]));
}
