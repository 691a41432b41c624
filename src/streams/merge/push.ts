import { RetryLater } from "../../core/errors.ts";
import { plural, shortSha } from "../../core/text.ts";
import { type DroppedFix, type PushedCommit, type ResultOf, taskResultSchema } from "../../dance/task.ts";
import { AccessLost } from "../../github/types.ts";
import type { Clone, CommitInfo } from "../../workspace/types.ts";
import type { TaskContext } from "../context.ts";
import { subjectOf } from "../fix/commit-message.ts";
import { cappedPatch } from "../fix/outcomes.ts";
import type { Site } from "../fix/site.ts";
import { unverified } from "../fix/verify.ts";
import { asSignedCommit } from "./signed.ts";
import { postSuggestions } from "./suggest.ts";
import { type Barrier, say } from "./wording.ts";

const TRAILER = "Ci-Dance-Task";
const INTENDED = "push:intended";

export type Delivered = ResultOf<"pushed"> | ResultOf<"not-pushed">;

export interface Delivery {
  taskId: string;
  /** Local commits on top of the site's head, oldest first, each with the task's trailer. */
  commits: PushedCommit[];
  dropped: DroppedFix[];
  /** A merge of the base is no patch that anyone would apply. */
  offerPatch: boolean;
}

interface PushTask {
  id: string;
  head: string;
}

/** The trailer lets a task that is run again recognise its own push. */
export function withTrailer(message: string, taskId: string): string {
  const endsInTrailer = /\nSigned-off-by: [^\n]*$/.test(message);
  return `${message}${endsInTrailer ? "\n" : "\n\n"}${TRAILER}: ${taskId}`;
}

export function notPushed(
  reason: ResultOf<"not-pushed">["reason"],
  detail: string,
  dropped: DroppedFix[] = [],
  patch?: string,
): ResultOf<"not-pushed"> {
  return { kind: "not-pushed", reason, detail, dropped, ...(patch !== undefined && { patch: cappedPatch(patch) }) };
}

/** Why we may never push to this pull request's branch. */
export function barrierTo({ pull, settings }: TaskContext): Barrier | undefined {
  if (pull.fork) return "fork";
  if (pull.headRef === pull.defaultBranch) return "default-branch";
  return settings.mode === "suggest" ? "suggest" : undefined;
}

async function intendedPush(context: TaskContext): Promise<ResultOf<"pushed"> | undefined> {
  const saved = taskResultSchema.safeParse(await context.memo.get(INTENDED)).data;
  return saved?.kind === "pushed" ? saved : undefined;
}

function withShas(result: ResultOf<"pushed">, shas: string[]): ResultOf<"pushed"> {
  const commits = result.commits.map((commit, at) => ({ ...commit, sha: shas[at] ?? commit.sha }));
  return { ...result, commits, head: shas.at(-1) ?? result.head };
}

/** This task's commits on the branch, oldest first. They start at its head, whatever was pushed on top. */
async function ownCommits(context: TaskContext, clone: Clone, task: PushTask): Promise<CommitInfo[]> {
  const ref = `refs/heads/${context.pull.headRef}`;
  await clone.git.fetch([ref]);
  const tip = await clone.git.resolve(ref);
  const history = tip === undefined ? [] : await clone.git.log(`${task.head}..${tip}`);
  const marked = history.filter(({ message }) => message.split("\n").includes(`${TRAILER}: ${task.id}`));
  const chain: CommitInfo[] = [];
  for (let parent = task.head; ; ) {
    const child = marked.find(({ parents }) => parents[0] === parent);
    if (!child) return chain;
    chain.push(child);
    parent = child.sha;
  }
}

/** `made` describes the task's commits by subject, should the record of the push be lost as well. */
async function landedPush(
  context: TaskContext,
  clone: Clone,
  task: PushTask,
  made: Omit<PushedCommit, "sha">[],
): Promise<ResultOf<"pushed"> | undefined> {
  const landed = await ownCommits(context, clone, task);
  const head = landed.at(-1)?.sha;
  if (head === undefined) return undefined;
  context.progress(`Found our earlier push at ${shortSha(head)}`);
  const trees = [await clone.git.treeOf(task.head), await clone.git.treeOf(head)];
  const intended = await intendedPush(context);
  if (intended?.commits.length === landed.length)
    return {
      ...withShas(
        intended,
        landed.map(({ sha }) => sha),
      ),
      trees,
    };
  const left = [...made];
  const commits = landed.map(({ sha, message }): PushedCommit => {
    const subject = subjectOf(message);
    const at = left.findIndex((each) => each.subject === subject);
    const [known] = at < 0 ? [] : left.splice(at, 1);
    const verification = unverified("the record of this push was lost");
    return { stream: "merge", findings: [], by: "ci-dance", addedLines: 0, verification, ...known, sha, subject };
  });
  return { kind: "pushed", head, trees, commits, dropped: [] };
}

