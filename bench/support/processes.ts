// Real processes on loopback, for the benchmarks and the chaos run.
import { type ChildProcess, execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import type { StandIn } from "../../src/rehearsal/stand-in/types.ts";

const ROOT = fileURLToPath(new URL("../..", import.meta.url));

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

/** Builds a private copy of the product in `folder`, and gives the path of its dist. */
export function buildProduct(folder: string): string {
  const dist = join(folder, "dist");
  execFileSync(join(ROOT, "node_modules/.bin/tsc"), ["--noCheck", "--outDir", dist], { cwd: ROOT, stdio: "inherit" });
  cpSync(join(ROOT, "src"), dist, { recursive: true, filter: (path) => !path.endsWith(".ts") });
  for (const name of ["node_modules", "package.json", "app.yml", "schemas"])
    symlinkSync(join(ROOT, name), join(folder, name));
  return dist;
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

/** The variables that point the app at a stand-in and a Redis. `settings` are the operator's. */
export function serveEnvironment(github: StandIn, folder: string, redisUrl: string, settings: object) {
  writeFileSync(join(folder, "settings.yml"), JSON.stringify(settings));
  return {
    PATH: process.env.PATH,
    HOME: process.env.HOME,
    APP_ID: String(github.app.id),
    PRIVATE_KEY: github.app.privateKey,
    WEBHOOK_SECRET: github.app.webhookSecret,
    GHE_HOST: new URL(github.url).host,
    GHE_PROTOCOL: "http",
    HOST: "127.0.0.1",
    PORT: "0",
    REDIS_URL: redisUrl,
    CI_DANCE_DATA_DIR: join(folder, "data"),
    CI_DANCE_SETTINGS: join(folder, "settings.yml"),
    CI_DANCE_THROTTLE: "off",
  };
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
