import { mkdirSync, readdirSync, rmSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { execa } from "execa";
import { Redis } from "ioredis";
import { describe, expect, inject, it, onTestFailed, onTestFinished } from "vitest";
import { CI_ONLY, labelled, scene } from "../support/scenes.ts";
import { appEnvironment, eventually, gate, startStory, TIDY } from "../support/story.ts";
import { bilbyAnswers } from "../support/task-context.ts";

/** With no formatter, only a model can mend the trailing blank. */
const NEEDS_BILBY = { files: { "package.json": "{}\n" } };
const mends = (asked) => bilbyAnswers(asked, [["src/notes.txt", "second  ", "second"]]);
const SOON = { CI_DANCE_LEASE_SECONDS: "2", CI_DANCE_SWEEP_SECONDS: "2" };

/** Hands the story's data folder to `ci-dance serve` in a process of its own, started through `wrapper`. */
async function serveApart(story, wrapper: string[] = []) {
  await story.app.stop();
  const env = { ...appEnvironment(story.github, dirname(story.config.dataDir), CI_ONLY), ...SOON };
  const [file, ...args] = [...wrapper, process.execPath, inject("main"), "serve"];
  const child = execa(file, args, { cwd: dirname(story.config.dataDir), env, extendEnv: false, reject: false });
  let log = "";
  child.stderr.on("data", (chunk) => {
    log += chunk;
  });
  const kill = async () => {
    child.kill("SIGKILL");
    await child;
  };
  onTestFailed(() => console.error(log));
  onTestFinished(kill);
  const { url, pid } = await eventually(() => JSON.parse(/^.*is serving.*$/m.exec(log)[0]));
  story.github.webhookUrl = url + story.config.webhookPath;
  return { url, pid, kill, log: () => log };
}

async function readiness(url: string) {
  const response = await fetch(`${url}/readyz`);
  return `${response.status} ${(await response.text()).trim()}`;
}

describe("GitHub", () => {
  it("says when to come back, and loses answers: no worker waits, and nothing is done or paid twice", async () => {
    const story = await startStory({ settings: CI_ONLY, model: mends });
    const lostAnswers = new Set(["comments", "check-runs"]);
    const limits = [403, 429];
    let limited = false;
    story.github.onRequest = ({ method, path, route }) => {
      if (method === "POST" && lostAnswers.delete(path.split("/").at(-1))) return { status: 502, afterWrite: true };
      const due = story.model.requests.length > 0 && route.endsWith("/pulls/{pull_number}");
      const status = due && !limited && limits.shift();
      limited ||= Boolean(status);
      return status ? { status, retryAfter: 600, message: "You have exceeded a secondary rate limit." } : undefined;
    };
    const { pull, endedAs, comments, commits } = await labelled(story, NEEDS_BILBY);
    const calls = () => story.github.requests.filter(({ path }) => path.startsWith("/repos/")).length;
    for (const _ of [...limits]) {
      await eventually(() => expect(limited).toBe(true));
      await story.quiet();
      const before = calls();
      await story.skip(9);
      await story.quiet();
      expect([calls(), await commits()]).toEqual([before, []]);
      limited = false;
      await story.skip(1.1);
    }
    await endedAs("success");
    expect([limits, [...lostAnswers]]).toEqual([[], []]);
    expect([comments(), await commits(), story.model.requests].map(({ length }) => length)).toEqual([1, 1, 1]);
    expect(story.ourCheckRuns(pull).map(({ conclusion }) => conclusion)).toEqual(["neutral", "success"]);
  });
});

describe("a model", () => {
  it("is asked again when overloaded, later when it says so, and with less when the context is too long", async () => {
    const overloaded = { error: { status: 529, type: "overloaded_error" } };
    const replies = [
      { error: { status: 429, headers: { "retry-after": "900" } } },
      overloaded,
      overloaded,
      { calls: [{ name: "run", input: { command: "seq 1000" } }] },
      { error: { status: 400, message: "prompt is too long: 300000 tokens" } },
    ];
    const story = await startStory({ settings: CI_ONLY, model: (asked) => replies.shift() ?? mends(asked) });
    const { endedAs } = await labelled(story, NEEDS_BILBY);
    await eventually(() => expect(story.logs.join("")).toContain("Job parked"));
    await story.quiet();
    expect(story.model.requests).toHaveLength(1);

    await story.skip(16);
    expect((await endedAs("success")).commits).toHaveLength(1);
    const [refused, shorter] = story.model.requests.slice(4).map(({ last }) => last);
    expect([refused, shorter]).toEqual([expect.stringContaining("999"), expect.stringContaining("Removed")]);
  });

  it.each([
    ["has no quota left", { error: { status: 400, message: "Your credit balance is too low" } }, "credit balance", 1],
    ["hangs on every call", { hang: true }, "no answer in 1 seconds", 2],
  ])("that %s ends the dance as blocked, with the cause", async (_, reply, cause, calls) => {
    const env = { CI_DANCE_MODEL_TIMEOUT_SECONDS: "1", CI_DANCE_MODEL_RETRIES: "1" };
    const story = await startStory({ settings: CI_ONLY, env, model: () => reply });
    const { comment, commits } = await (await labelled(story, NEEDS_BILBY)).endedAs("blocked", "action_required");
    expect([comment, commits]).toEqual([expect.stringContaining(cause), []]);
    expect(story.model.requests).toHaveLength(calls);
  });

  it("that hangs past the deadline is cut off, and the check run ends", async () => {
    const story = await startStory({ settings: CI_ONLY, model: () => ({ hang: true }) });
    const { endedAs } = await labelled(story, NEEDS_BILBY);
    await eventually(() => expect(story.model.requests).toHaveLength(1));
    story.advanceClock(301);
    await story.skip(0);
    await endedAs("timeout", "timed_out");
  });
});

describe("a worker", () => {
  it("that is killed between its push and saving it leaves one commit, one comment and no clone", async () => {
    const story = await startStory({ settings: CI_ONLY, env: SOON });
    const apart = await serveApart(story);
    const { pull, endedAs, comments, commits } = await scene(story);
    const pushed = gate();
    story.github.onDelivery = ({ action }) => {
      // GitHub announces the push before it answers the pusher.
      if (action === "synchronize") apart.kill().then(pushed.open);
    };
    pull.label("ci-dance");
    await pushed.opened;
    await story.restart();

    const report = await endedAs("success", "success");
    expect(story.logs.join("")).toContain("Found our earlier push");
    expect(report.commits).toMatchObject([{ sha: pull.head, verification: { level: "verified" } }]);
    expect([comments().length, (await commits()).length]).toEqual([1, 1]);
    const processes = join(story.config.dataDir, "workspaces", "processes");
    expect(readdirSync(processes, { recursive: true }).filter((path) => path.endsWith("notes.txt"))).toEqual([]);
  });

  it("that loses Redis says so, acknowledges no webhook, and goes on when it is back", async () => {
    const [asked, answered] = [gate(), gate()];
    const story = await startStory({
      settings: CI_ONLY,
      env: { CI_DANCE_SWEEP_SECONDS: "1" },
      async model(request) {
        asked.open();
        await answered.opened;
        return mends(request);
      },
    });
    const { pull, endedAs, comments, commits } = await labelled(story, NEEDS_BILBY);
    await asked.opened;

    // A folder in the socket's place keeps the private Redis from coming back.
    const socket = join(story.config.dataDir, "redis", "socket");
    const admin = new Redis(socket, { retryStrategy: null }).on("error", () => undefined);
    await admin.ping();
    rmSync(socket);
    mkdirSync(socket);
    await admin.shutdown().catch(() => undefined);
    await eventually(async () => expect(await readiness(story.app.url)).toBe("503 Redis is unreachable"));
    answered.open();
    pull.comment("/ci-dance help");
    await eventually(() =>
      expect(story.github.deliveries.at(-1)).toMatchObject({ event: "issue_comment", status: 503 }),
    );
    await eventually(() => expect(story.logs.join("")).toContain("Redis is unreachable"));

    rmSync(socket, { recursive: true });
    await endedAs("success");
    await eventually(() => expect(comments()).toHaveLength(2));
    expect([await readiness(story.app.url), (await commits()).length]).toEqual(["200 ready", 1]);
    expect(story.model.requests).toHaveLength(1);
  });

  it("whose disk is full says so, parks its job, and goes on when there is room", async () => {
    const story = await startStory({ settings: CI_ONLY });
    const volume = story.config.dataDir;
    const size = 208 * 2 ** 20;
    const onSmallVolume = [
      "bwrap",
      "--dev-bind",
      "/",
      "/",
      "--die-with-parent",
      "--size",
      `${size}`,
      "--tmpfs",
      volume,
    ];
    const apart = await serveApart(story, onSmallVolume);
    expect(await readiness(apart.url)).toBe("200 ready");
    const filler = `/proc/${apart.pid}/root${volume}/filler`;
    story.github.onRequest = async ({ route }) => {
      if (route !== "git fetch") return;
      story.github.onRequest = undefined;
      await expect(writeFile(filler, Buffer.alloc(size))).rejects.toThrow("ENOSPC");
    };
    const { pull, comments, commits } = await labelled(story);
    await eventually(() => expect(apart.log()).toContain("The disk is full"));
    expect(await readiness(apart.url)).toContain("The disk of the data folder is full");
    expect(await commits()).toEqual([]);

    rmSync(filler);
    await eventually(() =>
      expect(comments().map(({ body }) => body)).toEqual([expect.stringContaining("ci-dance: success")]),
    );
    expect([await pull.read("src/notes.txt"), await readiness(apart.url)]).toEqual([
      TIDY["src/notes.txt"],
      "200 ready",
    ]);
  });
});
