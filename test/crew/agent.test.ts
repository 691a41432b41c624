import { generateKeyPairSync } from "node:crypto";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { RetryLater } from "../../src/core/errors.ts";
import { createRedactor } from "../../src/core/redact.ts";
import { createCrew } from "../../src/crew/crew.ts";
import { escalate } from "../../src/crew/escalate.ts";
import { createLocalMeter } from "../../src/crew/meter.ts";
import { readModels } from "../../src/crew/models.ts";
import { makeRepository } from "../support/repository.ts";
import { type Provider, type Script, startScriptedModel } from "../support/scripted-model.ts";
import { openClone } from "../support/workspace.ts";

const TASK = {
  role: "Marvin",
  label: "Marvin",
  tier: "routine",
  brief: { shared: "The shared part.", own: "Count the bugs." },
  result: z.object({ bugs: z.number() }),
} as const;
const DONE = { result: { bugs: 2 } };

async function setUp(script: Script, provider: Provider = "anthropic", { env = {}, ...options } = {}) {
  const model = await startScriptedModel(script, provider);
  const models = readModels({ ...model.env, ...env });
  const stop = new AbortController();
  const crew = createCrew({ models, redact: createRedactor(models.secrets), signal: stop.signal, ...options });
  return { crew, stop, requests: model.requests, key: models.secrets[0] };
}

describe.each(["anthropic", "openai", "compatible"] as const)("over the %s wire format", (provider) => {
  test("an agent uses tools, submits, and can be answered in the same conversation", async () => {
    const steps = [];
    const search = { calls: [{ name: "search_log", input: { pattern: "FAIL" } }] };
    const { crew, requests } = await setUp(({ turn }) => [search, DONE, { result: { bugs: 3 } }][turn], provider, {
      onStep: (step) => steps.push(step.action),
    });
    const first = await crew.run({ ...TASK, searchLog: async (pattern) => `12: ${pattern} adds` });
    const second = await first.reply("You missed one.");
    expect([first.result, second.result]).toEqual([{ bugs: 2 }, { bugs: 3 }]);
    expect(requests[0]).toMatchObject({ role: "Marvin", model: "routine", shared: "The shared part." });
    expect(requests[1].toolResults).toEqual(["12: FAIL adds"]);
    expect(requests[2].last).toContain("You missed one.");
    expect(steps).toEqual(["search_log FAIL", "answered", "answered"]);
  });

  test("JSON in prose is read", async () => {
    const { crew } = await setUp(() => ({ text: 'Here you are:\n```json\n{"bugs": 4}\n```\nEnjoy [1].' }), provider);
    expect((await crew.run(TASK)).result).toEqual({ bugs: 4 });
  });

  test("a wrong result and a broken call are repaired", async () => {
    const broken = { calls: [{ name: "submit", input: '{"result": {"bu' }], cutShort: true };
    const { crew, requests } = await setUp(({ turn }) => [{ result: { bugs: "two" } }, broken, DONE][turn], provider);
    expect((await crew.run(TASK)).result).toEqual({ bugs: 2 });
    expect(requests[1].last).toMatch(/expected number[\s\S]*bugs/);
    expect(requests[2].last).toContain("length limit");
  });

  test("repair is bounded", async () => {
    const replies = [{ text: 'Sure: {"bugs": "many"}.' }, { text: '{"all": [{"bugs": 0}, {"bu', cutShort: true }, {}];
    const { crew, requests } = await setUp(() => replies[requests.length - 1], provider);
    await expect(crew.run(TASK)).rejects.toMatchObject({ kind: "invalid" });
    expect(requests).toHaveLength(3);
  });

  test("overload is retried, and every call is reserved and settled", async () => {
    const events = [];
    const meter = {
      reserve: async () => {
        events.push("reserve");
        return { settle: async (usage) => void events.push(usage.inputTokens > 0 ? "paid" : "free") };
      },
    };
    const overloaded = { error: { status: provider === "anthropic" ? 529 : 503, type: "overloaded_error" } };
    const { crew, requests } = await setUp(() => (requests.length < 3 ? overloaded : DONE), provider, { meter });
    await crew.run(TASK);
    expect(events).toEqual(["reserve", "free", "reserve", "free", "reserve", "paid"]);
  });

  test.each([
    ["quota", 1, { status: 429, type: "insufficient_quota", message: "You exceeded your current quota" }],
    ["quota", 1, { status: 400, type: "invalid_request_error", message: "Your credit balance is too low" }],
    ["context", 1, { status: 400, type: "invalid_request_error", message: "prompt is too long: 300000 tokens" }],
    ["context", 1, { status: 429, type: "rate_limit_error", message: "Request too large for this model" }],
    ["unavailable", 5, { status: 429, type: "rate_limit_error", message: "Too many tokens, please wait" }],
    ["unavailable", 1, { status: 401, type: "authentication_error", message: "invalid key" }],
    ["unavailable", 5, { status: 500 }],
  ])("it fails as %s after %i calls for %j", async (kind, calls, error) => {
    const { crew, requests } = await setUp(() => ({ error }), provider);
    await expect(crew.run(TASK)).rejects.toMatchObject({ kind });
    expect(requests).toHaveLength(calls);
  });

  test("a long retry-after parks the job", async () => {
    const { crew } = await setUp(() => ({ error: { status: 429, headers: { "retry-after": "900" } } }), provider);
    await expect(crew.run(TASK)).rejects.toBeInstanceOf(RetryLater);
  });

  test("an overlong context loses its oldest tool results first", async () => {
    const { crew, requests } = await setUp(({ turn, text }) => {
      if (turn < 2) return { calls: [{ name: "search_log", input: { pattern: ["older", "newer"][turn] } }] };
      return text.includes("older older") ? { error: { status: 400, type: "context_length_exceeded" } } : DONE;
    }, provider);
    await crew.run({ ...TASK, searchLog: async (pattern) => `${pattern} `.repeat(100) });
    expect(requests.at(-1).text).toContain("newer newer");
  });
});

