import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { InputError } from "../../src/core/errors.ts";
import { readModels } from "../../src/crew/models.ts";
import { fence, loadPrompt } from "../../src/crew/prompts.ts";
import { checkProse } from "../../src/crew/result.ts";
import { readableText, replaceOnce } from "../../src/crew/tools/text-file.ts";
import { scratchFolder } from "../support/repository.ts";

describe("the operator's models", () => {
  const env = { CI_DANCE_MODEL: "anthropic/some-model", ANTHROPIC_API_KEY: "the-key" };

  test("there are none until one is named, and one serves both tiers", () => {
    expect(readModels({ ANTHROPIC_API_KEY: "the-key", CI_DANCE_MODEL: " " })).toBeUndefined();
    expect(readModels(env)).toMatchObject({ tiers: { deep: { name: "anthropic/some-model" } }, secrets: ["the-key"] });
  });

  test.each([
    [{ CI_DANCE_MODEL: "some-model" }, "provider/model"],
    [{ CI_DANCE_MODEL: "constructor/x" }, "provider/model"],
    [{ CI_DANCE_MODEL: "", CI_DANCE_DEEP_MODEL: "openai/x" }, "CI_DANCE_MODEL is not"],
    [{ CI_DANCE_DEEP_MODEL: "openai/x" }, "OPENAI_API_KEY"],
    [{ CI_DANCE_MODEL: "compatible/x" }, "CI_DANCE_MODEL_URL"],
    [{ CI_DANCE_MODEL_URL: "localhost:80" }, "CI_DANCE_MODEL_URL"],
    [{ CI_DANCE_MODEL_PRICES: "$3,$15" }, "CI_DANCE_MODEL_PRICES"],
    [{ CI_DANCE_MODEL_PRICES: "3,15", CI_DANCE_DEEP_MODEL: "anthropic/other" }, "CI_DANCE_DEEP_MODEL_PRICES"],
    [{ CI_DANCE_AGENT_STEPS: "many" }, "CI_DANCE_AGENT_STEPS"],
  ])("%j is refused", (bad, cause) => {
    expect(() => readModels({ ...env, ...bad })).toThrow(InputError);
    expect(() => readModels({ ...env, ...bad })).toThrow(cause);
  });
});

describe("prompts", () => {
  test("a value is never expanded, and a missing one is an error", () => {
    const file = join(scratchFolder(), "prompt.md");
    writeFileSync(file, "{{a}} and {{b}}\n");
    const prompt = loadPrompt(pathToFileURL(file));
    expect(prompt({ a: "{{b}} $&", b: 2 })).toBe("{{b}} $& and 2");
    expect(() => prompt({ a: 1 })).toThrow("needs a value for b");
  });

  test("a text cannot close its own fence", () => {
    const closing = (text) => fence("x", text).split("\n").at(-1);
    const hostile = `hello\n${closing("hello")}`;
    expect(hostile).not.toContain(closing(hostile));
  });
});

describe("JSON in prose", () => {
  const values = fc.array(fc.record({ title: fc.string(), lines: fc.array(fc.nat()) }), { minLength: 1 });

  test("a whole value is found, and no beginning of one passes for a result", () => {
    const property = fc.property(values, fc.nat(), fc.constantFrom(0, 2), (value, cut, indent) => {
      const json = JSON.stringify(value, null, indent);
      expect(checkProse(z.any(), `See [1] and {this}:\n${json}\nDone.`)).toEqual({ valid: true, result: value });
      expect(checkProse(z.any(), `Result:\n${json.slice(0, cut % json.length)}`).valid).toBe(false);
    });
    fc.assert(property, { seed: 11 });
  });

  test("empty brackets in a sentence are no result", () => {
    expect(checkProse(z.array(z.any()), "It crashes when items is [] here.").valid).toBe(false);
  });
});

describe("an edit", () => {
  const utf16be = (text) => Buffer.from(text, "utf16le").swap16();

  test.each([
    ["CRLF", (word) => Buffer.from(`é\r\n${word}\r\nend\r\n`)],
    ["mixed endings", (word) => Buffer.from(`é\r\n${word}\nend\r\n`)],
    ["a byte-order mark", (word) => Buffer.from(`\ufeffé\n${word}\nend\n`)],
    ["Latin-1", (word) => Buffer.from(`é\n${word}\nend\n`, "latin1")],
    ["no final newline", (word) => Buffer.from(`é\r\n${word}\r\nend`)],
    ["UTF-16", (word) => utf16be(`\ufeffé\r\n${word}\r\nend\r\n`)],
  ])("keeps %s", (_, file) => {
    expect(replaceOnce(file("old"), "é\nold\nend\n", "é\n$&ü\nend\n")).toEqual(file("$&ü"));
  });

  test("is refused when it is ambiguous, absent or cannot be encoded", () => {
    expect(() => replaceOnce(Buffer.from("a a"), "a", "b")).toThrow("more than once");
    expect(() => replaceOnce(Buffer.from("a"), "c", "b")).toThrow("not in the file");
    expect(() => replaceOnce(Buffer.from("é a", "latin1"), "a", "日")).toThrow("Latin-1");
  });

  test("reads as the plain replacement, whatever the line endings", () => {
    const text = fc.array(fc.constantFrom("a", "é", "😀", "😁", "\n", "\r\n")).map((parts) => parts.join(""));
    const property = fc.property(text, text, text, text, (start, old, fresh, end) => {
      const edited = replaceOnce(Buffer.from(`${start}<${old}>${end}`), `<${old}>`, `<${fresh}>`);
      expect(readableText(edited)).toBe(`${start}<${fresh}>${end}`.replaceAll("\r\n", "\n"));
    });
    fc.assert(property, { seed: 27 });
  });
});
