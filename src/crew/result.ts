import { z } from "zod";
import { truncate } from "../core/text.ts";

export type Checked<Result> = { valid: true; result: Result } | { valid: false; problem: string };

export function describeSchema(schema: z.ZodType): string {
  const { $schema: _, ...described } = z.toJSONSchema(schema, { io: "input", unrepresentable: "any" });
  return JSON.stringify(described);
}

/** Reads the input of `submit`. Models also leave out the wrapper, or send the result as a string of JSON. */
export function checkSubmission<Result>(schema: z.ZodType<Result>, input: unknown): Checked<Result> {
  if (typeof input !== "object" || input === null) return invalid("the call's input is not complete JSON");
  if (!("result" in input)) {
    return Object.keys(input).length > 0 ? check(schema, input) : invalid("the call has no `result`");
  }
  const direct = check(schema, input.result);
  return !direct.valid && typeof input.result === "string" ? checkProse(schema, input.result) : direct;
}

/**
 * Reads JSON that stands in prose or in a code block. Only whole, outermost values count: a part of an answer that
 * was cut short, or a stray `[]` in a sentence, would otherwise pass for "nothing found".
 */
export function checkProse<Result>(schema: z.ZodType<Result>, text: string): Checked<Result> {
  const { values, unclosed } = jsonValuesIn(text);
  if (unclosed) return invalid("the JSON is cut short");
  const [value] = values.sort((a, b) => b.length - a.length);
  if (value === undefined) return invalid("the answer holds no JSON result");
  let parsed: unknown;
  try {
    parsed = JSON.parse(value);
  } catch {
    return invalid("the JSON is malformed");
  }
  const direct = check(schema, parsed);
  const wrapped = typeof parsed === "object" && parsed !== null && "result" in parsed;
  return !direct.valid && wrapped ? check(schema, (parsed as { result: unknown }).result) : direct;
}

function check<Result>(schema: z.ZodType<Result>, value: unknown): Checked<Result> {
  const parsed = schema.safeParse(value);
  return parsed.success ? { valid: true, result: parsed.data } : invalid(truncate(z.prettifyError(parsed.error), 1500));
}

function invalid(problem: string): Checked<never> {
  return { valid: false, problem };
}

function jsonValuesIn(text: string): { values: string[]; unclosed: boolean } {
  const values: string[] = [];
  // An object with a key, a list of objects or strings, or an empty one on a line of its own.
  const opening = /\{\s{0,200}"|\[\s{0,200}[{"]|(?<=^[ \t]{0,20})(?:\[\]|\{\})(?=[ \t]{0,20}$)/gm;
  for (let match = opening.exec(text); match; match = opening.exec(text)) {
    const end = endOfValue(text, match.index);
    if (end === undefined) return { values, unclosed: true };
    values.push(text.slice(match.index, end));
    opening.lastIndex = end;
  }
  return { values, unclosed: false };
}

function endOfValue(text: string, start: number): number | undefined {
  let depth = 0;
  let quoted = false;
  for (let at = start; at < text.length; at++) {
    const char = text[at];
    if (char === '"') quoted = !quoted;
    else if (quoted) at += char === "\\" ? 1 : 0;
    else if (char === "{" || char === "[") depth++;
    else if ((char === "}" || char === "]") && --depth === 0) return at + 1;
  }
  return undefined;
}
