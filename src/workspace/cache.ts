import { lstat, mkdir, readdir, readFile, rename, utimes, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { removeTree, unlessMissing } from "./disk.ts";
import type { HomeFolder } from "./home-folder.ts";

/** Holds an entry's size in bytes. Its modification time is the entry's last use. */
const LEDGER = "size";

export interface CacheEntry {
  readonly folder: string;
  /** Whether an earlier use finished filling it. If not, the folder starts empty. */
  readonly filled: boolean;
  /** Marks it as filled. An entry that is left unfilled is removed. */
  keep(bytes: number): Promise<void>;
  empty(): Promise<void>;
}

/** Mirrors and installed dependencies, under one size limit. The least recently used entries go first. */
export interface Cache {
  /** Nobody else, in any process, uses or evicts the entry meanwhile. */
  use<T>(name: string, signal: AbortSignal, work: (entry: CacheEntry) => Promise<T>): Promise<T>;
  trim(): Promise<void>;
}

export function createCache(home: HomeFolder, limitBytes: number): Cache {
  const root = join(home.root, "cache");
  const ledgerOf = (name: string): string => join(root, name, LEDGER);

  async function discard(name: string): Promise<void> {
    const bin = home.newPath();
    await rename(join(root, name), bin).catch(unlessMissing);
    await removeTree(bin);
  }

  async function measure(name: string): Promise<{ name: string; bytes: number; usedAt: number }> {
    const bytes = Number(await readFile(ledgerOf(name), "utf8").catch(unlessMissing)) || 0;
    return { name, bytes, usedAt: (await lstat(ledgerOf(name)).catch(unlessMissing))?.mtimeMs ?? 0 };
  }

  async function trim(): Promise<void> {
    const entries = [];
    for (const name of (await readdir(root).catch(unlessMissing)) ?? []) entries.push(await measure(name));
    let total = entries.reduce((sum, entry) => sum + entry.bytes, 0);
    for (const entry of entries.sort((a, b) => a.usedAt - b.usedAt)) {
      if (total <= limitBytes && entry.usedAt > 0) return;
      const release = await home.tryLock(entry.name);
      if (!release) continue;
      try {
        if ((await measure(entry.name)).usedAt !== entry.usedAt) continue;
        await discard(entry.name);
        total -= entry.bytes;
      } finally {
        await release();
      }
    }
  }

  async function use<T>(name: string, signal: AbortSignal, work: (entry: CacheEntry) => Promise<T>): Promise<T> {
    const folder = join(root, name, "content");
    const release = await home.lock(name, signal);
    let bytes = 0;
    let grew = false;
    const empty = async (): Promise<void> => {
      bytes = 0;
      await discard(name);
      await mkdir(folder, { recursive: true, mode: 0o700 });
    };
    const keep = async (size: number): Promise<void> => {
      await writeFile(ledgerOf(name), String(Math.max(size, 1)));
      grew ||= size > bytes;
      bytes = Math.max(size, 1);
    };
    try {
      bytes = (await measure(name)).bytes;
      if (bytes > 0) await utimes(ledgerOf(name), new Date(), new Date());
      else await empty();
      return await work({ folder, filled: bytes > 0, keep, empty });
    } finally {
      await (bytes > 0 ? Promise.resolve() : discard(name)).finally(release);
      if (grew) await trim();
    }
  }

  return { use, trim };
}
