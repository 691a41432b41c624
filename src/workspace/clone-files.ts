import { lstat, mkdir, readFile, readlink, rm, writeFile } from "node:fs/promises";
import { dirname, join, posix } from "node:path";
import { InputError } from "../core/errors.ts";
import { truncate } from "../core/text.ts";
import type { CloneParts } from "./clone-git.ts";
import { removeAndPrune, unlessMissing } from "./disk.ts";
import { checkPath, isUnder, normalPath, quoted } from "./names.ts";
import type { CloneFiles, SearchHit } from "./types.ts";

const READ_LIMIT = 100 * 2 ** 20;
const LINK_LIMIT = 40;
const SEARCH = { hits: 200, lineLength: 500, bytes: 32 * 2 ** 20, timeoutMs: 30_000, globs: 100 };

/** Every call takes its turn with the clone's commands, so no link can be swapped between the check and the use. */
export function createCloneFiles(parts: CloneParts, onChange: () => void): CloneFiles {
  const { tree, inTurn, withFiles } = parts;
  return {
    read: (path) => withFiles(() => readInside(tree.root, path)),
    write: (path, content) =>
      withFiles(async () => {
        const real = await followInside(tree.root, path);
        const file = join(tree.root, real);
        const existing = await lstat(file).catch(unlessMissing);
        if (existing && !existing.isFile()) throw new InputError(`${quoted(path)} is not a file`);
        await refuseSubmodule(parts, real);
        onChange();
        await mkdir(dirname(file), { recursive: true });
        // A new file rather than the old one rewritten: that may be read-only, or a hard link.
        await rm(file, { force: true });
        await writeFile(file, content, { flag: "wx", mode: existing ? existing.mode & 0o777 : 0o644 });
        tree.noteWritten(real);
      }),
    remove: (path) =>
      withFiles(async () => {
        const normal = checkPath(path);
        const real = posix.join(await followInside(tree.root, posix.dirname(normal)), posix.basename(normal));
        const existing = await lstat(join(tree.root, real)).catch(unlessMissing);
        if (existing?.isDirectory()) throw new InputError(`${quoted(path)} is a folder`);
        onChange();
        if (existing) await removeAndPrune(tree.root, Buffer.from(real));
      }),
    list: () => inTurn(() => tree.list()),
    search: (pattern, options) => withFiles(() => search(parts, pattern, options)),
  };
}

export async function readInside(root: string, path: string): Promise<Buffer | undefined> {
  const file = join(root, await followInside(root, path));
  const found = await lstat(file).catch(unlessMissing);
  if (!found?.isFile()) return undefined;
  if (found.size > READ_LIMIT) throw new InputError(`${quoted(path)} is over ${READ_LIMIT / 2 ** 20} MB`);
  return readFile(file);
}

/** Resolves links one step at a time, and refuses as soon as one points out. The result passes no link. */
async function followInside(root: string, path: string): Promise<string> {
  let [done, rest] = [".", checkPath(path).split("/")];
  for (let links = 0; rest.length > 0; ) {
    const next = posix.join(done, rest.shift() ?? "");
    if (!(await lstat(join(root, next)).catch(unlessMissing))?.isSymbolicLink()) {
      done = next;
      continue;
    }
    const target = await readlink(join(root, next));
    const inside = target.startsWith("/") ? undefined : normalPath(posix.join(done, target));
    if (inside === undefined) throw new InputError(`${quoted(path)} is a link to outside the repository's files`);
    if (++links > LINK_LIMIT) throw new InputError(`${quoted(path)} is a loop of links`);
    [done, rest] = [".", [...inside.split("/"), ...rest]];
  }
  return done;
}

/** Git would not see the file, so the edit would be lost without a word. */
async function refuseSubmodule({ git, tree }: CloneParts, path: string): Promise<void> {
  if (!(await lstat(join(tree.root, ".gitmodules")).catch(unlessMissing))) return;
  const entries = (await git(["ls-files", "-z", "--stage"])).text.split("\0");
  if (entries.some((entry) => entry.startsWith("160000") && isUnder(entry.slice(entry.indexOf("\t") + 1), path))) {
    throw new InputError(`${quoted(path)} is in a submodule`);
  }
}

/** Searches a snapshot rather than the disk, so no link is followed, and no sandbox is needed. */
async function search(
  { git, tree }: CloneParts,
  pattern: string,
  options: Parameters<CloneFiles["search"]>[1] = {},
): Promise<SearchHit[]> {
  if (pattern.includes("\0")) throw new InputError("A search pattern cannot hold a zero byte");
  const snapshot = await tree.snapshot();
  const syntax = options.literal ? "--fixed-strings" : "--perl-regexp";
  const args = ["grep", "-z", "-n", "-I", "--no-textconv", syntax, "-e", pattern, snapshot];
  const result = await git([...args, "--", ...pathspecsOf(options.glob)], {
    accept: [1, 128],
    env: { GIT_LITERAL_PATHSPECS: "0" },
    firstBytes: SEARCH.bytes,
    timeoutMs: SEARCH.timeoutMs,
  });
  if (result.exitCode === 128) throw new InputError(`Bad search: ${truncate(result.stderr.split("\n")[0] ?? "", 300)}`);
  const hits: SearchHit[] = [];
  for (const [, path = "", line, text = ""] of result.bytes.toString().matchAll(/\w+:([^\0]+)\0(\d+)\0([^\n]*)\n/gy)) {
    if (hits.length >= (options.limit ?? SEARCH.hits)) break;
    hits.push({ path, line: Number(line), text: truncate(text.replace(/\r$/, ""), SEARCH.lineLength) });
  }
  return hits;
}

/** Globs as ripgrep reads them: braces give choices, `!` excludes, and one without a slash matches at any depth. */
function pathspecsOf(glob: string | undefined): string[] {
  if (!glob) return [];
  const magic = glob.startsWith("!") ? ":(glob,exclude)" : ":(glob)";
  const pending = [checkPath(glob.replace(/^!/, ""))];
  const specs: string[] = [];
  for (let next = pending.pop(); next !== undefined; next = pending.pop()) {
    if (pending.length + specs.length > SEARCH.globs) throw new InputError("The glob has too many choices");
    const braces = /\{([^{}]*)\}/.exec(next);
    const whole = next;
    if (braces) pending.push(...(braces[1] ?? "").split(",").map((choice) => whole.replace(braces[0], () => choice)));
    else specs.push(...(next.includes("/") ? [next] : [next, `**/${next}`]).map((spec) => magic + spec));
  }
  return specs;
}
