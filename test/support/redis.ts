import { pino } from "pino";
import { onTestFinished } from "vitest";
import { connectRedis } from "../../src/store/connection.ts";
import { startPrivateRedis } from "../../src/store/private-redis.ts";
import { createStore } from "../../src/store/store.ts";
import { scratchFolder } from "./repository.ts";

export const silentLog = pino({ level: "silent" });

/** A Redis of the running test's own. */
export async function startRedis(folder = scratchFolder()) {
  const server = await startPrivateRedis(folder, silentLog);
  onTestFinished(() => server.stop());
  const connect = async () => {
    const connection = await connectRedis(server.socket, "patient", silentLog);
    onTestFinished(() => connection.disconnect());
    return connection;
  };
  const redis = await connect();
  return { server, redis, connect, store: createStore(redis), folder };
}
