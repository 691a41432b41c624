import { existsSync, readdirSync, readlinkSync, realpathSync, statSync } from "node:fs";
import { basename, dirname, isAbsolute, join } from "node:path";
import { fileURLToPath } from "node:url";
import { isWithin } from "./disk.ts";
import type { HostEnv } from "./types.ts";

export const SYSTEM_PATH = ["/usr/local/bin", "/usr/bin", "/bin"];
const SYSTEM_FOLDERS = ["/usr", "/bin", "/sbin", "/lib", "/lib32", "/lib64", "/libx32"];
/** The parts of /etc that programs need and that hold no secret. */
const SYSTEM_SETTINGS =
  /^(alternatives|ld\.so\..*|localtime|timezone|os-release|debian_version|protocols|services|mime\.types|fonts|java.*|python3.*|perl|terminfo|chromium\.d|crypto-policies)$/;
const MORE_SETTINGS = [
  "ssl/certs",
  "ssl/openssl.cnf",
  "pki/tls/certs",
  "pki/ca-trust/extracted",
  "maven/m2.conf",
  "maven/logging",
];

const TOOL =
  /^(node|npm|npx|corepack|pnpm|yarn|bun|deno|cargo(-.+)?|rust(up|c|fmt|doc)|go|gofmt|golangci-lint|govulncheck|python[\d.]*|pip[\d.]*|pip-audit|uvx?|poetry|ruff|black|pytest|mypy|java|javac|mvn|gradle|make|cmake|git|rg)$/;
/** What marks the folder above `bin` as one toolchain's own, rather than a place where people keep other things. */
const INSTALL_MARKS = [
  "include/node",
  "pkg/tool",
  "lib/modules",
  "pyvenv.cfg",
  "lib/rustlib",
  "bin/m2.conf",
  "init.d",
  "lib/pkgconfig/python3.pc",
];
const VERSION_MANAGER_PARTS = ["shims", "bin", "libexec", "versions", "version", "plugins", "pyenv.d"];
/** Where package managers keep credentials inside an installation. */
const CREDENTIAL_FILES = ["etc/npmrc", "lib/node_modules/npm/npmrc", "conf/settings.xml", "pip.conf", ".condarc"];
const APP_FOLDER = fileURLToPath(new URL("../..", import.meta.url));

/** What the sandbox shows of the host, all read-only. */
export interface Toolchains {
  shown: string[];
  /** Links to make, from path to target. */
  links: Map<string, string>;
  /** Within what is shown, and to be covered. */
  hidden: { path: string; isFolder: boolean }[];
  path: string[];
  env: Record<string, string>;
}

export function findToolchains(env: HostEnv, dataDir: string, extraFolders: string[]): Toolchains {
  const found: Toolchains = { shown: [], links: new Map(), hidden: [], path: [], env: {} };
  for (const folder of SYSTEM_FOLDERS.filter(existsSync)) {
    if (real(folder) === folder) found.shown.push(folder);
    else found.links.set(folder, readlinkSync(folder));
  }
  const settings = [...namesIn("/etc").filter((name) => SYSTEM_SETTINGS.test(name)), ...MORE_SETTINGS];
  found.shown.push(...[...settings.map((name) => join("/etc", name)), ...extraFolders.map(real)].filter(existsSync));

  const ours = [APP_FOLDER, dataDir].map(real);
  const extraBins = extraFolders.map((folder) => (existsSync(join(folder, "bin")) ? join(folder, "bin") : folder));
  const candidates = [...extraBins, ...searchPath(env), dirname(process.execPath), ...SYSTEM_PATH].filter(existsSync);
  for (const folder of new Set(candidates.map(real))) {
    // `npm run` puts the app's own tools on PATH, and those are not the repository's.
    if (folder.includes("/node_modules/") || ours.some((own) => isWithin(own, folder))) continue;
    const tools = namesIn(folder).filter((name) => TOOL.test(name) && existsSync(join(folder, name)));
    for (const tool of tools) showTool(found, join(folder, tool), env);
    if (tools.length > 0 || isShown(found, folder)) found.path.push(folder);
  }
  for (const link of found.links.keys()) if (isShown(found, link)) found.links.delete(link);
  if (env.JAVA_HOME && isShown(found, real(env.JAVA_HOME))) found.env.JAVA_HOME = real(env.JAVA_HOME);
  found.hidden = secretsWithin(found, env, ours);
  return found;
}

export function findProgram(name: string, folders: string[]): string | undefined {
  return folders.map((folder) => join(folder, name)).find(existsSync);
}

export function searchPath(env: HostEnv): string[] {
  return (env.PATH?.split(":") ?? SYSTEM_PATH).filter(isAbsolute);
}

function showTool(found: Toolchains, tool: string, env: HostEnv): void {
  const show = (...paths: string[]): void => {
    found.shown.push(...paths.filter((path) => existsSync(path) && !isShown(found, path)));
  };
  const [folder, target] = [dirname(tool), real(tool)];
  if (basename(folder) === "shims") {
    show(...VERSION_MANAGER_PARTS.map((part) => join(folder, "..", part)));
    if (env.PYENV_VERSION) found.env.PYENV_VERSION = env.PYENV_VERSION;
  }
  const rustupHome = env.RUSTUP_HOME ?? join(env.HOME ?? "/", ".rustup");
  if (basename(tool) === "rustup" && existsSync(rustupHome)) {
    found.env.RUSTUP_HOME = real(rustupHome);
    show(real(rustupHome));
  }
  const prefix = dirname(dirname(target));
  const shared = [real(env.HOME ?? "/"), real(join(env.HOME ?? "/", ".local"))].some((home) => isWithin(prefix, home));
  if (!shared && INSTALL_MARKS.some((mark) => existsSync(join(prefix, mark)))) show(prefix);
  show(/^.*?\/node_modules\/(?:@[^/]+\/)?[^/]+/.exec(target)?.[0] ?? target);
  if (target !== tool) found.links.set(tool, target);
}

function secretsWithin(found: Toolchains, env: HostEnv, ours: string[]): Toolchains["hidden"] {
  const redisSocket = /^(?:(?:redis\+)?unix:(?:\/\/)?)?(\/[^?]*)/.exec(env.REDIS_URL ?? "")?.[1];
  const credentials = [...found.shown, "/usr/local"].flatMap((folder) =>
    CREDENTIAL_FILES.map((file) => join(folder, file)),
  );
  // The app may be started from, or have its home in, a folder that toolchains need.
  const incidental = [process.cwd(), env.HOME ?? "/"].filter(
    (folder) => !found.path.some((bin) => isWithin(real(folder), bin)),
  );
  const named = [
    ...ours,
    ...incidental,
    join(process.cwd(), ".env"),
    env.PRIVATE_KEY_PATH,
    redisSocket,
    "/usr/local/etc",
  ];
  const paths = [...named, ...credentials].flatMap((path) => (path && existsSync(path) ? [real(path)] : []));
  const visible = [...new Set(paths)].filter((path) => isShown(found, path));
  return visible
    .filter((path) => !visible.some((other) => other !== path && isWithin(other, path)))
    .map((path) => ({ path, isFolder: statSync(path).isDirectory() }));
}

function isShown(found: Toolchains, path: string): boolean {
  return found.shown.some((folder) => path === folder || path.startsWith(`${folder}/`));
}

function real(path: string): string {
  return existsSync(path) ? realpathSync(path) : path;
}

function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch {
    return [];
  }
}
