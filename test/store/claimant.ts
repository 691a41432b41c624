// One of several processes in the claims test: ten claimants that fight over a few lines.
import { Redis } from "ioredis";
import { TaskClaims } from "../../src/store/claims.ts";

const [socket, name] = process.argv.slice(2);
const redis = new Redis(socket);
await redis.rpush("ready", name);
await redis.blpop("go", 100);

async function claimant(index) {
  // Claims exclude other streams, so each claimant is a stream of its own.
  const stream = `${name}-${index}`;
  const claims = new TaskClaims(redis, { danceId: "d", round: 1, stream, task: stream, leaseMs: 600_000 });
  for (let turn = 0; turn < 40; turn += 1) {
    const first = 1 + ((index * 7 + turn * 13 + name.charCodeAt(0)) % 40);
    const lines = [first, first + 1, first + 2];
    const { taken } = await claims.take({
      findingId: "F",
      title: "",
      detail: "",
      places: [{ path: "a.ts", first, last: first + 2 }],
    });
    await redis.incr(taken ? "taken" : "refused");
    if (!taken) continue;
    // A count of holders for each line, kept apart from the code under test.
    for (const line of lines) if ((await redis.incr(`holders:${line}`)) > 1) await redis.incr("overlaps");
    for (const line of lines) await redis.decr(`holders:${line}`);
    await claims.settle("F", "failed");
  }
}

await Promise.all(Array.from({ length: 10 }, (_none, index) => claimant(index)));
redis.disconnect();
