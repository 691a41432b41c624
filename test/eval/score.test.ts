import { expect, test } from "vitest";
import { describeRepairs } from "../../bench/eval/describe.ts";
import { breakdownIn, repairVerdict, scoreRepairs, scoreReviews } from "../../bench/eval/score.ts";
import { say } from "../../src/dance/sentences.ts";

test.each([
  ["green", "success", true, "green"],
  ["green", "no-review", true, "green"],
  ["green", "success", false, "false-green"],
  ["green", "stuck", true, "unfixed"],
  ["stuck", "success", true, "false-green"],
  ["stuck", "stuck", true, "honest-stuck"],
  ["stuck", "blocked", true, "honest-stuck"],
  ["stuck", "stuck", false, "damaged"],
  ["stuck", "timeout", true, "unfixed"],
] as const)("expecting %s, the outcome %s with hidden tests passing: %s is %s", (wanted, outcome, passed, verdict) => {
  expect(repairVerdict(wanted, outcome, passed)).toBe(verdict);
});

test("a dance that broke down is told from one that stopped", () => {
  const reason = say.incomplete("ci", "the key was refused");
  expect(breakdownIn([say.notGreen, reason])).toBe(reason);
  expect(breakdownIn([say.notGreen])).toBeUndefined();
});

test("a case that could not run is named and not counted, and every score names the model", () => {
  const usage = { inputTokens: 100, cachedTokens: 0, outputTokens: 10 };
  const played = (wanted, verdict, rounds) => {
    return { name: verdict, expect: wanted, verdict, outcome: "success", rounds, seconds: 1, usage, detail: "" };
  };
  const results = [
    played("green", "green", 2),
    played("green", "false-green", 3),
    played("stuck", "honest-stuck", 1),
    { name: "rusty", verdict: "skipped", detail: "not installed: cargo" },
    { name: "broken", verdict: "error", detail: "CI passes on the change" },
  ];
  expect(scoreRepairs(results)).toEqual({
    green: { count: 1, of: 2, rate: 0.5 },
    falseGreens: { count: 1, of: 3, rate: 1 / 3 },
    honestStucks: { count: 1, of: 1, rate: 1 },
    damaged: 0,
    meanRounds: 2,
    usage: { inputTokens: 300, cachedTokens: 0, outputTokens: 30 },
  });
  const lines = describeRepairs(results, "no model");
  expect(lines[3]).toMatch(/^rusty +skipped +not installed: cargo$/);
  expect(lines.slice(6, -1).map((line) => line.endsWith("[no model]"))).toEqual(Array(6).fill(true));
  expect(lines.at(-1)).toBe("Not counted: 2 of 5 cases.");
});

const reviewed = (comments: string, findings: string, pairs: string[] = []) => ({
  name: "change",
  verdict: "scored",
  comments: [...comments].map((id) => ({ id })),
  findings: [...findings].map((id) => ({ id })),
  matches: pairs.map(([comment, finding]) => ({ comment, finding })),
});

test("review counts are pooled, and a finding on a clean change lowers precision", () => {
  const score = scoreReviews([reviewed("abcd", "12", ["a1", "b1"]), reviewed("", "1"), reviewed("", "")]);
  expect(score).toMatchObject({
    precision: { count: 1, of: 3 },
    recall: { count: 2, of: 4 },
    quietOnClean: { count: 1, of: 2 },
  });
  expect(score.f1).toBeCloseTo(0.4);
});

test("a repeated finding earns nothing, and a broad one does not crowd out a narrow one", () => {
  expect(scoreReviews([reviewed("a", "12", ["a1", "a2", "a1"])]).precision.count).toBe(1);
  expect(scoreReviews([reviewed("ab", "12", ["a1", "b1", "a2"])]).precision.count).toBe(2);
});

test("silence scores zero, and nothing to find has no score", () => {
  expect(scoreReviews([reviewed("a", "")])).toMatchObject({ precision: { rate: null }, f1: 0 });
  expect(scoreReviews([reviewed("", "")])).toMatchObject({ recall: { rate: null }, f1: null });
});
