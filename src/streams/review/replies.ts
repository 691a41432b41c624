import type { TaskOf, TaskResult } from "../../dance/task.ts";
import { threadReply } from "../../github/wording/threads.ts";
import type { TaskContext } from "../context.ts";

/** Answers each settled thread once. A bot's thread is then resolved; a person's is theirs to resolve. */
export async function runReplyTask(task: TaskOf<"reply">, context: TaskContext): Promise<TaskResult> {
  const { github, pull, progress, signal } = context;
  for (const finding of task.findings) {
    const { id, status, comment } = finding;
    if (!comment?.thread) continue;
    signal.throwIfAborted();
    const body = threadReply(finding, pull.repositoryUrl);
    await github.replyOnce(pull.number, comment.thread.commentId, `answer:${id}:${status}`, body);
    const resolves = comment.bot && (status === "fixed" || status === "disproved");
    if (resolves) await github.resolveThread(comment.thread.id);
    progress(`Answered ${finding.source} on ${id}${resolves ? ", and resolved the thread" : ""}`);
  }
  return { kind: "done" };
}
