// Lints, type-checks and tests, after installing whatever is missing. Arguments go to vitest.
import { spawnSync } from "node:child_process";
import { existsSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { FOR_TESTING, installPackages, installPrograms, ROOT, say, tool } from "./provision.mjs";

installPrograms(FOR_TESTING);
installPackages();

const folder = mkdtempSync(join(tmpdir(), "ci-dance-results-"));
const resultsFile = join(folder, "results.json");
const steps = {
  biome: ["check", "--error-on-warnings", "."],
  tsc: ["--noEmit"],
  vitest: [
    "run",
    "--reporter=default",
    "--reporter=json",
    `--outputFile.json=${resultsFile}`,
    ...process.argv.slice(2),
  ],
};
const failedSteps = Object.entries(steps)
  .filter(([name, args]) => spawnSync(tool(name), args, { cwd: ROOT, stdio: "inherit" }).status !== 0)
  .map(([name]) => name);

const results = existsSync(resultsFile) ? JSON.parse(readFileSync(resultsFile, "utf8")) : {};
rmSync(folder, { recursive: true });
const { numPassedTests: passed = 0, numFailedTests: failedTests = 0 } = results;
// A step that fails without a failed test, such as the linter, counts as one failure.
const failed = failedTests + failedSteps.filter((name) => name !== "vitest" || failedTests === 0).length;
if (failedSteps.length > 0) say(`failed: ${failedSteps.join(", ")}`);
console.log(`${passed} passed, ${failed} failed`);
process.exitCode = failed > 0 ? 1 : 0;
