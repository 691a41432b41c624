import { isAbsolute } from "node:path";
import { InputError } from "../core/errors.ts";
import type { HostEnv } from "./types.ts";

const MB = 2 ** 20;

export interface WorkspaceLimits {
  /** For mirrors and installed dependencies together. */
  cacheLimitBytes: number;
  /** For all the processes of one command. */
  memoryLimitBytes: number;
  /** Processes and threads of one command. */
  processLimit: number;
  outputLimitBytes: number;
  /** Further hosts that repository code may reach: `host` (port 443) or `host:port`. */
  registryHosts: string[];
  /** Further folders that repository code may read. */
  toolchainFolders: string[];
}

export const DEFAULT_LIMITS: WorkspaceLimits = {
  cacheLimitBytes: 20_480 * MB,
  memoryLimitBytes: 8192 * MB,
  processLimit: 2048,
  outputLimitBytes: 64 * MB,
  registryHosts: [],
  toolchainFolders: [],
};

export function readWorkspaceLimits(env: HostEnv): WorkspaceLimits {
  const amount = (name: string, unit: number, fallback: number): number => {
    const text = env[name]?.trim();
    if (!text) return fallback;
    if (!/^[1-9]\d{0,8}$/.test(text)) throw new InputError(`${name} must be a whole number above zero`);
    return Number(text) * unit;
  };
  const list = (name: string, separator: RegExp, valid: (item: string) => boolean, shape: string): string[] => {
    const items = (env[name] ?? "")
      .split(separator)
      .map((item) => item.trim())
      .filter(Boolean);
    if (!items.every(valid)) throw new InputError(`${name} must list ${shape}`);
    return items;
  };
  const isHost = (item: string): boolean =>
    /^[a-z\d][a-z\d.-]*(:\d{1,5})?$/i.test(item) && URL.canParse(`https://${item}`);
  return {
    cacheLimitBytes: amount("CI_DANCE_CACHE_MB", MB, DEFAULT_LIMITS.cacheLimitBytes),
    memoryLimitBytes: amount("CI_DANCE_SANDBOX_MEMORY_MB", MB, DEFAULT_LIMITS.memoryLimitBytes),
    processLimit: amount("CI_DANCE_SANDBOX_PROCESSES", 1, DEFAULT_LIMITS.processLimit),
    outputLimitBytes: amount("CI_DANCE_SANDBOX_OUTPUT_MB", MB, DEFAULT_LIMITS.outputLimitBytes),
    registryHosts: list(
      "CI_DANCE_REGISTRY_HOSTS",
      /[,\s]/,
      isHost,
      "hosts, as in npm.example.com,mirror.example.com:8443",
    ),
    toolchainFolders: list("CI_DANCE_TOOLCHAIN_DIRS", /[,:]/, isAbsolute, "absolute paths, as in /opt/jdk,/opt/zig"),
  };
}
