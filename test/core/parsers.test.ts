import fc from "fast-check";
import { expect, it } from "vitest";
import { decodeText } from "../../src/core/decode.ts";
import { formatPlace, parsePlace } from "../../src/core/place.ts";

it("reads back every place that it writes", () => {
  const property = fc.property(fc.string({ unit: "grapheme" }), fc.nat(1e6), fc.nat(50), (name, line, more) => {
    const place = { path: `a${name}`, first: line + 1, last: line + 1 + more };
    expect(parsePlace(formatPlace(place))).toEqual(place);
  });
  fc.assert(property, { seed: 1 });
});

it.each(["12", ":3", "a:0", "a:5-4", "a:"])("refuses the location %j", (location) => {
  expect(parsePlace(location)).toBeUndefined();
});

it("decodes the same text however it was saved", () => {
  const property = fc.property(fc.array(fc.string({ unit: "grapheme" })), (lines) => {
    const saved = `\ufeff${lines.join("\r\n")}`;
    for (const bytes of [Buffer.from(saved), Buffer.from(saved, "utf16le"), Buffer.from(saved, "utf16le").swap16()]) {
      expect(decodeText(bytes)).toBe(lines.join("\n"));
    }
  });
  fc.assert(property, { seed: 1 });
});
