import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { lstat, mkdir, open, readdir, realpath, rename, rmdir, unlink, writeFile } from "node:fs/promises";
import { connect, createServer, type Server } from "node:net";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { codeOf, removeTree, unlessMissing } from "./disk.ts";

const SOCKET_PATH_LIMIT = 100;
const START_GRACE_MS = 60_000;
const PULSE = "alive.sock";

type Release = () => Promise<void>;

/**
 * One process's share of the data folder. The process listens on a socket in it, which tells others that it lives:
 * unlike a process id, that holds across containers and restarts.
 */
export interface HomeFolder {
  /** Shared by all processes. */
  readonly root: string;
  /** A path for something new, which goes when the process does. */
  newPath(): string;
  /** Waits for a lock that all processes honour. A dead process's lock is free. */
  lock(name: string, signal?: AbortSignal): Promise<Release>;
  tryLock(name: string): Promise<Release | undefined>;
  removeAbandoned(): Promise<void>;
  close(): Promise<void>;
}

export async function claimHomeFolder(dataDir: string): Promise<HomeFolder> {
  await mkdir(join(dataDir, "workspaces", "locks"), { recursive: true, mode: 0o700 });
  const root = await realpath(join(dataDir, "workspaces"));
  const id = randomUUID();
  const folderOf = (owner: string): string => join(root, "processes", owner);
  const newPath = (): string => join(folderOf(id), randomUUID());
  await mkdir(folderOf(id), { recursive: true, mode: 0o700 });
  const stopPulse = await listenIn(
    createServer((socket) => socket.destroy()),
    folderOf(id),
    PULSE,
  );

  // A lock is a folder with one file, named after its owner. Renaming a folder onto it works only while it is empty,
  // and breaking a lock removes only the dead owner's file, so two processes can never both win.
  async function tryLock(name: string): Promise<Release | undefined> {
    const lock = join(root, "locks", name);
    for (const owner of (await readdir(lock).catch(unlessMissing)) ?? []) {
      if (owner === id || (await isAlive(folderOf(owner)))) return undefined;
      await unlink(join(lock, owner)).catch(unlessMissing);
    }
    const claim = newPath();
    await mkdir(claim);
    await writeFile(join(claim, id), "");
    try {
      await rename(claim, lock);
    } catch (error) {
      await removeTree(claim);
      if (codeOf(error) === "ENOTEMPTY" || codeOf(error) === "EEXIST") return undefined;
      throw error;
    }
    return async () => {
      await unlink(join(lock, id)).catch(unlessMissing);
      await rmdir(lock).catch(() => undefined);
    };
  }

  return {
    root,
    newPath,
    tryLock,
    async lock(name, signal) {
      for (let pause = 5; ; pause = Math.min(pause * 1.5, 200)) {
        signal?.throwIfAborted();
        const release = await tryLock(name);
        if (release) return release;
        await sleep(pause);
      }
    },
    async removeAbandoned() {
      for (const owner of await readdir(join(root, "processes"))) {
        if (owner === id || (await isAlive(folderOf(owner)))) continue;
        const taken = newPath();
        await rename(folderOf(owner), taken).catch(unlessMissing);
        await removeTree(taken);
      }
      for (const name of await readdir(join(root, "locks"))) await (await tryLock(name))?.();
    },
    async close() {
      await stopPulse();
      await removeTree(folderOf(id));
    },
  };
}

/** Listens on a unix socket in a folder of any depth, without keeping the process alive. */
export async function listenIn(server: Server, folder: string, name: string): Promise<Release> {
  const address = await shortAddress(folder, name);
  await once(server.listen(address.path).unref(), "listening");
  return async () => {
    server.close();
    await address.release();
  };
}

/** A socket's address holds 108 bytes. A longer path is reached through an open descriptor of its folder. */
async function shortAddress(folder: string, name: string): Promise<{ path: string; release: Release }> {
  const path = join(folder, name);
  if (Buffer.byteLength(path) <= SOCKET_PATH_LIMIT) return { path, release: async () => undefined };
  const handle = await open(folder, "r");
  return { path: `/proc/self/fd/${handle.fd}/${name}`, release: () => handle.close() };
}

async function isAlive(folder: string): Promise<boolean> {
  const address = await shortAddress(folder, PULSE).catch(unlessMissing);
  if (!address) return false;
  const socket = connect(address.path);
  try {
    await once(socket, "connect");
    return true;
  } catch (error) {
    if (codeOf(error) !== "ENOENT") return codeOf(error) !== "ECONNREFUSED";
    const made = await lstat(folder).catch(unlessMissing);
    return made !== undefined && Date.now() - made.mtimeMs < START_GRACE_MS;
  } finally {
    socket.destroy();
    await address.release();
  }
}
