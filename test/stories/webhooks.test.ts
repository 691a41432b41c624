import { createHmac, randomUUID } from "node:crypto";
import { createRequire } from "node:module";
import { describe, expect, it } from "vitest";
import { EVENT_NAMES } from "../../src/app/events.ts";
import { CI_ONLY, labelled, scene } from "../support/scenes.ts";
import { startStory, TIDY } from "../support/story.ts";

const EXAMPLES = createRequire(import.meta.url)("@octokit/webhooks-examples");

function deliver(story, event, payload, secret = story.github.app.webhookSecret) {
  const body = JSON.stringify(payload);
  return fetch(story.github.webhookUrl, {
    method: "POST",
    body,
    headers: {
      "content-type": "application/json",
      "x-github-event": event,
      "x-github-delivery": randomUUID(),
      "x-hub-signature-256": `sha256=${createHmac("sha256", secret).update(body).digest("hex")}`,
    },
  });
}

describe("webhooks are only wake-ups", () => {
  it("so a dance ends green with every one of them dropped", async () => {
    const story = await startStory({
      settings: { ...CI_ONLY, ci: { poll_seconds: 0.3 } },
      env: { CI_DANCE_SWEEP_SECONDS: "1" },
    });
    story.github.onDelivery = () => "drop";
    const { endedAs, commits } = await labelled(story);
    await endedAs("success");
    expect(await commits()).toHaveLength(1);
    expect(story.github.deliveries.filter(({ status }) => status === 200)).toEqual([]);
  });

  it("so a dance does each thing once with every one of them doubled and shuffled", async () => {
    const story = await startStory();
    let count = 0;
    story.github.onDelivery = () => [(++count * 137) % 400, (count * 311) % 900];
    const { pull, endedAs, comments, commits } = await scene(story);
    const command = pull.comment("/ci-dance");
    await story.quiet();
    await endedAs("success");
    await story.quiet();
    expect([comments().length, (await commits()).length, story.ourCheckRuns(pull).length]).toEqual([1, 1, 2]);
    expect(pull.comments().find(({ id }) => id === command).reactions).toEqual(["eyes"]);
  });

  it("and cost no call for a pull request that is not dancing", async () => {
    const story = await startStory();
    await story.quiet();
    const { pull } = await scene(story);
    await pull.push(TIDY);
    await pull.review({ body: "Fine.", comments: [{ path: "src/notes.txt", line: 2, body: "Why?" }] });
    pull.comment("Thanks.");
    pull.label("bug");
    await story.quiet();
    expect(story.github.requests.filter(({ path }) => /\/(pulls|issues|commits)\/|graphql/.test(path))).toEqual([]);
  });
});

describe("the webhook route", () => {
  it("refuses a wrong signature and stores nothing, and accepts each of GitHub's example payloads", async () => {
    const story = await startStory();
    await story.quiet();
    const queues = Object.values(story.app.queues.byName);
    for (const queue of queues) await queue.pause();
    const waiting = async () => (await Promise.all(queues.map((queue) => queue.count()))).reduce((a, b) => a + b);
    const before = await waiting();

    const examples = EXAMPLES.filter(({ name }) => EVENT_NAMES.includes(name));
    const labelling = examples
      .find(({ name }) => name === "pull_request")
      .examples.find(({ action }) => action === "labeled");
    const start = { ...labelling, label: { name: "ci-dance" }, installation: { id: 1 } };
    expect((await deliver(story, "pull_request", start, "another secret")).status).toBe(400);
    expect(await waiting()).toBe(before);
    expect((await deliver(story, "pull_request", start)).status).toBe(200);
    expect(await waiting()).toBe(before + 1);

    expect(examples).toHaveLength(EVENT_NAMES.length);
    for (const { name, examples: payloads } of examples) {
      for (const payload of payloads) {
        for (const variant of [payload, { installation: { id: 1 }, ...payload }])
          expect((await deliver(story, name, variant)).status, `${name} ${payload.action}`).toBe(200);
      }
    }
    expect(story.logs.filter((line) => line.includes('"level":"error"'))).toEqual([]);
  });
});

describe("the status comment", () => {
  it("is only ever our own, on whichever page, and is made anew once when it is deleted", async () => {
    const story = await startStory({ settings: CI_ONLY });
    const { pull, repository, doing, endedAs, comments } = await scene(story, { change: TIDY });
    repository.setCheckRun(pull.head, { name: "slow" });
    for (let count = 0; count < 120; count++) pull.comment(`Remark ${count}`);
    pull.label("ci-dance");
    await doing("Waiting for CI");
    await story.quiet();
    const [ours] = comments();
    const quote = pull.comment(ours.body, "author");
    for (let count = 0; count < 30; count++) pull.comment(`Afterthought ${count}`);
    pull.deleteComment(ours.id);
    repository.setCheckRun(pull.head, { name: "slow", conclusion: "success" });

    await endedAs("success");
    expect(comments()).toHaveLength(1);
    expect(pull.comments().find(({ id }) => id === quote)).toMatchObject({ body: ours.body, edits: 0 });
  });
});
