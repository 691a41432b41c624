import { spawn } from "node:child_process";
import { mkdir } from "node:fs/promises";
import { join } from "node:path";
import type { Duplex } from "node:stream";
import { InputError, messageOf } from "../core/errors.ts";
import type { Log } from "../core/ports.ts";
import { truncate } from "../core/text.ts";
import type { WorkspaceLimits } from "./limits.ts";
import { Output } from "./output.ts";
import { PROXY_SOCKET, startProxy } from "./proxy.ts";
import { readRegistries } from "./registries.ts";
import { INSIDE, type Layout, prepareLayout } from "./sandbox-layout.ts";
import { findProgram, findToolchains, SYSTEM_PATH, searchPath } from "./toolchains.ts";
import type { CutOff, HostEnv, RunOptions, RunResult } from "./types.ts";
import { passedLimit, untilGone } from "./watchdog.ts";

const WATCH_EVERY_MS = 100;
const FILE_SIZE_LIMIT_KB = 4 * 2 ** 20;
const PROBE_TIMEOUT_MS = 60_000;
const KILLED = 137;
const BASH = ["/bin/bash", "--noprofile", "--norc"];

export interface SandboxCall extends RunOptions {
  timeoutMs: number;
  signal?: AbortSignal;
  /** Shows a cache folder. Such a call is for our own commands: it has no network, and only the system's PATH. */
  cache?: { folder: string; writable: boolean };
}

export interface Sandbox {
  /** `clone` is the folder that holds the clone's `tree` and `git`. */
  run(clone: string, command: string | string[], call: SandboxCall): Promise<RunResult>;
  fault(): Promise<string | undefined>;
  close(): Promise<void>;
}

interface SandboxOptions {
  /** A private folder that does not exist yet. */
  folder: string;
  dataDir: string;
  hostEnv: HostEnv;
  limits: WorkspaceLimits;
  log?: Log;
}

interface Launcher {
  bwrap: string;
  layout: Layout;
  limits: WorkspaceLimits;
}

export function createSandbox({ folder, dataDir, hostEnv, limits, log }: SandboxOptions): Sandbox {
  let prepared: Promise<Launcher | string> | undefined;
  let stopProxy: (() => Promise<void>) | undefined;

  async function prepare(): Promise<Launcher | string> {
    const bwrap = findProgram("bwrap", searchPath(hostEnv));
    if (!bwrap) return "bubblewrap (bwrap) is not installed";
    if (!findProgram("socat", SYSTEM_PATH)) return "socat is not installed";
    const [support, probe] = [join(folder, "support"), join(folder, "probe")];
    const tools = findToolchains(hostEnv, dataDir, limits.toolchainFolders);
    const registries = readRegistries(hostEnv, limits.registryHosts);
    const layout = await prepareLayout(support, tools, registries);
    stopProxy ??= await startProxy(support, registries, log);
    await Promise.all(["tree", "git"].map((part) => mkdir(join(probe, part), { recursive: true })));
    const launcher = { bwrap, limits, layout };
    const result = await launch(launcher, probe, ["true"], { timeoutMs: PROBE_TIMEOUT_MS });
    if (!result.ran) return `bubblewrap 0.8 or later must be able to make user namespaces here (${result.reason})`;
    return result.exitCode === 0 ? launcher : `the sandbox cannot run a command (${result.output.trim()})`;
  }

  async function ready(): Promise<Launcher | string> {
    prepared ??= prepare().catch(messageOf);
    const launcher = await prepared;
    // A fault may pass, as a full disk does, so only success is remembered.
    if (typeof launcher === "string") prepared = undefined;
    return launcher;
  }

  return {
    async run(clone, command, call) {
      const launcher = await ready();
      return typeof launcher === "string" ? { ran: false, reason: launcher } : launch(launcher, clone, command, call);
    },
    async fault() {
      const launcher = await ready();
      return typeof launcher === "string" ? launcher : undefined;
    },
    async close() {
      await prepared;
      await stopProxy?.();
    },
  };
}

