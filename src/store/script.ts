import { createHash } from "node:crypto";
import type { Redis } from "ioredis";
import { messageOf } from "../core/errors.ts";

export type Script<Result> = (redis: Redis, keys: string[], args: (string | number)[]) => Promise<Result>;

/** An atomic step. It is sent whole only to a server that does not know it yet. */
export function script<Result>(lua: string): Script<Result> {
  const sha = createHash("sha1").update(lua).digest("hex");
  return async (redis, keys, args) => {
    try {
      return (await redis.evalsha(sha, keys.length, ...keys, ...args)) as Result;
    } catch (error) {
      if (!messageOf(error).startsWith("NOSCRIPT")) throw error;
      return (await redis.eval(lua, keys.length, ...keys, ...args)) as Result;
    }
  };
}

/** Lua that sets `now` from the server's clock, so that leases do not depend on the workers' clocks. */
export const LUA_NOW = `local time = redis.call('TIME'); local now = time[1] * 1000 + math.floor(time[2] / 1000)`;
