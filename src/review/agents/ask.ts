import pLimit from "p-limit";
import { stripInvisible } from "../../core/hidden-text.ts";
import type { Redactor } from "../../core/ports.ts";
import { digest } from "../../core/text.ts";
import { escalate } from "../../crew/escalate.ts";
import { AgentFailure, type AgentTask, type Crew } from "../../crew/types.ts";
import type { ReviewContext } from "../types.ts";

const AGENTS_AT_ONCE = 8;

type Question<Result> = Pick<AgentTask<Result>, "role" | "label" | "job" | "brief" | "result"> & {
  /** What, besides the agent's own brief, makes this a different piece of work. */
  subject?: string;
  /** A stuck agent is not rebriefed. */
  once?: boolean;
};

type Answer<Result> = { result: Result } | { failure: AgentFailure };

export interface Agents {
  /** Throws only what ends the whole review: cancellation, and a provider's request to come back later. */
  ask<Result>(question: Question<Result>): Promise<Answer<Result>>;
  progress(text: string): void;
}

export function cleanerOf(redact: Redactor): (text: string) => string {
  return (text) => redact(stripInvisible(text));
}

/** The same JSON value, with every string in it redacted. */
export function redactAll<Value>(value: Value, redact: Redactor): Value {
  return JSON.parse(JSON.stringify(value, (_key, item: unknown) => (typeof item === "string" ? redact(item) : item)));
}

/** Runs a review's agents, a few at a time, and pays for no answer twice. */
export function createAgents(crew: Crew, context: ReviewContext): Agents {
  const { clone, memo, redact } = context;
  const limit = pLimit(AGENTS_AT_ONCE);
  const progress = (text: string): void => context.progress?.(cleanerOf(redact)(text));
  /** Once money has run out or the provider wants a pause, agents that have not started stay home. */
  let halt: unknown;

  async function run<Result>({ subject = "", once, ...question }: Question<Result>): Promise<Result> {
    const key = `review:${digest([context.head, question.label, subject, question.brief.own].join("\0"), 32)}`;
    const stored = question.result.safeParse(await memo?.get(key));
    if (stored.success) return stored.data;
    context.signal.throwIfAborted();
    if (halt) throw halt;
    progress(`${question.label}: started`);
    const task: AgentTask<Result> = { ...question, tier: "deep", workspace: { clone, access: "read" }, redact };
    const beforeRetry = (failure: AgentFailure): void => progress(`${question.label}: stuck (${failure.message})`);
    const { result } = await (once ? crew.run(task) : escalate(crew, task, { beforeRetry }));
    const safe = redactAll(result, redact);
    await memo?.set(key, safe);
    return safe;
  }

  return {
    progress,
    ask: (question) =>
      limit(async () => {
        try {
          return { result: await run(question) };
        } catch (error) {
          if (!(error instanceof AgentFailure) || error.kind === "quota" || error.kind === "budget") halt = error;
          if (!(error instanceof AgentFailure)) throw error;
          progress(`${question.label}: failed (${error.message})`);
          return { failure: error };
        }
      }),
  };
}

/** Like `Promise.all`, but it lets every agent finish, and store its result, before it throws. */
export async function allFinished<T>(work: Promise<T>[]): Promise<T[]> {
  await Promise.allSettled(work);
  return Promise.all(work);
}
