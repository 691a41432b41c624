import { posix } from "node:path";
import { z } from "zod";
import { isUnder, selfAndParents, shellWord } from "./names.ts";
import { dependenciesOf, NODE_LOCKS, type Project, parseJson } from "./project.ts";
import { INSIDE } from "./sandbox-layout.ts";

/** One way to install the dependencies of one folder. */
export interface InstallPlan {
  name: string;
  folder: string;
  script: string;
  /** What is still to run once the outputs have come from the cache. */
  afterRestore: string;
  /** The files that decide what gets installed. */
  inputs: string[];
  /** The folders to cache, as the sandbox sees them. */
  outputs: string[];
}

export const NPM_CI = "npm ci";
const NODE_INPUT =
  /(^|\/)(package(-lock)?\.json|npm-shrinkwrap\.json|pnpm-(lock|workspace)\.yaml|yarn\.lock|\.npmrc|\.yarnrc(\.yml)?|\.pnpmfile\.cjs)$|\.(patch|tgz)$/;
const CARGO_INPUT = /(^|\/)(Cargo\.(toml|lock)|\.cargo\/config(\.toml)?)$/;
const GO_INPUT = /(^|\/)go\.(mod|sum|work)$/;
const PYTHON_INPUT =
  /(^|\/)(pyproject\.toml|setup\.(py|cfg)|(uv|poetry)\.lock)$|(requirements|constraints)[\w./-]{0,80}\.txt$/;
const REQUIREMENTS = ["", "-dev", "_dev", "-test", "_test", "-lint"]
  .map((suffix) => `requirements${suffix}.txt`)
  .concat("dev-requirements.txt", "test-requirements.txt", "requirements/dev.txt", "requirements/test.txt");
const LIFECYCLE = ["preinstall", "install", "postinstall", "prepublish", "preprepare", "prepare", "postprepare"];
const DOWNLOADS = {
  node: [".npm/_cacache", ".cache/node/corepack", ".local/share/pnpm", ".cache/yarn", ".yarn/berry"],
  cargo: [".cargo/registry"],
  go: ["go/pkg/mod"],
  python: [".cache/pip", ".cache/uv"],
};

const inHome = (folders: string[]): string[] => folders.map((folder) => posix.join(INSIDE.home, folder));
const inputsOf = (project: Project, folder: string, pattern: RegExp): string[] =>
  project.paths.filter((path) => isUnder(folder, path) && pattern.test(path));

/** What a command in `folder` needs. Nothing, for a project without dependencies. */
export async function detectPlans(project: Project, folder: string): Promise<InstallPlan[]> {
  const plans = await Promise.all([nodePlan, cargoPlan, goPlan, pythonPlan].map((plan) => plan(project, folder)));
  return plans.flatMap((plan) => plan ?? []);
}

/** Set-up commands may build from source, so they run in every clone, and only their downloads are cached. */
export async function setupPlans(project: Project, commands: string[]): Promise<InstallPlan[]> {
  const detected = commands[0]?.trim() === NPM_CI ? await nodePlan(project, ".") : undefined;
  const first = detected?.script === NPM_CI ? [detected] : [];
  if (commands.length === first.length) return first;
  const script = commands
    .slice(first.length)
    .map((command) => `bash -e -c ${shellWord(command)}`)
    .join("\n");
  const inputs = [NODE_INPUT, CARGO_INPUT, GO_INPUT, PYTHON_INPUT].flatMap((pattern) =>
    inputsOf(project, ".", pattern),
  );
  const outputs = inHome(Object.values(DOWNLOADS).flat());
  return [...first, { name: "The set-up", folder: ".", script, afterRestore: script, inputs, outputs }];
}

async function nodeRoot(project: Project, start: string): Promise<string | undefined> {
  const nearest = project.nearest(start, "package.json");
  for (const folder of nearest === undefined ? [] : selfAndParents(nearest)) {
    if (folder === nearest && project.has(folder, ...NODE_LOCKS.keys())) return folder;
    if (project.has(folder, "pnpm-workspace.yaml") || (await project.manifest(folder)).workspaces.length > 0)
      return folder;
  }
  return nearest;
}

async function nodePlan(project: Project, start: string): Promise<InstallPlan | undefined> {
  const folder = await nodeRoot(project, start);
  if (folder === undefined) return undefined;
  const manifest = await project.manifest(folder);
  const hasMembers = manifest.workspaces.length > 0 || project.has(folder, "pnpm-workspace.yaml");
  if (!hasMembers && dependenciesOf(manifest).length === 0) {
    // A folder with a bare package.json still resolves the packages of those above it.
    return folder === "." ? undefined : nodePlan(project, posix.dirname(folder));
  }
  const manager = await project.nodeManager(folder);
  const locked = [...NODE_LOCKS].some(([lock, owner]) => owner === manager && project.has(folder, lock));
  const frozen = (await project.usesModernYarn(folder)) ? "--immutable" : "--frozen-lockfile";
  const script =
    manager === "npm"
      ? locked
        ? NPM_CI
        : "npm install --no-package-lock"
      : `${manager} install${locked ? ` ${frozen}` : ""}`;
  const packages = hasMembers
    ? project.foldersWith("package.json").filter((member) => isUnder(folder, member))
    : [folder];
  return {
    name: script,
    folder,
    script,
    afterRestore: manager === "npm" && (locked || !hasMembers) ? await ownInstallScripts(project, folder) : script,
    inputs: inputsOf(project, folder, NODE_INPUT),
    outputs: [...packages.map((member) => posix.join(INSIDE.tree, member, "node_modules")), ...inHome(DOWNLOADS.node)],
  };
}

