import { execaNode } from "execa";
import { expect, test, vi } from "vitest";
import { wholeFile } from "../../src/core/place.ts";
import { startRedis } from "../support/redis.ts";

const at = (first, last, path = "a.ts") => ({ path, first, last });
const request = (findingId, ...places) => ({ findingId, title: `Title of ${findingId}`, detail: "Why", places });

async function twoStreams(leaseMs = 600_000) {
  const { store } = await startRedis();
  const claimant = (stream, changes = {}) =>
    store.claimsFor({ danceId: "d", round: 1, stream, task: stream, leaseMs, ...changes });
  return { store, claimant, ci: claimant("ci"), review: claimant("review", { leaseMs: 600_000 }) };
}

test("an overlapping claim is refused, and its finding is handed to the holder once", async () => {
  const { ci, review } = await twoStreams();
  await ci.take(request("CI-1", at(5, 9)));
  expect(await review.take(request("REV-1", at(9, 12)))).toEqual({ taken: false, holder: "ci", findingId: "CI-1" });
  await review.take(request("REV-1", at(9, 12)));
  expect(await ci.handOvers("CI-1")).toEqual([{ findingId: "REV-1", title: "Title of REV-1", detail: "Why" }]);
  expect(await review.take(request("REV-2", at(10, 12), at(5, 9, "b.ts")))).toEqual({ taken: true });
});

test("a claim takes all its places or none, and may grow", async () => {
  const { ci, review, claimant } = await twoStreams();
  await ci.take(request("CI-1", wholeFile("日本語.ts")));
  await ci.take(request("CI-1", at(1, 1, "c.ts")));
  expect((await review.take(request("REV-1", at(1, 1), at(9000, 9000, "日本語.ts")))).taken).toBe(false);
  expect((await review.take(request("REV-2", at(1, 1, "c.ts")))).taken).toBe(false);
  expect((await claimant("grumpy").take(request("CODE-1", at(1, 1)))).taken).toBe(true);
});

test("a fixed claim holds for the round, and a failed or released one comes free", async () => {
  const { ci, review, claimant, store } = await twoStreams();
  for (const line of [1, 2, 3]) await ci.take(request(`CI-${line}`, at(line, line)));
  await ci.settle("CI-1", "fixed");
  await ci.settle("CI-2", "failed");
  await ci.release();
  expect((await store.listClaims("d")).map(({ status }) => status)).toEqual(["fixed", "failed", "failed"]);
  expect((await review.take(request("REV-1", at(1, 1)))).taken).toBe(false);
  expect((await review.take(request("REV-2", at(2, 3)))).taken).toBe(true);
  expect((await claimant("review", { round: 2 }).take(request("REV-1", at(1, 1)))).taken).toBe(true);
});

test("the claim of a holder that died comes free, and cannot be revived", async () => {
  const { ci, review, store } = await twoStreams(30);
  await ci.take(request("CI-1", at(1, 1)));
  await vi.waitFor(async () => expect((await review.take(request("REV-1", at(1, 1)))).taken).toBe(true), 60_000);
  await ci.renew();
  await ci.settle("CI-1", "fixed");
  expect((await store.listClaims("d")).map(({ status }) => status)).toEqual(["failed", "held"]);
});

test("50 claimants in five processes never hold overlapping ranges", async () => {
  const { server, redis } = await startRedis();
  const names = ["a", "b", "c", "d", "e"];
  const script = new URL("./claimant.ts", import.meta.url);
  const processes = names.map((name) => execaNode(script, [server.socket, name], { nodeOptions: ["--import", "tsx"] }));
  for (const _name of names) await redis.blpop("ready", 100);
  await redis.rpush("go", ...names);
  await Promise.all(processes);
  const [taken, refused, overlaps] = (await redis.mget("taken", "refused", "overlaps")).map(Number);
  expect({ tries: taken + refused, overlaps }).toEqual({ tries: 2000, overlaps: 0 });
  expect(Math.min(taken, refused)).toBeGreaterThan(50);
});
