import { describe, expect, it } from "vitest";
import { findLockFiles, regenerateLockFile } from "../../src/workspace/lock-files.ts";
import { makeRepository } from "../support/repository.ts";
import { makeWorkspaces, openClone } from "../support/workspace.ts";
import { fakeTools, serveRegistry } from "./servers.ts";

const PACKAGES = { pad: { "index.js": "genuine" }, trim: { "index.js": "trim" } };
const text = async (clone, path) => (await clone.files.read(path))?.toString();

describe("installing", () => {
  it("uses the cache within one repository and scope only, and no command can poison it", async () => {
    const registry = await serveRegistry(PACKAGES);
    const scripts = { postinstall: "cp source.txt built.txt; echo touched >> notes.txt" };
    const repository = makeRepository({
      ...registry.project(["pad"], { scripts }),
      "source.txt": "one",
      "notes.txt": "",
    });
    const workspaces = makeWorkspaces({ hostEnv: registry.hostEnv });
    const installed = async (request, before = "") => {
      const clone = await openClone(repository, request, workspaces);
      if (before) await clone.run(before);
      registry.requests.length = 0;
      expect(await clone.install()).toEqual({ ok: true });
      return { clone, downloaded: registry.requests.length > 0 };
    };

    expect((await installed({}, "echo poison > ~/.npm-poison")).downloaded).toBe(true);
    const first = await installed({});
    expect(first.downloaded).toBe(true);
    expect(await first.clone.git.diff("HEAD")).toEqual([]);
    await first.clone.run("echo poison > node_modules/pad/index.js");

    repository.commit({ "source.txt": "two" });
    const second = await installed({});
    expect(second.downloaded).toBe(false);
    expect(await text(second.clone, "node_modules/pad/index.js")).toBe("genuine");
    expect(await text(second.clone, "built.txt")).toBe("two");
    expect((await installed({ cacheScope: "fork" })).downloaded).toBe(true);
    expect((await installed({ remote: { key: "other", url: repository.folder } })).downloaded).toBe(true);
  });

  it("spares a repeated npm ci only while nothing has changed", async () => {
    const registry = await serveRegistry(PACKAGES);
    const clone = await openClone(
      makeRepository(registry.project(["pad"])),
      {},
      makeWorkspaces({ hostEnv: registry.hostEnv }),
    );
    await clone.install();
    expect((await clone.run("mkdir node_modules/.cache; npm ci")).output).toContain("already matches");

    const manifest = await clone.files.read("package.json");
    await clone.files.write("package.json", Buffer.from(registry.project(["pad", "trim"])["package.json"]));
    expect(await clone.run("npm ci")).toMatchObject({ exitCode: 1, output: expect.stringContaining("in sync") });
    await clone.files.write("package.json", manifest);

    await clone.run("echo cheat > node_modules/pad/index.js; npm ci");
    expect(await text(clone, "node_modules/pad/index.js")).toBe("genuine");
  });

  it("picks the package manager from the files, and does nothing without dependencies", async () => {
    const record = 'echo "$(basename $0) $*" >> /tmp/calls';
    const venv = "mkdir -p ~/.venv/bin; touch ~/.venv/bin/activate";
    const tools = fakeTools({
      ...Object.fromEntries(
        ["npm", "pnpm", "yarn", "cargo", "go", "uv", "poetry", "python"].map((name) => [name, record]),
      ),
      python3: venv,
    });
    const needs = '{"dependencies":{"a":"1"}}';
    const files = {
      "bare/package.json": "{}",
      "bare/Cargo.toml": '[package]\nname = "a"\n[dependencies]\n',
      "bare/go.mod": "module a\n",
      "bare/pyproject.toml": "[tool.black]\n",
      "npm/package.json": `\ufeff${needs}`,
      "pnpm/package.json": "{}",
      "pnpm/pnpm-lock.yaml": "",
      "pnpm/pnpm-workspace.yaml": "",
      "pnpm/app/package.json": needs,
      "yarn/package.json": needs,
      "yarn/yarn.lock": "\n__metadata:\n",
      "rust/Cargo.toml": '[dependencies]\nserde = "1"\n',
      "go/go.mod": "module a\nrequire b v1.0.0\n",
      "uv/uv.lock": "",
      "poetry/poetry.lock": "",
      "pip/requirements.txt": "flask\n",
    };
    const clone = await openClone(makeRepository(files), {}, makeWorkspaces({ toolchainFolders: [tools] }));
    for (const folder of [".", "bare", "npm", "npm", "pnpm/app", "yarn", "rust", "go", "uv", "poetry", "pip"]) {
      expect(await clone.install(folder), folder).toEqual({ ok: true });
    }
    expect((await clone.run("cat /tmp/calls")).output.trim().split("\n")).toEqual([
      "npm install --no-package-lock",
      "pnpm install --frozen-lockfile",
      "yarn install --immutable",
      "cargo fetch",
      "go mod download -modcacherw",
      "uv sync --frozen",
      "poetry install --no-interaction",
      "python -m pip install -r requirements.txt",
    ]);
  });

  it("runs set-up commands instead, and reports the one that fails", async () => {
    const repository = makeRepository({ "package.json": '{"dependencies":{"a":"1"}}' });
    const clone = await openClone(repository, { setup: ["echo made > made.txt", "echo no database; exit 3"] });
    expect(await clone.install()).toEqual({ ok: false, reason: "The set-up failed with exit code 3:\nno database" });
    expect(await text(clone, "made.txt")).toBe("made\n");
    expect(await clone.git.diff("HEAD")).toEqual([]);
  });
});

