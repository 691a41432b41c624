import { Redis } from "ioredis";
import { InputError, messageOf } from "../core/errors.ts";
import type { Log } from "../core/ports.ts";

/**
 * While Redis is away, a `patient` connection holds its commands, so that finished work is not lost.
 * An `impatient` one fails them, so that a webhook is never acknowledged without being stored.
 * `address` is a redis:// or rediss:// URL, or the path of a unix socket.
 */
export async function connectRedis(address: string, temper: "patient" | "impatient", log: Log): Promise<Redis> {
  const redis = new Redis(address, {
    lazyConnect: true,
    connectTimeout: 5000,
    retryStrategy: (tries) => Math.min(tries * 100, 2000),
    ...(temper === "patient"
      ? { maxRetriesPerRequest: null }
      : { maxRetriesPerRequest: 0, enableOfflineQueue: false, commandTimeout: 8000 }),
  });
  let fault: unknown;
  let connected = false;
  redis.on("error", (error) => {
    if (connected && !fault)
      log.error({ cause: messageOf(error) }, "Redis is unreachable; work waits until it is back");
    fault ??= error;
  });
  redis.on("ready", () => {
    if (connected && fault) log.info({}, "Redis is back");
    fault = undefined;
  });
  // A server that accepts the connection and then says nothing would otherwise hold us for ever.
  const silence = setTimeout(() => {
    fault ??= new Error("it does not answer");
    redis.disconnect();
  }, 30_000);
  try {
    await redis.connect();
  } catch (error) {
    redis.disconnect();
    const { host, port, path } = redis.options;
    const cause = fault instanceof AggregateError ? fault.errors[0] : (fault ?? error);
    throw new InputError(`cannot reach Redis at ${path ?? `${host}:${port}`}: ${messageOf(cause)}`);
  } finally {
    clearTimeout(silence);
  }
  connected = true;
  return redis;
}
