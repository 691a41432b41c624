import { randomUUID } from "node:crypto";
import { existsSync, realpathSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { decodeText, detectEncoding } from "../../core/decode.ts";
import { InputError, messageOf } from "../../core/errors.ts";
import { ENV_FILE, type Environment, readInputFile, savedEnvironment, textOf } from "../environment.ts";

const CREDENTIALS = ["APP_ID", "PRIVATE_KEY", "PRIVATE_KEY_PATH", "WEBHOOK_SECRET"];
const PRIVATE = { mode: 0o600, flag: "wx", flush: true } as const;

export function refuseCredentials(env: Environment): void {
  const names = CREDENTIALS.filter((name) => textOf(env, name) !== undefined);
  if (names.length === 0) return;
  throw new InputError(
    `an app's credentials are already set (${names.join(", ")}): remove them from ${ENV_FILE} and the environment, or use another folder`,
  );
}

/** Fails before GitHub hands over a key that could not be saved. */
export function checkEnvFile(): void {
  refuseCredentials(savedEnvironment());
  try {
    withDraft("\n", () => undefined);
  } catch (error) {
    throw new InputError(`cannot write ${ENV_FILE} in this folder: ${messageOf(error)}`);
  }
}

/** Adds to the file in one step. If that fails, the error says where the variables went instead. */
export function saveVariables(variables: Environment): void {
  try {
    const bytes = existsSync(ENV_FILE) ? readInputFile(ENV_FILE, ENV_FILE) : Buffer.alloc(0);
    const saved = savedEnvironment();
    // The file may have changed while we waited for the browser.
    refuseCredentials(saved);
    const changed = Object.entries(variables).filter(([name, value]) => value !== undefined && saved[name] !== value);
    const kept = changed.reduce((text, [name]) => commentOut(text, name), asSingleBytes(bytes));
    const lines = linesOf(Object.fromEntries(changed));
    withDraft(Buffer.concat([Buffer.from(kept && `${kept}\n\n`, "latin1"), Buffer.from(lines)]), renameSync);
  } catch (error) {
    throw new InputError(`cannot write ${ENV_FILE} (${messageOf(error)}). ${rescue(linesOf(variables))}`);
  }
}

/** One character for each byte, so that a comment in an old code page survives. UTF-16 becomes UTF-8, as Compose needs. */
function asSingleBytes(bytes: Buffer): string {
  const narrow = detectEncoding(bytes) === "utf-8" ? bytes : Buffer.from(decodeText(bytes));
  return narrow
    .toString("latin1")
    .replace(/^\xef\xbb\xbf/, "")
    .replace(/\r\n?/g, "\n")
    .replace(/\n+$/, "");
}

function commentOut(text: string, name: string): string {
  return text.replace(new RegExp(`^[ \\t]*(export +)?${name}[ \\t]*[=:]`, "gm"), "# $&");
}

function linesOf(variables: Environment): string {
  return Object.entries(variables)
    .flatMap(([name, value]) => (value === undefined ? [] : `${name}=${quoted(value)}\n`))
    .join("");
}

function quoted(value: string): string {
  if (/^[\w+/=.:@%,-]*$/.test(value)) return value;
  return value.includes("'") ? `"${value}"` : `'${value}'`;
}

/** Beside the file itself, so that a link to it stays a link. */
function withDraft(content: string | Buffer, use: (draft: string, target: string) => void): void {
  const target = existsSync(ENV_FILE) ? realpathSync(ENV_FILE) : ENV_FILE;
  const draft = `${target}.${randomUUID()}`;
  try {
    writeFileSync(draft, content, PRIVATE);
    use(draft, target);
  } finally {
    rmSync(draft, { force: true });
  }
}

/** GitHub shows the key once, so it must land somewhere. */
function rescue(lines: string): string {
  for (const folder of [process.cwd(), tmpdir()]) {
    const path = join(folder, `ci-dance-${randomUUID().slice(0, 8)}.env`);
    try {
      writeFileSync(path, lines, PRIVATE);
      return `The new app's credentials are in ${path}: move them to ${ENV_FILE}`;
    } catch {
      // The next place may have room.
    }
  }
  process.stdout.write(lines);
  return `The new app's credentials are on standard output: copy them to ${ENV_FILE}`;
}
