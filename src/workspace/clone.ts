import { mkdir, readFile, rename, writeFile } from "node:fs/promises";
import { join } from "node:path";
import pLimit from "p-limit";
import { InputError } from "../core/errors.ts";
import type { Cache } from "./cache.ts";
import { Checkout } from "./checkout.ts";
import { createCloneFiles } from "./clone-files.ts";
import { createCloneGit, type InTurn } from "./clone-git.ts";
import { removeTree } from "./disk.ts";
import { gitIn } from "./git.ts";
import { History } from "./history.ts";
import { createInstaller } from "./install.ts";
import { type Mirrors, makeGitFolder } from "./mirrors.ts";
import { checkPath, checkRemote, checkRevision, isObjectId, quoted } from "./names.ts";
import type { Sandbox, SandboxCall } from "./sandbox.ts";
import type { Clone, CloneRequest, HostEnv, RunResult } from "./types.ts";
import { WorkTree } from "./work-tree.ts";

const COMMAND_TIMEOUT_MS = 15 * 60_000;
/** Outranks every .gitattributes: files hold exactly the bytes of their blobs, and none can opt out of diffs. */
const ATTRIBUTES = "* -text !eol -ident !working-tree-encoding !diff !conflict-marker-size\n";

export interface CloneServices {
  mirrors: Mirrors;
  sandbox: Sandbox;
  cache: Cache;
  hostEnv: HostEnv;
}

/** Makes a clone in `folder`, which it owns from here on. Its git folder lies beside the working tree, not in it. */
export async function openClone(folder: string, request: CloneRequest, services: CloneServices): Promise<Clone> {
  checkRemote(request.remote);
  const ended = new AbortController();
  const stop = (): void => ended.abort(request.signal?.reason);
  request.signal?.throwIfAborted();
  request.signal?.addEventListener("abort", stop);
  const { signal } = ended;
  const [root, gitDir] = [join(folder, "tree"), join(folder, "git")];
  const git = gitIn({ gitDir, workTree: root }, services.hostEnv, signal);
  const history = new History(git, gitDir);
  const checkout = new Checkout(git, gitDir);
  const tree = new WorkTree(root, gitDir, git, history, checkout);
  const queue = pLimit(1);
  const inTurn: InTurn = (work) =>
    queue(() => {
      signal.throwIfAborted();
      return work();
    });
  const withFiles: InTurn = (work) => inTurn(() => checkout.fill().then(work));
  const dispose = async (): Promise<void> => {
    request.signal?.removeEventListener("abort", stop);
    ended.abort(new Error("The clone was disposed of"));
    await queue(() => removeTree(folder));
  };
  const fetch = async (refs: string[], commit?: string): Promise<Map<string, string>> => {
    const tips = await services.mirrors({ remote: request.remote, refs, commit, into: gitDir, signal });
    await recordRefs(gitDir, refs, tips);
    history.forget();
    return tips;
  };

  try {
    await mkdir(join(root, ".git"), { recursive: true });
    const commit = isObjectId(request.commit) ? request.commit : undefined;
    await makeGitFolder(gitDir, { bare: false, sample: commit });
    await writeFile(join(gitDir, "info/attributes"), ATTRIBUTES);
    await writeFile(join(gitDir, "packed-refs"), "");
    const tips = await fetch(request.refs, commit);
    await checkout.moveTo(await commitNamed(history, commit ?? tips.get(request.commit) ?? request.commit));
  } catch (error) {
    await dispose();
    throw error;
  }

  let pristine = true;
  const execute = (command: string | string[], call: Partial<SandboxCall> = {}): Promise<RunResult> => {
    tree.noteCommand();
    const timeoutMs = call.timeoutMs ?? request.commandTimeoutMs ?? COMMAND_TIMEOUT_MS;
    const where = checkPath(call.folder ?? ".");
    return services.sandbox.run(folder, command, { ...call, folder: where, timeoutMs, signal });
  };
  const { cache } = services;
  const install = createInstaller({ folder, request, tree, cache, signal, execute, isPristine: () => pristine });
  const parts = { git, history, checkout, tree, inTurn, withFiles };
  return {
    files: createCloneFiles(parts, () => {
      pristine = false;
      tree.noteChange();
    }),
    git: createCloneGit(parts, request.remote, (refs) => inTurn(async () => void (await fetch(refs)))),
    run: (command, { folder, env, timeoutMs } = {}) =>
      withFiles(() => {
        pristine = false;
        return execute(command, { folder, env, timeoutMs });
      }),
    install: (where = ".") => withFiles(() => install(checkPath(where))),
    dispose,
  };
}

async function commitNamed(history: History, revision: string): Promise<string> {
  const commit = isObjectId(revision) ? revision : await history.resolve(checkRevision(revision));
  if (commit === undefined) throw new InputError(`The repository has no commit ${quoted(revision)}`);
  return commit;
}

/** Replaces what the clone knew of these refs. Nothing else in a clone writes packed refs. */
async function recordRefs(gitDir: string, refs: string[], tips: Map<string, string>): Promise<void> {
  const file = join(gitDir, "packed-refs");
  const replaced = (name: string): boolean =>
    refs.some((ref) => (ref.endsWith("*") ? name.startsWith(ref.slice(0, -1)) : name === ref));
  const kept = (await readFile(file, "utf8"))
    .split("\n")
    .filter((line) => /^\w/.test(line) && !replaced(line.split(" ")[1] ?? ""));
  const fetched = [...tips].filter(([ref]) => ref !== "HEAD").map(([ref, id]) => `${id} ${ref}`);
  await writeFile(`${file}.new`, [...kept, ...fetched].map((line) => `${line}\n`).join(""));
  await rename(`${file}.new`, file);
}
