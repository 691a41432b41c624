import { once } from "node:events";
import { chmodSync, readdirSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { json } from "node:stream/consumers";
import { expect, onTestFinished, test } from "vitest";
import { checkGitHub } from "../../src/cli/doctor/github.ts";
import { checkModels } from "../../src/cli/doctor/model.ts";
import { checkRedis } from "../../src/cli/doctor/redis.ts";
import { checkSettings } from "../../src/cli/doctor/variables.ts";
import { readManifest } from "../../src/github/registration.ts";
import { ciDance } from "../support/cli.ts";
import { WIRE_FORMATS } from "../support/model-wire.ts";
import { scratchFolder } from "../support/repository.ts";
import { appEnvironment } from "../support/story.ts";
import { closedPort, operatorFolder, standIn, startSharedRedis } from "./support.ts";

const MODEL_KEY = "canary-model-key-81d2c6";

/** Each model behaves as its name says. */
async function startModels() {
  const wire = WIRE_FORMATS.compatible;
  const asked = [];
  const server = createServer(async (request, response) => {
    const body = await json(request);
    const { model } = body;
    asked.push(model);
    const calls = model === "able" ? [{ id: "1", name: wire.read(body).tools[0], input: { result: "ready" } }] : [];
    const answer =
      model === "refusing"
        ? wire.error("invalid_api_key", `Wrong key: ${MODEL_KEY}`)
        : wire.write({ id: 1, model, text: "ready", calls, tokens: { input: 30, output: 5 } });
    response.writeHead(model === "refusing" ? 401 : 200, { "content-type": "application/json" });
    response.end(JSON.stringify(answer));
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  onTestFinished(() => server.close().closeAllConnections());
  const env = { CI_DANCE_MODEL_URL: `http://127.0.0.1:${server.address().port}/v1`, CI_DANCE_MODEL_KEY: MODEL_KEY };
  return { asked, env };
}

async function linesOf(check, env) {
  const verdicts = await check({ env, redact: (text) => text, scratch: scratchFolder() });
  return verdicts.map(({ level, subject, found, remedy }) => `${level} ${subject}: ${found} | ${remedy}`).join("\n");
}

test("names every fault of a broken set-up in one run, with its remedy and without a secret", async () => {
  const { default_permissions: permissions, default_events: events } = readManifest();
  const github = await standIn({
    permissions: { ...permissions, checks: "read" },
    events: events.filter((event) => event !== "status"),
    webhookUrl: `http://127.0.0.1:${await closedPort()}/`,
  });
  github.installation("acme").grant({ ...permissions, contents: "read" });
  await github.idle();
  const password = "canary-redis-password";
  const redis = await startSharedRedis("--maxmemory-policy", "allkeys-lru", "--requirepass", password);
  const [models, folder] = [await startModels(), scratchFolder()];
  const { PATH: _, ...app } = appEnvironment(github, folder);
  writeFileSync(app.CI_DANCE_SETTINGS, "max_round: 3\n");
  operatorFolder(
    {
      ...app,
      ...models.env,
      WEBHOOK_SECRET: "development",
      REDIS_URL: `redis://:${password}@127.0.0.1:${redis.port}`,
      CI_DANCE_MODEL: "compatible/able",
      CI_DANCE_DEEP_MODEL: "compatible/refusing",
      CI_DANCE_DATA_DIR: join(app.CI_DANCE_SETTINGS, "data"),
      CI_DANCE_DAILY_TOKEN: "5",
    },
    folder,
  );
  chmodSync(join(folder, ".env"), 0o644);
  const empty = scratchFolder();

  const env = { PATH: empty, TMPDIR: empty };
  const { stdout, stderr, exitCode } = await ciDance(["doctor"], { cwd: folder, env });
  expect(stdout.replace(/ +/g, " ").split("\n")).toEqual(
    [
      /^ok variables serve listens on 127.0.0.1:0/,
      /^warn variables nothing reads CI_DANCE_DAILY_TOKEN\. Did you mean CI_DANCE_DAILY_TOKENS\?/,
      /^warn variables every user .* chmod 600 \.env/,
      /^fail settings .*settings\.yml:1: .*max_rounds/,
      /^ok private key/,
      /^fail webhook secret .* well-known default/,
      /^fail app ci-dance lacks the permission checks \(write\), the event status\. Add that/,
      /^fail installations acme has not granted the permission contents \(write\).* must accept/,
      /^fail webhook .* Set the webhook URL to https:\/\/YOUR-SERVER\/api\/github\/webhooks/,
      /^warn deliveries the latest failed .* is running/,
      /^fail Redis .*allkeys-lru.* Set `maxmemory-policy noeviction`/,
      /^warn Redis .* Set `appendonly yes`/,
      /^fail data folder .*settings\.yml is not a folder/,
      /^fail git .* Install git/,
      /^fail sandbox bubblewrap \(bwrap\) is not installed/,
      /^skip toolchains/,
      /^ok model compatible\/able answers and calls tools \(35 tokens/,
      /^fail model compatible\/refusing: Wrong key: \[redacted\].* 401/,
      /^$/,
      /^10 faults, 4 warnings$/,
    ].map((pattern) => expect.stringMatching(pattern)),
  );
  expect([exitCode, stderr]).toEqual([1, ""]);
  expect(stdout).not.toContain("canary");
  expect(models.asked.sort()).toEqual(["able", "refusing"]);
  expect(github.requests.filter(({ method }) => method !== "GET")).toEqual([]);
  expect(readdirSync(empty)).toEqual([]);
});

test("tells a key that GitHub refuses from a GitHub that is away, and notices a spare permission", async () => {
  const github = await standIn({ permissions: { ...readManifest().default_permissions, administration: "write" } });
  const env = appEnvironment(github, scratchFolder());
  expect(await linesOf(checkGitHub, { ...env, APP_ID: "1" })).toMatch(/^fail app: .*belongs to APP_ID/m);
  const away = { ...env, GHE_HOST: `127.0.0.1:${await closedPort()}` };
  expect(await linesOf(checkGitHub, away)).toMatch(/^fail app: No answer .*Check GHE_HOST/m);
  expect(await linesOf(checkGitHub, { ...env, PRIVATE_KEY: "x" })).toMatch(/^fail private key.*\n.*\nskip app/);
  const lines = await linesOf(checkGitHub, env);
  expect(lines).toMatch(/^warn app: .* more than it needs: administration \(write\)/m);
  expect(lines).toMatch(/^warn installations: none is active/m);
});

test("warns of a model that only talks, asking it once, and fails a Redis that is away", async () => {
  const { env, asked } = await startModels();
  expect(await linesOf(checkModels, { ...env, CI_DANCE_MODEL: "compatible/talkative" })).toMatch(/^warn .*tool/);
  expect(asked).toEqual(["talkative"]);
  const REDIS_URL = `redis://127.0.0.1:${await closedPort()}`;
  expect(await linesOf(checkRedis, { REDIS_URL })).toMatch(/^fail Redis: cannot reach Redis/);
});

test("warns of a cost ceiling that has no prices to count with", async () => {
  const CI_DANCE_SETTINGS = join(scratchFolder(), "limits.yml");
  writeFileSync(CI_DANCE_SETTINGS, "budget: { review_cost: 5 }\n");
  const env = { CI_DANCE_SETTINGS, CI_DANCE_MODEL: "openai/any", OPENAI_API_KEY: MODEL_KEY };
  expect(await linesOf(checkSettings, env)).toMatch(/^warn settings: without prices/);
  expect(await linesOf(checkSettings, { ...env, CI_DANCE_MODEL_PRICES: "1,2" })).toMatch(/^ok settings/);
});
