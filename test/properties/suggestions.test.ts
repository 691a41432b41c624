import fc from "fast-check";
import { expect, it } from "vitest";
import { parseReviewerComment } from "../../src/feedback/parse.ts";
import { applySuggestion, relocate } from "../../src/feedback/suggestion.ts";
import { suggestionBody } from "../../src/streams/merge/wording.ts";

const SEEDED = { seed: 14, numRuns: 500 };
const MARKUP = [
  "```",
  "````js",
  "~~~",
  "```suggestion",
  "<!--",
  "-->",
  "<details>",
  "</details>",
  "<summary>",
  "![a](b)",
];
const line = fc
  .array(fc.constantFrom(...MARKUP, "a", " ", "\t", "> ", "語"), { maxLength: 3 })
  .map((parts) => parts.join(""));
const terminated = (lines, end = "\n") => lines.map((text) => text + end).join("");

/** Lines that all differ, and a range of them. */
const commented = fc.tuple(fc.nat(5), fc.integer({ min: 1, max: 4 }), fc.nat(5)).map(([above, size, below]) => ({
  lines: Array.from({ length: above + size + below }, (_, at) => `line ${at}`),
  range: { first: above + 1, last: above + size },
}));

it("reads back any suggestion that we write, whatever markup its lines hold", () => {
  const property = fc.property(fc.array(line), line, (lines, subject) => {
    const read = parseReviewerComment(suggestionBody([`Mend ${subject}`], lines));
    expect(read).toMatchObject({ suggestion: terminated(lines), ambiguousSuggestion: false });
  });
  fc.assert(property, SEEDED);
});

it("replaces exactly the range, and can be undone byte for byte", () => {
  const saved = fc.tuple(fc.constantFrom("", "\ufeff"), fc.constantFrom("\n", "\r\n"));
  const property = fc.property(commented, fc.array(line), saved, ({ lines, range }, fresh, [bom, end]) => {
    const save = (all) => Buffer.from(bom + terminated(all, end));
    const old = lines.slice(range.first - 1, range.last);
    const { bytes } = applySuggestion(save(lines), range, terminated(fresh));
    expect(bytes).toEqual(save(lines.toSpliced(range.first - 1, old.length, ...fresh)));
    if (fresh.length === 0) return;
    const written = { first: range.first, last: range.first + fresh.length - 1 };
    expect(applySuggestion(bytes, written, terminated(old)).bytes).toEqual(save(lines));
  });
  fc.assert(property, SEEDED);
});

it("finds the commented lines wherever they have moved, and never applies a suggestion twice", () => {
  const property = fc.property(commented, fc.array(line), fc.boolean(), ({ lines, range }, inserted, keepsOld) => {
    const old = lines.slice(range.first - 1, range.last);
    const suggestion = terminated([...(keepsOld ? old : []), "mended"]);
    const today = terminated([...inserted, ...lines]);
    const moved = { first: range.first + inserted.length, last: range.last + inserted.length };
    expect(relocate(old, today, range.first, suggestion)).toEqual({ kind: "found", ...moved });
    const { bytes } = applySuggestion(Buffer.from(today), moved, suggestion);
    expect(relocate(old, bytes.toString(), range.first, suggestion).kind).toBe("applied");
  });
  fc.assert(property, SEEDED);
});
