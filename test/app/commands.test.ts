import fc from "fast-check";
import { expect, it } from "vitest";
import { parseCommands } from "../../src/app/commands.ts";

it.each([
  ["Hi\r\n/CI-Dance", { kind: "start" }],
  [
    "/ci-dance Timeout = 30 after=o/r.js#12",
    { kind: "start", timeoutMinutes: 30, after: { owner: "o", repo: "r.js", number: 12 } },
  ],
  ["/ci-dance STOP please\n/ci-dance stop", { kind: "stop" }],
  ["/ci-dance forget `a1b2`", { kind: "forget", id: "a1b2" }],
  ["/grumpy-review last 3 commits", { kind: "review", scope: "last 3 commits" }],
  ["/grumpy-review fix/login", { kind: "review", scope: "fix/login" }],
  [
    "/grumpy-review Dismiss ci-3F9A1C not ours",
    { kind: "triage", action: "dismiss", id: "CI-3f9a1c", reason: "not ours" },
  ],
])("reads %j", (body, command) => {
  expect(parseCommands(body)).toEqual([command]);
});

it.each([
  ["/ci-dnace", "`/ci-dance`"],
  ["/ci-dance stauts", "`status`"],
  ["/ci-dance timeout=0", "minutes"],
  ["/ci-dance url=https://e.x", "not an option"],
  ["/ci-dance after=o/..#1", "owner/repo#12"],
  ["/grumpy-review ../x", "inside"],
  ["/grumpy-review dissmis SEC-001", "`dismiss`"],
  ["/grumpy-review fix", "id"],
])("says what is wrong with %j", (body, cause) => {
  expect(parseCommands(body)).toEqual([{ kind: "invalid", reason: expect.stringContaining(cause) }]);
});

it.each([
  "try /ci-dance",
  "> /ci-dance",
  "    /ci-dance",
  "````\n```\n/ci-dance\n````",
  "<!--\n/ci-dance\n-->",
  "<pre>\n/ci-dance\n</pre>",
  "/ci-cancel",
  "/review",
  "/ci-dance/a.ts",
])("sees no command in %j", (body) => {
  expect(parseCommands(body)).toEqual([]);
});

it("gives exactly one answer whatever follows the name, and none in a quote", () => {
  const property = fc.property(fc.constantFrom("/ci-dance", "/grumpy-review"), fc.string(), (name, rest) => {
    expect(parseCommands(`${name} ${rest}`)).toHaveLength(1);
    expect(parseCommands(`> ${name} ${rest}`)).toEqual([]);
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});
