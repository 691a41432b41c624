import { readFile } from "node:fs/promises";
import { dirname, join, resolve } from "node:path";

const COMMIT = /^[\da-f]{40,64}$/;

function read(...parts: string[]): Promise<string> {
  return readFile(resolve(...parts), "utf8").then(
    (text) => text.trim(),
    () => "",
  );
}

/** The branch and commit checked out in or above a folder, as far as git's plain files tell. It runs nothing. */
export async function describeCheckout(folder: string): Promise<{ branch?: string; commit?: string }> {
  const link = /^gitdir: (.+)/.exec(await read(folder, ".git"))?.[1];
  const git = link === undefined ? join(folder, ".git") : resolve(folder, link);
  const head = await read(git, "HEAD");
  if (head === "") return dirname(folder) === folder ? {} : describeCheckout(dirname(folder));
  if (COMMIT.test(head)) return { commit: head };
  // No real branch starts with a dot or holds two in a row; a reftable repository names `.invalid` here.
  const [, ref, branch] = /^ref: (refs\/heads\/((?!\.|.*\.\.).+))$/.exec(head) ?? [];
  if (ref === undefined) return {};
  const common = resolve(git, await read(git, "commondir"));
  const packed = (await read(common, "packed-refs")).split("\n").find((line) => line.endsWith(` ${ref}`));
  const commit = (await read(common, ref)) || (packed?.split(" ")[0] ?? "");
  return COMMIT.test(commit) ? { branch, commit } : { branch };
}
