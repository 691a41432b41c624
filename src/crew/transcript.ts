import type { ModelMessage, ToolResultPart } from "ai";
import type { ToolCall } from "./model-call.ts";
import type { Model } from "./models.ts";

/** Anthropic caches only up to a marked point, and so does OpenAI from GPT-5.6 on. Others cache any common prefix. */
const CACHE_POINT = { anthropic: { cacheControl: { type: "ephemeral" } } };
const OPENAI_CACHE_POINT = { openai: { promptCacheBreakpoint: { mode: "explicit" } } };
const TAKES_OPENAI_CACHE_POINT = /^openai\/gpt-(5\.([6-9]|\d\d)|[6-9]|\d\d(?!-turbo))/;
const DROPPED = "[Removed to save room. Call the tool again if you still need it.]";

/** The messages of one conversation. Callers clean the text that they add. */
export class Transcript {
  readonly #messages: ModelMessage[];

  constructor({ name, provider }: Model, shared: string, own: string) {
    // Not every compatible endpoint takes a message in parts.
    const whole = provider === "compatible" || shared.trim() === "";
    const providerOptions = TAKES_OPENAI_CACHE_POINT.test(name) ? OPENAI_CACHE_POINT : CACHE_POINT;
    const parts = [
      { type: "text" as const, text: shared, providerOptions },
      { type: "text" as const, text: own },
    ];
    this.#messages = [{ role: "user", content: whole ? `${shared}\n\n${own}`.trim() : parts }];
  }

  /** With a cache point at the end, so that the next step pays only for what is new. */
  get messages(): ModelMessage[] {
    const last = this.#messages.length - 1;
    return this.#messages.map((message, at) => (at === last ? { ...message, providerOptions: CACHE_POINT } : message));
  }

  get likelyTokens(): number {
    return Math.ceil(Buffer.byteLength(JSON.stringify(this.#messages)) / 3.5);
  }

  addAnswer(messages: ModelMessage[]): void {
    this.#messages.push(...messages);
  }

  say(text: string): void {
    this.#messages.push({ role: "user", content: text });
  }

  addResults(results: { call: ToolCall; text: string }[]): void {
    const content = results.map(
      ({ call, text }): ToolResultPart => ({
        type: "tool-result",
        toolCallId: call.id,
        toolName: call.name,
        output: { type: "text", value: text || "(empty)" },
      }),
    );
    if (content.length > 0) this.#messages.push({ role: "tool", content });
  }

  /** Drops the older half of the tool results that are worth dropping. False when there are none. */
  shrink(): boolean {
    const outputs = this.#messages
      .flatMap((message) => (message.role === "tool" ? message.content : []))
      .flatMap((part) => (part.type === "tool-result" && part.output.type === "text" ? [part.output] : []))
      .filter((output) => output.value.length > 2 * DROPPED.length);
    for (const output of outputs.slice(0, Math.ceil(outputs.length / 2))) output.value = DROPPED;
    return outputs.length > 0;
  }
}
