import { readdirSync, readFileSync } from "node:fs";

/** Processes that name this folder in their command line or environment. */
export function processesNaming(folder: string): string[] {
  const read = (pid: string, part: string): string => {
    try {
      return readFileSync(`/proc/${pid}/${part}`, "utf8");
    } catch {
      return "";
    }
  };
  return readdirSync("/proc")
    .filter((pid) => /^\d+$/.test(pid) && `${read(pid, "cmdline")}${read(pid, "environ")}`.includes(folder))
    .map((pid) => `${pid} ${read(pid, "cmdline").replaceAll("\0", " ").slice(0, 100)}`);
}
