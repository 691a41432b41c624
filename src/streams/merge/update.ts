import { isLockFile } from "../../core/lock-file.ts";
import { plural } from "../../core/text.ts";
import { AgentFailure } from "../../crew/types.ts";
import type { PushedCommit, TaskOf, TaskResult } from "../../dance/task.ts";
import { canRegenerate } from "../../workspace/lock-files.ts";
import type { TaskContext } from "../context.ts";
import { subjectOf } from "../fix/commit-message.ts";
import { ruleAgainst } from "../fix/guard.ts";
import { pathsOf } from "../fix/lines.ts";
import { openSite, type Site } from "../fix/site.ts";
import { unverified } from "../fix/verify.ts";
import { barrierTo, beginPush, deliver, notPushed, withTrailer } from "./push.ts";
import { type Conflict, commitResolution } from "./resolution.ts";
import { type Resolved, resolveWithModel } from "./resolve.ts";
import { say } from "./wording.ts";

const MOST_CONFLICTS = 25;

/** Why these conflicts are not for a model to resolve. */
async function obstacleTo({ site, base, mergeBase, paths, locks }: Conflict): Promise<string | undefined> {
  if (paths.length > MOST_CONFLICTS) return `${plural(paths.length, "file")} are more than we resolve`;
  const sides = [...(await site.change()), ...(await site.clone.git.diff(mergeBase, base))];
  const special = pathsOf(sides.filter(({ kind }) => kind !== "text"));
  const barred = [...paths, ...locks].find(
    (path) => special.includes(path) || ruleAgainst(path, site.context.settings),
  );
  if (barred !== undefined) return `we never edit ${barred}`;
  const lock = paths.find(isLockFile);
  return lock === undefined ? undefined : `we cannot regenerate ${lock}`;
}

async function resolve(conflict: Conflict, taskId: string): Promise<Resolved | { fault: string }> {
  const { site, paths, locks } = conflict;
  const { pull, crew } = site.context;
  const messageFor = async (summary = ""): Promise<string> => {
    const subject = `Merge branch '${pull.baseRef}' into ${pull.headRef}`;
    const paragraphs = [summary, locks.length > 0 ? `Regenerated ${locks.join(", ")}.` : ""];
    return withTrailer(await site.message({ type: "merge", subject, paragraphs, findings: [] }), taskId);
  };
  const obstacle = paths.length + locks.length > 0 ? await obstacleTo(conflict) : undefined;
  if (obstacle !== undefined) return { fault: obstacle };
  if (paths.length === 0) {
    const made = await commitResolution(conflict, new Map(), await messageFor());
    return "fault" in made
      ? made
      : { ...made, verification: unverified(say.mergeUnverified), notice: undefined, addedLines: 0 };
  }
  if (!crew) return { fault: "no model is configured to resolve that" };
  try {
    return await resolveWithModel(conflict, crew, messageFor);
  } catch (error) {
    if (error instanceof AgentFailure) return { fault: `the model could not finish: ${error.message}` };
    throw error;
  }
}

async function describe(site: Site, { commit, notice, ...rest }: Resolved, by: string): Promise<PushedCommit> {
  const [info] = await site.clone.git.log(commit, { limit: 1 });
  const subject = subjectOf(info?.message ?? "");
  return {
    sha: commit,
    subject,
    stream: "merge",
    findings: [],
    by,
    ...rest,
    ...(notice !== undefined && { notice: site.context.redact(notice) }),
  };
}

/** Merges the base into the branch with a true merge commit, and pushes that. */
export async function runUpdateTask(task: TaskOf<"update">, context: TaskContext): Promise<TaskResult> {
  const { baseRef } = context.pull;
  const barrier = barrierTo(context);
  if (barrier) return notPushed("needs-person", say.cannotUpdate(barrier, baseRef));
  const start = await beginPush(context, task);
  if (start.kind !== "ready") return start;
  const site = await openSite(context, task.head, start.clone);
  const { tip: base } = await site.base();
  const mergeBase = await site.clone.git.mergeBase(base, task.head);
  if (mergeBase === undefined) return notPushed("needs-person", say.unrelated(baseRef));
  if (mergeBase === base) return notPushed("empty", say.upToDate(baseRef));

  context.progress(`Merging ${baseRef} into the branch`);
  const conflicted = await site.clone.git.merge(base);
  await site.clone.git.reset(task.head);
  const paths = conflicted.filter((path) => !canRegenerate(path));
  const resolved = await resolve({ site, base, mergeBase, paths, locks: conflicted.filter(canRegenerate) }, task.id);
  if ("fault" in resolved)
    return notPushed("needs-person", context.redact(say.unresolved(baseRef, conflicted, resolved.fault)));
  const commits = [await describe(site, resolved, paths.length > 0 ? "Bilby" : "git")];
  return deliver(site, { taskId: task.id, commits, dropped: [], offerPatch: false });
}
