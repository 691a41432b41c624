import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { resolveScope } from "../../src/review/scope.ts";
import { ciDance } from "../support/cli.ts";
import { scratchFolder } from "../support/repository.ts";
import { startScriptedModel } from "../support/scripted-model.ts";
import { openClone } from "../support/workspace.ts";
import { finding, GITHUB_TOKEN, makeChange, reports } from "./support.ts";

test("with no model, a credential is found at its line, and the report says that no model ran", async () => {
  const { folder, git } = makeChange(
    { ".github/ci-dance.yml": "persona: false\npaths:\n  ignored: [samples/**]\n" },
    {
      ".github/ci-dance.yml": "paths:\n  ignored: ['**']\n",
      "src/client.js": `start();\nconnect("${GITHUB_TOKEN}");\n`,
      "samples/demo.js": "debugger;\n",
    },
  );
  git("branch", "--move", "feat/$(x)#1");
  writeFileSync(join(folder, "draft.js"), "");
  const temporary = scratchFolder();
  const run = await ciDance(["review", "--fail-on", "High"], { cwd: folder, env: { TMPDIR: temporary } });
  expect(run.exitCode).toBe(1);
  expect(run.stdout.match(/^ {2}\S+ \S+ \S+/gm)).toEqual(["  SEC-001 CRITICAL src/client.js:2"]);
  expect(run.stdout).toContain("Uncommitted changes (1 path)");
  expect(run.stderr).toMatch(/^secret scan: 1 finding/);
  const [json, ...others] = ["json", "md", "html"].map((format) =>
    readFileSync(join(folder, `grumpy-review/report.${format}`), "utf8"),
  );
  expect(JSON.parse(json).metadata).toMatchObject({ no_model: true, branch: "feat/$(x)#1" });
  expect(others[0]).toMatch(/no model/i);
  expect([run.stdout, run.stderr, json, ...others].join()).not.toContain(GITHUB_TOKEN);
  expect(readdirSync(temporary).filter((name) => name.startsWith("ci-dance"))).toEqual([]);
});

test("a finding that was dismissed in the last report is not listed again, and does not fail the run", async () => {
  const { folder } = makeChange({}, { "a.js": "go();\ndebugger;\n" });
  const review = () => ciDance(["review", "--format", "json", "--fail-on", "medium"], { cwd: folder });
  expect((await review()).exitCode).toBe(1);
  const file = join(folder, "grumpy-review/report.json");
  const report = JSON.parse(readFileSync(file, "utf8"));
  expect(report.findings[0].findings[0].suggestion).toBe("");
  report.findings[0].findings[0].triage = { action: "dismiss", date: "2026-01-01T00:00:00Z" };
  writeFileSync(file, JSON.stringify(report));
  const again = await review();
  expect(again).toMatchObject({ exitCode: 0, stdout: expect.stringContaining("1 dismissed earlier") });
  expect(again.stdout).not.toContain("FE-001");
});

test("with a model it shows each reviewer's progress, and an incomplete review exits with 1", async () => {
  const { folder } = makeChange({}, { "a.js": "go();\n", "b.py": "go()\n" });
  const script = ({ role, job }) =>
    role === "Smythe" ? { error: { status: 401 } } : { review: reports(finding("a.js:1")) }[job];
  const { env } = await startScriptedModel(script, "openai");
  const run = await ciDance(["review", "last", "1", "commit", "--format", "sarif", "--out", "out"], {
    cwd: folder,
    env,
  });
  expect(run.stderr).toMatch(/Bilby: started[\s\S]*Bilby: 1 finding[\s\S]*input tokens/);
  expect(run.stdout).toMatch(/FE-001 HIGH a.js:1[\s\S]*Incomplete: Smythe did not finish/);
  expect(run.exitCode).toBe(1);
  expect(readdirSync(join(folder, "out"))).toEqual(["report.sarif"]);
});

test.each([
  [["nonsense"], 'Unknown scope "nonsense"'],
  [["--base", "HEAD"], "Nothing to review"],
  [["--base", "stranger"], "no merge base"],
  [["--base", "nowhere"], 'Unknown --base "nowhere"'],
])("review %j gives one line and no report", async (args, cause) => {
  const { folder, git } = makeChange({}, { "a.js": "go();\n" });
  git("branch", "stranger", git("commit-tree", "HEAD^{tree}", "-m", "Unrelated"));
  const run = await ciDance(["review", ...args], { cwd: folder });
  expect([run.exitCode, run.stdout]).toEqual([2, ""]);
  expect(run.stderr.split("\n")).toEqual([expect.stringContaining(cause)]);
  expect(existsSync(join(folder, "grumpy-review"))).toBe(false);
});

test("a scope is paths, a branch or the last commits", async () => {
  const repository = makeChange({ "gone.js": "old\n" }, { "src/a.js": "a\n", "a b/c.js": "c\n", "gone.js": null });
  const [base, first] = ["main", "feature"].map((name) => repository.git("rev-parse", name));
  repository.git("branch", "feat/$(x)#1");
  const head = repository.commit({ "src/b.js": "b\n" });
  const clone = await openClone(repository, { refs: ["HEAD"] });
  const scope = (text, folder?) => resolveScope(clone, [text], { head, base: async () => base, folder });
  expect(await scope("")).toEqual({ base, head });
  expect(await scope("Last 1 Commits")).toMatchObject({ base: first, head });
  expect(await scope("feat/$(x)#1")).toMatchObject({ base, head: first });
  expect(await scope("main")).toMatchObject({ base, head });
  expect((await scope("a b/c.js")).paths).toEqual(["a b/c.js"]);
  expect((await scope("./src/, `a b` gone.js")).paths).toEqual(["src", "a b", "gone.js"]);
  expect((await scope("a.js", "src")).paths).toEqual(["src/a.js"]);
  await expect(scope("last 9 commits")).rejects.toThrow("no earlier commit");
  await expect(scope("../elsewhere")).rejects.toThrow("Unknown scope");
});
