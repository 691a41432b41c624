import { isAbsolute } from "node:path";
import { execa } from "execa";
import { RetryLater, UNSTATED_LIMIT_MS } from "../core/errors.ts";
import { truncate } from "../core/text.ts";
import type { HostEnv, Remote } from "./types.ts";

const OUTPUT_LIMIT = 400 * 2 ** 20;
const LOCAL_TIMEOUT_MS = 5 * 60_000;
const NETWORK_TIMEOUT_MS = 30 * 60_000;
/** Git's own words, never a `remote:` line. It does not pass on the `retry-after` header. */
const RATE_LIMITED = /^(?:fatal: unable to access|error: RPC failed;).* returned error: 429\b/m;
const INHERITED = /^(PATH|(https?|all)_proxy|(HTTPS|ALL)_PROXY|GIT_SSL_CA(INFO|PATH)|SSL_CERT_(FILE|DIR))$/;

/** No user or system configuration is read, so no filter, merge driver or diff program is defined either. */
const CONFIG: Record<string, string> = {
  "core.hooksPath": "/dev/null",
  "core.fsmonitor": "false",
  "core.attributesFile": "/dev/null",
  "core.excludesFile": "/dev/null",
  "credential.helper": "",
  "protocol.allow": "never",
  "submodule.recurse": "false",
  "gc.auto": "0",
  "maintenance.auto": "false",
  // Fetched objects stay in packs, which a clone can link in a few calls.
  "fetch.unpackLimit": "1",
  "http.followRedirects": "false",
  "http.lowSpeedLimit": "1",
  "http.lowSpeedTime": "120",
  "user.name": "ci-dance",
  "user.email": "ci-dance@localhost",
};

interface GitCall {
  input?: Uint8Array | string;
  env?: Record<string, string>;
  /** Lets this one call reach the remote, with a token minted for it. */
  remote?: { of: Remote; access: "read" | "write" };
  /** Exit codes other than 0 that are answers rather than faults. */
  accept?: number[];
  /** Ends git once it has written this much, and returns that part. */
  firstBytes?: number;
  timeoutMs?: number;
}

export interface GitOutput {
  exitCode: number;
  bytes: Buffer;
  /** Standard output without the final line feed. */
  readonly text: string;
  stderr: string;
}

export type Git = (args: string[], call?: GitCall) => Promise<GitOutput>;

export class GitError extends Error {
  override readonly name = "GitError";
  readonly stderr: string;

  constructor(command: string | undefined, stderr: string) {
    super(`git ${command} failed: ${truncate(stderr.trim().replace(/\s+/g, " "), 600)}`);
    this.stderr = stderr;
  }
}

export function isLocal(remote: Remote): boolean {
  return isAbsolute(remote.url);
}

/** Host git, pinned to one git folder so that it never goes looking for a repository. */
export function gitIn(place: { gitDir: string; workTree?: string }, hostEnv: HostEnv, signal: AbortSignal): Git {
  const base = {
    ...Object.fromEntries(Object.entries(hostEnv).filter(([name]) => INHERITED.test(name))),
    no_proxy: [hostEnv.no_proxy ?? hostEnv.NO_PROXY, "localhost,127.0.0.1,::1"].filter(Boolean).join(","),
    LC_ALL: "C",
    GIT_DIR: place.gitDir,
    ...(place.workTree ? { GIT_WORK_TREE: place.workTree } : {}),
    GIT_CONFIG_GLOBAL: "/dev/null",
    GIT_CONFIG_NOSYSTEM: "1",
    GIT_ATTR_NOSYSTEM: "1",
    GIT_LITERAL_PATHSPECS: "1",
    GIT_NO_REPLACE_OBJECTS: "1",
    GIT_NO_LAZY_FETCH: "1",
    GIT_TERMINAL_PROMPT: "0",
  };
  return async (args, call = {}) => {
    signal.throwIfAborted();
    const config = { ...CONFIG, ...(call.remote && (await accessTo(call.remote.of, call.remote.access))) };
    const result = await execa("git", args, {
      cwd: place.workTree ?? place.gitDir,
      env: { ...base, ...asVariables(config), ...call.env },
      extendEnv: false,
      ...(call.input?.length ? { input: call.input } : { stdin: "ignore" }),
      encoding: "buffer",
      stripFinalNewline: false,
      maxBuffer: call.firstBytes ?? OUTPUT_LIMIT,
      timeout: call.timeoutMs ?? (call.remote ? NETWORK_TIMEOUT_MS : LOCAL_TIMEOUT_MS),
      cancelSignal: signal,
      reject: false,
    });
    signal.throwIfAborted();
    const bytes = asBuffer(result.stdout);
    const stderr = asBuffer(result.stderr).toString();
    const exitCode = result.isMaxBuffer ? (call.firstBytes ? 0 : -1) : (result.exitCode ?? -1);
    if (exitCode !== 0 && call.remote && RATE_LIMITED.test(stderr)) {
      throw new RetryLater(`git ${args[0]} met GitHub's rate limit`, Date.now() + UNSTATED_LIMIT_MS);
    }
    if (exitCode !== 0 && !call.accept?.includes(exitCode)) {
      if (result.isMaxBuffer) throw new GitError(args[0], `its output is over ${OUTPUT_LIMIT / 2 ** 20} MB`);
      throw new GitError(args[0], result.timedOut ? "it took too long" : stderr || (result.shortMessage ?? ""));
    }
    return {
      exitCode,
      bytes,
      stderr,
      get text() {
        return bytes.toString().replace(/\n$/, "");
      },
    };
  };
}

function asBuffer(bytes: Uint8Array | undefined): Buffer {
  return bytes ? Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength) : Buffer.alloc(0);
}

async function accessTo(remote: Remote, access: "read" | "write"): Promise<Record<string, string>> {
  if (isLocal(remote)) return { "protocol.file.allow": "always" };
  const allowed = { "protocol.http.allow": "always", "protocol.https.allow": "always" };
  if (!remote.token) return allowed;
  const credentials = Buffer.from(`x-access-token:${await remote.token(access)}`).toString("base64");
  return { ...allowed, [`http.${remote.url}.extraHeader`]: `Authorization: Basic ${credentials}` };
}

function asVariables(config: Record<string, string>): Record<string, string> {
  const pairs = Object.entries(config).flatMap(([key, value], at) => [
    [`GIT_CONFIG_KEY_${at}`, key],
    [`GIT_CONFIG_VALUE_${at}`, value],
  ]);
  return { ...Object.fromEntries(pairs), GIT_CONFIG_COUNT: String(pairs.length / 2) };
}
