import { readdirSync, readFileSync } from "node:fs";

/** Processes that name this folder in their command line, their environment or, as a sandbox does, their mounts. */
export function processesNaming(folder: string): string[] {
  const read = (pid: string, part: string): string => {
    try {
      return readFileSync(`/proc/${pid}/${part}`, "utf8");
    } catch {
      return "";
    }
  };
  return readdirSync("/proc")
    .filter(
      (pid) =>
        /^\d+$/.test(pid) && ["cmdline", "environ", "mountinfo"].some((part) => read(pid, part).includes(folder)),
    )
    .map((pid) => `${pid} ${read(pid, "cmdline").replaceAll("\0", " ").slice(0, 100)}`);
}
