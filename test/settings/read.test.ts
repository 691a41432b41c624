import { readFileSync } from "node:fs";
import fc from "fast-check";
import { expect, it } from "vitest";
import { z } from "zod";
import { clampTimeout, readOperatorSettings, readSettings } from "../../src/settings/read.ts";
import { DEFAULT_SETTINGS, settingsSchema } from "../../src/settings/schema.ts";

const file = (text: string, encoding?: "utf16le") => ({ name: "s.yml", content: Buffer.from(text, encoding) });

it("merges groups, replaces lists and reads files as people save them", () => {
  const files = [
    file("ci:\n  rerun: no\n  ignore: [a]"),
    file("\ufeffMode: Suggest\r\nCI:\r\n  ignore: [b]", "utf16le"),
    file(""),
    file("ci:"),
  ];
  const ci = { ...DEFAULT_SETTINGS.ci, rerun: false, ignore: ["b"] };
  expect(readSettings(files)).toEqual({ ok: true, settings: { ...DEFAULT_SETTINGS, mode: "suggest", ci } });
});

it.each([
  ["mode: push\nmax_ronuds: 3", 2, "`max_rounds`"],
  ["rerun: true", 1, "`ci.rerun`"],
  ["ci:\n  rerun: maybe", 2, "true or false"],
  ["mode: push\nMODE: push", 2, "twice"],
  ["__proto__:\n  a: 1", 1, "not a setting"],
  ["max_rounds: 999", 1, "at most 100"],
  ["ci:\n\trerun: true", 2, "YAML"],
  ["[".repeat(5000), 1, "Nesting"],
  [`ci:\n  ignore: [&a x${", *a".repeat(60)}]`, 2, "aliases"],
  ["paths:\n  ignored:\n  - *.md", 3, "quotes"],
  ["mode:", 1, "one of"],
  ["- a", 1, "The file must"],
])("names the line and the cause of bad file %#", (text, line, cause) => {
  expect(readSettings([file(text)])).toEqual({
    ok: false,
    file: "s.yml",
    line,
    message: expect.stringContaining(cause),
  });
});

it("holds a repository to what the operator states", () => {
  const limits =
    "mode: suggest\ntimeout_minutes: 60\nci: {poll_seconds: 30}\npaths: {protected: [a]}\nbudget: {dance_cost: 5}";
  const operator = readOperatorSettings("o.yml", Buffer.from(limits));
  const wishes =
    "mode: push\ntimeout_minutes: 90\nmax_rounds: 50\nci: {poll_seconds: 1}\npaths: {protected: [b]}\nbudget: {dance_cost: 2}";
  expect(readSettings([file(wishes)], operator)).toMatchObject({
    settings: {
      mode: "suggest",
      timeout_minutes: 60,
      max_rounds: 50,
      ci: { poll_seconds: 30 },
      paths: { protected: ["a", "b"] },
      budget: { dance_cost: 2 },
    },
  });
  expect([clampTimeout(90, operator), clampTimeout(900)]).toEqual([60, 900]);
  expect(() => readOperatorSettings("o.yml", Buffer.from("mod: a"))).toThrow(/^o\.yml:1: /);
});

it("gives valid settings or one line of explanation for any text", () => {
  const pieces = fc.oneof(
    fc.constantFrom("ci:", "\n", "  ", "ignore: ", "mode: ", "- ", "&a ", "*a", "[", "{", "? "),
    fc.string(),
  );
  const property = fc.property(fc.array(pieces), (parts) => {
    const result = readSettings([file(parts.join(""))]);
    expect(result.ok ? settingsSchema.safeParse(result.settings).success : /^.+$/.test(result.message)).toBe(true);
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

type Shape = { properties?: Record<string, Shape>; default?: unknown; description?: string };
function rowsOf(shape: Shape, prefix = ""): string[] {
  return Object.entries(shape.properties ?? {}).flatMap(([key, inner]) => {
    if (inner.properties) return rowsOf(inner, `${prefix}${key}.`);
    const initial =
      inner.default === undefined
        ? "none"
        : `\`${JSON.stringify(inner.default).replaceAll('"', "").replaceAll(",", ", ")}\``;
    return [`| \`${prefix}${key}\` | ${initial} | ${inner.description} |`];
  });
}

it("documents every setting as the schema states it", () => {
  const page = readFileSync(new URL("../../docs/settings.md", import.meta.url), "utf8");
  expect(page.match(/^\| `.*/gm)).toEqual(rowsOf(z.toJSONSchema(settingsSchema, { io: "input" }) as Shape));
});
