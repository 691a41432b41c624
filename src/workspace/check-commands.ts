import { posix } from "node:path";
import { normalPath, selfAndParents, shellWord } from "./names.ts";
import { expand, rewritesFiles, scriptsRunBy } from "./package-scripts.ts";
import { dependenciesOf, Project } from "./project.ts";
import type { Clone } from "./types.ts";

export interface CheckCommand {
  run: string;
  folder: string;
}

interface Ecosystem {
  files: RegExp;
  manifests: string[];
  commands(project: Project, folder: string): Promise<string[]>;
}

/** One script of each group, quickest group first. */
const SCRIPT_GROUPS = [
  ["format:check", "fmt:check", "check:format", "format-check"],
  ["lint", "check:lint"],
  ["typecheck", "type-check", "check:types", "check-types", "tsc"],
  ["check"],
  ["test:unit", "test"],
];
const NEVER_QUICK = /no test specified|--watch(?:All)?(?![\w=])|\b(playwright|cypress|docker)\b/;
const PYTHON_SETTINGS = ["pyproject.toml", "setup.cfg", "tox.ini"];

const ECOSYSTEMS: Ecosystem[] = [
  { files: /\.([cm]?[jt]sx?|vue|svelte|astro|s?css|html|json)$/, manifests: ["package.json"], commands: nodeCommands },
  { files: /\.rs$|(^|\/)Cargo\.(toml|lock)$/, manifests: ["Cargo.toml"], commands: async () => ["cargo test"] },
  {
    files: /\.go$|(^|\/)go\.(mod|sum)$/,
    manifests: ["go.mod"],
    commands: async () => ["go vet ./...", "go test ./..."],
  },
  {
    files: /\.pyi?$/,
    manifests: [...PYTHON_SETTINGS, "setup.py", "pytest.ini", "requirements.txt"],
    commands: pythonCommands,
  },
];

/** The repository's own quick checks for these paths, from the closest package that has any. Quickest first. */
export async function findCheckCommands(clone: Clone, paths: string[]): Promise<CheckCommand[]> {
  const project = await Project.of(clone.files);
  const found: CheckCommand[] = [];
  for (const { files, manifests, commands } of ECOSYSTEMS) {
    const relevant = paths.flatMap((path) => normalPath(path) ?? []).filter((path) => files.test(path));
    const known = new Map<string, string[]>();
    for (const start of new Set(relevant.map(posix.dirname))) {
      for (const folder of selfAndParents(start).filter((parent) => project.has(parent, ...manifests))) {
        if (!known.has(folder)) known.set(folder, await commands(project, folder));
        if (known.get(folder)?.length) break;
      }
    }
    for (const [folder, runs] of known) found.push(...runs.map((run) => ({ run, folder })));
  }
  return found;
}

async function nodeCommands(project: Project, folder: string): Promise<string[]> {
  const manifest = await project.manifest(folder);
  const { scripts } = manifest;
  const textOf = (name: string): string => expand(scripts[name] ?? "", scripts);
  const usable = (name: string): boolean =>
    name in scripts && !rewritesFiles(name, scripts) && !NEVER_QUICK.test(textOf(name));
  const chosen = SCRIPT_GROUPS.flatMap((group) => group.find(usable) ?? []);
  const runBy = (name: string, other: string): boolean => scriptsRunBy(scripts[other] ?? "", scripts).includes(name);
  const distinct = chosen.filter((name) => !chosen.some((other) => runBy(name, other) && !runBy(other, name)));
  const manager = await project.nodeManager(folder);
  const typed = project.has(folder, "tsconfig.json") && dependenciesOf(manifest).includes("typescript");
  const untyped = typed && !chosen.some((name) => /\btsc\b|type/.test(`${name} ${textOf(name)}`));
  const tsc = manager === "npm" ? "npx --no -- tsc --noEmit" : `${manager} tsc --noEmit`;
  return [...(untyped ? [tsc] : []), ...distinct.map((name) => `${manager} run ${shellWord(name)}`)];
}

async function pythonCommands(project: Project, folder: string): Promise<string[]> {
  const names = [...PYTHON_SETTINGS, "requirements.txt", "requirements-dev.txt"];
  const settings = (await Promise.all(names.map((name) => project.text(folder, name)))).join("\n");
  const pytest = /\bpytest\b/.test(settings) || project.has(folder, "pytest.ini", "conftest.py", "tests/conftest.py");
  return [
    ...(/^\[tool\.ruff/m.test(settings) || project.has(folder, "ruff.toml", ".ruff.toml") ? ["ruff check ."] : []),
    ...(/^\[(tool\.)?mypy\]/m.test(settings) || project.has(folder, "mypy.ini") ? ["mypy ."] : []),
    ...(pytest ? ["python -m pytest -q"] : []),
  ];
}
