import { fixFindings } from "../../src/streams/fix/fix-findings.ts";
import { openWorkbench, streamResult } from "../../src/streams/fix/workbench.ts";

export const at = (path, first, last = first) => ({ path, first, last });
const finding = (id, place, more = {}) => ({
  ...{ id, place, stream: "review", severity: 3, title: `Fault ${id}`, detail: "It is wrong.", source: "maintainer" },
  ...{ status: "open", attempts: 0, ...more },
});
export const suggested = (id, place, replacement) => ({
  finding: finding(id, place),
  edit: { place, replacement, by: "a suggestion from maintainer" },
  useModel: false,
});
export const forBilby = (id, place, more) => ({ finding: finding(id, place, more), useModel: true });
export const NOTES = { files: { "a.txt": "old\n" }, change: { "a.txt": "one\ntwo\nthree\n" } };

export async function fix(world, requests, context = {}) {
  const task = { kind: "review", id: "review-1", head: world.pull.head, known: [], earlier: [], comments: [] };
  const bench = await openWorkbench(task, await world.context({ stream: "review", ...context }));
  await fixFindings(bench, requests);
  const read = async (path) => (await bench.clone.git.readAt(bench.tip, path))?.toString("latin1");
  return { ...streamResult(bench), read };
}
