/** Writes schemas/*.json from their zod sources. */
import { mkdirSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { reviewerOutputSchema } from "../src/review/consolidate/reviewer-output.ts";
import { reportSchema } from "../src/review/report/schema.ts";
import { settingsSchema } from "../src/settings/schema.ts";

export const SCHEMA_FOLDER = new URL("../schemas/", import.meta.url);

/** Draft 7 is the one that editors and validators read without set-up. */
export function publishedSchemas(): Record<string, unknown> {
  const options = {
    target: "draft-7",
    io: "input",
    // Each date has a pattern too, and a validator need not know any format.
    override: ({ jsonSchema }: { jsonSchema: { format?: string; pattern?: string } }): void => {
      if (jsonSchema.pattern) delete jsonSchema.format;
    },
  } as const;
  const sources = { "review-report": reportSchema, "reviewer-output": reviewerOutputSchema, settings: settingsSchema };
  return Object.fromEntries(
    Object.entries(sources).map(([name, schema]) => [`${name}.schema.json`, schema.toJSONSchema(options)]),
  );
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  mkdirSync(SCHEMA_FOLDER, { recursive: true });
  for (const [name, schema] of Object.entries(publishedSchemas())) {
    writeFileSync(new URL(name, SCHEMA_FOLDER), `${JSON.stringify(schema, null, 2)}\n`);
  }
}
