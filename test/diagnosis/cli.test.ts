import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { afterAll, describe, expect, it } from "vitest";
import { ciDance } from "../support/cli.ts";
import { capture, job, step } from "./support.ts";

const cwd = mkdtempSync(join(tmpdir(), "diagnose-"));
writeFileSync(join(cwd, "lint.log.gz"), gzipSync(job(step("npx eslint", capture("eslint"), 1))));
afterAll(() => rmSync(cwd, { recursive: true }));

describe("ci-dance diagnose", () => {
  it("prints a line of JSON for each file and for standard input", async () => {
    const { stdout, exitCode } = await ciDance(["diagnose", "lint.log.gz", "-", "--json"], {
      cwd,
      input: capture("gcc"),
    });
    expect(exitCode).toBe(0);
    expect(stdout.split("\n").map((line) => JSON.parse(line))).toMatchObject([
      { log: "lint.log.gz", category: "lint", findings: [{ location: "src/sum.js:1" }, { location: "src/sum.js:2" }] },
      { log: "-", category: "build", excerpt: expect.stringContaining("undeclared") },
    ]);
  });

  it("names a log that it cannot read, and still diagnoses the others", async () => {
    const { stdout, stderr, exitCode } = await ciDance(["diagnose", "gone.log", "lint.log.gz"], { cwd });
    expect([exitCode, stderr]).toEqual([2, "ci-dance: gone.log: no such file"]);
    expect(stdout).toContain("- no-debugger: Unexpected 'debugger' statement (src/sum.js:2)");
  });
});
