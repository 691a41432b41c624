import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { groupDuplicates } from "../../src/review/consolidate/duplicates.ts";
import { matchFindings, sameFinding } from "../../src/review/consolidate/identity.ts";
import { ONE_FAULT, TWO_FAULTS, worded } from "./wordings.ts";

const place = (line, path = "a.ts") => ({ path, first: line, last: line });
const raised = (agent, line, text, path = "a.ts") => ({ agent, place: place(line, path), ...worded(text) });
const [INJECTION, REWORDED] = ONE_FAULT[0];

describe("grouping", () => {
  test.each(ONE_FAULT)("merges two wordings of one fault: %s", (a, b) => {
    expect(groupDuplicates([raised("Bilby", 7, a), raised("Marvin", 8, b)])).toHaveLength(1);
  });

  test.each(TWO_FAULTS)("keeps two faults on one line apart: %s", (a, b) => {
    expect(groupDuplicates([raised("Bilby", 7, a), raised("Marvin", 7, b)])).toHaveLength(2);
  });

  test.each(TWO_FAULTS)("keeps them apart in a file with many findings too: %s", (a, b) => {
    const others = ONE_FAULT.flat().map((text, at) => raised("Adams", 100 + 20 * at, text));
    const groups = groupDuplicates([raised("Bilby", 7, a), raised("Marvin", 7, b), ...others]);
    expect(groups).toHaveLength(others.length + 2);
  });

  test("the same words far apart, or in another file, are other faults", () => {
    const findings = [raised("A", 7, INJECTION), raised("B", 90, INJECTION), raised("C", 7, INJECTION, "b.ts")];
    expect(groupDuplicates(findings)).toHaveLength(3);
  });

  test("neighbouring instances of a fault pair up by line", () => {
    const findings = [
      raised("A", 7, INJECTION),
      raised("A", 9, INJECTION),
      raised("B", 9, REWORDED),
      raised("B", 7, REWORDED),
    ];
    const lines = groupDuplicates(findings).map((group) => group.map((one) => one.place.first));
    expect(lines).toEqual([
      [7, 7],
      [9, 9],
    ]);
  });

  test("a tool's results never merge with each other", () => {
    const advisory = { ...raised("npm audit", 4, "Prototype pollution in merge | Upgrade merge."), exact: true };
    expect(groupDuplicates([advisory, { ...advisory }])).toHaveLength(2);
  });

  test("every finding lands in exactly one group", () => {
    const text = fc.oneof(fc.constantFrom(...ONE_FAULT.flat()), fc.string({ unit: "binary" }));
    const one = fc.tuple(fc.constantFrom("A", "B", "C"), fc.integer({ min: 1, max: 30 }), text);
    const property = fc.property(fc.array(one, { maxLength: 30 }), (specs) => {
      const findings = specs.map(([agent, line, words], at) => ({ ...raised(agent, line, words), at }));
      const grouped = groupDuplicates(findings).flat();
      expect(grouped.sort((a, b) => a.at - b.at)).toEqual(findings);
    });
    fc.assert(property, { seed: 1, numRuns: 60 });
  });
});

describe("identity across reviews", () => {
  const seen = (text, line, quote?, path = "a.ts") => {
    const { title, description } = worded(text);
    return { title, detail: description, place: place(line, path), quote };
  };

  test.each(ONE_FAULT)("survives a line shift and a rewording: %s", (a, b) => {
    expect(sameFinding(seen(a, 10, "run(a, b);"), seen(b, 213, "  run(a,b);"))).toBe(true);
    expect(sameFinding(seen(a, 10), seen(b, 13))).toBe(true);
  });

  test.each(TWO_FAULTS)("is not shared by another fault in the same code: %s", (a, b) => {
    expect(sameFinding(seen(a, 10, "run(a, b);"), seen(b, 10, "run(a, b);"))).toBe(false);
  });

  test("is not shared by the same fault in other code", () => {
    expect(sameFinding(seen(INJECTION, 10, "query(a)"), seen(INJECTION, 80, "query(b)"))).toBe(false);
    expect(sameFinding(seen(INJECTION, 10, "query(a)"), seen(INJECTION, 10, "query(a)", "b.ts"))).toBe(false);
  });

  test("an earlier finding answers for only one new one", () => {
    const [earlier, twin, moved] = [
      seen(INJECTION, 10, "query(a)"),
      seen(INJECTION, 14, "query(b)"),
      seen(REWORDED, 13, "query(a)"),
    ];
    expect([...matchFindings([twin, moved], [earlier])]).toEqual([[moved, earlier]]);
  });
});
