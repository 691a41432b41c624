import { createHash } from "node:crypto";
import { mkdir, writeFile } from "node:fs/promises";
import { join, posix } from "node:path";
import { digest } from "../core/text.ts";
import type { Cache, CacheEntry } from "./cache.ts";
import { readInside } from "./clone-files.ts";
import { detectPlans, type InstallPlan, NPM_CI, setupPlans } from "./install-plans.ts";
import { shellWord } from "./names.ts";
import { attemptOf } from "./output.ts";
import { Project } from "./project.ts";
import type { SandboxCall } from "./sandbox.ts";
import { INSIDE } from "./sandbox-layout.ts";
import type { Attempt, CloneRequest, RunResult } from "./types.ts";
import type { WorkTree } from "./work-tree.ts";

const COPY_TIMEOUT_MS = 15 * 60_000;

interface InstallContext {
  /** The clone's own folder. */
  folder: string;
  request: CloneRequest;
  tree: WorkTree;
  cache: Cache;
  signal: AbortSignal;
  execute(command: string, call?: Partial<SandboxCall>): Promise<RunResult>;
  /** True until a command other than an install has run, or a file has been written. */
  isPristine(): boolean;
}

/** The caller holds the clone's turn throughout an install. */
export function createInstaller(context: InstallContext): (folder: string) => Promise<Attempt> {
  const { tree, request } = context;
  const last = new Map<string, { key: string; result: Attempt }>();
  return async (folder) => {
    const project = new Project(await tree.list(), (path) => readInside(tree.root, path));
    const plans = await (request.setup?.length ? setupPlans(project, request.setup) : detectPlans(project, folder));
    let failure: Attempt | undefined;
    for (const plan of plans) {
      const sums = await checksums(project, plan.inputs);
      const slot = `${plan.folder}\0${plan.name}`;
      const identity = [request.remote.key, request.cacheScope, plan.folder, plan.script, process.version, [...sums]];
      const key = digest(JSON.stringify(identity), 32);
      const earlier = last.get(slot);
      const result = earlier?.key === key ? earlier.result : await carryOut(context, plan, key, sums);
      last.set(slot, { key, result });
      if (!result.ok) failure ??= result;
    }
    return failure ?? { ok: true };
  };
}

async function checksums(project: Project, paths: string[]): Promise<Map<string, string>> {
  const sums = new Map<string, string>();
  for (const path of paths)
    sums.set(
      path,
      createHash("sha256")
        .update((await project.bytes(path)) ?? "")
        .digest("hex"),
    );
  return sums;
}

async function carryOut(
  context: InstallContext,
  plan: InstallPlan,
  key: string,
  sums: Map<string, string>,
): Promise<Attempt> {
  const run = async (script: string): Promise<Attempt> =>
    script ? attemptOf(plan.name, await context.execute(script, { folder: plan.folder })) : { ok: true };
  const before = await context.tree.snapshot();
  // Holding the entry during the install makes the other streams of a round wait for it instead of repeating it.
  const installed = await context.cache.use(`dependencies-${key}`, context.signal, async (entry) => {
    if (entry.filled && (await restore(context, plan, entry))) return undefined;
    const result = await run(plan.script);
    if (result.ok && context.isPristine() && !entry.filled) await save(context, plan, entry);
    return result;
  });
  const result = installed ?? (await run(plan.afterRestore));
  await context.tree.disown(before);
  if (result.ok && plan.script === NPM_CI) await leaveNote(context, plan, sums);
  return result;
}

// Both copies run in a sandbox, where a link that an install planted leads nowhere. Copies, not hard links: a later
// command could write through those into the cache.
async function save({ execute }: InstallContext, plan: InstallPlan, entry: CacheEntry): Promise<void> {
  const copies = plan.outputs.map((path) => {
    const [from, to] = [shellWord(path), `${INSIDE.cache}/${digest(path)}`];
    return `if [ -d ${from} ] && [ ! -L ${from} ]; then cp -a --reflink=auto ${from} ${to}; fi`;
  });
  const cache = { folder: entry.folder, writable: true };
  const result = await execute([...copies, `du -sk ${INSIDE.cache}`].join("\n"), { cache, timeoutMs: COPY_TIMEOUT_MS });
  if (result.ran && result.exitCode === 0) await entry.keep(Number.parseInt(result.stdout, 10) * 1024);
}

async function restore({ execute }: InstallContext, plan: InstallPlan, entry: CacheEntry): Promise<boolean> {
  const copies = plan.outputs.map((path) => {
    const [from, to] = [`${INSIDE.cache}/${digest(path)}`, shellWord(path)];
    // Folders in the home are shared between installs, so they are added to rather than replaced.
    const clear = path.startsWith(INSIDE.tree) ? `rm -rf ${to}; ` : "";
    return `${clear}if [ -d ${from} ]; then mkdir -p ${to}; cp -aT --reflink=auto --remove-destination ${from} ${to}; fi`;
  });
  const cache = { folder: entry.folder, writable: false };
  const result = await execute(copies.join("\n"), { cache, timeoutMs: COPY_TIMEOUT_MS });
  return result.ran && result.exitCode === 0;
}

/** Tells npm.sh how to see that `npm ci` has nothing to do in this folder, and what it must run even so. */
async function leaveNote(context: InstallContext, plan: InstallPlan, sums: Map<string, string>): Promise<void> {
  const modules = plan.outputs.filter((path) => path.startsWith(INSIDE.tree)).map(shellWord);
  const listing = `{ ls -d ${modules.map((folder) => `${folder}/*`).join(" ")} 2>/dev/null || true; } | LC_ALL=C sort | sha256sum`;
  const listed = await context.execute(listing);
  if (!listed.ran || listed.exitCode !== 0) return;
  const manifests = [...sums].map(([path, sum]) => `${sum}  ${posix.join(INSIDE.tree, path)}`).join("\n");
  // Tools keep their caches in dot folders of node_modules. A file's change time cannot be set back.
  const touched = `find ${modules.join(" ")} -mindepth 1 -path '*/node_modules/.*' ! -path '*/node_modules/.bin*' -prune -o -cnewer "$0" -print -quit`;
  const note = [
    "set -e",
    `if [ "$1" = scripts ]; then\n${plan.afterRestore}\nexit; fi`,
    `sha256sum --check --status <<<${shellWord(manifests)}`,
    ...(sums.has(posix.join(plan.folder, ".npmrc")) ? [] : ["[ ! -e .npmrc ]"]),
    `[ "$(${listing})" = ${shellWord(listed.stdout.trim())} ]`,
    `[ -z "$(${touched})" ]`,
  ];
  await mkdir(join(context.folder, "notes"), { recursive: true });
  await writeFile(join(context.folder, "notes", digest(posix.join(INSIDE.tree, plan.folder), 32)), note.join("\n"));
}
