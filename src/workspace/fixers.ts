import { posix } from "node:path";
import { FIXER_TOOLS, type FixerTool } from "./fixer-tools.ts";
import { isUnder, normalPath, selfAndParents, shellWord } from "./names.ts";
import { commandsIn, expand, rewritesFiles, scriptsRunBy } from "./package-scripts.ts";
import { dependenciesOf, type Manifest, Project } from "./project.ts";
import { INSIDE } from "./sandbox-layout.ts";
import type { Clone, Fixer, RunResult } from "./types.ts";

const PATHS_PER_CALL = 500;
const PACKAGE_LIMIT = 500;
const PYTHON_FILES = [
  "pyproject.toml",
  "setup.cfg",
  "tox.ini",
  ".pre-commit-config.yaml",
  "requirements.txt",
  "requirements-dev.txt",
  "dev-requirements.txt",
];
const NOTHING_TO_DO: RunResult = { ran: true, exitCode: 0, output: "", stdout: "" };

type Packages = Map<string, Manifest>;
type Step = { folder: string; command: string[]; installs: boolean };

/**
 * The repository's own fixers: its package scripts, then the tools that it uses, lint fixers before formatters.
 * `commands` are failing CI commands. They add tools that only they name, and the options that they pass.
 */
export async function findFixers(clone: Clone, commands: string[] = []): Promise<Fixer[]> {
  const project = await Project.of(clone.files);
  const packages: Packages = new Map();
  for (const folder of project.foldersWith("package.json").slice(0, PACKAGE_LIMIT)) {
    packages.set(folder, await project.manifest(folder));
  }
  const workflows = project.paths.filter((path) => /^\.github\/workflows\/[^/]+\.ya?ml$/.test(path));
  const inCi = [...commands, ...(await Promise.all(workflows.map((path) => project.text(".", path))))];
  const fixers: Fixer[] = [];
  for (const [folder, manifest] of packages) fixers.push(...(await scriptFixers(project, folder, manifest)));
  for (const tool of FIXER_TOOLS) fixers.push(...(await toolFixer(tool, project, packages, inCi)));
  return fixers;
}

async function runSteps(clone: Clone, paths: string[], steps: Step[]): Promise<RunResult> {
  if (steps.length === 0) return NOTHING_TO_DO;
  // A failed install is no reason to stop: the tool may be on PATH, and if it is not, it says so.
  for (const folder of new Set(steps.filter((step) => step.installs).map((step) => step.folder)))
    await clone.install(folder);
  const checkpoint = await clone.git.checkpoint();
  let all = NOTHING_TO_DO;
  for (const { folder, command } of steps) {
    const result = await clone.run(command, { folder });
    all = result.ran && all.ran ? joined(all, result) : result;
    if (!result.ran || result.cutOff) break;
  }
  // A tool that was killed may have left a file half written.
  await clone.git.rollBack(checkpoint, all.ran && !all.cutOff ? paths : []);
  return all;
}

function joined(first: RunResult & { ran: true }, next: RunResult & { ran: true }): RunResult {
  const exitCode = first.exitCode || next.exitCode;
  return { ...next, exitCode, output: first.output + next.output, stdout: first.stdout + next.stdout };
}

function insidePaths(paths: string[]): string[] {
  return paths.flatMap((path) => normalPath(path) ?? []);
}

async function scriptFixers(project: Project, folder: string, { scripts }: Manifest): Promise<Fixer[]> {
  const names = Object.keys(scripts).filter((name) => !name.startsWith("-") && rewritesFiles(name, scripts));
  const manager = names.length > 0 ? await project.nodeManager(folder) : "npm";
  const fixers = names.map((name): Fixer => {
    const text = expand(scripts[name] ?? "", scripts);
    const tools = FIXER_TOOLS.filter((tool) => tool.mention.test(text));
    const kind = /lint|fix$/.test(name) && !/format|fmt|prett/.test(name) ? "lint" : "format";
    const family = kind === "lint" ? /lint/i : /format|fmt|prett|style/i;
    const ownFiles = commandsIn(text)
      .flat()
      .filter((word) => project.has(folder, word) && /\.([cm]?[jt]s|sh|py)$/.test(word));
    const handles = (path: string): boolean => isUnder(folder, path);
    return {
      name: `${manager} run ${name}${folder === "." ? "" : ` in ${folder}`}`,
      kind,
      handles,
      fits(command) {
        const asked = expand(command, scripts);
        if (tools.some((tool) => tool.mention.test(asked)) || ownFiles.some((file) => asked.includes(file)))
          return true;
        return command === kind || scriptsRunBy(command, scripts).some((script) => family.test(script));
      },
      apply(clone, paths) {
        const own = insidePaths(paths).filter(handles);
        return runSteps(
          clone,
          own,
          own.length > 0 ? [{ folder, command: [manager, "run", name], installs: true }] : [],
        );
      },
    };
  });
  return [...fixers.filter(({ kind }) => kind === "lint"), ...fixers.filter(({ kind }) => kind === "format")];
}

