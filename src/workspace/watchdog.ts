import { readdirSync, readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import type { WorkspaceLimits } from "./limits.ts";
import type { CutOff } from "./types.ts";

function statusOf(folder: string): string {
  try {
    return readFileSync(`${folder}/status`, "latin1");
  } catch {
    return "";
  }
}

/**
 * Which limit the sandbox whose first process is `pid` has passed, if any. The kernel's own limits count memory for
 * each process alone and processes not at all for root, so the totals are read from the sandbox's /proc.
 */
export function passedLimit(pid: number, limits: WorkspaceLimits): CutOff | undefined {
  const proc = `/proc/${pid}/root/proc`;
  let members: string[];
  try {
    members = readdirSync(proc).filter((name) => /^\d+$/.test(name));
  } catch {
    return undefined;
  }
  if (members.length >= limits.processLimit) return "processes";
  let [threads, kilobytes] = [0, 0];
  for (const member of members) {
    const status = statusOf(`${proc}/${member}`);
    const field = (name: string): number => Number(new RegExp(`\n${name}:\\s+(\\d+)`).exec(status)?.[1] ?? 0);
    threads += field("Threads");
    kilobytes += field("RssAnon") + field("RssShmem") + field("VmSwap");
  }
  if (threads >= limits.processLimit) return "processes";
  return kilobytes * 1024 > limits.memoryLimitBytes ? "memory" : undefined;
}

/** The first process of a sandbox ends only after the kernel has killed all the others. */
export async function untilGone(pid: number): Promise<void> {
  while (/\nState:\s+[^ZX\s]/.test(statusOf(`/proc/${pid}`))) await sleep(2);
}
