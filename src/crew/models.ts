import { createAnthropic } from "@ai-sdk/anthropic";
import { createOpenAI } from "@ai-sdk/openai";
import { createOpenAICompatible } from "@ai-sdk/openai-compatible";
import type { LanguageModel } from "ai";
import { InputError } from "../core/errors.ts";
import type { Tier } from "./types.ts";

type Env = Record<string, string | undefined>;

const KEY_VARIABLES = {
  anthropic: "ANTHROPIC_API_KEY",
  openai: "OPENAI_API_KEY",
  compatible: "CI_DANCE_MODEL_KEY",
} as const;
type Provider = keyof typeof KEY_VARIABLES;

/** Per million tokens, in the operator's currency. */
interface Prices {
  input: number;
  output: number;
  cacheRead: number;
  cacheWrite: number;
}

export interface Model {
  /** `provider/model`. */
  name: string;
  provider: Provider;
  api: LanguageModel;
  prices: Prices | undefined;
}

export interface Limits {
  contextTokens: number;
  /** Of one answer. */
  outputTokens: number;
  /** Model calls of one agent for one result. */
  steps: number;
  /** Input and output of one agent in all. */
  agentTokens: number;
  agentMs: number;
  callMs: number;
  retries: number;
  /** The first pause before a retry. Each further one is twice as long. */
  retryMs: number;
}

export interface Models {
  tiers: Record<Tier, Model>;
  limits: Limits;
  /** Keys that the redactor must know. */
  secrets: string[];
}

interface Choice {
  provider: Provider;
  id: string;
}

/** Reads the operator's choice of models. Undefined when there is none. */
export function readModels(env: Env): Models | undefined {
  const routine = readChoice(env, "CI_DANCE_MODEL");
  const named = readChoice(env, "CI_DANCE_DEEP_MODEL");
  if (!routine) {
    if (named) throw new InputError("CI_DANCE_DEEP_MODEL is set, but CI_DANCE_MODEL is not");
    return undefined;
  }
  const deep = named ?? routine;
  const url = readUrl(env);
  // With two providers the URL belongs to one of them, so that the other's key never goes there.
  const urlOwner = deep.provider === "compatible" ? deep.provider : routine.provider;
  const connect = (choice: Choice, prices: Prices | undefined): Model => ({
    name: `${choice.provider}/${choice.id}`,
    provider: choice.provider,
    api: createApi(choice, read(env, KEY_VARIABLES[choice.provider]), choice.provider === urlOwner ? url : undefined),
    prices,
  });
  const same = deep.provider === routine.provider && deep.id === routine.id;
  const prices = readPrices(env, "CI_DANCE_MODEL_PRICES");
  const deepPrices = readPrices(env, "CI_DANCE_DEEP_MODEL_PRICES") ?? (same ? prices : undefined);
  if (!prices !== !deepPrices) {
    throw new InputError("Set both CI_DANCE_MODEL_PRICES and CI_DANCE_DEEP_MODEL_PRICES, or costs would be too low");
  }
  return {
    tiers: { routine: connect(routine, prices), deep: connect(deep, deepPrices) },
    limits: readLimits(env, routine.provider === "anthropic" && deep.provider === "anthropic"),
    secrets: Object.values(KEY_VARIABLES).flatMap((name) => read(env, name) ?? []),
  };
}

function read(env: Env, name: string): string | undefined {
  return env[name]?.trim() || undefined;
}

function readChoice(env: Env, name: string): Choice | undefined {
  const value = read(env, name);
  if (value === undefined) return undefined;
  const [, prefix = "", id] = /^([^/]+)\/(\S+)$/.exec(value) ?? [];
  const provider = prefix.toLowerCase();
  if (id === undefined || !Object.hasOwn(KEY_VARIABLES, provider)) {
    throw new InputError(`${name} must be provider/model, where the provider is anthropic, openai or compatible`);
  }
  return { provider: provider as Provider, id };
}

function readUrl(env: Env): string | undefined {
  const value = read(env, "CI_DANCE_MODEL_URL");
  if (value === undefined) return undefined;
  const url = URL.canParse(value) ? new URL(value) : undefined;
  if (!url || !/^https?:$/.test(url.protocol) || url.username || url.password) {
    throw new InputError("CI_DANCE_MODEL_URL must be an http or https URL without credentials");
  }
  return value;
}

function createApi({ provider, id }: Choice, apiKey: string | undefined, url: string | undefined): LanguageModel {
  if (provider === "compatible") {
    if (!url) throw new InputError("A compatible model needs CI_DANCE_MODEL_URL");
    return createOpenAICompatible({ name: provider, baseURL: url, apiKey })(id);
  }
  if (!apiKey) throw new InputError(`The model ${provider}/${id} needs ${KEY_VARIABLES[provider]}`);
  return provider === "anthropic"
    ? createAnthropic({ apiKey, baseURL: url ?? "https://api.anthropic.com/v1" })(id)
    : createOpenAI({ apiKey, baseURL: url ?? "https://api.openai.com/v1" })(id);
}

function readPrices(env: Env, name: string): Prices | undefined {
  const parts = read(env, name)?.split(",");
  if (!parts) return undefined;
  const [input, output, cacheRead, cacheWrite] = parts.map(Number);
  const wellFormed = parts.length <= 4 && parts.every((part) => /^\d{1,9}(\.\d{1,9})?$/.test(part.trim()));
  if (!wellFormed || input === undefined || output === undefined) {
    throw new InputError(`${name} must be prices per million tokens: input,output[,cache read[,cache write]]`);
  }
  return { input, output, cacheRead: cacheRead ?? input, cacheWrite: cacheWrite ?? input };
}

function readLimits(env: Env, onlyAnthropic: boolean): Limits {
  const number = (name: string, initial: number, least: number, most: number): number => {
    const value = Number(read(env, name) ?? initial);
    if (value >= least && value <= most) return value;
    throw new InputError(`${name} must be a number from ${least} to ${most}`);
  };
  const whole = (...range: Parameters<typeof number>): number => Math.floor(number(...range));
  const contextTokens = whole("CI_DANCE_MODEL_CONTEXT_TOKENS", onlyAnthropic ? 200_000 : 128_000, 32_000, 10_000_000);
  return {
    contextTokens,
    outputTokens: whole("CI_DANCE_MODEL_OUTPUT_TOKENS", Math.min(16_000, contextTokens / 4), 256, contextTokens / 2),
    steps: whole("CI_DANCE_AGENT_STEPS", 40, 2, 1000),
    agentTokens: whole("CI_DANCE_AGENT_TOKENS", 3_000_000, 1000, 1e9),
    agentMs: Math.ceil(number("CI_DANCE_AGENT_MINUTES", 30, 0.001, 1440) * 60_000),
    callMs: Math.ceil(number("CI_DANCE_MODEL_TIMEOUT_SECONDS", 600, 0.05, 86_400) * 1000),
    retries: whole("CI_DANCE_MODEL_RETRIES", 4, 0, 10),
    retryMs: number("CI_DANCE_MODEL_RETRY_SECONDS", 2, 0, 60) * 1000,
  };
}
