import { describe, expect, it } from "vitest";
import { createRedactor } from "../../src/core/redact.ts";
import { searchLog } from "../../src/diagnosis/diagnose.ts";
import { chunks } from "./support.ts";

const redact = createRedactor(["hunter2-canary"]);
const search = (log, pattern) => searchLog(chunks(log), pattern, { redact });
const numbered = (count) => Array.from({ length: count }, (_, n) => `2025-01-01T00:00:00.0Z row ${n + 1}.`).join("\n");

describe("searchLog", () => {
  it("gives numbered lines with context, in any letter case", async () => {
    expect(await search(numbered(40), "^ROW (1|40)\\.")).toBe(
      "1: row 1.\n2- row 2.\n3- row 3.\n4- row 4.\n--\n37- row 37.\n38- row 38.\n39- row 39.\n40: row 40.",
    );
  });

  it("counts lines rightly through a long log", async () => {
    const rows = (await search(numbered(90_000), "row \\d0000\\.")).split("\n").filter((row) => row.includes(":"));
    expect(rows).toEqual([1, 2, 3, 4, 5, 6, 7, 8, 9].map((n) => `${n}0000: row ${n}0000.`));
  });

  it("takes a pattern that is no regular expression as text", async () => {
    expect(await search("sum(1", "sum(")).toBe("1: sum(1");
  });

  it("stops, and says so, when too much matches", async () => {
    const answer = await search(numbered(5000), "row");
    expect(answer.length).toBeLessThan(8200);
    expect(answer).toMatch(/^1: row 1\..*Narrow the pattern\.$/s);
  });

  it("shows the match in a long line", async () => {
    expect(await search(`${"x".repeat(5000)} needle ${"y".repeat(5000)}`, "needle")).toMatch(/^1: …x+ needle y+…$/);
  });

  it("gives up on a pattern that would never end", async () => {
    expect(await search(`${"a".repeat(80)}!`, "^(a+)+$")).toContain("too slow");
  });

  it("neither shows a secret nor confirms a guess at it", async () => {
    expect(await search("login hunter2-canary", "login")).toBe("1: login [redacted]");
    expect(await search("login hunter2-canary", "hunter2")).toBe("No line matches.");
  });

  it("hides the middle of a private key", async () => {
    const key = `-----BEGIN PRIVATE KEY-----\n${`${"Ab1+".repeat(16)}\n`.repeat(20)}Zz9Qq8==\n-----END PRIVATE KEY-----`;
    expect(await search(key, ".")).not.toMatch(/Ab1|Zz9/);
  });
});
