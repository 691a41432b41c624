import { describe, expect, it } from "vitest";
import { capture, failed } from "./support.ts";

const infrastructure = (reason) => ({ kind: "infrastructure", reason });
const lockFile = (manager) => ({ kind: "lock-file", manager });
const missing = (tool) => ({ kind: "missing-tool", tool });
const policy = (words) => ({ kind: "policy", advice: expect.stringContaining(words) });

describe("a special cause", () => {
  it.each([
    ["npm error code ECONNRESET\nnpm error network aborted", infrastructure("network")],
    ["curl: (6) Could not resolve host: example.com", infrastructure("network")],
    ["FATAL ERROR: Reached heap limit Allocation failed - JavaScript heap out of memory", infrastructure("memory")],
    ["tar: cache.tar: Cannot write: No space left on device", infrastructure("disk")],
    ["##[error]The runner has received a shutdown signal.", infrastructure("runner")],
    [capture("npm-ci"), lockFile("npm")],
    [capture("pnpm"), lockFile("pnpm")],
    ["error Your lockfile needs to be updated, but yarn was run with `--frozen-lockfile`.", lockFile("yarn")],
    [
      "error: the lock file /a/Cargo.lock needs to be updated but --locked was passed to prevent this",
      lockFile("cargo"),
    ],
    ["main.go:4:2: missing go.sum entry for module providing package example.com/x", lockFile("go")],
    ["/home/runner/work/_temp/1.sh: line 1: protoc: command not found", missing("protoc")],
    ["sh: 1: vitest: not found", missing("vitest")],
    ["/usr/bin/python3: No module named pytest", missing("pytest")],
    [
      " FAIL  a.test.ts > saves\nError: connect ECONNREFUSED 127.0.0.1:5432",
      { kind: "needs-service", service: "PostgreSQL" },
    ],
    ['##[error]No release type found in pull request title "wip".', policy("title")],
    ["PR title must start with feat: or fix:", policy("title")],
    ["Commit 1a2b3c4 is missing a Signed-off-by line", policy("sign off")],
    ["Committers of this pull request have to sign the CLA", policy("licence")],
    ["##[error]Label error. Requires exactly 1 of: major, minor. Found: ", policy("label")],
    ["##[error]Input required and not supplied: token", policy("secret")],
    ["Commits from bots are not allowed on this branch", policy("guard")],
  ])("is seen in %j", async (output, cause) => {
    const diagnosis = await failed("./check", output);
    expect(diagnosis.cause).toMatchObject(cause);
    expect(diagnosis.findings).toHaveLength(1);
    expect(diagnosis.excerpt).toContain(diagnosis.cause.evidence);
  });

  it.each([
    ["a retry that was survived", `npm warn retry ECONNRESET\n${capture("tsc")}`],
    ["a test's name", " FAIL  a.test.ts > retries on ECONNRESET\nAssertionError: expected 1 to be 2"],
    ["what a test expected", " FAIL  a.test.ts > title\nAssertionError: expected 'PR title must be short' to be ''"],
    ["a passing test", "  ✓ reports No space left on device\nError: totals differ"],
    ["one of several failures", " FAIL  a.test.ts > a\nError: read ECONNRESET\n FAIL  a.test.ts > b\nTypeError: x"],
    [
      "an optional tool",
      'sh: 1: lsb_release: not found\nTraceback (most recent call last):\n  File "a.py", line 1\nKeyError: 1',
    ],
    ["a label that a changelog entry would replace", "Please add a changelog entry, or the skip label"],
  ])("is not seen in %s", async (_, output) => {
    const diagnosis = await failed("./check", output);
    expect(diagnosis.cause).toBeUndefined();
    expect(diagnosis.findings).not.toEqual([]);
  });

  it("is not seen in the step's own script", async () => {
    expect((await failed('tsc || exit 1\necho "PR title must be short"', "broken")).cause).toBeUndefined();
  });
});
