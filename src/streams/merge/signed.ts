import type { FileDiff } from "../../core/diff.ts";
import type { SignedCommit } from "../../github/types.ts";
import type { CloneGit } from "../../workspace/types.ts";

type Change = SignedCommit["changes"][number];

function deletion(path: string): Change {
  return { path, mode: "100644" };
}

async function changesOf(git: CloneGit, parent: string, sha: string, file: FileDiff): Promise<Change[]> {
  const { path, oldPath, mode } = file;
  if (file.status === "deleted") return [deletion(path)];
  const moved = oldPath === undefined ? [] : [deletion(oldPath)];
  if (file.kind === "submodule") {
    const target = /^\+Subproject commit ([0-9a-f]{40,64})/m.exec(await git.patch(parent, sha, [path]))?.[1];
    if (target !== undefined) return [...moved, { path, mode, sha: target }];
  }
  const content = await git.readAt(sha, path);
  if (!content) throw new Error(`Cannot read ${path} in commit ${sha}.`);
  return [...moved, { path, mode, content }];
}

/** Spells out a local commit, bytes and modes included, so that GitHub can make the same tree and sign it. */
export async function asSignedCommit(git: CloneGit, sha: string): Promise<SignedCommit> {
  const [info] = await git.log(sha, { limit: 1 });
  const [parent, mergeParent] = info?.parents ?? [];
  if (!info || parent === undefined) throw new Error(`Commit ${sha} has no parent.`);
  const changes: Change[] = [];
  for (const file of await git.diff(parent, sha)) changes.push(...(await changesOf(git, parent, sha, file)));
  // One file may take the name that another gave up.
  const written = new Set(changes.filter((change) => change.content ?? change.sha).map(({ path }) => path));
  return {
    message: info.message,
    tree: await git.treeOf(sha),
    changes: changes.filter((change) => (change.content ?? change.sha) !== undefined || !written.has(change.path)),
    ...(mergeParent !== undefined && { mergeParent }),
  };
}
