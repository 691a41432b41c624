import { constants, existsSync } from "node:fs";
import { access, mkdir, stat, statfs } from "node:fs/promises";
import { dirname, join } from "node:path";
import { gitIn } from "../../workspace/git.ts";
import { DEFAULT_LIMITS, readWorkspaceLimits, type WorkspaceLimits } from "../../workspace/limits.ts";
import { createSandbox, type Sandbox } from "../../workspace/sandbox.ts";
import { readDataDir } from "../config.ts";
import type { Environment } from "../environment.ts";
import { type Context, examine, fail, ifValid, isOlder, ok, type Remark, skip, type Verdict, warn } from "./check.ts";

const GB = 2 ** 30;
/** The first that takes GIT_CONFIG_GLOBAL, which keeps the host's configuration away from repositories. */
const OLDEST_GIT = "2.32";
const PROBE_MS = 30_000;
const TOOLCHAINS: Record<string, string[]> = {
  node: ["--version"],
  python3: ["--version"],
  cargo: ["--version"],
  go: ["version"],
  java: ["-version"],
};

function limitsOf(env: Environment): WorkspaceLimits {
  return ifValid(() => readWorkspaceLimits(env)) ?? DEFAULT_LIMITS;
}

function versionIn(text: string): string {
  return /\d+(\.\d+)+/.exec(text)?.[0] ?? "0";
}

export function checkDataFolder({ env }: Context): Promise<Verdict[]> {
  const remedy = "Set CI_DANCE_DATA_DIR to a folder that this user can write.";
  return examine("data folder", remedy, async () => {
    const folder = readDataDir(env);
    // It is not made here, where it could get the wrong owner.
    let existing = folder;
    while (!existsSync(existing)) existing = dirname(existing);
    if (!(await stat(existing)).isDirectory()) return fail(`${existing} is not a folder`, remedy);
    await access(existing, constants.W_OK | constants.X_OK);
    const { bavail, bsize } = await statfs(existing);
    const found = `${folder} ${existing === folder ? "is writable" : "can be made"}, with ${((bavail * bsize) / GB).toFixed(1)} GB free`;
    return bavail * bsize < GB ? warn(found, "Make room, or lower CI_DANCE_CACHE_MB.") : ok(found);
  });
}

export function checkGit({ env, scratch }: Context): Promise<Verdict[]> {
  const remedy = `Install git ${OLDEST_GIT} or later.`;
  return examine("git", remedy, async () => {
    const git = gitIn({ gitDir: scratch }, env, AbortSignal.timeout(PROBE_MS));
    const version = versionIn((await git(["version"])).text);
    return isOlder(version, OLDEST_GIT) ? fail(`version ${version} is too old`, remedy) : ok(`version ${version}`);
  });
}

export async function checkSandbox({ env, scratch }: Context): Promise<Verdict[]> {
  const folder = join(scratch, "sandbox");
  const sandbox = createSandbox({ folder, dataDir: readDataDir(env), hostEnv: env, limits: limitsOf(env) });
  const fault = await sandbox.fault();
  const verdicts = await Promise.all([
    examine("sandbox", undefined, () =>
      fault === undefined
        ? ok("bubblewrap runs commands")
        : fail(
            `${fault}, so fixes go unverified`,
            "Install bubblewrap and socat, and allow user namespaces; a container needs the security options of compose.yaml.",
          ),
    ),
    examine("toolchains", undefined, () =>
      fault === undefined ? tryToolchains(sandbox, join(scratch, "clone")) : skip("the sandbox"),
    ),
  ]);
  await sandbox.close();
  return verdicts.flat();
}

/** Runs each in the sandbox: being on the host's PATH does not prove that it works there. */
async function tryToolchains(sandbox: Sandbox, clone: string): Promise<Remark[]> {
  await Promise.all(["tree", "git"].map((part) => mkdir(join(clone, part), { recursive: true })));
  const [working, absent, broken]: [string[], string[], Remark[]] = [[], [], []];
  for (const [name, args] of Object.entries(TOOLCHAINS)) {
    const script = `command -v ${name} >/dev/null || exit 0; ${name} ${args.join(" ")}`;
    const result = await sandbox.run(clone, script, { timeoutMs: PROBE_MS });
    if (!result.ran || result.exitCode !== 0) {
      const [said] = (result.ran ? result.output : result.reason).trim().split("\n");
      broken.push(
        warn(`${name} fails in the sandbox: ${said}`, "Name the folders that it needs in CI_DANCE_TOOLCHAIN_DIRS."),
      );
    } else if (result.output) working.push(`${name} ${versionIn(result.output)}`);
    else absent.push(name);
  }
  const lacks = absent.length > 0 ? `; fixes that need ${absent.join(", ")} go unverified until that is on PATH` : "";
  return [ok(`${working.join(", ") || "none"}${lacks}`), ...broken];
}