async function foldersUsing(tool: FixerTool, project: Project, packages: Packages): Promise<string[]> {
  const folders = project.foldersWith(...tool.configs);
  for (const [folder, manifest] of packages) {
    if (tool.npmPackage && dependenciesOf(manifest).includes(tool.npmPackage)) folders.push(folder);
    else if (Object.values(manifest.scripts).some((script) => callIn(tool, script))) folders.push(folder);
  }
  for (const folder of tool.pythonMark ? project.foldersWith(...PYTHON_FILES).slice(0, PACKAGE_LIMIT) : []) {
    const texts = await Promise.all(PYTHON_FILES.map((name) => project.text(folder, name)));
    if (texts.some((text) => tool.pythonMark?.test(text))) folders.push(folder);
  }
  return folders;
}

/** How a script calls a tool: the words before its name, its name as written, and the words after. */
interface Call {
  before: string[];
  spec: string;
  after: string[];
}

function callIn(tool: FixerTool, script: string): Call | undefined {
  const names = [tool.command[0], tool.npmPackage];
  for (const words of commandsIn(script)) {
    const at = words.findIndex((word) =>
      names.some((name) => word.replace(/(?<=.)@[\w.^~-]+$|^[./]*node_modules\/\.bin\//, "") === name),
    );
    const before = words.slice(0, at);
    if (at < 0 || before.some((word) => /^(#.*|name:|install|add|i|echo)$/.test(word))) continue;
    if (tool.mention.test(words.slice(at).join(" ")))
      return { before, spec: words[at] ?? "", after: words.slice(at + 1) };
  }
  return undefined;
}

function optionsIn(tool: FixerTool, words: string[]): string[] {
  return words.flatMap((word, at) => {
    if (tool.switches?.includes(word)) return [word];
    if (!tool.settings?.includes(word.split("=")[0] ?? "")) return [];
    const option = word.includes("=") ? [word] : words.slice(at, at + 2);
    return option.some((part) => part.includes("$")) ? [] : option;
  });
}

/** The words that start the tool. It is downloaded only where the repository's own command downloads it. */
async function launcher(tool: FixerTool, project: Project, folder: string, call: Call | undefined): Promise<string[]> {
  const [program] = tool.command;
  if (!tool.npmPackage) return call?.before.includes("uvx") ? ["uvx", call.spec] : [program];
  if (call?.before.some((word) => /^(npx|dlx|bunx)$/.test(word))) {
    // The package called `biome` is not Biome, so a bare name must be installed already.
    if (call.spec.startsWith(tool.npmPackage)) return ["npx", "--yes", "--", call.spec];
  }
  const root = project.nearest(folder, "yarn.lock");
  if (root !== undefined && (await project.usesModernYarn(root)))
    return ["yarn", "run", ...(root === folder ? [] : ["--top-level"]), program];
  const bins = selfAndParents(folder).map((parent) => posix.join(INSIDE.tree, parent, "node_modules/.bin"));
  return ["/bin/bash", "-c", `PATH=${shellWord(bins.join(":"))}:$PATH exec "$0" "$@"`, program];
}

async function toolFixer(tool: FixerTool, project: Project, packages: Packages, inCi: string[]): Promise<Fixer[]> {
  const scriptsOf = (folder: string): Manifest["scripts"] => packages.get(folder)?.scripts ?? {};
  const ciCall = inCi.map((command) => callIn(tool, expand(command, scriptsOf(".")))).find(Boolean);
  const folders = [...(await foldersUsing(tool, project, packages)), ...(ciCall ? ["."] : [])];
  if (folders.length === 0) return [];
  const handles = (path: string): boolean => tool.files.test(path) && folders.some((folder) => isUnder(folder, path));

  /** A tool's ignore files and settings count from where it runs: the closest project that uses it. */
  const homeOf = (path: string): string => {
    const using = selfAndParents(posix.dirname(path)).filter((folder) => folders.includes(folder));
    return using.find((folder) => project.has(folder, ...tool.projectFiles)) ?? using.at(-1) ?? ".";
  };

  async function stepsIn(folder: string, paths: string[]): Promise<Step[]> {
    const own = Object.values(scriptsOf(folder))
      .map((script) => callIn(tool, script))
      .find(Boolean);
    const call = folder === "." ? (ciCall ?? own) : (own ?? ciCall);
    const command = [
      ...(await launcher(tool, project, folder, call)),
      ...tool.command.slice(1),
      ...optionsIn(tool, call?.after ?? []),
    ];
    if (!tool.takesPaths) return [{ folder, command, installs: tool.installs }];
    // The leading dot keeps a name such as `-rf.ts` from being read as an option.
    const names = paths.map((path) => `./${posix.relative(`/${folder}`, `/${path}`)}`);
    return Array.from({ length: Math.ceil(names.length / PATHS_PER_CALL) }, (_, batch) => ({
      folder,
      command: [...command, ...names.slice(batch * PATHS_PER_CALL, (batch + 1) * PATHS_PER_CALL)],
      installs: tool.installs,
    }));
  }

  return [
    {
      name: tool.name,
      kind: tool.kind,
      handles,
      fits: (command) =>
        command === tool.kind ||
        [".", ...folders].some((folder) => tool.mention.test(expand(command, scriptsOf(folder)))),
      async apply(clone, paths) {
        const present = new Set(await clone.files.list());
        const own = insidePaths(paths).filter((path) => handles(path) && present.has(path));
        const steps: Step[] = [];
        for (const folder of new Set(own.map(homeOf)))
          steps.push(
            ...(await stepsIn(
              folder,
              own.filter((path) => homeOf(path) === folder),
            )),
          );
        return runSteps(clone, own, steps);
      },
    },
  ];
}
