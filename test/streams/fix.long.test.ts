import { describe, expect, it } from "vitest";
import { ADD, bilbyAnswers, PROJECT, pullRequestWorld } from "../support/task-context.ts";
import { at, fix, forBilby, NOTES, suggested } from "./fixing.ts";

describe("exact edits", () => {
  it("refuses one that breaks a test, and formats one that is only untidy", async () => {
    const world = await pullRequestWorld({ files: PROJECT, change: { "src/add.js": `${ADD}// Sums.\n` } });
    const { fixes, findings, read } = await fix(world, [
      suggested("R-1", at("src/add.js", 2), "  return a * b;"),
      suggested("R-2", at("src/add.js", 2), "  return b + a;  "),
    ]);
    expect(findings[0].note).toContain("adds two numbers");
    expect(fixes).toMatchObject([{ findings: ["R-2"], verification: { level: "checked" } }]);
    expect(await read("src/add.js")).toContain("b + a;\n");
  });

  it.each([
    ["test-deleted", "test/add.test.js", [5, 7], ""],
    ["test-weakened", "test/add.test.js", [6], "  assert.ok(add(2, 3));"],
    ["suppression", "src/add.js", [2], "  // eslint-disable-next-line\n  return a + b;"],
  ])("refuses and names %s", async (rule, path, lines, replacement) => {
    const world = await pullRequestWorld({ files: PROJECT, change: NOTES.change });
    const { fixes, findings } = await fix(world, [suggested("R-1", at(path, ...lines), replacement)]);
    expect(fixes).toEqual([]);
    expect(findings[0].note).toContain(rule);
  });
});

describe("Bilby", () => {
  it("gets one area's findings together, and nothing that his commands leave is committed", async () => {
    const litter = { name: "run", input: { command: "echo x > coverage.out; echo rewritten > b.txt" } };
    const world = await pullRequestWorld({
      files: { ...NOTES.files, "b.txt": "b\n" },
      change: NOTES.change,
      script: (asked) => {
        const reply = bilbyAnswers(asked, [["a.txt", "two", "2"]]);
        return { ...reply, calls: [litter, ...reply.calls] };
      },
    });
    const { fixes, read } = await fix(world, [forBilby("R-1", at("a.txt", 2)), forBilby("R-2", at("a.txt", 3))]);
    expect(fixes).toMatchObject([{ findings: ["R-1", "R-2"], addedLines: 1 }]);
    expect(world.asked[0].own).toContain("2\ttwo");
    expect([await read("coverage.out"), await read("b.txt")]).toEqual([undefined, "b\n"]);
    expect(world.asked).toHaveLength(1);
  });

  it("covers a hand-over that arrives while he works, and yields lines that another stream holds", async () => {
    const world = await pullRequestWorld({
      files: NOTES.files,
      change: { ...NOTES.change, "lib/b.txt": "b\n", "lib/c.txt": "c\n" },
      script: async (asked) => {
        if (asked.own.includes("### R-2")) return bilbyAnswers(asked, [["lib/c.txt", "c", "d"]]);
        if (asked.turn > 0) return bilbyAnswers(asked, [], { files: ["a.txt"], covered: ["SEC-001", "MADE-UP"] });
        await world
          .claimsOf("grumpy")
          .take({ findingId: "SEC-001", title: "Same", detail: "", places: [at("a.txt", 2)] });
        return bilbyAnswers(asked, [["a.txt", "two", "2"]]);
      },
    });
    await world.claimsOf("ci").take({ findingId: "CI-1", title: "", detail: "", places: [at("lib/c.txt", 1)] });
    const { fixes, findings } = await fix(world, [
      forBilby("R-1", at("a.txt", 2)),
      forBilby("R-2", at("lib/b.txt", 1)),
    ]);
    expect(fixes.map((each) => each.findings)).toEqual([["R-1", "SEC-001"]]);
    expect(findings[1]).toMatchObject({ next: "retry", attempts: 0, note: expect.stringContaining("ci stream") });
    expect([world.held.get("R-1").status, world.held.get("R-2").status]).toEqual(["fixed", "failed"]);
  });

  it("works to Nagatha's plan on a large fix, and hears Marvin in the same conversation", async () => {
    const turns = [[["a.txt", "two", "2\n2"]], [], [["a.txt", "2\n2", "2\nii"]]];
    const world = await pullRequestWorld({
      ...NOTES,
      settings: { fix: { marvin_above_lines: 1, plan_above_lines: 2 } },
      script: (asked) => {
        if (asked.role === "Nagatha") return { result: { steps: ["Spell it twice."] } };
        if (asked.role === "Marvin")
          return { result: { objections: asked.own.includes("+ii") ? [] : ["It repeats."] } };
        return bilbyAnswers(asked, turns[asked.turn], { files: ["a.txt"] });
      },
    });
    const { read, tally } = await fix(world, [forBilby("R-1", at("a.txt", 2))]);
    expect(world.asked.map(({ role, turn }) => `${role}${turn}`).join()).toBe(
      "Bilby0,Nagatha0,Bilby1,Marvin0,Bilby2,Marvin0",
    );
    expect(await read("a.txt")).toBe("one\n2\nii\nthree\n");
    expect(tally.Marvin).toEqual({ candies: 1, confirmed: 1, rejected: 0 });
  });

  it.each([
    ["The title says so.", 1],
    [undefined, 0],
  ])("changes an expectation only on Marvin's evidence: %s", async (intent, count) => {
    const world = await pullRequestWorld({
      files: { "test/add.test.js": PROJECT["test/add.test.js"] },
      change: NOTES.change,
      settings: { max_fix_attempts: 1 },
      script: (asked) =>
        asked.role === "Marvin"
          ? { result: { objections: [], intent } }
          : bilbyAnswers(asked, asked.turn === 0 ? [["test/add.test.js", "3), 5", "3), 6"]] : []),
    });
    const { fixes } = await fix(world, [forBilby("R-1", at("test/add.test.js", 6))]);
    expect(fixes.map(({ notice }) => notice)).toEqual(Array(count).fill(expect.stringContaining("The title says so.")));
  });

  it("disproves a finding, but a grave one only if Marvin agrees", async () => {
    const world = await pullRequestWorld({
      ...NOTES,
      settings: { max_fix_attempts: 1 },
      script: (asked) =>
        asked.role === "Marvin"
          ? { result: { stands: true, reason: "Line 2." } }
          : bilbyAnswers(asked, [], { verdict: "false" }),
    });
    const { findings, tally } = await fix(world, [
      forBilby("R-1", at("a.txt", 1)),
      forBilby("R-2", at("a.txt", 2), { severity: 5 }),
    ]);
    expect(Object.fromEntries(findings.map(({ id, status }) => [id, status]))).toEqual({
      "R-1": "disproved",
      "R-2": "open",
    });
    expect(tally.Bilby.candies).toBe(1);
  });

  it("is not paid again when the job dies after his answer", async () => {
    const world = await pullRequestWorld({ ...NOTES, script: (asked) => bilbyAnswers(asked, [["a.txt", "two", "2"]]) });
    const claims = world.claimsOf("review");
    const dying = {
      ...claims,
      handOvers: async () => (world.asked.length > 0 ? Promise.reject(new Error("Redis is gone")) : []),
    };
    await expect(fix(world, [forBilby("R-1", at("a.txt", 2))], { claims: dying })).rejects.toThrow("Redis is gone");
    expect((await fix(world, [forBilby("R-1", at("a.txt", 2))])).fixes).toHaveLength(1);
    expect(world.asked).toHaveLength(1);
  });
});
