// Real processes on loopback, for the benchmarks and the chaos run.
import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync } from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import { join } from "node:path";
import { createInterface } from "node:readline";

export interface Running {
  pid: number;
  /** Resolves once the process has ended. */
  stop(signal?: NodeJS.Signals): Promise<void>;
}

const children = new Set<ChildProcess>();
process.on("exit", () => {
  for (const child of children) child.kill("SIGKILL");
});
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => process.exit(2));

/** Starts a program, and waits for the first line of its output that holds `ready`. */
export async function launch(
  [program, ...args]: [string, ...string[]],
  options: { cwd: string; env?: NodeJS.ProcessEnv; ready: string; onLine?: (line: string) => void },
): Promise<Running & { line: string }> {
  const child = spawn(program, args, { cwd: options.cwd, env: options.env, stdio: ["ignore", "pipe", "pipe"] });
  children.add(child);
  const ended = once(child, "exit").finally(() => children.delete(child));
  let last = "";
  const line = await new Promise<string>((resolve, reject) => {
    for (const input of [child.stdout, child.stderr]) {
      createInterface({ input }).on("line", (text) => {
        last = text;
        options.onLine?.(text);
        if (text.includes(options.ready)) resolve(text);
      });
    }
    ended.then(() => reject(new Error(`${program} ended before it was ready: ${last}`)), reject);
  });
  return {
    pid: child.pid ?? 0,
    line,
    async stop(signal = "SIGTERM") {
      child.kill(signal);
      await ended;
    },
  };
}

export async function freePort(): Promise<number> {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address() as AddressInfo;
  await once(server.close(), "close");
  return port;
}

/** An append-only Redis, as the manual asks for. Started again with the same folder and port, it has its data. */
export async function startRedisServer(folder: string, port: number): Promise<Running & { url: string }> {
  mkdirSync(folder, { recursive: true });
  const args = ["--bind", "127.0.0.1", "--port", String(port), "--appendonly", "yes", "--save", ""];
  const server = await launch(["redis-server", ...args], { cwd: folder, ready: "Ready to accept connections" });
  return { ...server, url: `redis://127.0.0.1:${port}` };
}

/** `ci-dance serve`, from a dist that `buildProduct` made. It needs LOG_LEVEL at `info` or below to say that it is up. */
export async function startServe(
  dist: string,
  role: "all" | "web" | "worker",
  env: NodeJS.ProcessEnv,
  onLine?: (line: string) => void,
): Promise<Running & { url: string }> {
  const command: [string, ...string[]] = [process.execPath, join(dist, "cli/main.js"), "serve", "--role", role];
  const serving = await launch(command, { cwd: dist, env, ready: "ci-dance is serving", onLine });
  return { ...serving, url: JSON.parse(serving.line).url };
}
