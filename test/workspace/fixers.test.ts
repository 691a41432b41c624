import { cpSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { findCheckCommands } from "../../src/workspace/check-commands.ts";
import { findFixers } from "../../src/workspace/fixers.ts";
import { commandsIn, rewritesFiles } from "../../src/workspace/package-scripts.ts";
import { makeRepository, scratchFolder } from "../support/repository.ts";
import { makeWorkspaces, openClone } from "../support/workspace.ts";
import { fakeTools } from "./servers.ts";

const ECHO = 'echo "$PWD: $(basename $0) $*"';
const manifest = (fields) => JSON.stringify(fields);
const names = (fixers) => fixers.map(({ name }) => name);
const open = (files, tools) =>
  openClone(makeRepository(files), {}, makeWorkspaces(tools && { toolchainFolders: [tools] }));

describe("fixers", () => {
  it.each([
    ["format", "prettier --write .", true],
    ["format", "prettier --check .", false],
    ["format", "prettier .", false],
    ["fmt", "node tools/tidy.js", true],
    ["format:check", "node tools/tidy.js", false],
    ["lint", "eslint .", false],
    ["lint", "eslint --fix-dry-run .", false],
    ["lint:fix", "npm run lint -- --fix", true],
    ["fix", "npm audit fix", false],
    ["test:fix", "vitest --update", false],
    ["release", "prettier --write . && npm publish", false],
  ])("tells whether the script %s (%s) writes", (name, body, writes) => {
    expect(rewritesFiles(name, { lint: "eslint .", [name]: body })).toBe(writes);
  });

  it("splits any line into commands, and plain ones exactly", () => {
    const words = fc.array(fc.stringMatching(/^[\w./=-]{1,8}$/), { minLength: 1 });
    const plain = fc.property(fc.array(words), fc.constantFrom(" && ", ";", "\n", " | "), (commands, joint) => {
      expect(commandsIn(commands.map((command) => command.join(" ")).join(joint))).toEqual(commands);
    });
    fc.assert(plain, { seed: 3 });
    fc.assert(
      fc.property(fc.string(), (line) => commandsIn(line).every((command) => command.length > 0)),
      { seed: 3 },
    );
  });

  it("keeps a whole-repository script to the given paths, and spares earlier edits", async () => {
    const scripts = {
      format: "for f in *.js; do echo tidy > $f; done; touch stray.js; rm gone.md",
      "format:check": "true",
      ci: "npm run format:check",
    };
    const clone = await open({
      "package.json": manifest({ scripts }),
      "a.js": "messy",
      "b.js": "messy",
      "c.js": "messy",
      "gone.md": "here",
    });
    await clone.files.write("b.js", Buffer.from("edited"));
    const [fixer, ...others] = await findFixers(clone);
    expect([fixer.name, others]).toEqual(["npm run format", []]);
    expect([fixer.fits("npm ci && npm run ci"), fixer.fits("cargo test")]).toEqual([true, false]);
    expect(await fixer.apply(clone, ["a.js"])).toMatchObject({ exitCode: 0 });
    expect((await clone.git.diff("HEAD")).map(({ path, hunks }) => [path, hunks[0].lines.at(-1).text])).toEqual([
      ["a.js", "tidy"],
      ["b.js", "edited"],
    ]);
  });

  it("fixes lint and format with the real Biome", async () => {
    const tools = scratchFolder();
    cpSync(createRequire(import.meta.url).resolve(`@biomejs/cli-linux-${process.arch}/biome`), join(tools, "biome"));
    const messy = "let   a = 1\nexport {a}";
    const clone = await open(
      { "web/biome.json": "{}\n", "web/-rf.ts": messy, "web/other.ts": messy, "top.ts": messy },
      tools,
    );
    const fixer = (await findFixers(clone)).find((it) => it.fits("npx biome ci ."));
    expect(fixer.handles("top.ts")).toBe(false);
    await fixer.apply(clone, ["web/-rf.ts", "web/deleted.ts", "top.ts"]);
    expect((await clone.git.diff("HEAD")).map(({ path }) => path)).toEqual(["web/-rf.ts"]);
    expect((await clone.files.read("web/-rf.ts")).toString()).toBe("const a = 1;\n\nexport { a };\n");
  });

  it("finds each tool from the files, and calls it in its own package", async () => {
    const tools = fakeTools(
      Object.fromEntries(["eslint", "prettier", "cargo", "gofmt", "ruff", "black"].map((name) => [name, ECHO])),
    );
    const sources = ["web/a.ts", "crate/src/a.rs", "service/a.go", "py/a.py", "old/a.py"];
    const settings = {
      "web/package.json": manifest({ scripts: { lint: "prettier --single-quote --check ." } }),
      "web/eslint.config.js": "",
      "crate/Cargo.toml": "",
      "service/go.mod": "",
      "py/ruff.toml": "",
      "old/pyproject.toml": "[tool.black]\n",
    };
    const clone = await open({ ...settings, ...Object.fromEntries(sources.map((path) => [path, ""])) }, tools);
    const calls = [];
    for (const fixer of await findFixers(clone)) calls.push((await fixer.apply(clone, sources)).output.trim());
    expect(calls).toEqual([
      "web: eslint --fix ./a.ts",
      "crate: cargo clippy --fix --allow-dirty --allow-staged --allow-no-vcs --all-targets",
      "py: ruff check --fix --force-exclude ./a.py",
      "web: prettier --write --ignore-unknown --single-quote ./a.ts",
      "crate: cargo fmt --all --",
      "service: gofmt -w ./a.go",
      "py: ruff format --force-exclude ./a.py",
      "old: black ./a.py",
    ]);
  });

  it("finds a tool that only the CI command names, with its version and options", async () => {
    const clone = await open({ "a.py": "", "a.js": "" }, fakeTools({ black: ECHO, npx: ECHO }));
    expect(await findFixers(clone, ["pip install black ruff && pytest"])).toEqual([]);
    const fixers = await findFixers(clone, ["black -l 100 --check .", "npx prettier@3.1.0 --check ."]);
    expect(names(fixers.filter((fixer) => fixer.fits("black --check .")))).toEqual(["Black"]);
    const calls = [];
    for (const fixer of fixers) calls.push((await fixer.apply(clone, ["a.py", "a.js"])).stdout.split(": ")[1]);
    expect(calls).toEqual(["npx --yes -- prettier@3.1.0 --write --ignore-unknown ./a.js\n", "black -l 100 ./a.py\n"]);
  });
});

it("finds the quick checks of the packages that hold these paths", async () => {
  const clone = await open({
    "package.json": manifest({
      scripts: { lint: "eslint .", test: "npm run lint && vitest run", check: "biome check --write" },
    }),
    "yarn.lock": "",
    "web/package.json": manifest({ scripts: { test: 'echo "Error: no test specified" && exit 1' } }),
    "crate/Cargo.toml": "",
    "py/pyproject.toml": "[tool.pytest.ini_options]\n",
  });
  expect(await findCheckCommands(clone, ["web/a.ts", "py/a.py", "README.md"])).toEqual([
    { run: "yarn run test", folder: "." },
    { run: "python -m pytest -q", folder: "py" },
  ]);
  expect(await findCheckCommands(clone, ["README.md"])).toEqual([]);
});
