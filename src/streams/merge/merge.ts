import { plural } from "../../core/text.ts";
import type { TaskOf, TaskResult } from "../../dance/task.ts";
import type { TaskContext } from "../context.ts";
import { openSite } from "../fix/site.ts";
import { combine } from "./combine.ts";
import { beginPush, deliver, notPushed } from "./push.ts";
import { describeFix } from "./stack.ts";
import { say } from "./wording.ts";

/** Combines a round's fixes and pushes them, once. It needs no dance: a one-off fix can be pushed with it too. */
export async function runMergeTask(task: TaskOf<"merge">, context: TaskContext): Promise<TaskResult> {
  const start = await beginPush(context, task, task.fixes.map(describeFix));
  if (start.kind !== "ready") return start;
  context.progress(`Merging ${plural(task.fixes.length, "fix", "fixes")}`);
  const site = await openSite(context, task.head, start.clone);
  const { git } = site.clone;
  const { commits, dropped } = await combine(site, task);
  const tip = commits.at(-1)?.sha;
  if (tip === undefined) return notPushed("empty", say.empty, dropped);

  const patch = async (): Promise<string> => context.redact(await git.patch(task.head, tip));
  const pastTrees = [...task.pastTrees, await git.treeOf(task.head)];
  if (pastTrees.includes(await git.treeOf(tip))) return notPushed("repeat", say.repeat, dropped, await patch());
  const added = commits.reduce((sum, { addedLines }) => sum + addedLines, 0);
  if (added > Math.max(0, task.addedLinesLeft)) {
    return notPushed("too-large", say.tooLarge(added, task.addedLinesLeft), dropped, await patch());
  }
  return deliver(site, { taskId: task.id, commits, dropped, offerPatch: true });
}
