import { tool } from "ai";
import { z } from "zod";
import { messageOf } from "../../core/errors.ts";
import type { Redactor } from "../../core/ports.ts";
import { callModel } from "../../crew/model-call.ts";
import { type Limits, type Model, readModels } from "../../crew/models.ts";
import { type Context, examine, fail, ok, type Remark, type Verdict, warn } from "./check.ts";

const LONGEST_CALL_MS = 120_000;

export function checkModels({ env, redact }: Context): Promise<Verdict[]> {
  return examine("model", undefined, () => {
    const models = readModels(env);
    if (!models) {
      return warn("none, so only fixers, suggestions and re-runs are tried", "Set CI_DANCE_MODEL and its key.");
    }
    const { routine, deep } = models.tiers;
    const distinct = routine.name === deep.name ? [routine] : [routine, deep];
    return Promise.all(distinct.map((model) => tryModel(model, models.limits, redact)));
  });
}

/** Agents work only through tools, so a model that merely talks is of no use. */
async function tryModel(model: Model, limits: Limits, redact: Redactor): Promise<Remark> {
  try {
    const { calls, usage } = await callModel({
      model,
      limits: { ...limits, retries: 0, callMs: Math.min(limits.callMs, LONGEST_CALL_MS) },
      meter: undefined,
      signal: new AbortController().signal,
      clean: redact,
      system: "This is a test of the connection.",
      messages: [{ role: "user", content: 'Call the submit tool with the result "ready".' }],
      tools: { submit: tool({ description: "Hands in the result.", inputSchema: z.object({ result: z.string() }) }) },
      cacheKey: "doctor",
      inputTokens: 100,
    });
    if (calls.length === 0) {
      return warn(
        `${model.name} answers, but did not call the tool that it was asked to`,
        "Use a model with tool calling.",
      );
    }
    const tokens = usage.inputTokens + usage.outputTokens;
    return ok(`${model.name} answers and calls tools (${tokens} tokens${model.prices ? "" : "; no prices are set"})`);
  } catch (error) {
    return fail(messageOf(error), "Check the model's name, its key and credit, and CI_DANCE_MODEL_URL.");
  }
}
