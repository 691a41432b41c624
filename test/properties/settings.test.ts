import fc from "fast-check";
import { expect, it } from "vitest";
import { stringify } from "yaml";
import { z } from "zod";
import { readOperatorSettings, readSettings } from "../../src/settings/read.ts";
import { settingsSchema } from "../../src/settings/schema.ts";

const SEEDED = { seed: 16, numRuns: 60 };
const TRICKY = ["no", "null", "1e3", "0x1F", "*.md", "!a", "a: b", "#c", "~", "語", "a\nb", " a "];

/** Any value that the schema allows, so a new setting is covered without a change here. */
function valuesOf(shape) {
  if (shape.enum) return fc.constantFrom(...shape.enum);
  if (shape.type === "boolean") return fc.boolean();
  if (shape.type === "string") return fc.oneof(fc.constantFrom(...TRICKY), fc.string({ minLength: 1 }));
  if (shape.type === "array") return fc.array(valuesOf(shape.items), { maxLength: 3 });
  if (shape.type !== "object") return fc.integer({ min: Math.ceil(shape.minimum ?? 1), max: shape.maximum ?? 1e9 });
  const fields = Object.entries(shape.properties).map(([key, inner]) => [key, valuesOf(inner)]);
  return fc.record(Object.fromEntries(fields), { requiredKeys: shape.required ?? [], noNullPrototype: true });
}

const stated = valuesOf(z.toJSONSchema(settingsSchema, { io: "input" })).filter((settings) => {
  const { reviewers } = settingsSchema.parse(settings);
  return reviewers.min_wait_minutes <= reviewers.max_wait_minutes;
});
const file = (settings) => ({ name: "s.yml", content: Buffer.from(stringify(settings)) });

it("reads back any settings, in any style of YAML, encoding and line end", () => {
  const write = fc.constantFrom(stringify, JSON.stringify, (value) => stringify(value, { collectionStyle: "flow" }));
  const encode = fc.constantFrom(
    (text) => Buffer.from(text),
    (text) => Buffer.from(`\ufeff${text.replaceAll("\n", "\r\n")}`),
    (text) => Buffer.from(`\ufeff${text}`, "utf16le"),
  );
  const property = fc.property(stated, write, encode, (settings, written, encoded) => {
    const content = encoded(written(settings));
    expect(readSettings([{ name: "s.yml", content }])).toEqual({ ok: true, settings: settingsSchema.parse(settings) });
  });
  fc.assert(property, SEEDED);
});

it("lets no repository pass a limit that the operator states", () => {
  const property = fc.property(stated, stated, (limits, wishes) => {
    const { settings } = readSettings([file(wishes)], readOperatorSettings("o.yml", file(limits).content));
    const ceilings = ["timeout_minutes", "max_rounds", "max_added_lines", "max_fix_attempts", "max_stalled_rounds"];
    for (const key of ceilings) expect(settings[key]).toBeLessThanOrEqual(limits[key] ?? Infinity);
    for (const [key, most] of Object.entries(limits.budget ?? {}))
      expect(settings.budget[key]).toBeLessThanOrEqual(most);
    expect(settings.ci.command_timeout_minutes).toBeLessThanOrEqual(limits.ci?.command_timeout_minutes ?? Infinity);
    expect(settings.ci.poll_seconds).toBeGreaterThanOrEqual(limits.ci?.poll_seconds ?? 0);
    expect(settings.paths.protected).toEqual(expect.arrayContaining(limits.paths?.protected ?? []));
    if (limits.mode === "suggest") expect(settings.mode).toBe("suggest");
  });
  fc.assert(property, SEEDED);
});

it("refuses a whole file for one unknown key, names its line, and never repeats its value", () => {
  const key = fc.constantFrom("url", "model", "api_key", "data_dir", "_extends", "constructor", "__proto__");
  const property = fc.property(stated, key, (settings, unknown) => {
    const valid = stringify({ ...settings, persona: true });
    const result = readSettings([{ name: "s.yml", content: Buffer.from(`${valid}${unknown}: canary\n`) }]);
    expect(result).toMatchObject({ ok: false, line: valid.split("\n").length });
    expect(result.message).toContain(`\`${unknown}\` is not a setting`);
    expect(result.message).not.toContain("canary");
  });
  fc.assert(property, SEEDED);
});
