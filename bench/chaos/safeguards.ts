// To show that the run can fail: each entry takes one safeguard out of a private build.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";

export const SAFEGUARDS: Record<string, { file: string; present: RegExp; without: string }> = {
  "conditional-push": { file: "workspace/push.js", present: /--force-with-lease=[^`]*/, without: "--force" },
  "write-once": { file: "github/write-once.js", present: /await steps\.find\(\)/g, without: "undefined" },
  "clone-removal": { file: "conductor/job-context.js", present: /\(await clone\)\.dispose\(\)/, without: "clone" },
};

export function removeSafeguard(dist: string, name: string): void {
  const { file, present, without } = SAFEGUARDS[name];
  const before = readFileSync(join(dist, file), "utf8");
  const after = before.replace(present, without);
  if (after === before) throw new Error(`${file} no longer holds ${present}`);
  writeFileSync(join(dist, file), after);
}
