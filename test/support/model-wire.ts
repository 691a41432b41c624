/** The three wire formats of the scripted model. `read` throws for a conversation that the provider would refuse. */

const textOf = (content) =>
  typeof content === "string" ? content : (content ?? []).map((part) => part.text ?? "").join("\n\n");
const asJson = (input) => (typeof input === "string" ? input : JSON.stringify(input));
const openAiError = (type, message) => ({ error: { message, type, param: null, code: type } });

function checked(system, entries, tools) {
  const ids = (key) => entries.flatMap((entry) => entry[key] ?? []).sort();
  if (ids("call").join() !== ids("answers").join()) throw new Error("Every tool call needs exactly one result");
  if (entries.some((entry) => entry.text === "")) throw new Error("Content must not be empty");
  if (entries.at(-1).from === "model") throw new Error("The conversation must end with the user");
  return { system, entries, tools };
}

const anthropic = {
  path: "/messages",
  keyVariable: "ANTHROPIC_API_KEY",
  error: (type, message) => ({ type: "error", error: { type, message } }),
  read(body) {
    const blocks = body.messages.flatMap(({ role, content }) => content.map((block) => ({ role, ...block })));
    if (blocks.filter((block) => block.cache_control).length > 4) throw new Error("At most 4 cache points");
    const entries = blocks.map((block) => {
      if (block.type === "tool_result")
        return { from: "tool", text: textOf(block.content), answers: block.tool_use_id };
      if (block.type !== "tool_use") return { from: block.role === "user" ? "user" : "model", text: block.text };
      if (typeof block.input !== "object") throw new Error("tool_use.input must be an object");
      return { from: "model", text: asJson(block.input), call: block.id };
    });
    const tools = body.tools.map((tool) => tool.name);
    return checked(textOf(body.system), entries, tools);
  },
  write: ({ id, model, text, calls, cutShort, tokens }) => ({
    id: `msg_${id}`,
    type: "message",
    role: "assistant",
    model,
    content: [
      ...(text ? [{ type: "text", text }] : []),
      ...calls.map((call) => ({ type: "tool_use", ...call, input: typeof call.input === "string" ? {} : call.input })),
    ],
    stop_reason: cutShort ? "max_tokens" : calls.length > 0 ? "tool_use" : "end_turn",
    stop_sequence: null,
    usage: { input_tokens: tokens.input, output_tokens: tokens.output },
  }),
};

const responses = {
  path: "/responses",
  keyVariable: "OPENAI_API_KEY",
  error: openAiError,
  read(body) {
    const isSystem = (item) => item.role === "system" || item.role === "developer";
    const entries = body.input
      .filter((item) => !isSystem(item))
      .map((item) => {
        if (item.type === "item_reference") throw new Error("Items are not stored");
        if (item.type === "function_call") return { from: "model", text: item.arguments, call: item.call_id };
        if (item.type === "function_call_output") return { from: "tool", text: item.output, answers: item.call_id };
        return { from: item.role === "user" ? "user" : "model", text: textOf(item.content) };
      });
    const tools = body.tools.map((tool) => tool.name);
    return checked(textOf(body.input.find(isSystem)?.content), entries, tools);
  },
  write: ({ id, model, text, calls, cutShort, tokens }) => ({
    id: `resp_${id}`,
    object: "response",
    created_at: 1,
    model,
    status: cutShort ? "incomplete" : "completed",
    incomplete_details: cutShort ? { reason: "max_output_tokens" } : null,
    output: [
      ...(text
        ? [
            {
              type: "message",
              role: "assistant",
              id: `msg_${id}`,
              content: [{ type: "output_text", text, annotations: [] }],
            },
          ]
        : []),
      ...calls.map((call) => ({
        type: "function_call",
        id: `fc_${call.id}`,
        call_id: call.id,
        name: call.name,
        arguments: asJson(call.input),
      })),
    ],
    usage: { input_tokens: tokens.input, output_tokens: tokens.output },
  }),
};

const chat = {
  path: "/chat/completions",
  keyVariable: "CI_DANCE_MODEL_KEY",
  error: openAiError,
  read(body) {
    const entries = body.messages.slice(1).map((message) => {
      const text = textOf(message.content);
      if (message.role === "tool") return { from: "tool", text, answers: message.tool_call_id };
      if (message.role === "user") return { from: "user", text };
      const calls = message.tool_calls ?? [];
      const inputs = calls.map((call) => call.function.arguments).join("\n");
      return { from: "model", text: text + inputs, call: calls.map((call) => call.id) };
    });
    const tools = body.tools.map((tool) => tool.function.name);
    return checked(textOf(body.messages[0].content), entries, tools);
  },
  write: ({ id, model, text, calls, cutShort, tokens }) => ({
    id: `chatcmpl-${id}`,
    object: "chat.completion",
    created: 1,
    model,
    choices: [
      {
        index: 0,
        finish_reason: cutShort ? "length" : calls.length > 0 ? "tool_calls" : "stop",
        message: {
          role: "assistant",
          content: text ?? null,
          tool_calls: calls.map((call) => ({
            id: call.id,
            type: "function",
            function: { name: call.name, arguments: asJson(call.input) },
          })),
        },
      },
    ],
    usage: { prompt_tokens: tokens.input, completion_tokens: tokens.output },
  }),
};

export const WIRE_FORMATS = { anthropic, openai: responses, compatible: chat };