describe("regenerating a lock file", () => {
  it("adds what is missing, resolves conflicts, runs no script and names no mirror", async () => {
    const registry = await serveRegistry(PACKAGES);
    const scripts = { preinstall: "touch /tmp/script-ran", prepare: "touch /tmp/script-ran" };
    const [stale, wanted] = [registry.project(["pad"]), registry.project(["pad", "trim"], { scripts })];
    const conflicted = stale["package-lock.json"].replace(
      '  "requires": true,\n',
      "<<<<<<< HEAD\n  ours\n=======\n$&>>>>>>> main\n",
    );
    const repository = makeRepository({
      "web/package.json": wanted["package.json"],
      "web/package-lock.json": conflicted,
      "Cargo.lock": "",
    });
    const clone = await openClone(repository, {}, makeWorkspaces({ hostEnv: registry.hostEnv }));
    expect(await findLockFiles(clone, ["web/package.json"])).toEqual(["web/package-lock.json"]);

    expect(await regenerateLockFile(clone, "web/package-lock.json")).toEqual({ ok: true });
    const lock = JSON.parse(await text(clone, "web/package-lock.json"));
    const { "": _, ...packages } = JSON.parse(wanted["package-lock.json"]).packages;
    expect(lock.packages).toMatchObject(packages);
    expect(lock.name).toBe("web");
    expect((await clone.git.diff("HEAD")).map(({ path }) => path)).toEqual(["web/package-lock.json"]);
    expect((await clone.run("test -e /tmp/script-ran")).exitCode).toBe(1);
  });

  it("leaves the tree as it was when the package manager fails", async () => {
    const tools = fakeTools({ cargo: "echo half > Cargo.lock; echo no such crate; exit 101" });
    const clone = await openClone(
      makeRepository({ "Cargo.lock": "whole\n" }),
      {},
      makeWorkspaces({ toolchainFolders: [tools] }),
    );
    expect(await regenerateLockFile(clone, "Cargo.lock")).toEqual({
      ok: false,
      reason: expect.stringContaining("no such crate"),
    });
    expect(await clone.git.diff("HEAD")).toEqual([]);
  });
});
