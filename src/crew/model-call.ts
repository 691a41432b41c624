import { setTimeout as sleep } from "node:timers/promises";
import { generateText, type LanguageModelUsage, type ModelMessage, type ToolSet } from "ai";
import { RetryLater } from "../core/errors.ts";
import { truncate } from "../core/text.ts";
import { NO_USAGE, type Usage } from "../core/usage.ts";
import { classifyError, type ModelError } from "./model-errors.ts";
import type { Limits, Model } from "./models.ts";
import { AgentFailure, type Meter } from "./types.ts";

/** A longer pause would hold a worker, so the job is parked. */
const LONGEST_PAUSE_MS = 60_000;
const LIKELY_OUTPUT_TOKENS = 2000;

export interface ModelCall {
  model: Model;
  limits: Limits;
  meter: Meter | undefined;
  signal: AbortSignal;
  /** Cleans a provider's error text, which can repeat the key. */
  clean(text: string): string;
  system: string;
  messages: ModelMessage[];
  tools: ToolSet;
  /** The same for calls that share a prefix. */
  cacheKey: string;
  inputTokens: number;
}

export interface ToolCall {
  id: string;
  name: string;
  input: unknown;
}

export interface Answer {
  text: string;
  calls: ToolCall[];
  /** The answer as it goes into the conversation. */
  messages: ModelMessage[];
  cutShort: boolean;
  usage: Usage;
}

/** One answer, metered, with retries. Throws AgentFailure, RetryLater or the signal's reason. */
export async function callModel(call: ModelCall): Promise<Answer> {
  const { limits, model, signal } = call;
  for (let retry = 0; ; retry++) {
    const outcome = await meteredAttempt(call);
    if (!("kind" in outcome)) return outcome;
    const message = `${model.name}: ${truncate(call.clean(outcome.message), 300)}`;
    if (outcome.kind !== "transient") {
      throw new AgentFailure(outcome.kind === "refused" ? "unavailable" : outcome.kind, message);
    }
    if (outcome.waitMs !== undefined && outcome.waitMs > LONGEST_PAUSE_MS) {
      throw new RetryLater(message, Date.now() + outcome.waitMs);
    }
    if (retry >= limits.retries) throw new AgentFailure("unavailable", message);
    const backoff = Math.min(LONGEST_PAUSE_MS, limits.retryMs * 2 ** retry * (0.75 + Math.random() / 2));
    await sleep(outcome.waitMs ?? backoff, undefined, { signal }).catch(() => signal.throwIfAborted());
  }
}

async function meteredAttempt(call: ModelCall): Promise<Answer | ModelError> {
  call.signal.throwIfAborted();
  const estimate = { inputTokens: call.inputTokens, cachedTokens: 0, outputTokens: LIKELY_OUTPUT_TOKENS };
  const reservation = await call.meter?.reserve(priced(estimate, call.model, 0));
  const timeout = new AbortController();
  const timer = setTimeout(() => timeout.abort(), call.limits.callMs);
  let usage = NO_USAGE;
  try {
    const answer = await attempt(call, AbortSignal.any([call.signal, timeout.signal]));
    usage = answer.usage;
    return answer;
  } catch (error) {
    call.signal.throwIfAborted();
    if (!timeout.signal.aborted) return classifyError(error);
    return { kind: "transient", message: `no answer in ${call.limits.callMs / 1000} seconds`, waitMs: undefined };
  } finally {
    clearTimeout(timer);
    await reservation?.settle(usage);
  }
}

async function attempt(call: ModelCall, abortSignal: AbortSignal): Promise<Answer> {
  const result = await generateText({
    model: call.model.api,
    system: call.system,
    messages: call.messages,
    tools: call.tools,
    maxOutputTokens: call.limits.outputTokens,
    maxRetries: 0,
    abortSignal,
    // OpenAI keeps conversations unless told not to.
    providerOptions: { openai: { store: false, promptCacheKey: call.cacheKey } },
  });
  const calls = result.toolCalls.map(({ toolCallId, toolName, input }) => ({ id: toolCallId, name: toolName, input }));
  const empty = calls.length === 0 && result.text.trim() === "";
  return {
    text: result.text,
    calls,
    // Providers refuse a conversation that holds an empty answer.
    messages: empty ? [] : result.response.messages.filter((message) => message.role === "assistant"),
    cutShort: result.finishReason === "length",
    usage: usageOf(result.usage, call, JSON.stringify([result.text, calls]).length),
  };
}

/** An endpoint that reports no usage is metered by estimate, so that ceilings still hold. */
function usageOf(reported: LanguageModelUsage, call: ModelCall, answerLength: number): Usage {
  const usage = {
    inputTokens: reported.inputTokens || call.inputTokens,
    cachedTokens: reported.inputTokenDetails.cacheReadTokens ?? 0,
    outputTokens: reported.outputTokens || Math.ceil(answerLength / 4),
  };
  return priced(usage, call.model, reported.inputTokenDetails.cacheWriteTokens ?? 0);
}

function priced(usage: Usage, { prices }: Model, writtenToCache: number): Usage {
  if (!prices) return usage;
  const perMillion =
    (usage.inputTokens - usage.cachedTokens - writtenToCache) * prices.input +
    usage.cachedTokens * prices.cacheRead +
    writtenToCache * prices.cacheWrite +
    usage.outputTokens * prices.output;
  return { ...usage, cost: perMillion / 1e6 };
}
