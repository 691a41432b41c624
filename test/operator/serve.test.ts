import { readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { ciDance } from "../support/cli.ts";
import { processesNaming } from "../support/processes.ts";
import { scratchFolder } from "../support/repository.ts";
import { appEnvironment, eventually, TIDY, tidyRepository, UNTIDY } from "../support/story.ts";
import {
  closedPort,
  expectOneLine,
  finished,
  operatorFolder,
  standIn,
  startServe,
  startSharedRedis,
  takenPort,
} from "./support.ts";

const statusOf = async (url, options) => (await fetch(url, options)).status;

test("bad input gets one line and exit 2, and leaves no process", async () => {
  const github = await standIn();
  const cases = [
    [{ WEBHOOK_SECRET: "" }, /^ci-dance: WEBHOOK_SECRET is not set/],
    [{ WEBHOOK_SECRET: "development" }, /^ci-dance: WEBHOOK_SECRET is a well-known default/],
    [{ PRIVATE_KEY: github.app.privateKey.slice(0, 900) }, /^ci-dance: PRIVATE_KEY does not hold an RSA private key/],
    [{ CI_DANCE_CONCURRENCY: "many" }, /^ci-dance: CI_DANCE_CONCURRENCY must be a whole number/],
    [{ REDIS_URL: `redis://:canary@127.0.0.1:${await closedPort()}` }, /^ci-dance: cannot reach Redis at 127[^@]*$/],
    [{ PORT: (await takenPort()).port }, /^ci-dance: cannot listen on .*EADDRINUSE/],
  ];
  await Promise.all(
    cases.map(async ([variables, line]) => {
      const folder = scratchFolder();
      operatorFolder({ ...appEnvironment(github, folder), ...variables }, folder);
      expectOneLine(await ciDance(["serve"], { cwd: folder }), line);
      await eventually(() => expect(processesNaming(folder)).toEqual([]));
    }),
  );
});

test("takes webhooks while GitHub is unreachable, and web and worker roles finish the work on one Redis", async () => {
  const [github, redis, folder] = [await standIn(), await startSharedRedis(), scratchFolder()];
  operatorFolder({ ...appEnvironment(github, folder), REDIS_URL: redis.url }, folder);
  const away = { GHE_HOST: `127.0.0.1:${await closedPort()}` };
  const webData = join(folder, "web");
  const [cutOff, web] = await Promise.all([
    startServe([], folder, away),
    startServe(["--role", "web"], folder, { ...away, CI_DANCE_DATA_DIR: webData }),
  ]);

  github.webhookUrl = `${cutOff.url}/api/github/webhooks`;
  const repository = await tidyRepository(github);
  await eventually(() => expect(cutOff.stderr()).toMatch(/"define-label".*No answer from GitHub/));
  const pull = await repository.openPull({ files: UNTIDY });
  await github.idle();
  expect(await statusOf(`${cutOff.url}/readyz`)).toBe(200);
  expect((await cutOff.stop()).exitCode).toBe(0);

  github.webhookUrl = `${web.url}/api/github/webhooks`;
  pull.comment("/ci-dance");
  await github.idle();
  expect(new Set(github.deliveries.map(({ status }) => status))).toEqual(new Set([200]));
  expect(github.requests).toEqual([]);

  const worker = await startServe(["--role", "worker"], folder);
  expect(await statusOf(`${worker.url}/api/github/webhooks`, { method: "POST" })).toBe(404);
  expect((await finished(github, pull)).conclusion).toBe("success");
  expect(await pull.read("src/notes.txt")).toBe(TIDY["src/notes.txt"]);
  expect(readdirSync(webData)).toEqual([]);
  expect((await worker.stop()).exitCode).toBe(0);

  await redis.stop();
  expect([await statusOf(`${web.url}/healthz`), await statusOf(`${web.url}/readyz`)]).toEqual([200, 503]);
  expect((await web.stop()).exitCode).toBe(0);
});
