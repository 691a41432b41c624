import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdir, rm } from "node:fs/promises";
import { connect } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { InputError } from "../core/errors.ts";
import type { Log } from "../core/ports.ts";
import { digest } from "../core/text.ts";

export interface PrivateRedis {
  socket: string;
  stop(): Promise<void>;
}

/** The kernel's limit is 108 bytes on Linux and 104 on macOS. */
const LONGEST_SOCKET_PATH = 100;
const RESTART_PAUSE_MS = 1000;

/** Ends the server when our end of its standard input closes, which happens even if we are killed. */
const TETHERED = `exec 3<&0; (read -r _ <&3 || kill $$) >/dev/null 2>&1 & exec redis-server "$@" 3<&-`;

/** Starts an append-only Redis that only this user can reach, and starts it again should it die. */
export async function startPrivateRedis(dataDir: string, log: Log): Promise<PrivateRedis> {
  const folder = join(dataDir, "redis");
  const fits = Buffer.byteLength(join(folder, "socket")) <= LONGEST_SOCKET_PATH;
  const socketFolder = fits ? folder : join(tmpdir(), `ci-dance-redis-${digest(folder)}`);
  const socket = join(socketFolder, "socket");
  await mkdir(folder, { recursive: true, mode: 0o700 });
  await waitUntilVacant(socket, dataDir);
  if (!fits) {
    // Made anew, so that nobody else can own it.
    await rm(socketFolder, { recursive: true, force: true });
    await mkdir(socketFolder, { mode: 0o700 });
  }

  let server = await launch(folder, socket);
  const stopping = new AbortController();
  const supervision = (async () => {
    while (true) {
      await exited(server);
      if (stopping.signal.aborted) return;
      log.error({}, "the private Redis ended; starting it again");
      await sleep(RESTART_PAUSE_MS);
      if (stopping.signal.aborted) return;
      server = await launch(folder, socket).catch(() => server);
      if (stopping.signal.aborted) server.kill();
    }
  })();
  return {
    socket,
    async stop() {
      stopping.abort();
      server.kill();
      await supervision;
      if (!fits) await rm(socketFolder, { recursive: true, force: true });
    },
  };
}

async function launch(folder: string, socket: string): Promise<ChildProcess> {
  const options = {
    port: "0",
    unixsocket: socket,
    unixsocketperm: "700",
    dir: folder,
    appendonly: "yes",
    save: "",
    "maxmemory-policy": "noeviction",
  };
  const args = Object.entries(options).flatMap(([name, value]) => [`--${name}`, value]);
  // In a group of its own, so that Ctrl-C reaches us first and we can shut down in order.
  const server = spawn("sh", ["-c", TETHERED, "sh", ...args], { detached: true });
  let output = "";
  const keep = (chunk: Buffer): void => {
    output = `${output}${chunk}`.slice(-2000);
  };
  server.stdout.on("data", keep);
  server.stderr.on("data", keep);
  server.stdin.on("error", () => undefined);
  server.once("exit", () => server.stdin.end("\n"));
  while (!(await answers(socket))) {
    if (server.exitCode === 127) throw new InputError("redis-server is not installed: install it, or set REDIS_URL");
    if (hasEnded(server)) throw new InputError(`the private Redis did not start: ${output.trim().split("\n").at(-1)}`);
    await sleep(15);
  }
  return server;
}

/** The Redis of a process that was just killed needs a moment to go. */
async function waitUntilVacant(socket: string, dataDir: string): Promise<void> {
  for (let tries = 0; await answers(socket); tries += 1) {
    if (tries === 30) {
      throw new InputError(`another ci-dance is using the private Redis in ${dataDir}: set REDIS_URL to run several`);
    }
    await sleep(100);
  }
}

function hasEnded(server: ChildProcess): boolean {
  return server.exitCode !== null || server.signalCode !== null;
}

async function exited(server: ChildProcess): Promise<void> {
  if (!hasEnded(server)) await once(server, "exit");
}

function answers(socket: string): Promise<boolean> {
  return new Promise((resolve) => {
    const probe = connect(socket);
    const settle = (answered: boolean) => (): void => {
      probe.destroy();
      resolve(answered);
    };
    probe.once("connect", settle(true)).once("error", settle(false));
  });
}
