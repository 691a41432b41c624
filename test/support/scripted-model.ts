import { createServer } from "node:http";
import { text as readBody } from "node:stream/consumers";
import { onTestFinished } from "vitest";
import { WIRE_FORMATS } from "./model-wire.ts";

type Json = ReturnType<typeof JSON.parse>;

export type Provider = "anthropic" | "openai" | "compatible";

/** A request, the same whichever provider's format it came in. */
export interface Asked {
  /** `Bilby`, `Marvin`, … or `Coordinator`. */
  role: string;
  /** The task's `job`: the review has `review`, `defend`, `judge` and `recheck`. `task` where none is given. */
  job: string;
  /** The task's label, ending in `, rebriefed` or `, reassigned` after an escalation. */
  label: string;
  /** `routine` or `deep`. */
  model: string;
  /** How many answers this conversation already holds: 0 at first. */
  turn: number;
  /** Everything that the model can read. */
  text: string;
  /** The brief's two parts. */
  shared: string;
  own: string;
  /** The last user message or tool result. */
  last: string;
  /** Outputs of the tools that the previous answer called. */
  toolResults: string[];
  tools: string[];
  /** The JSON Schema that the result must fit. */
  schema: Json;
  body: Json;
  headers: Record<string, unknown>;
}

export type Reply =
  /** `calls` are made in order, then `result` is submitted. */
  | { text?: string; calls?: { name: string; input: unknown }[]; result?: unknown; cutShort?: boolean }
  | { error: { status: number; message?: string; type?: string; headers?: Record<string, string> } }
  | { hang: true };

/** Return nothing for the default: reviewers find nothing, defenders confirm, the judge changes nothing. */
export type Script = (asked: Asked) => Reply | undefined | Promise<Reply | undefined>;

const DEFAULT_RESULTS = {
  review: { sections: [] },
  defend: { verdict: "confirmed", reason: "The code does what the finding says." },
  recheck: { verdict: "present", reason: "The code is as the finding describes it." },
  judge: { findings: [] },
};

/** The emptiest value of a schema: no list items, the first choice, false. */
function emptiest(schema) {
  if ("const" in schema) return schema.const;
  if (schema.enum) return schema.enum[0];
  const choices = schema.anyOf ?? schema.oneOf;
  if (choices) return emptiest(choices[0]);
  if (schema.type === "object") {
    return Object.fromEntries((schema.required ?? []).map((key) => [key, emptiest(schema.properties[key])]));
  }
  return { array: [], string: "Nothing found.", boolean: false, null: null }[schema.type] ?? schema.minimum ?? 0;
}

function normalise(body, headers, wire): Asked {
  const { system, entries, tools } = wire.read(body);
  const brief = entries.slice(0, entries.findIndex((entry) => entry.text.includes("# Your assignment\n\nRole: ")) + 1);
  const whole = brief.map((entry) => entry.text).join("\n\n");
  const start = whole.lastIndexOf("# Your assignment\n\nRole: ");
  const own = whole.slice(start);
  const [, role, job, label] = /^Role: (\w+) \| Job: (.+?) \| Agent: (.*)$/m.exec(own) ?? [];
  const answers = entries.filter((entry, at) => entry.from === "model" && entries[at - 1]?.from !== "model");
  const since = entries.slice(entries.findLastIndex((entry) => entry.from === "model") + 1);
  return {
    role,
    job,
    label,
    model: body.model,
    turn: answers.length,
    text: [system, ...entries.map((entry) => entry.text)].join("\n\n"),
    shared: whole.slice(0, start).trimEnd(),
    own,
    last: entries.at(-1).text,
    toolResults: since.filter((entry) => entry.from === "tool").map((entry) => entry.text),
    tools,
    schema: JSON.parse(own.slice(own.lastIndexOf("\n") + 1)),
    body,
    headers,
  };
}

/**
 * A model on loopback that speaks the providers' wire formats, so that the real SDKs run. Give `env` to `readModels`
 * or to the command line. Started inside a test, it closes with that test; elsewhere call `close`.
 */
export async function startScriptedModel(script: Script = () => undefined, provider: Provider = "anthropic") {
  const wire = WIRE_FORMATS[provider];
  const requests: Asked[] = [];
  const faults: unknown[] = [];

  async function answer(incoming, response) {
    const send = (status, body, headers = {}) =>
      response.writeHead(status, { "content-type": "application/json", ...headers }).end(JSON.stringify(body));
    const raw = await readBody(incoming).catch(() => undefined);
    if (raw === undefined) return;
    try {
      if (incoming.url !== `/v1${wire.path}`) throw new Error(`Unexpected path ${incoming.url}`);
      const asked = normalise(JSON.parse(raw), incoming.headers, wire);
      const id = requests.push(asked);
      const reply: Json = (await script(asked)) ?? { result: DEFAULT_RESULTS[asked.job] ?? emptiest(asked.schema) };
      if (reply.hang) return;
      if (reply.error) {
        const { status, message = "Scripted failure", type = "api_error", headers } = reply.error;
        return send(status, wire.error(type, message), headers);
      }
      const submit = "result" in reply ? [{ name: "submit", input: { result: reply.result } }] : [];
      const calls = [...(reply.calls ?? []), ...submit].map((call, at) => ({ ...call, id: `call_${id}_${at}` }));
      const tokens = { input: Math.ceil(raw.length / 4), output: Math.ceil(JSON.stringify(reply).length / 4) };
      send(200, wire.write({ id, model: asked.model, text: reply.text, calls, cutShort: reply.cutShort, tokens }));
    } catch (error) {
      faults.push(error);
      send(400, wire.error("invalid_request_error", String(error)));
    }
  }

  const server = createServer(answer);
  await new Promise<void>((resolve) => server.listen(0, "127.0.0.1", resolve));
  /** Throws what the script threw, and what a real provider would have refused. */
  const close = async () => {
    server.closeAllConnections();
    await new Promise((resolve) => server.close(resolve));
    if (faults.length > 0) throw faults.splice(0)[0];
  };
  try {
    onTestFinished(close);
  } catch {
    // Not inside a test.
  }
  const env = {
    CI_DANCE_MODEL: `${provider}/routine`,
    CI_DANCE_DEEP_MODEL: `${provider}/deep`,
    CI_DANCE_MODEL_URL: `http://127.0.0.1:${(server.address() as { port: number }).port}/v1`,
    CI_DANCE_MODEL_RETRY_SECONDS: "0.002",
    [wire.keyVariable]: "canary-model-key-5f1c9e7a",
  };
  return { env, requests, close };
}
