import { jsonSchema, type ToolSet } from "ai";
import { z } from "zod";
import { messageOf } from "../../core/errors.ts";
import type { ToolCall } from "../model-call.ts";
import { describeSchema } from "../result.ts";
import type { Screen } from "../screen.ts";
import type { AgentTask } from "../types.ts";
import { readingTools } from "./reading.ts";
import { type AgentTool, defineTool } from "./tool.ts";
import { writingTools } from "./writing.ts";

export const SUBMIT = "submit";
const MOST_OUTPUT = 30_000;

/** Tools come first in a cached prefix. So `submit` is the same for every task, and the brief holds the schema. */
const submit = {
  name: SUBMIT,
  description: "Ends your work and hands in the result. Call it alone, after the other tools have answered.",
  input: z.object({ result: z.unknown().describe("A value of the JSON Schema at the end of your assignment") }),
};

export interface Toolbox {
  definitions: ToolSet;
  /** The output, or the error, cleaned and bounded. */
  use(call: ToolCall): Promise<string>;
}

export function createToolbox(task: AgentTask<unknown>, screen: Screen): Toolbox {
  const tools = toolsFor(task, screen);
  const definitions = [...tools, submit].map(({ name, description, input }) => [
    name,
    // Strict mode, the default of OpenAI's Responses API, allows neither optional nor untyped inputs.
    { description, inputSchema: jsonSchema(JSON.parse(describeSchema(input))), strict: false },
  ]);
  return {
    definitions: Object.fromEntries(definitions),
    async use(call: ToolCall): Promise<string> {
      const tool = tools.find(({ name }) => name === call.name);
      if (!tool) return "Error: you have no tool of that name.";
      const output = await tool.run(call.input).catch((error: unknown) => `Error: ${messageOf(error)}`);
      // Cleaned before it is cut: half a secret would not be recognised.
      return withoutMiddle(screen.clean(output));
    },
  };
}

function toolsFor(task: AgentTask<unknown>, screen: Screen): AgentTool[] {
  const { workspace } = task;
  const searchLog = task.searchLog?.bind(task);
  const logInput = z.object({ pattern: z.string().min(1).max(500) });
  return [
    ...(workspace ? readingTools(workspace.clone, screen) : []),
    ...(workspace?.access === "write" ? writingTools(workspace.clone) : []),
    ...(searchLog
      ? [defineTool("search_log", "Finds lines in the whole CI log.", logInput, ({ pattern }) => searchLog(pattern))]
      : []),
  ];
}

function withoutMiddle(text: string): string {
  if (text.length <= MOST_OUTPUT) return text;
  const [start, end] = [text.slice(0, MOST_OUTPUT / 2), text.slice(-MOST_OUTPUT / 2)];
  const cut = `${start}\n[${text.length - MOST_OUTPUT} characters left out]\n${end}`;
  // Through UTF-8 and back, since providers refuse half a surrogate pair.
  return Buffer.from(cut).toString();
}
