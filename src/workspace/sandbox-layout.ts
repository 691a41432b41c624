import { readFileSync } from "node:fs";
import { mkdir, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { shellWord } from "./names.ts";
import { caVariables, isLoopback, type Registries } from "./registries.ts";
import { findProgram, type Toolchains } from "./toolchains.ts";

/** Paths as repository code sees them. They are the same in every clone, so what is cached can move between clones. */
export const INSIDE = {
  tree: "/ci-dance/repository",
  home: "/ci-dance/home",
  /** Read-only notes from the host on what is installed. */
  notes: "/ci-dance/notes",
  /** Only while our own copy command runs. */
  cache: "/ci-dance/cache",
  support: "/ci-dance/support",
} as const;

const PROXY_PORT = 31_280;
const USER_ID = "1000";
const SHARED_MEMORY_BYTES = String(256 * 2 ** 20);
const ETC: Record<string, string> = {
  passwd: `ci:x:${USER_ID}:${USER_ID}::${INSIDE.home}:/bin/bash\nnobody:x:65534:65534::/:/bin/false\n`,
  group: `ci:x:${USER_ID}:\nnogroup:x:65534:\n`,
  hosts: "127.0.0.1 localhost sandbox\n::1 localhost\n",
  "nsswitch.conf": "passwd: files\ngroup: files\nhosts: files\n",
};
/** Read with the code that talks to them: later, an upgrade may have replaced them, or they may be out of reach. */
const SCRIPTS = Object.fromEntries(
  ["launch.sh", "npm.sh"].map((name) => [name, readFileSync(new URL(name, import.meta.url), "utf8")]),
);

/** All that is the same for every command of one process. */
export interface Layout {
  mounts: string[];
  env: Record<string, string>;
  /** The proxy's port, then those of registries on the host's loopback. */
  ports: string;
  /** Makes a clone's home and temporary folders if they are not there, and returns its mounts. */
  mountsOf(clone: string): Promise<string[]>;
}

export async function prepareLayout(support: string, tools: Toolchains, registries: Registries): Promise<Layout> {
  await writeSupport(support, tools, registries);
  const loopback = [...registries.allowed].filter((target) => isLoopback(target.split(":")[0] ?? ""));
  return {
    mounts: [
      ...["--unshare-all", "--unshare-user", "--uid", USER_ID, "--gid", USER_ID, "--cap-drop", "ALL"],
      ...["--disable-userns", "--die-with-parent", "--new-session", "--hostname", "sandbox"],
      ...[
        "--proc",
        "/proc",
        "--dev",
        "/dev",
        "--size",
        SHARED_MEMORY_BYTES,
        "--tmpfs",
        "/dev/shm",
        "--remount-ro",
        "/dev",
      ],
      ...tools.shown.flatMap((path) => ["--ro-bind", path, path]),
      ...[...tools.links].flatMap(([path, target]) => ["--symlink", target, path]),
      ...tools.hidden.flatMap(({ path, isFolder }) =>
        isFolder ? ["--tmpfs", path, "--remount-ro", path] : ["--ro-bind", join(support, "empty"), path],
      ),
      ...Object.keys(ETC).flatMap((name) => ["--ro-bind", join(support, name), `/etc/${name}`]),
      ...["--ro-bind", support, INSIDE.support],
    ],
    env: environment(tools, registries),
    ports: [PROXY_PORT, ...loopback].join(" "),
    async mountsOf(clone) {
      const [home, tmp, notes] = [join(clone, "home"), join(clone, "tmp"), join(clone, "notes")];
      // Only a home that no command has touched is written to: later it could hold links.
      if (await mkdir(home, { recursive: true })) await writeFiles(home, registries.homeFiles);
      await Promise.all([tmp, notes].map((folder) => mkdir(folder, { recursive: true })));
      return [
        ...["--bind", tmp, "/tmp", "--bind", home, INSIDE.home, "--ro-bind", notes, INSIDE.notes],
        ...["--bind", join(clone, "tree"), INSIDE.tree, "--ro-bind", join(clone, "git"), `${INSIDE.tree}/.git`],
      ];
    },
  };
}

async function writeFiles(folder: string, files: Record<string, string>, mode = 0o644): Promise<void> {
  for (const [name, content] of Object.entries(files)) {
    await mkdir(dirname(join(folder, name)), { recursive: true });
    await writeFile(join(folder, name), content, { mode });
  }
}

async function writeSupport(support: string, tools: Toolchains, { certificates }: Registries): Promise<void> {
  await writeFiles(support, {
    ...ETC,
    ...SCRIPTS,
    empty: "",
    "ca.pem": certificates.all,
    "extra-ca.pem": certificates.extra,
  });
  const has = (name: string): boolean => findProgram(name, tools.path) !== undefined;
  const shims: Record<string, string> = {};
  const npm = findProgram("npm", tools.path);
  if (npm) shims.npm = `real_npm=${shellWord(npm)} notes=${INSIDE.notes}\n. ${INSIDE.support}/npm.sh`;
  for (const name of ["pnpm", "yarn"]) if (!has(name) && has("corepack")) shims[name] = `exec corepack ${name} "$@"`;
  if (!has("python") && has("python3")) shims.python = 'exec python3 "$@"';
  const scripts = Object.entries(shims).map(([name, body]) => [`bin/${name}`, `#!/bin/bash\n${body}\n`]);
  await writeFiles(support, Object.fromEntries(scripts), 0o755);
}

function environment(tools: Toolchains, registries: Registries): Record<string, string> {
  const proxy = `http://127.0.0.1:${PROXY_PORT}`;
  const direct = "localhost,127.0.0.1,::1";
  const inHome = [".venv/bin", ".local/bin", ".cargo/bin", "go/bin"].map((folder) => join(INSIDE.home, folder));
  const javaProxy = `-Dhttps.proxyHost=127.0.0.1 -Dhttps.proxyPort=${PROXY_PORT} -Daether.connector.http.useSystemProperties=true`;
  return {
    CI: "true",
    HOME: INSIDE.home,
    USER: "ci",
    LANG: "C.UTF-8",
    PATH: [...inHome, `${INSIDE.support}/bin`, ...tools.path].join(":"),
    ...Object.fromEntries(["http_proxy", "https_proxy", "HTTP_PROXY", "HTTPS_PROXY"].map((name) => [name, proxy])),
    no_proxy: direct,
    NO_PROXY: direct,
    YARN_HTTP_PROXY: proxy,
    YARN_HTTPS_PROXY: proxy,
    MAVEN_OPTS: javaProxy,
    ...caVariables(`${INSIDE.support}/ca.pem`),
    ...(registries.certificates.extra ? { NODE_EXTRA_CA_CERTS: `${INSIDE.support}/extra-ca.pem` } : {}),
    npm_config_update_notifier: "false",
    npm_config_fund: "false",
    npm_config_audit: "false",
    npm_config_prefer_offline: "true",
    COREPACK_ENABLE_AUTO_PIN: "0",
    COREPACK_DEFAULT_TO_LATEST: "0",
    COREPACK_ENABLE_DOWNLOAD_PROMPT: "0",
    RUSTUP_AUTO_INSTALL: "0",
    PIP_DISABLE_PIP_VERSION_CHECK: "1",
    PIP_BREAK_SYSTEM_PACKAGES: "1",
    UV_PROJECT_ENVIRONMENT: `${INSIDE.home}/.venv`,
    POETRY_VIRTUALENVS_CREATE: "false",
    // Python trusts a cached module whose source has the same size and second, as a quick one-character fix does.
    PYTHONDONTWRITEBYTECODE: "1",
    ...tools.env,
    ...registries.env,
  };
}
