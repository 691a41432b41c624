import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, test, vi } from "vitest";
import { lessonFromDismissal, lessonsFrom } from "../../src/dance/lessons.ts";
import { startPrivateRedis } from "../../src/store/private-redis.ts";
import { createStore } from "../../src/store/store.ts";
import { aCheck, aDance, aFinding, REF, START } from "../support/dances.ts";
import { silentLog, startRedis } from "../support/redis.ts";
import { scratchFolder } from "../support/repository.ts";

describe("dances", () => {
  test("a pull request has one dance at a time, and a stale write is refused", async () => {
    const { store } = await startRedis();
    const dance = aDance();
    expect([await store.dances.create(dance), await store.dances.create(aDance({}, START + 1))]).toEqual([true, false]);
    expect(await store.dances.save({ ...dance, title: "first" }, 1, [])).toBe(true);
    expect(await store.dances.save({ ...dance, title: "second" }, 1, [])).toBe(false);
    expect((await store.dances.read(dance.id)).dance.title).toBe("first");
  });

  test("all that a finished dance stored expires", async () => {
    const { store, redis } = await startRedis();
    const dance = aDance();
    await store.dances.create(dance);
    await store.dances.saveResult(dance.id, "task", { kind: "done" });
    await store.runs.bundles(dance.id).put("fix", Buffer.from([0, 255]));
    await store.runs.record(dance.id, { at: START, round: 1, lane: "ci", text: "working" });
    await store.heads.watch(REF, "head-1");
    expect(await store.runs.bundles(dance.id).get("fix")).toEqual(Buffer.from([0, 255]));
    await store.dances.retire(dance, { kind: "success", at: START, reasons: [] });
    const lasting = [];
    for (const key of await redis.keys("*")) if ((await redis.ttl(key)) < 0) lasting.push(key);
    expect(lasting).toEqual(["ci-dance:dances"]);
    await redis.del(`ci-dance:dance:${dance.id}`);
    await store.dances.prune(START + 31 * 86_400_000);
    expect(await redis.exists("ci-dance:dances")).toBe(0);
  });

  test("a record from a later release is refused and left alone", async () => {
    const { store, redis } = await startRedis();
    const dance = { ...aDance(), format: 2 };
    await store.dances.create(dance);
    await expect(store.dances.read(dance.id)).rejects.toThrow(/format.*later release/);
    expect(JSON.parse(await redis.hget(`ci-dance:dance:${dance.id}`, "state")).format).toBe(2);
  });

  test("the later of a start and a stop wins, whichever arrives first", async () => {
    const { store } = await startRedis();
    await store.pulls.requestStop(REF, { commentId: 11, at: 1000, by: "maintainer" });
    await store.pulls.requestStart(REF, { commentId: 10, at: 1000, by: "maintainer" });
    expect((await store.pulls.read(REF)).request).toBeUndefined();
    await store.pulls.requestStart(REF, { commentId: 12, at: 1000, by: "maintainer" });
    expect((await store.pulls.read(REF)).request.commentId).toBe(12);
  });
});

test("only a failure, or the last awaited check, wakes a dance", async () => {
  const { store } = await startRedis();
  const hear = (token, result, sha = "head-1") =>
    store.heads.hear({ repositoryId: REF.repositoryId, sha, token, result });
  await store.dances.create(aDance());
  await store.heads.watch(REF, "head-1");
  await store.heads.expect(REF, "head-1", [aCheck("pending"), aCheck("pending", { name: "cover", run: undefined })]);
  expect(await hear("run:1", "passed")).toEqual([]);
  expect(await hear("check:9", "started")).toEqual([]);
  expect(await hear("check:9", "other")).toEqual([7]);
  expect(await hear("status:cover", "passed")).toEqual([7]);
  expect(await hear("check:9", "other", "another-commit")).toEqual([]);
  expect(await store.heads.expect(REF, "head-1", [aCheck("pending")])).toBe(true);
  expect([await store.heads.takeHeard(REF), await store.heads.takeHeard(REF)]).toEqual([true, false]);

  await store.heads.watch(REF, "head-2");
  expect(await hear("check:9", "other"), "news of the head that it has left").toEqual([]);
  expect(await store.heads.takeHeard(REF)).toBe(false);
  expect(await hear("check:10", "other", "head-2")).toEqual([7]);
});

