import { randomUUID } from "node:crypto";
import { chmod, lstat, readdir, rename, rm, rmdir, unlink } from "node:fs/promises";
import { join, relative } from "node:path";

export function codeOf(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException | undefined)?.code;
}

/** For `.catch`: a file that is not there gives undefined, and any other fault is still thrown. */
export function unlessMissing(error: unknown): undefined {
  if (codeOf(error) === "ENOENT" || codeOf(error) === "ENOTDIR") return undefined;
  throw error;
}

export function isWithin(folder: string, path: string): boolean {
  const way = relative(folder, path);
  return way !== ".." && !way.startsWith("../");
}

/** File names need not be UTF-8, so trees that repository code made are walked as bytes. */
export function childOf(folder: Buffer, name: Buffer): Buffer {
  return Buffer.concat([folder, Buffer.from("/"), name]);
}

/** Removes a tree without following links, even one with locked folders or nested past the longest legal path. */
export async function removeTree(root: string): Promise<void> {
  try {
    await rm(root, { recursive: true, force: true });
  } catch {
    const pending: Buffer[] = [Buffer.from(root)];
    await chmod(root, 0o700).catch(unlessMissing);
    for (let folder = pending.pop(); folder; folder = pending.pop())
      pending.push(...(await hoistFolders(folder, root)));
    await rm(root, { recursive: true, force: true, maxRetries: 3 });
  }
}

async function hoistFolders(folder: Buffer, root: string): Promise<Buffer[]> {
  const hoisted: Buffer[] = [];
  for (const name of (await readdir(folder, { encoding: "buffer" }).catch(unlessMissing)) ?? []) {
    const path = childOf(folder, name);
    if (!(await lstat(path).catch(unlessMissing))?.isDirectory()) continue;
    const target = join(root, randomUUID());
    await chmod(path, 0o700);
    await rename(path, target);
    hoisted.push(Buffer.from(target));
  }
  return hoisted;
}

/** Removes a file, and then the folders that this leaves empty. `path` is relative to `root` and passes no link. */
export async function removeAndPrune(root: string, path: Buffer): Promise<void> {
  await unlink(childOf(Buffer.from(root), path)).catch(unlessMissing);
  try {
    for (let end = path.lastIndexOf("/"); end > 0; end = path.lastIndexOf("/", end - 1)) {
      await rmdir(childOf(Buffer.from(root), path.subarray(0, end)));
    }
  } catch {
    // The first folder that still holds something ends it.
  }
}
