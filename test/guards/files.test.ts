import { expect, it } from "vitest";
import { settingsSchema } from "../../src/settings/schema.ts";
import { judge } from "./fix.ts";

const TOKEN = `ghp_${"a1B2".repeat(9)}`;

it.each([
  ["suppression", "a.ts", "f()", "// @ts-ignore\nf()"],
  ["suppression", "a.js", "f() // eslint-disable-line a", "f() // eslint-disable-line a, b"],
  ["suppression", "a.py", "f()  # noqa: E501", "f()  # noqa"],
  ["suppression", "a.sh", "f", "# shellcheck disable=SC2086\nf"],
  ["pass", "a.py", "f() #noqa: E501, F401", "f()  # noqa: E501"],
  ["pass", "a.js", "f()", "f('// eslint-disable')"],
  ["intentional-comment", "a.js", "f()", "// INTENTIONAL(fine)\nf()"],
  ["checker-settings", "eslint.config.js", "export default [{a: 2}]", "export default [{a: 0}]"],
  ["pass", "eslint.config.js", "export default [{a: 'x'}]", 'export default [\n{ a: "x" },\n];'],
  ["checker-settings", "lib/ruff.toml", undefined, ""],
  ["checker-settings", ".prettierignore", "dist", "dist\nsrc"],
  ["checker-settings", "package.json", '{"scripts":{"test":"jest"}}', '{"scripts":{"test":"jest || true"}}'],
  ["pass", "package.json", '{"scripts":{"test":"jest"}}', '{"dependencies":{"jest":"1"},"scripts":{"test":"jest"}}'],
  ["checker-settings", "tsconfig.json", '{"compilerOptions":{"strict":true}}', '{"compilerOptions":{}}'],
  ["pass", "tsconfig.json", '{"compilerOptions":{}}', '{"compilerOptions":{"types":["node"]}}'],
  ["checker-settings", "pyproject.toml", "[tool.ruff]\nignore = [\n]", '[tool.ruff]\nignore = [\n"F",\n]'],
  ["pass", "pyproject.toml", "[project]\ndependencies = []", '[project]\ndependencies = [\n"a>=1",\n]'],
  ["checker-settings", "Cargo.toml", "[lib]", "[lib]\ntest = false"],
  ["checker-settings", "Cargo.toml", "", '[lints.rust]\nunused = "allow"'],
  ["pass", "Cargo.toml", "[dependencies]", '[dependencies]\nserde = "1"'],
  ["checker-settings", "Makefile", "test:\n\t./run", "test:\n\t-./run"],
  ["pass", "Makefile", "app:\n\tcc a.c", "app:\n\tcc a.c b.c"],
  ["checker-settings", "conftest.py", "", "collect_ignore = ['test_a.py']"],
  ["checker-settings", "pom.xml", "<a></a>", "<a><skipTests>true</skipTests></a>"],
  ["ci-file", ".github/workflows/ci.yml", "a", "b"],
  ["own-settings", ".github/ci-dance.yml", "a", "b"],
  ["own-settings", "lib/AGENTS.md", "a", "b"],
  ["secret", "a.js", "", `const t = "${TOKEN}"`],
  ["secret", "a.js", `t = "${TOKEN}"`, 't = "[redacted]"'],
  ["pass", "a.js", `t = '${TOKEN}'`, `t = "${TOKEN}";`],
  ["ask", "__snapshots__/a.test.js.snap", "exports[`a`] = `1`;", "exports[`a`] = `2`;"],
  ["test-deleted", "spec/a_spec.rb", "it 'a'", undefined],
])("gives %s for %s going from %j to %j", async (outcome, path, before, after) => {
  expect((await judge([{ path, before, after }])).outcome).toEqual([outcome]);
});

it.each(["binary", "symlink", "submodule", "lfs"] as const)("refuses a change of kind %s", async (kind) => {
  expect((await judge([{ path: "a", kind, after: "" }])).outcome).toEqual(["special-file"]);
});

it("follows the repository's paths and size limit", async () => {
  const settings = settingsSchema.parse({
    max_added_lines: 2,
    paths: { protected: ["db/"], ignored: ["**/*.gen.js"] },
  });
  const outcome = async (path: string, more = {}) =>
    (await judge([{ path, after: "a\nb\nc" }], { settings, ...more })).outcome;
  expect(await outcome("db/a.sql")).toContain("protected-path");
  expect(await outcome("x/a.gen.js")).toContain("ignored-path");
  expect(await outcome("a.js")).toEqual(["size"]);
  expect(await outcome("a.js", { mechanical: true })).toEqual(["pass"]);
  expect(await outcome("yarn.lock")).toEqual(["pass"]);
  expect(await outcome("a.js", { read: async () => undefined })).toContain("unreadable");
});

it("refuses code that is built to be slow to check", async () => {
  expect((await judge([{ path: "a.test.js", after: "if ".repeat(10_000) }])).outcome).toEqual(["unreadable"]);
});