describe("limits", () => {
  const looping = () => ({ calls: [{ name: "no_such_tool", input: {} }] });

  test("steps run out, after a warning", async () => {
    const { crew, requests } = await setUp(looping, "anthropic", { env: { CI_DANCE_AGENT_STEPS: "4" } });
    await expect(crew.run(TASK)).rejects.toMatchObject({ kind: "limit" });
    expect(requests.map(({ last }) => last.includes("two steps left"))).toEqual([false, false, true, false]);
  });

  test("tokens run out", async () => {
    const { crew } = await setUp(looping, "anthropic", { env: { CI_DANCE_AGENT_TOKENS: "1000" } });
    await expect(crew.run(TASK)).rejects.toThrow("1000 tokens");
  });

  test.each([
    ["unavailable", { CI_DANCE_MODEL_TIMEOUT_SECONDS: "0.05", CI_DANCE_MODEL_RETRIES: "1" }],
    ["limit", { CI_DANCE_AGENT_MINUTES: "0.002" }],
  ])("a model that hangs ends as %s", async (kind, env) => {
    const { crew } = await setUp(() => ({ hang: true }), "openai", { env });
    await expect(crew.run(TASK)).rejects.toMatchObject({ kind });
  });

  test("cancelling ends a call under way with the reason", async () => {
    const { crew, stop } = await setUp(() => {
      stop.abort(new Error("the label came off"));
      return { hang: true };
    });
    await expect(crew.run(TASK)).rejects.toThrow("the label came off");
  });

  test("twenty agents at once overspend a ceiling by one call at most", async () => {
    const meter = createLocalMeter({ tokens: 8000 });
    const { crew, requests } = await setUp(() => DONE, "compatible", { meter });
    const outcomes = await Promise.allSettled(Array.from({ length: 20 }, () => crew.run(TASK)));
    expect(requests).toHaveLength(3);
    expect(outcomes.filter((outcome) => outcome.reason?.kind === "budget")).toHaveLength(17);
  });

  test("cost follows the operator's prices", async () => {
    const meter = createLocalMeter({});
    const env = { CI_DANCE_MODEL_PRICES: "2,10", CI_DANCE_DEEP_MODEL_PRICES: "5,25" };
    await (await setUp(() => DONE, "openai", { meter, env })).crew.run(TASK);
    const { inputTokens, outputTokens, cost } = meter.spent();
    expect(cost).toBeCloseTo((inputTokens * 2 + outputTokens * 10) / 1e6, 9);
  });
});

test("a stuck agent is rebriefed on the deep tier, and then replaced", async () => {
  const { crew, requests } = await setUp(({ label }) => (label.endsWith("reassigned") ? DONE : { text: "Hmm." }));
  const failures = [];
  const { result } = await escalate(crew, TASK, { beforeRetry: (failure) => void failures.push(failure.kind) });
  expect(result).toEqual({ bugs: 2 });
  expect(failures).toEqual(["invalid", "invalid"]);
  expect(requests.filter(({ turn }) => turn === 0).map(({ label, model }) => `${label} on ${model}`)).toEqual([
    "Marvin on routine",
    "Marvin, rebriefed on deep",
    "Marvin, reassigned on deep",
  ]);
});

