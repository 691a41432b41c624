import { posix } from "node:path";
import { ensurePythonTool } from "./install-plans.ts";
import { attemptOf } from "./output.ts";
import { Project } from "./project.ts";
import { PUBLIC_NPM } from "./registries.ts";
import { INSIDE } from "./sandbox-layout.ts";
import type { Attempt, Clone } from "./types.ts";

interface LockKind {
  manifest: string;
  /** Brings the lock file in step with its manifest, moving no version that still fits and running no script. */
  script: string;
}

const NPM: LockKind = {
  manifest: "package.json",
  script: "npm install --package-lock-only --ignore-scripts --prefer-offline=false",
};
const LOCK_FILES = new Map<string, LockKind>([
  ["package-lock.json", NPM],
  ["npm-shrinkwrap.json", NPM],
  [
    "pnpm-lock.yaml",
    { manifest: "package.json", script: "pnpm install --lockfile-only --no-frozen-lockfile --ignore-scripts" },
  ],
  ["yarn.lock", { manifest: "package.json", script: "yarn install --ignore-scripts --non-interactive" }],
  ["Cargo.lock", { manifest: "Cargo.toml", script: "cargo update --workspace" }],
  ["go.sum", { manifest: "go.mod", script: "go mod tidy" }],
  ["uv.lock", { manifest: "pyproject.toml", script: `${ensurePythonTool("uv")}\nenv -u UV_DEFAULT_INDEX uv lock` }],
  [
    "poetry.lock",
    {
      manifest: "pyproject.toml",
      // Poetry 2 keeps versions by default and no longer has the option.
      script: `${ensurePythonTool("poetry")}\npoetry lock $(poetry lock --help | grep -o -m1 -e --no-update)`,
    },
  ],
]);
const MODERN_YARN = "YARN_ENABLE_IMMUTABLE_INSTALLS=false yarn install --mode=update-lockfile";

/** Whether this is a lock file that `regenerateLockFile` can make. */
export function canRegenerate(path: string): boolean {
  return LOCK_FILES.has(posix.basename(path));
}

/** The repository's lock files, outermost first; with `paths`, only those among them or that govern one of them. */
export async function findLockFiles(clone: Clone, paths?: string[]): Promise<string[]> {
  const project = await Project.of(clone.files);
  const governs = (lock: string, path: string): boolean =>
    posix.basename(path) === LOCK_FILES.get(posix.basename(lock))?.manifest &&
    project.nearest(posix.dirname(path), posix.basename(lock)) === posix.dirname(lock);
  return project.paths
    .filter((lock) => canRegenerate(lock) && (!paths || paths.some((path) => path === lock || governs(lock, path))))
    .sort((a, b) => a.split("/").length - b.split("/").length);
}

/**
 * Rewrites one lock file with the repository's package manager, and changes nothing else but a go.mod.
 * One with conflict markers starts again from the side that is being merged in. After a failure the tree is as it was.
 */
export async function regenerateLockFile(clone: Clone, path: string): Promise<Attempt> {
  const [folder, name] = [posix.dirname(path), posix.basename(path)];
  const kind = LOCK_FILES.get(name);
  if (!kind) return { ok: false, reason: `${path} is not a lock file that can be regenerated` };
  const checkpoint = await clone.git.checkpoint();
  const found = (await clone.files.read(path))?.toString() ?? "";
  const before = withoutConflicts(found);
  if (before !== found) await clone.files.write(path, Buffer.from(before));
  const modern = name === "yarn.lock" && (await (await Project.of(clone.files)).usesModernYarn(folder));
  const attempt = attemptOf(`Regenerating ${path}`, await clone.run(modern ? MODERN_YARN : kind.script, { folder }));
  const after = attempt.ok ? (await clone.files.read(path))?.toString() : undefined;
  if (after !== undefined) {
    const tidied = kind.manifest === "package.json" ? await withPublicAddresses(clone, before, after) : after;
    await clone.files.write(path, Buffer.from(kind === NPM ? withOwnName(before, tidied) : tidied));
  }
  const kept = name === "go.sum" ? [path, posix.join(folder, "go.mod")] : [path];
  await clone.git.rollBack(checkpoint, attempt.ok ? kept : []);
  return attempt;
}

function withoutConflicts(text: string): string {
  let ours = false;
  const lines = text.split("\n").filter((line) => {
    if (line.startsWith("<<<<<<< ")) ours = true;
    else if (ours && line.trimEnd() === "=======") ours = false;
    else return !ours && !line.startsWith(">>>>>>> ");
    return false;
  });
  return lines.join("\n");
}

/** Puts the public registry in place of the operator's mirror, unless the repository itself already uses the mirror. */
async function withPublicAddresses(clone: Clone, before: string, after: string): Promise<string> {
  const asked = await clone.run(["printenv", "YARN_REGISTRY"]);
  const mirror = asked.ran ? asked.stdout.trim() : "";
  if (!mirror || before.includes(mirror)) return after;
  const yarn = "https://registry.yarnpkg.com/";
  return after.replaceAll(mirror, before.includes(yarn) ? yarn : PUBLIC_NPM);
}

/** npm names a package that has no name after its folder, which in the sandbox is not the repository's. */
function withOwnName(before: string, after: string): string {
  const name = /"name": "[^"\n]*"/;
  const own = name.exec(before)?.[0];
  return own && name.exec(after)?.[0] === `"name": "${posix.basename(INSIDE.tree)}"`
    ? after.replace(name, () => own)
    : after;
}
