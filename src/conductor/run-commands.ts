import { isOurLabel, type PullRef, pullName } from "../dance/facts.ts";
import { isSuccessful } from "../dance/state.ts";
import { AccessLost, type GitHubRepository } from "../github/types.ts";
import { replies } from "../github/wording/replies.ts";
import { pullKey } from "../store/keys.ts";
import { wakeIfDancing } from "./close-out.ts";
import { type CommandComment, commentKey, type JobOf, type SlashCommand } from "./jobs.ts";
import type { Services } from "./services.ts";

/** What came of one command. */
interface Answer {
  accepted: boolean;
  reply?: string;
}

interface Asking {
  ref: PullRef;
  comment: CommandComment;
  github: GitHubRepository;
  services: Services;
}

const ACCEPTED: Answer = { accepted: true };
const refused = (reply: string): Answer => ({ accepted: false, reply });

/** Carries out the commands of one comment, with one reaction and at most one reply. */
export async function runCommands(job: JobOf<"commands">, services: Services): Promise<void> {
  const { fairness } = services.store;
  const key = commentKey(job.comment);
  if (await fairness.wasHandled(key)) return;
  try {
    await answerComment(job, services);
  } catch (error) {
    if (!(error instanceof AccessLost)) throw error;
  }
  await fairness.markHandled(key);
}

async function answerComment({ ref, comment, commands }: JobOf<"commands">, services: Services): Promise<void> {
  const { store, queues, limits, clock } = services;
  const github = services.github.repository(ref);
  const key = commentKey(comment);
  const count = await store.fairness.countCommand(ref.installationId, comment.author, key, clock());
  // Stopping is never rationed while there is something to stop.
  const stops = commands.every(({ kind }) => kind === "stop") && (await store.pulls.read(ref)).dancing;
  if (count > limits.commandsPerHour + 1 && !stops) return;
  // One refusal for each person on a pull request, so that nobody can make us flood it.
  const refuseSender = (reply: string): Promise<unknown> =>
    github.upsertComment(ref.number, `refusal:${comment.author}`, reply);
  if (!(await github.canWrite(comment.author))) {
    if (count <= limits.commandsPerHour) await refuseSender(replies.commandNeedsWrite(comment.author));
    return;
  }
  if (count > limits.commandsPerHour && !stops) {
    await refuseSender(replies.tooManyCommands(comment.author, limits.commandsPerHour));
    return;
  }

  // A retry must not carry a command out again: by then it would find its own effect, and refuse.
  const memo = store.runs.memo(key, "commands");
  let answers = (await memo.get("answers")) as Answer[] | undefined;
  if (!answers) {
    answers = [];
    for (const command of commands) answers.push(await carryOut(command, { ref, comment, github, services }));
    const requests = commands.filter(({ kind }) => kind === "review" || kind === "triage");
    if (requests.length > 0) await queues.request(ref, comment, requests);
    await memo.set("answers", answers);
  }
  if (answers.some(({ accepted }) => accepted)) await github.react(comment, "eyes");
  const reply = answers.flatMap((answer) => answer.reply ?? []).join("\n\n");
  if (reply) await github.upsertComment(ref.number, `reply:${key}`, reply);
}

async function carryOut(command: SlashCommand, asking: Asking): Promise<Answer> {
  const { store, clock } = asking.services;
  const { ref } = asking;
  switch (command.kind) {
    case "start":
      return start(command, asking);
    case "stop":
      return stop(asking);
    case "status": {
      const stored = await store.dances.read((await store.pulls.read(ref)).danceId);
      return { accepted: true, reply: replies.status(stored?.dance, stored?.published.comment?.url, clock()) };
    }
    case "help":
      return { accepted: true, reply: replies.help };
    case "memory":
      return { accepted: true, reply: replies.memory(await store.memory.list(ref.repositoryId)) };
    case "forget": {
      const forgotten = await store.memory.forget(ref.repositoryId, command.id);
      return forgotten > 0
        ? { accepted: true, reply: replies.forgot(forgotten) }
        : refused(replies.noSuchLesson(command.id));
    }
    case "review":
    case "triage":
      return ACCEPTED;
    case "invalid":
      return refused(replies.invalid(command.reason));
  }
}

async function start(command: Extract<SlashCommand, { kind: "start" }>, asking: Asking): Promise<Answer> {
  const { ref, comment, github, services } = asking;
  const { store, queues } = services;
  const record = await store.pulls.read(ref);
  const current = await store.dances.read(record.danceId);
  if (current?.dance.consent.commentId === comment.id) return ACCEPTED;
  if (current && !current.dance.outcome && record.stoppedBy === undefined) {
    return refused(replies.alreadyDancing(current.published.comment?.url));
  }
  if (!(await github.pull(ref.number)).open) return refused(replies.closed);

  let after: PullRef | undefined;
  if (command.after) {
    const { owner, repo, number } = command.after;
    const other = await services.github.findRepository(ref.installationId, owner, repo);
    after = other && { ...other, number };
    // The same answer for a missing repository as for a missing dance, so that it reveals no names.
    if (!after || !(await canBeAwaited(after, services)))
      return refused(replies.nothingToAwait(pullName(command.after)));
    if (await waitsFor(after, ref, services)) return refused(replies.cycle(pullName(command.after)));
  }
  await store.pulls.requestStart(ref, {
    commentId: comment.id,
    at: comment.at,
    by: comment.author,
    timeoutMinutes: command.timeoutMinutes,
    after,
  });
  await queues.wake(ref);
  return ACCEPTED;
}

async function stop({ ref, comment, github, services }: Asking): Promise<Answer> {
  const { dancing, request } = await services.store.pulls.read(ref);
  await services.store.pulls.requestStop(ref, { commentId: comment.id, at: comment.at, by: comment.author });
  await wakeIfDancing(ref, services);
  if (dancing || request) return ACCEPTED;
  // The label's own wake-up may still be waiting its turn.
  if (!(await github.pull(ref.number)).labels.some(isOurLabel)) return refused(replies.notDancing);
  await github.removeLabel(ref.number);
  return ACCEPTED;
}

async function canBeAwaited(other: PullRef, { store }: Services): Promise<boolean> {
  const { request, danceId } = await store.pulls.read(other);
  const dance = (await store.dances.read(danceId))?.dance;
  return request !== undefined || (dance !== undefined && (!dance.outcome || isSuccessful(dance.outcome.kind)));
}

/** Whether `from` is `target`, or waits for it through any chain of dances. */
async function waitsFor(from: PullRef, target: PullRef, { store }: Services): Promise<boolean> {
  const visited = new Set<string>();
  let link: PullRef | undefined = from;
  while (link && !visited.has(pullKey(link))) {
    if (pullKey(link) === pullKey(target)) return true;
    visited.add(pullKey(link));
    const { request, danceId } = await store.pulls.read(link);
    const dance = (await store.dances.read(danceId))?.dance;
    link = request?.after ?? (dance && !dance.outcome && !dance.after?.satisfied ? dance.after?.ref : undefined);
  }
  return false;
}
