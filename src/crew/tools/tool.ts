import { z } from "zod";
import { InputError } from "../../core/errors.ts";

export interface AgentTool {
  name: string;
  description: string;
  input: z.ZodType;
  /** What it throws goes back to the model as an error that it can act on. */
  run(input: unknown): Promise<string>;
}

export function defineTool<Input>(
  name: string,
  description: string,
  input: z.ZodType<Input>,
  run: (input: Input) => Promise<string>,
): AgentTool {
  return {
    name,
    description,
    input,
    async run(given: unknown): Promise<string> {
      const parsed = input.safeParse(withoutNulls(given));
      if (!parsed.success) throw new InputError(z.prettifyError(parsed.error));
      return run(parsed.data);
    },
  };
}

/** Some models send null for an option that they do not use. */
function withoutNulls(input: unknown): unknown {
  if (typeof input !== "object" || input === null) return input;
  return Object.fromEntries(Object.entries(input).filter(([, value]) => value !== null));
}

export const pathSchema = z.string().min(1).describe("Relative to the repository root");
