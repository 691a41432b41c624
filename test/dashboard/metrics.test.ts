import { expect, test } from "vitest";
import { dayOf } from "../../src/store/keys.ts";
import { accountId } from "../../src/store/spending.ts";
import { START } from "../support/dances.ts";
import { eventually, startStory, TIDY, tidyRepository } from "../support/story.ts";
import { BEARER, refOf, startSite, TOKEN } from "./support.ts";

/** Samples by name and labels, without the `ci_dance_` in front. */
async function scrape({ url }) {
  const response = await fetch(`${url}/metrics`);
  expect([response.status, response.headers.get("content-type")]).toEqual([200, expect.stringContaining("0.0.4")]);
  const samples = [...(await response.text()).matchAll(/^(?:ci_dance_)?([a-z].*) (\S+)$/gm)];
  return Object.fromEntries(samples.map(([, name, value]) => [name, Number(value)]));
}

test("a real dance is counted and shown, and the metrics name nobody", async () => {
  const story = await startStory({ env: { CI_DANCE_DASHBOARD_TOKEN: TOKEN } });
  const repository = await tidyRepository(story.github);
  const pull = await repository.openPull({ files: TIDY });
  pull.label("ci-dance");
  await story.ended(repository, pull);

  const samples = await scrape(story.app);
  expect(samples).toMatchObject({ dances_running: 0, 'outcomes_today{outcome="success"}': 1 });
  for (const name of [
    'webhooks_total{event="pull_request",status="200"}',
    "webhook_duration_seconds_count",
    'job_duration_seconds_count{kind="task",result="done"}',
    'github_requests_total{method="GET",status="200"}',
    'github_rate_limit_remaining{resource="core"}',
    "process_resident_memory_bytes",
  ]) {
    expect(samples[name], name).toBeGreaterThan(0);
  }
  expect(Object.keys(samples).join()).not.toMatch(new RegExp(`${repository.owner}|${repository.name}|127\\.0`));

  const { id } = await story.dance(repository, pull);
  const page = await (await fetch(`${story.app.url}/dashboard/dances/${id}`, { headers: BEARER })).text();
  for (const words of ["CI is green", "Outcome: success", "Read the report"]) expect(page).toContain(words);
});

test("each service counts for itself, shares what Redis knows, and answers without Redis", async () => {
  const site = await startSite();
  const other = await site.start("web");
  await site.add("shop", 1);
  await site.add("shop", 2, { ended: "stuck" });
  await site.app.queues.wake(refOf("shop", 1));
  await site.failJob("It broke");
  await site.spend(accountId.day(dayOf(START)), { inputTokens: 100, cachedTokens: 30, outputTokens: 5, cost: 0.5 });
  await fetch(`${site.app.url}/api/github/webhooks`, { method: "POST", headers: { "x-github-event": "made-up" } });

  const refused = 'webhooks_total{event="other",status="400"}';
  const shared = {
    redis_up: 1,
    dances_running: 1,
    'outcomes_today{outcome="stuck"}': 1,
    'queue_jobs{queue="wake",state="waiting"}': 1,
    'queue_jobs{queue="work",state="failed"}': 1,
    'tokens_today{kind="input"}': 70,
    'tokens_today{kind="cached"}': 30,
    cost_today: 0.5,
  };
  expect(await scrape(site.app)).toMatchObject({ ...shared, [refused]: 1 });
  const ofOther = await scrape(other);
  expect(ofOther).toMatchObject(shared);
  expect(ofOther[refused]).toBeUndefined();

  site.setRedis(false);
  const without = await scrape(site.app);
  expect(without).toMatchObject({ redis_up: 0, [refused]: 1 });
  expect(Object.keys(shared).filter((name) => name in without)).toEqual(["redis_up"]);
});

test("a worker counts a job that fails, and has no dashboard", async () => {
  const site = await startSite();
  const worker = await site.start("worker");
  const dance = await site.add("shop", 1, { tasks: "unreadable" });
  await site.app.queues.task(dance, { id: "a-task", kind: "ci" });
  const failures = 'job_duration_seconds_count{kind="task",result="failed"}';
  await eventually(async () => expect((await scrape(worker))[failures]).toBeGreaterThan(0));
  expect((await fetch(`${worker.url}/dashboard`, { headers: BEARER })).status).toBe(404);
});
