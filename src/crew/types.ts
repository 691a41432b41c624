import type { z } from "zod";
import type { Redactor } from "../core/ports.ts";
import type { Role } from "../core/roles.ts";
import type { Usage } from "../core/usage.ts";
import type { Clone } from "../workspace/types.ts";

export type Tier = "routine" | "deep";

export interface AgentTask<Result> {
  role: Role | "Coordinator";
  /** Tells agents of one role apart in progress lines and on the dashboard: `Bilby (rust)`. */
  label: string;
  /** The kind of work, in one word: `review`, `defend`, `judge`, `fix`. It heads the agent's own brief. */
  job?: string;
  tier: Tier;
  /** `shared` is the same for many agents and goes first, so that providers can cache it. */
  brief: { shared: string; own: string };
  result: z.ZodType<Result>;
  /** `read` gives tools to read, search and see history; `write` adds editing and the sandboxed shell. */
  workspace?: { clone: Clone; access: "read" | "write" };
  /** Masks what only this task knows to be secret, on top of the crew's own redactor. */
  redact?: Redactor;
  /** Gives the agent a tool to search a CI log. */
  searchLog?(pattern: string): Promise<string>;
}

export interface Conversation<Result> {
  result: Result;
  /** Goes on in the same conversation, with fresh limits on steps. */
  reply(message: string): Promise<Conversation<Result>>;
}

/**
 * `budget` and `quota` end all model work. `unavailable` outlasted its retries.
 * `context`, `invalid` (no valid result after repair) and `limit` (steps, tokens or time) mean that this agent is stuck.
 */
export type AgentFailureKind = "budget" | "quota" | "unavailable" | "context" | "invalid" | "limit";

export class AgentFailure extends Error {
  override readonly name = "AgentFailure";
  readonly kind: AgentFailureKind;

  constructor(kind: AgentFailureKind, message: string) {
    super(message);
    this.kind = kind;
  }
}

/** Holds agents to spending ceilings. */
export interface Meter {
  /** Called before each model call with its likely size. Throws a `budget` AgentFailure when a ceiling is reached. */
  reserve(estimate: Usage): Promise<{ settle(actual: Usage): Promise<void> }>;
}

export interface AgentStep {
  agent: string;
  model: string;
  /** What the agent did: `read_file src/a.ts`, `answered`. */
  action: string;
  usage: Usage;
}

export interface Crew {
  readonly models: Record<Tier, string>;
  /** The most characters that a brief may have, leaving room for the agent's work. */
  readonly briefLimit: number;
  /** Throws AgentFailure, or the abort reason when cancelled. */
  run<Result>(task: AgentTask<Result>): Promise<Conversation<Result>>;
}