/** The install scripts of the project's own packages. They may depend on any source file, so no cache stands for them. */
async function ownInstallScripts(project: Project, folder: string): Promise<string> {
  if (/^ignore-scripts *= *true/m.test(await project.text(folder, ".npmrc"))) return "";
  const lock = (await project.text(folder, "npm-shrinkwrap.json")) || (await project.text(folder, "package-lock.json"));
  const listed = z.object({ packages: z.record(z.string(), z.unknown()) }).safeParse(parseJson(lock)).data?.packages;
  const members = Object.keys(listed ?? {}).filter((path) => path !== "" && !path.includes("node_modules/"));
  const lines: string[] = [];
  for (const member of [...members, "."]) {
    const { scripts } = await project.manifest(posix.join(folder, member));
    const own = LIFECYCLE.filter((name) => name in scripts);
    lines.push(...own.map((name) => `(cd ${shellWord(`./${member}`)} && npm run --ignore-scripts ${name})`));
  }
  return lines.join("\n");
}

async function cargoPlan(project: Project, start: string): Promise<InstallPlan | undefined> {
  const folder = project.nearest(start, "Cargo.lock") ?? project.nearest(start, "Cargo.toml");
  if (folder === undefined) return undefined;
  const inputs = inputsOf(project, folder, CARGO_INPUT);
  const texts = await Promise.all(inputs.map((path) => project.text(".", path)));
  const sections = texts.flatMap((text) => text.split(/^\[/m));
  const declares = (section: string): boolean =>
    /^[^\]\n]{0,200}dependencies[\].]/.test(section) && /^[\w"-]/m.test(section.slice(section.indexOf("]")));
  if (!sections.some(declares)) return undefined;
  const script = "cargo fetch";
  return { name: script, folder, script, afterRestore: "", inputs, outputs: inHome(DOWNLOADS.cargo) };
}

async function goPlan(project: Project, start: string): Promise<InstallPlan | undefined> {
  const folder = project.nearest(start, "go.mod");
  if (folder === undefined || project.has(folder, "vendor/modules.txt")) return undefined;
  if (!/^require\b/m.test(await project.text(folder, "go.mod"))) return undefined;
  const [name, inputs] = ["go mod download", inputsOf(project, folder, GO_INPUT)];
  return { name, folder, script: `${name} -modcacherw`, afterRestore: "", inputs, outputs: inHome(DOWNLOADS.go) };
}

/** Fetches uv or Poetry into the private home, for a repository that uses one that the host lacks. */
export function ensurePythonTool(tool: "uv" | "poetry"): string {
  const fetch = `python3 -m venv ~/.local/${tool}; ~/.local/${tool}/bin/pip install --quiet ${tool}`;
  return `if ! command -v ${tool} >/dev/null; then ${fetch}; mkdir -p ~/.local/bin; ln -sf ../${tool}/bin/${tool} ~/.local/bin; fi`;
}

async function pythonPlan(project: Project, start: string): Promise<InstallPlan | undefined> {
  const folder =
    project.nearest(start, "uv.lock", "poetry.lock") ??
    project.nearest(start, "pyproject.toml", "setup.py", ...REQUIREMENTS);
  if (folder === undefined) return undefined;
  const venv = "[ -d ~/.venv ] || python3 -m venv --system-site-packages ~/.venv\n. ~/.venv/bin/activate";
  const plan = (name: string, ...steps: string[]): InstallPlan => ({
    name,
    folder,
    script: steps.join("\n"),
    afterRestore: "",
    inputs: inputsOf(project, folder, PYTHON_INPUT),
    outputs: inHome([".venv", ".local/bin", ".local/uv", ".local/poetry"]),
  });
  if (project.has(folder, "uv.lock")) return plan("uv sync", ensurePythonTool("uv"), "uv sync --frozen");
  if (project.has(folder, "poetry.lock"))
    return plan("poetry install", ensurePythonTool("poetry"), venv, "poetry install --no-interaction");
  const wanted = await pipArguments(project, folder);
  return wanted.length > 0 ? plan("pip install", venv, `python -m pip install ${wanted.join(" ")}`) : undefined;
}

async function pipArguments(project: Project, folder: string): Promise<string[]> {
  const wanted: string[] = [];
  for (const name of REQUIREMENTS) if (/^[^#\s]/m.test(await project.text(folder, name))) wanted.push("-r", name);
  const files = await Promise.all(
    ["pyproject.toml", "setup.py", "setup.cfg"].map((name) => project.text(folder, name)),
  );
  const declared =
    /^dependencies *= *\[\s*["'#]|^\[(project\.optional-|tool\.poetry\.)dependencies\]|install_requires|extras_require/m;
  // pip only warns of an extra that the project does not have.
  if (files.some((text) => declared.test(text))) wanted.push("-e", "'.[dev,test,tests,lint]'");
  return wanted;
}
