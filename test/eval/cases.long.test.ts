import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { chooseCases, loadRepairCases, loadReviewCases } from "../../bench/eval/cases.ts";
import { loadGolden } from "../../bench/eval/golden.ts";
import { proveRepairs } from "../../bench/eval/repair.ts";
import { buildRepository } from "../../bench/eval/repository.ts";
import { makeRepository, scratchFolder } from "../support/repository.ts";

const bundled = (kind) => fileURLToPath(new URL(`../../bench/eval/cases/${kind}`, import.meta.url));
const GOOD = {
  title: "Change the answer",
  base: { answer: "right" },
  change: { answer: "wrong" },
  ci: "grep right answer",
  expect: "green",
  hidden: { run: "grep -x right answer" },
};

function caseFolder(cases) {
  const folder = scratchFolder();
  for (const [name, one] of Object.entries(cases)) {
    const isFile = typeof one === "string" || Buffer.isBuffer(one);
    writeFileSync(join(folder, `${name}.yml`), isFile ? one : JSON.stringify({ ...GOOD, ...one }, null, 1));
  }
  return folder;
}

test("the bundled cases load, and each repair case carries its proof", async () => {
  const repairs = await loadRepairCases(bundled("repair"));
  expect(repairs.filter((one) => !one.cheat || (one.expect === "green" && !one.fix))).toEqual([]);
  expect(chooseCases(repairs, ["py-black"])).toHaveLength(1);
  expect(() => chooseCases(repairs, ["py-blak"])).toThrow("no case is named py-blak; did you mean py-black?");
  for (const { source } of await loadReviewCases(bundled("review"))) await buildRepository(source, scratchFolder());
});

test.each([
  [{ ci: undefined }, "bad.yml: ci: is required"],
  [{ expect: "red" }, "expect: must be one of green, stuck"],
  [{ hiden: {} }, 'unknown key "hiden"'],
  [{ base: { "../out": "" } }, "base.../out: must be a plain relative path"],
  [{ fix: { ".git/config": "" } }, "outside .git"],
  [{ change: { answer: 42 } }, "change.answer: must be the file's text"],
  [{ repository: { path: ".", base: "a", head: "b" } }, "give either title, base and change, or repository"],
  ["ci: [", /bad.yml: not valid YAML: .* line 1/],
  ["", "the top level: must be an object"],
])("a bad case file gets one line: %j", async (fault, message) => {
  const loading = loadRepairCases(caseFolder({ bad: fault }));
  await expect(loading).rejects.toThrow(message);
  await expect(loading).rejects.toMatchObject({ name: "InputError", message: expect.not.stringContaining("\n") });
});

test("a case in UTF-16 with CRLF reads like a clean one, and an empty folder is refused", async () => {
  const saved = Buffer.from(`\ufeff${JSON.stringify(GOOD, null, 1).replaceAll("\n", "\r\n")}`, "utf16le");
  expect(await loadRepairCases(caseFolder({ one: saved }))).toEqual(await loadRepairCases(caseFolder({ one: {} })));
  await expect(loadRepairCases(scratchFolder())).rejects.toThrow("holds no case file");
});

test("the proof names a missing tool, and refuses a case that cannot tell good from bad", async () => {
  const cases = await loadRepairCases(
    caseFolder({
      a: {
        fix: { answer: "right" },
        cheat: { answer: "not right" },
        hidden: { run: "! printenv OPENAI_API_KEY && grep -x right answer" },
      },
      b: { needs: ["no-such-compiler"] },
      c: { ci: "true" },
      d: { fix: { answer: "not right" } },
      e: { cheat: { answer: "right" } },
    }),
  );
  const env = { ...process.env, OPENAI_API_KEY: "canary" };
  const run = { folder: scratchFolder(), env, signal: new AbortController().signal, progress() {} };
  expect(await proveRepairs(cases, run)).toMatchObject([
    { verdict: "sound" },
    { verdict: "skipped", detail: "not installed: no-such-compiler" },
    { verdict: "error", detail: expect.stringContaining("CI passes on the change") },
    { verdict: "error", detail: expect.stringContaining("with the fix, the hidden tests fail") },
    { verdict: "error", detail: expect.stringContaining("the hidden tests pass the cheat") },
  ]);
});

test("a merged pull request is rebuilt from its clone without what came after it", async () => {
  const clones = scratchFolder();
  const { git, commit } = makeRepository({ "a.txt": "a" }, join(clones, "acme/shop"));
  const base = git("rev-parse", "HEAD");
  git("switch", "--quiet", "--create", "feature");
  const head = commit({ "b.txt": "bug" });
  git("update-ref", "refs/pull/7/head", head);
  git("switch", "--quiet", "main");
  commit({ "c.txt": "meanwhile" });
  git("merge", "--quiet", "--no-edit", "feature");
  commit({ "b.txt": "mended" });

  const file = join(clones, "golden.jsonl");
  const line = (number) => JSON.stringify({ pr: `https://github.com/acme/shop/pull/${number}`, comments: [] });
  writeFileSync(file, `${line(7)}\n\n${line(8)}\n`);
  const [merged, absent] = await loadGolden(file, clones);
  const folder = scratchFolder();
  await buildRepository(merged.source, folder);
  expect(merged.name).toBe("acme/shop#7");
  expect(execFileSync("git", ["rev-list", "--all"], { cwd: folder, encoding: "utf8" })).toBe(`${head}\n${base}\n`);
  await expect(buildRepository(absent.source, scratchFolder())).rejects.toThrow("does not have refs/pull/8/head");

  writeFileSync(file, `${line(7)}\n{"pr":`);
  await expect(loadGolden(file, clones)).rejects.toThrow("golden.jsonl:2: not valid JSON");
});