/**
 * The first step of any task that pushes. It gives the result at once if the push landed before a crash, or if the
 * branch has moved on; otherwise a clone in which to make the commits.
 */
export async function beginPush(
  context: TaskContext,
  task: PushTask,
  made: Omit<PushedCommit, "sha">[] = [],
): Promise<Delivered | { kind: "ready"; clone: Clone }> {
  const hasMoved = context.pull.headSha !== task.head;
  if (hasMoved && barrierTo(context)) return notPushed("moved", say.moved);
  const mayHavePushed = (await intendedPush(context)) !== undefined;
  const clone = await context.openClone().catch((error: unknown) => {
    // After a force-push the old head may be gone for good.
    if (
      !hasMoved ||
      mayHavePushed ||
      context.signal.aborted ||
      error instanceof RetryLater ||
      error instanceof AccessLost
    )
      throw error;
    return undefined;
  });
  const landed = clone && (hasMoved || mayHavePushed) ? await landedPush(context, clone, task, made) : undefined;
  return landed ?? (hasMoved || !clone ? notPushed("moved", say.moved) : { kind: "ready", clone });
}

async function pushCommits(
  { context, clone, head }: Site,
  shas: string[],
): ReturnType<TaskContext["github"]["pushSigned"]> {
  const target = { branch: context.pull.headRef, defaultBranch: context.pull.defaultBranch, expected: head };
  await context.confirmConsent();
  context.signal.throwIfAborted();
  const plain = await clone.git.push({ ...target, commit: shas.at(-1) ?? head });
  if (plain.kind !== "unsigned") return plain.kind === "pushed" ? { kind: "pushed", shas } : plain;
  context.progress("The branch requires signed commits, so GitHub is making them");
  const commits = [];
  for (const sha of shas) commits.push(await asSignedCommit(clone.git, sha));
  await context.confirmConsent();
  return context.github.pushSigned(target, commits);
}

/** The one way in which commits leave a clone: a conditional fast-forward push or, where we may not push, a review. */
export async function deliver(site: Site, { taskId, commits, dropped, offerPatch }: Delivery): Promise<Delivered> {
  const { context, clone, head } = site;
  const tip = commits.at(-1)?.sha;
  if (tip === undefined) return notPushed("empty", say.empty, dropped);
  const patch = async (): Promise<string> => context.redact(await clone.git.patch(head, tip));
  const barrier = barrierTo(context);
  if (barrier) {
    const offered = await patch();
    await context.confirmConsent();
    await postSuggestions(site, barrier, commits, offered);
    context.progress(`Posted ${plural(commits.length, "fix", "fixes")} as a review`);
    return notPushed("needs-person", say.suggested(barrier), dropped, offered);
  }

  const trees = [await clone.git.treeOf(head), await clone.git.treeOf(tip)];
  const intended: ResultOf<"pushed"> = { kind: "pushed", head: tip, trees, commits, dropped };
  await context.memo.set(INTENDED, intended);
  const result = await pushCommits(
    site,
    commits.map(({ sha }) => sha),
  );
  if (result.kind === "pushed") {
    const pushed = withShas(intended, result.shas);
    context.progress(`Pushed ${plural(commits.length, "commit")}, up to ${shortSha(pushed.head)}`);
    return pushed;
  }
  if (result.kind === "rejected") {
    return notPushed(
      "needs-person",
      say.rejected(context.redact(result.rule)),
      dropped,
      offerPatch ? await patch() : undefined,
    );
  }
  // A twin of this job, which was taken for dead, may be what moved the branch.
  return (await landedPush(context, clone, { id: taskId, head }, commits)) ?? notPushed("moved", say.moved, dropped);
}