describe("spending", () => {
  const call = { inputTokens: 900, cachedTokens: 0, outputTokens: 100, cost: 0.25 };

  test.each([
    [{ tokens: 7500 }, 8000],
    [{ cost: 1.1 }, 5000],
  ])("20 parallel agents on four connections pass the ceiling %j by one call at most", async (ceiling, spent) => {
    const { store, connect } = await startRedis();
    const stores = await Promise.all([1, 2, 3, 4].map(async () => createStore(await connect())));
    const accounts = () => [
      { id: "day", name: "the day" },
      { id: "dance", name: "this dance", ...ceiling },
    ];
    const agent = async (index) => {
      const meter = stores[index % 4].spending.meter(accounts, new AbortController().signal);
      while (true) {
        const { settle } = await meter.reserve(call);
        await sleep(5);
        await settle(call);
      }
    };
    const ends = await Promise.allSettled(Array.from({ length: 20 }, (_none, index) => agent(index)));
    expect(new Set(ends.map(({ reason }) => `${reason.kind}: ${reason.message}`))).toEqual(
      new Set(["budget: the model budget of this dance is spent"]),
    );
    const { inputTokens, outputTokens, cost } = await store.spending.usage("day");
    expect([inputTokens + outputTokens, cost]).toEqual([spent, spent / 4000]);
  });
});

describe("memory", () => {
  const dismissal = (title, path) =>
    lessonFromDismissal(
      aFinding("grumpy", { title, place: { path, first: 1, last: 1 } }),
      { action: "dismiss", by: "maintainer", reason: "meant that way" },
      START,
    );

  test("recalls only what is clearly relevant, five at most, from this repository", async () => {
    const { store } = await startRedis();
    const rounding = [1, 2, 3, 4, 5, 6].map((index) =>
      dismissal(`Rounding of invoice totals loses cents ${index}`, "src/invoice.ts"),
    );
    await store.memory.teach(1, [dismissal("Session cookie lacks the secure flag", "src/session.ts"), ...rounding]);
    expect(await store.memory.recall(1, "The session cookie in src/session.ts has no secure flag")).toEqual([
      expect.stringContaining("cookie"),
    ]);
    expect(await store.memory.recall(1, "invoice totals lose cents in rounding")).toHaveLength(5);
    expect(await store.memory.recall(1, "The test for the session timer failed")).toEqual([]);
    expect(await store.memory.recall(2, "session cookie secure flag")).toEqual([]);
  });

  test("an outsider's pull request teaches nothing, nor does a fix that CI never confirmed", () => {
    const ended = (kind, changes) => ({
      ...aDance(changes),
      outcome: { kind, at: START, reasons: [] },
      findings: [aFinding("ci", { status: "fixed", commit: "abc" })],
      commits: [{ sha: "abc", by: "Bilby", subject: "Round half up" }],
    });
    expect(lessonsFrom(ended("success"))).toMatchObject([{ kind: "fix", taughtBy: "CI" }]);
    expect(lessonsFrom(ended("stuck"))).toEqual([]);
    expect(lessonsFrom(ended("success", { authorCanWrite: false }))).toEqual([]);
    expect(lessonsFrom(ended("success", { settings: { memory: false } }))).toEqual([]);
  });
});

describe("the private Redis", () => {
  test("comes back with its data after it is killed", async () => {
    const { redis } = await startRedis();
    await redis.set("kept", "yes");
    const pidOf = async () => Number(/process_id:(\d+)/.exec(await redis.info("server"))[1]);
    const first = await pidOf();
    process.kill(first, "SIGKILL");
    await vi.waitFor(async () => expect(await pidOf()).not.toBe(first), 60_000);
    expect(await redis.get("kept")).toBe("yes");
  });

  test("works in a folder whose path is too long for a socket, and is never shared by accident", async () => {
    const folder = join(scratchFolder(), "x".repeat(120));
    mkdirSync(folder);
    const { redis } = await startRedis(folder);
    expect(await redis.config("GET", "port")).toEqual(["port", "0"]);
    await expect(startPrivateRedis(folder, silentLog)).rejects.toThrow(/another ci-dance.*REDIS_URL/);
  });
});
