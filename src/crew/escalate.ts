import { loadPrompt } from "./prompts.ts";
import { AgentFailure, type AgentTask, type Conversation, type Crew } from "./types.ts";

const rebrief = loadPrompt(new URL("./prompts/rebrief.md", import.meta.url));
const reassign = loadPrompt(new URL("./prompts/reassign.md", import.meta.url));

export interface EscalateOptions {
  /** Runs before each further attempt, for example to undo the edits of the stuck agent. */
  beforeRetry?(failure: AgentFailure): Promise<void> | void;
}

function isStuck(error: unknown): error is AgentFailure {
  return error instanceof AgentFailure && ["context", "invalid", "limit"].includes(error.kind);
}

/** Runs a task. A stuck agent is rebriefed on the deep tier; after a second failure a fresh agent takes over. */
export async function escalate<Result>(
  crew: Crew,
  task: AgentTask<Result>,
  options: EscalateOptions = {},
): Promise<Conversation<Result>> {
  let attempt = task;
  for (const [note, suffix] of [
    [rebrief, "rebriefed"],
    [reassign, "reassigned"],
  ] as const) {
    try {
      return await crew.run(attempt);
    } catch (error) {
      if (!isStuck(error)) throw error;
      await options.beforeRetry?.(error);
      const own = `${task.brief.own}\n\n${note({ reason: error.message })}`;
      attempt = { ...task, label: `${task.label}, ${suffix}`, tier: "deep", brief: { ...task.brief, own } };
    }
  }
  return crew.run(attempt);
}
