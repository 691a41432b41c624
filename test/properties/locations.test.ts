import { posix } from "node:path";
import fc from "fast-check";
import { expect, it } from "vitest";
import { formatPlace, overlaps, parsePlace } from "../../src/core/place.ts";
import { repositoryPath } from "../../src/review/consolidate/prepare.ts";
import { normalPath } from "../../src/workspace/names.ts";

const SEEDED = { seed: 12, numRuns: 2000 };
const textOf = (...pieces) => fc.array(fc.constantFrom(...pieces)).map((parts) => parts.join(""));

it("takes only real ranges for locations, and what it takes survives being written again", () => {
  let taken = 0;
  const location = fc.tuple(textOf("a", "b:1", "/", "語", ":"), textOf("0", "1", "7", "-")).map((two) => two.join(":"));
  const property = fc.property(location, (text) => {
    const place = parsePlace(text);
    if (!place) return;
    taken++;
    expect(place.first).toBeGreaterThanOrEqual(1);
    expect(place.last).toBeGreaterThanOrEqual(place.first);
    expect(place.path).toBe(text.slice(0, text.lastIndexOf(":")));
    expect(parsePlace(formatPlace(place))).toEqual(place);
  });
  fc.assert(property, SEEDED);
  expect(taken).toBeGreaterThan(200);
});

it("says that two places overlap exactly when they share a line", () => {
  const place = fc
    .tuple(fc.constantFrom("a", "b"), fc.integer({ min: 1, max: 12 }), fc.nat(4))
    .map(([path, first, more]) => ({ path, first, last: first + more }));
  const lines = ({ path, first, last }) => Array.from({ length: last - first + 1 }, (_, at) => `${path}${first + at}`);
  const property = fc.property(place, place, (a, b) => {
    expect(overlaps(a, b)).toBe(lines(a).some((line) => lines(b).includes(line)));
  });
  fc.assert(property, SEEDED);
});

it.each([
  ["a file tool", normalPath],
  ["a finding", repositoryPath],
])("keeps the path that %s names inside the clone and out of .git", (_, accept) => {
  let taken = 0;
  const property = fc.property(textOf("..", ".", "/", "/", "a", "b", ".git", ".GIT", "\0"), (named) => {
    const path = accept(named);
    if (path === undefined) return;
    taken++;
    const reached = posix.resolve("/clone", path);
    expect(reached).toBe(posix.resolve("/clone", named));
    expect(`${reached}/`).toMatch(/^\/clone\//);
    expect(`${reached}/`).not.toMatch(/\/\.git\/|\0/i);
  });
  fc.assert(property, SEEDED);
  expect(taken).toBeGreaterThan(200);
});
