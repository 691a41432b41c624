// Installs what a fresh clone lacks. It uses nothing but Node, since it runs before `npm ci`.
import { spawnSync } from "node:child_process";
import { accessSync, constants, existsSync, statSync } from "node:fs";
import { delimiter, join } from "node:path";
import { fileURLToPath } from "node:url";

export const ROOT = fileURLToPath(new URL("..", import.meta.url));

/** Programs, and the Debian packages that hold them. */
export const FOR_RUNNING = {
  git: "git",
  "redis-server": "redis-server",
  bwrap: "bubblewrap",
  socat: "socat",
  rg: "ripgrep",
};
export const FOR_TESTING = { ...FOR_RUNNING, chromium: "chromium", pdftotext: "poppler-utils" };

const MANAGERS = [
  { program: "apt-get", steps: [["update"], ["install", "--yes", "--no-install-recommends"]], names: {} },
  { program: "dnf", steps: [["install", "--assumeyes"]], names: { "redis-server": "redis" } },
  { program: "apk", steps: [["add"]], names: { "redis-server": "redis" } },
];

export function say(text) {
  process.stderr.write(`ci-dance: ${text}\n`);
}

function fail(text) {
  say(text);
  process.exit(2);
}

function isInstalled(program) {
  return (process.env.PATH ?? "").split(delimiter).some((folder) => {
    try {
      accessSync(join(folder, program), constants.X_OK);
      return true;
    } catch {
      return false;
    }
  });
}

/** Installers write to stderr, so that stdout holds only results. */
function succeeds([program, ...args]) {
  return spawnSync(program, args, { cwd: ROOT, stdio: ["ignore", 2, 2] }).status === 0;
}

export function installPrograms(programs) {
  const missing = Object.entries(programs).flatMap(([program, name]) => (isInstalled(program) ? [] : [name]));
  if (missing.length === 0) return;
  const manager = MANAGERS.find(({ program }) => isInstalled(program));
  if (!manager) fail(`this needs Linux with ${missing.join(", ")}. Install what is missing, then run it again`);

  const packages = missing.map((name) => manager.names[name] ?? name);
  const steps = manager.steps.map((step, at) => [
    manager.program,
    ...step,
    ...(at === manager.steps.length - 1 ? packages : []),
  ]);
  const byHand = `sudo sh -c '${steps.map((step) => step.join(" ")).join(" && ")}'`;
  const isRoot = process.getuid?.() === 0;
  if (!isRoot && spawnSync("sudo", ["-n", "true"]).status !== 0)
    fail(`installing ${packages.join(", ")} needs root. Run: ${byHand}`);

  say(`installing ${packages.join(", ")}`);
  const prefix = [...(isRoot ? [] : ["sudo", "-n"]), "env", "DEBIAN_FRONTEND=noninteractive"];
  // One dead source makes an update fail without keeping the install from working.
  if (!steps.map((step) => succeeds([...prefix, ...step])).at(-1)) fail(`the install failed. Run: ${byHand}`);
}

export function installPackages() {
  const installed = join(ROOT, "node_modules", ".package-lock.json");
  const isCurrent =
    existsSync(installed) && statSync(installed).mtimeMs >= statSync(join(ROOT, "package-lock.json")).mtimeMs;
  if (isCurrent && existsSync(join(ROOT, "node_modules", "typescript"))) return;
  say("installing npm packages");
  // An npm that started us hands down its own options, such as --global.
  const here = ["--global=false", "--location=project", "--dry-run=false", "--include=dev", "--include=optional"];
  if (!succeeds(["npm", "ci", ...here, "--ignore-scripts", "--no-audit", "--no-fund", "--loglevel=error"])) {
    fail("the npm packages could not be installed. Run: npm ci");
  }
}

/** The path of a tool from node_modules. */
export function tool(name) {
  return join(ROOT, "node_modules", ".bin", name);
}
