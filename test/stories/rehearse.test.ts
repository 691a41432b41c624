import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { execa } from "execa";
import { describe, expect, it } from "vitest";
import { ciDance } from "../support/cli.ts";
import { processesNaming } from "../support/processes.ts";
import { makeRepository, scratchFolder } from "../support/repository.ts";
import { BROKEN_ADD, PROJECT } from "../support/task-context.ts";

/** Runs in a temporary folder of its own, to see what it leaves there. */
function rehearse(...args) {
  const folder = scratchFolder();
  const running = ciDance(["rehearse", ...args], { env: { TMPDIR: folder } });
  const leftovers = () => [...readdirSync(folder).filter((name) => /^ci-dance/.test(name)), ...processesNaming(folder)];
  return { running, leftovers };
}

function withChange(change) {
  const repository = makeRepository(PROJECT);
  repository.git("switch", "--create", "change");
  repository.commit(change);
  return repository;
}

describe("ci-dance rehearse", () => {
  it("shows all three streams at work on the sample, with no model, and leaves nothing behind", async () => {
    const kept = join(scratchFolder(), "kept");
    const { running, leftovers } = rehearse("--json", "--keep", kept);
    const { stdout, stderr, exitCode } = await running;
    const report = JSON.parse(stdout);
    expect([exitCode, report.outcome, report.model, report.unresolved], stderr).toEqual([0, "success", null, []]);
    expect(new Set(report.commits.map(({ stream }) => stream))).toEqual(new Set(["ci", "grumpy", "review"]));
    expect(stderr).toMatch(/Passed \S+ to the \w+ stream/);
    expect(stderr).toContain("No model is configured");
    expect(readFileSync(join(kept, "src/discount.js"), "utf8")).not.toContain("debugger");
    await execa("node", ["scripts/format.js", "--check"], { cwd: kept });
    expect(leftovers()).toEqual([]);
  });

  it("exits with 1 and shows the failing test when it is stuck, and only reads the repository", async () => {
    const { folder, git } = withChange({ "src/add.js": BROKEN_ADD });
    const before = git("for-each-ref");
    const { stdout, exitCode } = await rehearse("--repo", folder, "--ci", "node --test").running;
    expect(exitCode).toBe(1);
    expect(stdout).toMatch(/ci-dance: stuck.*adds two numbers.*No model ran/s);
    expect([git("for-each-ref"), git("status", "--porcelain")]).toEqual([before, ""]);
  });

  it("cleans up when it is interrupted", async () => {
    const { folder } = withChange({ "src/add.js": BROKEN_ADD });
    const { running, leftovers } = rehearse("--repo", folder, "--ci", "sleep 600");
    running.stderr.on("data", (chunk) => String(chunk).includes("CI is running") && running.kill("SIGINT"));
    expect((await running).exitCode).toBe(2);
    expect(leftovers()).toEqual([]);
  });

  it("names the cause of bad input in one line", async () => {
    const { folder } = withChange({ "src/add.js": BROKEN_ADD });
    const cases = [
      [["--repo", scratchFolder(), "--ci", "true"], "is not a git repository"],
      [["--repo", folder, "--head", "absent", "--ci", "true"], "absent is not a known ref"],
      [["--repo", folder, "--ci", "true", "--keep", folder], "not an empty folder"],
      [["--timeout", "abc"], "--timeout must be a number"],
    ];
    for (const [args, cause] of cases) {
      const { stderr, stdout, exitCode } = await ciDance(["rehearse", ...args]);
      expect([exitCode, stdout, stderr.split("\n")]).toEqual([2, "", [expect.stringContaining(cause)]]);
    }
  });
});
