import { createHash } from "node:crypto";
import type { Account } from "../model.ts";
import type { CommitView, Files } from "../types.ts";
import type { GitStore } from "./store.ts";

type Person = CommitView["author"];

export const GITHUB: Person = { name: "GitHub", email: "noreply@github.com" };

export function personOf(user: Account): Person {
  return { name: user.login, email: `${user.id}+${user.login}@users.noreply.github.com` };
}

function identity(person: Person, at: number): string {
  const plain = (text: string): string => text.replace(/[<>\n]/g, "");
  return `${plain(person.name)} <${plain(person.email)}> ${Math.floor(at / 1000)} +0000`;
}

function quoted(path: string): string {
  return `"${path.replace(/["\\]/g, "\\$&").replaceAll("\n", "\\n")}"`;
}

function data(content: string | Uint8Array): Buffer[] {
  const bytes = Buffer.from(content);
  return [Buffer.from(`data ${bytes.length}\n`), bytes, Buffer.from("\n")];
}

/** Commits changed files on top of `parent` and moves no branch. A changed file keeps its executable bit. */
export async function commitFiles(
  store: GitStore,
  commit: { parent: string | undefined; files: Files; author: Account; message: string; at: number },
): Promise<string> {
  const { parent } = commit;
  const before = parent ? await store.remember(`executables ${parent}`, () => executables(store, parent)) : [];
  const changes = Object.entries(commit.files).flatMap(([path, file]) => {
    if (file === null) return [Buffer.from(`D ${quoted(path)}\n`)];
    const plain = typeof file === "string" || file instanceof Uint8Array;
    const { content, mode } = plain ? { content: file, mode: before.includes(path) ? "100755" : "100644" } : file;
    if (mode === "160000") return [Buffer.from(`M ${mode} ${content} ${quoted(path)}\n`)];
    return [Buffer.from(`M ${mode} inline ${quoted(path)}\n`), ...data(content)];
  });
  const input = Buffer.concat([
    Buffer.from(`commit refs/scratch\nmark :1\ncommitter ${identity(personOf(commit.author), commit.at)}\n`),
    ...data(`${commit.message}\n`),
    Buffer.from(parent ? `from ${parent}\n` : ""),
    ...changes,
    // The reset leaves the scratch ref unwritten.
    Buffer.from("\nget-mark :1\nreset refs/scratch\n\n"),
  ]);
  return store.run(["fast-import", "--quiet"], { input });
}

async function executables(store: GitStore, sha: string): Promise<string[]> {
  const entries = (await store.list(sha, ["-r"])) ?? [];
  return entries.filter((entry) => entry.mode === "100755").map((entry) => entry.path);
}

/** The signature is a placeholder that changes the commit's id, as a real one does. */
export async function commitTree(
  store: GitStore,
  commit: {
    tree: string;
    parents: string[];
    author: Person;
    committer: Person;
    message: string;
    at: number;
    sign: boolean;
  },
): Promise<string> {
  const headers = [
    `tree ${commit.tree}`,
    ...commit.parents.map((parent) => `parent ${parent}`),
    `author ${identity(commit.author, commit.at)}`,
    `committer ${identity(commit.committer, commit.at)}`,
  ];
  if (commit.sign) {
    const seal = createHash("sha256").update(headers.join("\n")).update(commit.message).digest("base64");
    headers.push(`gpgsig -----BEGIN PGP SIGNATURE-----\n \n ${seal}\n -----END PGP SIGNATURE-----`);
  }
  const input = `${headers.join("\n")}\n\n${commit.message}`;
  const sha = await store.run(["hash-object", "-w", "-t", "commit", "--stdin"], { input });
  if (commit.sign) store.signed.add(sha);
  return sha;
}
