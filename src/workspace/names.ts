import { isAbsolute, posix } from "node:path";
import { InputError } from "../core/errors.ts";
import { truncate } from "../core/text.ts";
import type { Remote } from "./types.ts";

export function quoted(text: string): string {
  return JSON.stringify(truncate(text, 200));
}

export function isObjectId(text: string): boolean {
  return /^(?:[0-9a-f]{40}|[0-9a-f]{64})$/.test(text) && /[^0]/.test(text);
}

/** The rules of git-check-ref-format, for a full name. */
export function isRefName(ref: string): boolean {
  const forbidden = [...ref].some((letter) => letter <= " " || letter === "\x7f" || "~^:?*[\\".includes(letter));
  const badPart = (part: string): boolean => part === "" || part.startsWith(".") || part.endsWith(".lock");
  return ref.startsWith("refs/") && !forbidden && !/\.\.|@\{|\.$/.test(ref) && !ref.split("/").some(badPart);
}

/** A ref to fetch: `HEAD`, a full name, or a full name that ends in `/*`. */
export function checkRef(ref: string): void {
  if (ref === "HEAD" || isRefName(ref.replace(/\/\*$/, "/any"))) return;
  throw new InputError(`${quoted(ref)} is not the full name of a ref`);
}

export function isRevision(revision: string): boolean {
  return /^[^-\0\n][^\0\n]*$/.test(revision);
}

/** Keeps a revision from being read as an option. */
export function checkRevision(revision: string): string {
  if (!isRevision(revision)) throw new InputError(`${quoted(revision)} is not a revision`);
  return revision;
}

export function checkRemote({ url }: Remote): void {
  if (isAbsolute(url)) return;
  const parsed = URL.canParse(url) ? new URL(url) : undefined;
  if (parsed && /^https?:\/\//.test(url) && !parsed.username && !parsed.password) return;
  throw new InputError("A remote must be an http(s) URL without credentials, or an absolute path");
}

/** The normal form of a path in the clone, `.` for its root; undefined if it names something outside or in `.git`. */
export function normalPath(path: string): string | undefined {
  const normal = posix.normalize(path).replace(/(?<=.)\/$/, "");
  const leaves = normal.split("/").some((part) => part === ".." || part.toLowerCase() === ".git");
  return leaves || normal.startsWith("/") || normal.includes("\0") || normal.length > 4000 ? undefined : normal;
}

export function checkPath(path: string): string {
  const normal = normalPath(path);
  if (normal === undefined) throw new InputError(`${quoted(path)} is outside the repository's files`);
  return normal;
}

/** The path itself, then each folder above it, ending with `.`. */
export function selfAndParents(path: string): string[] {
  const parts = path === "." ? [] : path.split("/");
  return [...parts.map((_, up) => parts.slice(0, parts.length - up).join("/")), "."];
}

export function isUnder(folder: string, path: string): boolean {
  return folder === "." || path === folder || path.startsWith(`${folder}/`);
}

export function shellWord(text: string): string {
  return /^[\w./:@+,-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}