test("the shared part of a brief is marked for each provider's cache", async () => {
  const anthropic = await setUp(() => DONE);
  await anthropic.crew.run(TASK);
  const marked = { text: "The shared part.", cache_control: { type: "ephemeral" } };
  expect(anthropic.requests[0].body.messages[0].content[0]).toMatchObject(marked);

  const openai = await setUp(() => DONE, "openai", { env: { CI_DANCE_MODEL: "openai/gpt-5.6" } });
  await openai.crew.run(TASK);
  await openai.crew.run({ ...TASK, brief: { ...TASK.brief, own: "Something else." }, result: z.any() });
  const [one, other] = openai.requests.map(({ body }) => body);
  expect(one.input[1].content[0].prompt_cache_breakpoint).toEqual({ mode: "explicit" });
  expect(one).toMatchObject({ store: false, tools: other.tools, prompt_cache_key: expect.any(String) });
  expect(one.prompt_cache_key).toBe(other.prompt_cache_key);
});

describe("tools", () => {
  /** Makes the calls in one step, and returns their outputs. */
  async function use(files, access, calls) {
    const repository = makeRepository(files);
    repository.commit({ "notes.txt": "second\n" }, "Rewrite the notes");
    const clone = await openClone(repository);
    const named = calls.map(([name, input]) => ({ name, input }));
    const { crew, requests } = await setUp(({ turn }) => (turn === 0 ? { calls: named } : DONE));
    await crew.run({ ...TASK, workspace: { clone, access } });
    return { clone, outputs: requests[1].toolResults, text: requests[1].text };
  }

  test("a reader sees files, matches and history, and can change nothing", async () => {
    const { outputs } = await use({ "src/a.ts": "one\r\ntwo\r\nthree\r\n", "notes.txt": "first\n" }, "read", [
      ["read_file", { path: "src/a.ts", first: 2, last: null }],
      ["read_file", { path: "notes.txt", commit: "HEAD~1" }],
      ["list_files", { glob: "src" }],
      ["search", { pattern: "t.o" }],
      ["history", { path: "notes.txt" }],
      ["history", { commit: "HEAD" }],
      ["read_file", { path: "../outside" }],
      ["delete_file", { path: "notes.txt" }],
    ]);
    expect(outputs).toEqual([
      "2\ttwo\n3\tthree",
      "1\tfirst",
      "src/a.ts",
      "src/a.ts:2: two",
      expect.stringContaining("Rewrite the notes"),
      expect.stringContaining("-first\n+second"),
      expect.stringMatching(/^Error: .*outside/),
      "Error: you have no tool of that name.",
    ]);
  });

  test("a writer edits, creates, deletes and runs", async () => {
    const { clone, outputs } = await use({ "a.txt": "1\r\n2\r\n" }, "write", [
      ["edit_file", { path: "a.txt", old_text: "1\n2", new_text: "1\n1.5\n2" }],
      ["create_file", { path: "new/b.txt", content: "made\n" }],
      ["delete_file", { path: "notes.txt" }],
      ["run", { command: "cat new/b.txt; test -e notes.txt" }],
    ]);
    expect(String(await clone.files.read("a.txt"))).toBe("1\r\n1.5\r\n2\r\n");
    expect(outputs[3]).toMatch(/^Exit code 1\nmade/);
  });

  test("no secret reaches the model, and no mask reaches a file", async () => {
    const token = `ghp_${"a1B2c3".repeat(6)}`;
    const key = generateKeyPairSync("ec", { namedCurve: "P-256" }).privateKey.export({ type: "pkcs8", format: "pem" });
    const config = `token = "${token}"\nsplit = "canary-model\u200b-key-5f1c9e7a"\n`;
    const { clone, outputs, text } = await use({ config, "key.pem": key }, "write", [
      ["read_file", { path: "config" }],
      ["read_file", { path: "key.pem", first: 3, last: 3 }],
      ["search", { pattern: ".", glob: "*.pem" }],
      ["run", { command: "cat config" }],
      ["edit_file", { path: "config", old_text: 'token = "[redacted]"', new_text: 'name = "[redacted]"' }],
      ["edit_file", { path: "config", old_text: "split", new_text: 'copy = "[redacted]"\nsplit' }],
      ["create_file", { path: "config", content: "empty" }],
      ["run", { command: "echo '[redacted]' > config" }],
    ]);
    for (const secret of [token, "5f1c9e7a", key.split("\n")[2]]) expect(text).not.toContain(secret);
    expect(outputs.map((output) => output.startsWith("Error:"))).toEqual([
      ...Array(4).fill(false),
      ...Array(4).fill(true),
    ]);
    expect(String(await clone.files.read("config"))).toBe(config);
  });

  test("a result that was written beside a failed call is not taken", async () => {
    const calls = [{ name: "edit_file", input: {} }];
    const { crew } = await setUp(({ turn }) => (turn === 0 ? { calls, ...DONE } : { result: { bugs: 0 } }));
    expect((await crew.run(TASK)).result).toEqual({ bugs: 0 });
  });
});
