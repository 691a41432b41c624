import { digest, truncate } from "../core/text.ts";
import type { CrewOptions } from "./crew.ts";
import { type Answer, callModel, type ToolCall } from "./model-call.ts";
import type { Model } from "./models.ts";
import { loadPrompt } from "./prompts.ts";
import { type Checked, checkProse, checkSubmission, describeSchema } from "./result.ts";
import { Screen } from "./screen.ts";
import { createToolbox, SUBMIT, type Toolbox } from "./tools/toolbox.ts";
import { Transcript } from "./transcript.ts";
import { AgentFailure, type AgentTask, type Conversation } from "./types.ts";

const HOUSE_RULES = loadPrompt(new URL("./prompts/house-rules.md", import.meta.url))();
const assignment = loadPrompt(new URL("./prompts/assignment.md", import.meta.url));
const MOST_REPAIRS = 2;
const MOST_CALLS_IN_A_STEP = 20;
/** The house rules and the tool definitions. */
const OVERHEAD_TOKENS = 1200;

/** Runs a model call once its prefix is likely to be cached. */
export type CacheGate = <T>(key: string, call: () => Promise<T>) => Promise<T>;

/** One conversation with a model: ask, use the tools that it calls, and go on until a result fits the schema. */
export class Agent<Result> {
  readonly #task: AgentTask<Result>;
  readonly #options: CrewOptions;
  readonly #gate: CacheGate;
  readonly #model: Model;
  readonly #screen: Screen;
  readonly #toolbox: Toolbox;
  readonly #transcript: Transcript;
  readonly #cacheKey: string;
  #tokens = 0;

  constructor(task: AgentTask<Result>, options: CrewOptions, gate: CacheGate) {
    this.#task = task;
    this.#options = options;
    this.#gate = gate;
    this.#model = options.models.tiers[task.tier];
    this.#screen = new Screen((text) => options.redact(task.redact?.(text) ?? text));
    this.#toolbox = createToolbox(task, this.#screen);
    const { role, label, job = "task", brief } = task;
    const own = assignment({ role, label, job, own: brief.own, schema: describeSchema(task.result) });
    const shared = this.#screen.clean(brief.shared);
    this.#transcript = new Transcript(this.#model, shared, this.#screen.clean(own));
    this.#cacheKey = digest([this.#model.name, ...Object.keys(this.#toolbox.definitions), shared].join("\n"), 32);
  }

  async converse(): Promise<Conversation<Result>> {
    const { agentMs } = this.#options.models.limits;
    const deadline = new AbortController();
    const overdue = new AgentFailure("limit", `no result within ${agentMs / 60_000} minutes`);
    const timer = setTimeout(() => deadline.abort(overdue), agentMs);
    try {
      const result = await this.#work(AbortSignal.any([this.#options.signal, deadline.signal]));
      const reply = (message: string): Promise<Conversation<Result>> => {
        this.#transcript.say(this.#screen.clean(`${message}\n\nWhen you are done, call \`submit\` again.`));
        return this.converse();
      };
      return { result, reply };
    } finally {
      clearTimeout(timer);
    }
  }

  async #work(signal: AbortSignal): Promise<Result> {
    const { steps, agentTokens } = this.#options.models.limits;
    let repairs = 0;
    for (let step = 1; step <= steps; step++) {
      if (this.#tokens >= agentTokens) throw new AgentFailure("limit", `no result within ${agentTokens} tokens`);
      if (step > 1 && step === steps - 1) this.#transcript.say("You have two steps left. Submit your result now.");
      const checked = await this.#respond(await this.#ask(signal), signal);
      if (checked?.valid) return checked.result;
      if (checked && ++repairs > MOST_REPAIRS) {
        const problem = truncate(this.#screen.clean(checked.problem).replace(/\s+/g, " "), 300);
        throw new AgentFailure("invalid", `no valid result after ${MOST_REPAIRS} repairs: ${problem}`);
      }
    }
    throw new AgentFailure("limit", `no result within ${steps} steps`);
  }

  async #ask(signal: AbortSignal): Promise<Answer> {
    const { contextTokens, outputTokens } = this.#options.models.limits;
    const room = contextTokens - outputTokens - OVERHEAD_TOKENS;
    while (this.#transcript.likelyTokens > room) if (!this.#transcript.shrink()) break;
    for (;;) {
      try {
        const answer = await this.#gate(this.#cacheKey, () => this.#call(signal));
        this.#tokens += answer.usage.inputTokens + answer.usage.outputTokens;
        this.#transcript.addAnswer(answer.messages);
        const action = truncate(this.#screen.clean(answer.calls.map(describe).join(", ")).replace(/\s+/g, " "), 200);
        const agent = this.#task.label;
        this.#options.onStep?.({ agent, model: this.#model.name, action: action || "answered", usage: answer.usage });
        return answer;
      } catch (error) {
        if (!(error instanceof AgentFailure && error.kind === "context" && this.#transcript.shrink())) throw error;
      }
    }
  }

  #call(signal: AbortSignal): Promise<Answer> {
    return callModel({
      model: this.#model,
      limits: this.#options.models.limits,
      meter: this.#options.meter,
      signal,
      clean: (text) => this.#screen.clean(text),
      system: HOUSE_RULES,
      messages: this.#transcript.messages,
      tools: this.#toolbox.definitions,
      cacheKey: this.#cacheKey,
      inputTokens: this.#transcript.likelyTokens + OVERHEAD_TOKENS,
    });
  }

  /** Answers the model. Undefined when it only used tools, and has offered no result yet. */
  async #respond(answer: Answer, signal: AbortSignal): Promise<Checked<Result> | undefined> {
    const verdict = (checked: Checked<Result>): string => {
      if (checked.valid) return "Received.";
      const advice = answer.cutShort ? "\nYour answer hit the length limit: make it shorter." : "";
      return this.#screen.clean(
        `That is no valid result: ${checked.problem}${advice}\nCall \`submit\` with all of it.`,
      );
    };
    if (answer.calls.length === 0) {
      const checked = checkProse(this.#task.result, answer.text);
      if (!checked.valid) this.#transcript.say(verdict(checked));
      return checked;
    }
    let checked: Checked<Result> | undefined;
    const results: { call: ToolCall; text: string }[] = [];
    for (const [index, call] of answer.calls.entries()) {
      if (call.name === SUBMIT) {
        checked = this.#submission(call, answer, results);
        results.push({ call, text: verdict(checked) });
      } else {
        const text =
          index < MOST_CALLS_IN_A_STEP ? await this.#toolbox.use(call) : "Error: too many calls in one step.";
        results.push({ call, text });
      }
      signal.throwIfAborted();
    }
    this.#transcript.addResults(results);
    return checked;
  }

  /** A result that was written before the model saw an edit fail, or one of several halves, cannot be trusted. */
  #submission(call: ToolCall, answer: Answer, earlier: { text: string }[]): Checked<Result> {
    if (answer.calls.at(-1) !== call || answer.calls.find(({ name }) => name === SUBMIT) !== call) {
      return { valid: false, problem: "`submit` must be called once, as the last call of its step" };
    }
    if (earlier.some(({ text }) => text.startsWith("Error:"))) {
      return { valid: false, problem: "another call of this step failed, so look at its error first" };
    }
    return checkSubmission(this.#task.result, call.input);
  }
}

function describe({ name, input }: ToolCall): string {
  if (name === SUBMIT) return "answered";
  const { path, pattern, command, glob, commit } = Object(input) as Record<string, unknown>;
  const subject = [path, pattern, command, glob, commit].find((value) => typeof value === "string");
  return subject ? `${name} ${subject}` : name;
}
