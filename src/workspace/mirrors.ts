import { copyFile, link, lstat, mkdir, readdir, readFile, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { InputError } from "../core/errors.ts";
import { digest } from "../core/text.ts";
import type { Cache, CacheEntry } from "./cache.ts";
import { codeOf, unlessMissing } from "./disk.ts";
import { type Git, GitError, gitIn, isLocal } from "./git.ts";
import { checkRef, isObjectId } from "./names.ts";
import type { HostEnv, Remote } from "./types.ts";

const PACK_LIMIT = 40;
/** What a killed git or a bad disk leaves in a mirror. It is only a cache, so it is fetched anew. */
const DAMAGE =
  /\.lock|cannot lock|bad object|corrupt|not a git repository|packfile|unresolved delta|necessary objects|missing object|invalid object|algorithm/i;

interface MirrorRequest {
  remote: Remote;
  refs: string[];
  /** A commit that must be there afterwards. */
  commit?: string;
  /** The clone's git folder, which gets links to the mirror's objects and so outlives it. */
  into: string;
  signal: AbortSignal;
}

/** Brings objects into a clone. Returns the object id of each wanted ref that the remote has. */
export type Mirrors = (request: MirrorRequest) => Promise<Map<string, string>>;

export function createMirrors(cache: Cache, hostEnv: HostEnv): Mirrors {
  /** The last fetch of each mirror that has requests waiting. */
  const busy = new Map<string, { waiting: number; startedAt: number; refs: string[] }>();

  async function supply(request: MirrorRequest, entry: CacheEntry, update: Update): Promise<Map<string, string>> {
    const git = gitIn({ gitDir: entry.folder }, hostEnv, request.signal);
    const tips = await update(git);
    if ((await packFiles(entry.folder)).filter((name) => name.endsWith(".pack")).length > PACK_LIMIT) {
      await git(["repack", "-a", "-d", "-q", "-n", "--no-write-bitmap-index"]);
    }
    await entry.keep(await linkObjects(entry.folder, request.into));
    return tips;
  }

  return async (request) => {
    request.refs.forEach(checkRef);
    const name = `mirror-${digest(request.remote.key, 32)}`;
    const askedAt = performance.now();
    const last = busy.get(name) ?? { waiting: 0, startedAt: 0, refs: [] };
    busy.set(name, last);
    last.waiting++;

    const attempt = async (entry: CacheEntry, warm: boolean): Promise<Map<string, string>> => {
      if (!warm) await makeGitFolder(entry.folder, { bare: true, sample: request.commit });
      return supply(request, entry, async (git) => {
        // A fetch that began after this request did is as fresh as one of its own.
        const justFetched = last.startedAt > askedAt && request.refs.every((ref) => last.refs.includes(ref));
        const known = warm ? await knownTips(git, request, justFetched) : undefined;
        if (known) return known;
        const startedAt = performance.now();
        const tips = await fetchTips(git, entry.folder, request);
        Object.assign(last, { startedAt, refs: request.refs });
        return tips;
      });
    };

    try {
      return await cache.use(name, request.signal, async (entry) => {
        try {
          return await attempt(entry, entry.filled);
        } catch (error) {
          if (!entry.filled || !(error instanceof GitError && DAMAGE.test(error.stderr))) throw error;
          await entry.empty();
          return attempt(entry, false);
        }
      });
    } finally {
      if (--last.waiting === 0) busy.delete(name);
    }
  };
}

type Update = (git: Git) => Promise<Map<string, string>>;

/** What `git init` would make, without a process or templates. `sample` is an object id, which shows the hash in use. */
export async function makeGitFolder(folder: string, kind: { bare: boolean; sample?: string }): Promise<void> {
  await Promise.all(["objects/pack", "refs", "info"].map((part) => mkdir(join(folder, part), { recursive: true })));
  const sha256 = kind.sample?.length === 64;
  const config = `[core]\nrepositoryformatversion = ${Number(sha256)}\nbare = ${kind.bare}\nlogAllRefUpdates = false\n`;
  await writeFile(join(folder, "config"), sha256 ? `${config}[extensions]\nobjectFormat = sha256\n` : config);
  await writeFile(join(folder, "HEAD"), "ref: refs/heads/unborn\n");
}

/** Each wanted ref has a folder of its own, so a branch `a` that gave way to `a/b` cannot clash with it. */
function shelfOf(ref: string): string {
  return `refs/mirror/${digest(ref, 24)}/`;
}

async function readTips(git: Git, refs: string[]): Promise<Map<string, string>> {
  const tips = new Map<string, string>();
  if (refs.length === 0) return tips;
  const { text } = await git(["for-each-ref", "--format=%(objectname) %(refname)", ...refs.map(shelfOf)]);
  const shelves = refs.map((ref) => ({ ref, shelf: shelfOf(ref) }));
  for (const [id = "", stored = ""] of text.split("\n").map((line) => line.split(" "))) {
    const found = shelves.find(({ shelf }) => stored.startsWith(shelf));
    if (found)
      tips.set(
        found.ref.replace("*", () => stored.slice(found.shelf.length)),
        id,
      );
  }
  return tips;
}

/** The mirror's own answer, when the remote could add nothing: just fetched, or every ref is at the wanted commit. */
async function knownTips(git: Git, request: MirrorRequest, fresh: boolean): Promise<Map<string, string> | undefined> {
  const { refs, commit } = request;
  const tips = await readTips(git, refs);
  if (!fresh && !(commit && refs.every((ref) => tips.get(ref) === commit))) return undefined;
  return (await holds(git, tips, commit)) ? tips : undefined;
}

async function holds(git: Git, tips: Map<string, string>, commit: string | undefined): Promise<boolean> {
  if (!commit || [...tips.values()].includes(commit)) return true;
  return (await git(["rev-list", "--quiet", "--objects", commit, "--not", "--all"], { accept: [128] })).exitCode === 0;
}

async function fetchTips(
  git: Git,
  folder: string,
  { remote, refs, commit }: MirrorRequest,
): Promise<Map<string, string>> {
  const fetch = async (sources: string[]): Promise<string | undefined> => {
    const options = ["--quiet", "--no-tags", "--prune", "--no-write-fetch-head", "--no-recurse-submodules"];
    options.push((await lstat(join(folder, "shallow")).catch(unlessMissing)) ? "--unshallow" : "--update-shallow");
    // The user named this repository, whoever owns it, and upload-pack runs nothing that a repository configures.
    if (isLocal(remote)) options.push("--upload-pack=git -c safe.directory='*' upload-pack");
    const specs = sources.map((source) => `+${source}:${shelfOf(source)}${source.endsWith("*") ? "*" : "tip"}`);
    try {
      await git(["fetch", ...options, "--", remote.url, ...specs], { remote: { of: remote, access: "read" } });
      return undefined;
    } catch (error) {
      const said = error instanceof GitError ? error.stderr : "";
      const gone = /(?:couldn't find remote ref|not our ref|unadvertised object) (\S+)/.exec(said)?.[1];
      if (gone && sources.includes(gone)) return gone;
      if (isLocal(remote) && said.includes("does not appear to be a git repository")) {
        throw new InputError(`${remote.url} is not a git repository`);
      }
      throw error;
    }
  };

  for (let wanted = [...new Set(refs)]; wanted.length > 0; ) {
    const gone = await fetch(wanted);
    if (!gone) break;
    await git(["update-ref", "-d", `${shelfOf(gone)}tip`]);
    wanted = wanted.filter((ref) => ref !== gone);
  }
  const tips = await readTips(git, refs);
  if (commit && isObjectId(commit) && !(await holds(git, tips, commit)) && (await fetch([commit]))) {
    throw new Error(`The remote has no commit ${commit}`);
  }
  return tips;
}

async function packFiles(folder: string): Promise<string[]> {
  const names = await readdir(join(folder, "objects/pack"));
  return names.filter((name) => /^pack-\w+\.(pack|idx)$/.test(name));
}

/** Packs never change, and the sandbox sees them read-only, so hard links are safe. Returns the mirror's size. */
async function linkObjects(mirror: string, gitDir: string): Promise<number> {
  // Git finds a pack by its index, so the indexes go last.
  const names = (await packFiles(mirror)).sort((a, b) => Number(a.endsWith(".idx")) - Number(b.endsWith(".idx")));
  let bytes = 0;
  for (const name of names) {
    const [from, to] = [join(mirror, "objects/pack", name), join(gitDir, "objects/pack", name)];
    await link(from, to).catch((error) => (codeOf(error) === "EEXIST" ? undefined : copyFile(from, to)));
    bytes += (await lstat(from)).size;
  }
  const shallow = await readFile(join(mirror, "shallow")).catch(unlessMissing);
  await (shallow ? writeFile(join(gitDir, "shallow"), shallow) : rm(join(gitDir, "shallow"), { force: true }));
  return bytes;
}