async function launch(
  launcher: Launcher,
  clone: string,
  command: string | string[],
  call: SandboxCall,
): Promise<RunResult> {
  const { layout, limits } = launcher;
  const { cache } = call;
  const env = cache ? {} : { ...layout.env, ...call.env };
  const variables = Object.entries(env).filter(([name]) => /^[A-Za-z_]\w*$/.test(name));
  const words = typeof command === "string" ? [...BASH, "-e", "-c", command] : command;
  const inside = [
    ...[...BASH, `${INSIDE.support}/launch.sh`, String(limits.processLimit), String(FILE_SIZE_LIMIT_KB)],
    ...[`${INSIDE.support}/${PROXY_SOCKET}`, cache ? "" : layout.ports, join(INSIDE.tree, call.folder ?? ".")],
    ...[...variables.map(([name, value]) => `${name}=${value}`), "--", ...words],
  ];
  if (words.length === 0 || inside.some((word) => word.includes("\0"))) {
    throw new InputError("A command cannot be empty or hold a zero byte");
  }
  const options = [
    // The clone's /tmp comes first, so that a toolchain under /tmp shows through it.
    ...(await layout.mountsOf(clone)),
    ...layout.mounts,
    ...(cache ? [cache.writable ? "--bind" : "--ro-bind", cache.folder, INSIDE.cache] : []),
    ...["--remount-ro", "/", "--chdir", "/", "--info-fd", "4"],
  ];
  call.signal?.throwIfAborted();
  const result = await supervise(launcher, options, inside, call).catch(
    (error): RunResult => ({ ran: false, reason: messageOf(error) }),
  );
  call.signal?.throwIfAborted();
  return result;
}

/** Descriptor 3 carries bubblewrap's options, 4 the id of the first process, and 5 leave to start, asked and given. */
async function supervise(
  launcher: Launcher,
  options: string[],
  inside: string[],
  call: SandboxCall,
): Promise<RunResult> {
  const { bwrap, limits } = launcher;
  const child = spawn(bwrap, ["--args", "3", "--", ...inside], {
    cwd: "/",
    env: { PATH: SYSTEM_PATH.join(":") },
    stdio: ["ignore", "pipe", "pipe", "pipe", "pipe", "pipe"],
  });
  const closed = new Promise<number | null>((resolve, reject) => child.on("close", resolve).on("error", reject));
  const [, stdout, stderr, optionsPipe, infoPipe, startPipe] = (child.stdio ?? []) as unknown as (Duplex | undefined)[];
  const output = new Output();
  const printed: Buffer[] = [];
  let [info, started, aborted] = ["", false, false];
  let cutOff: CutOff | undefined;
  const firstPid = (): number => Number(/"child-pid": *(\d+)\D/.exec(info)?.[1] ?? 0);
  // Until the command starts, the sandbox is not yet tied to bubblewrap's life, so the kill waits for that.
  const enforce = (): void => {
    if (started && (cutOff || aborted)) child.kill("SIGKILL");
  };
  const stop = (limit: CutOff | undefined): void => {
    cutOff ??= limit;
    enforce();
  };
  const collect = (chunk: Buffer, isStdout: boolean): void => {
    if (output.totalBytes > limits.outputLimitBytes) return;
    output.add(chunk);
    if (isStdout) printed.push(chunk);
    if (output.totalBytes > limits.outputLimitBytes) stop("output");
  };
  const abort = (): void => {
    aborted = true;
    enforce();
  };
  optionsPipe
    ?.on("error", () => undefined)
    .end(`${options.join("\0")}\0`)
    .resume();
  stdout?.on("data", (chunk: Buffer) => collect(chunk, true));
  stderr?.on("data", (chunk: Buffer) => collect(chunk, false));
  infoPipe?.on("data", (chunk: Buffer) => {
    info += chunk;
  });
  startPipe?.on("error", () => undefined);
  startPipe?.once("data", () => {
    started = true;
    enforce();
    startPipe.end("\n");
  });
  const deadline = setTimeout(() => stop("time"), Math.min(call.timeoutMs, 2 ** 31 - 1));
  const watch = setInterval(() => started && stop(passedLimit(firstPid(), limits)), WATCH_EVERY_MS);
  call.signal?.addEventListener("abort", abort);
  const exitCode = await closed.finally(() => {
    clearTimeout(deadline);
    clearInterval(watch);
    call.signal?.removeEventListener("abort", abort);
  });
  await untilGone(firstPid());
  if (!started)
    return { ran: false, reason: truncate(output.text().trim().split("\n")[0] || "bubblewrap failed", 300) };
  const result = { ran: true as const, output: output.text(), stdout: Buffer.concat(printed).toString() };
  if (!cutOff) return { ...result, exitCode: exitCode ?? KILLED };
  return {
    ...result,
    output: `${result.output}\n[stopped at the sandbox's limit on ${cutOff}]\n`,
    exitCode: KILLED,
    cutOff,
  };
}
