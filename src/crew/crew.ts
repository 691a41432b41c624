import { setTimeout as sleep } from "node:timers/promises";
import type { Redactor } from "../core/ports.ts";
import { Agent, type CacheGate } from "./agent.ts";
import type { Models } from "./models.ts";
import type { AgentStep, Crew, Meter } from "./types.ts";

export interface CrewOptions {
  models: Models;
  redact: Redactor;
  signal: AbortSignal;
  meter?: Meter;
  /** Called after every model call that was answered. */
  onStep?(step: AgentStep): void;
}

/** At about 3.5 characters to a token, a brief takes a little over a third of the context. */
const BRIEF_CHARACTERS_PER_CONTEXT_TOKEN = 1.25;
const HEAD_START_MS = 4000;

// The SDK prints warnings to stdout, which is for results.
Object.assign(globalThis, { AI_SDK_LOG_WARNINGS: false });

/** The agents of one job. They share its cancellation and its meter. */
export function createCrew(options: CrewOptions): Crew {
  const { tiers, limits } = options.models;
  const gate: CacheGate = tiers.deep.provider === "compatible" ? (_key, call) => call() : headStartGate();
  return {
    models: { routine: tiers.routine.name, deep: tiers.deep.name },
    briefLimit: Math.floor(limits.contextTokens * BRIEF_CHARACTERS_PER_CONTEXT_TOKEN),
    run: async (task) => new Agent(task, options, gate).converse(),
  };
}

/** A prefix is cached only once the provider has read it, so agents that start together would each pay in full. */
function headStartGate(): CacheGate {
  const warm = new Map<string, Promise<unknown>>();
  return async (key, call) => {
    const first = warm.get(key);
    if (first) return first.then(call);
    const answer = call();
    warm.set(key, Promise.race([answer.catch(() => {}), sleep(HEAD_START_MS, undefined, { ref: false })]));
    return answer;
  };
}
