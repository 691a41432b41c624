import { pino } from "pino";
import { connectRedis } from "../../store/connection.ts";
import { startPrivateRedis } from "../../store/private-redis.ts";
import { readRedisUrl } from "../config.ts";
import { type Context, examine, fail, isOlder, ok, type Remark, type Verdict, warn } from "./check.ts";

/** What BullMQ recommends. */
const OLDEST_REDIS = "6.2";
const NEARLY_FULL = 0.9;

const log = pino({ level: "silent" });

export function checkRedis({ env, scratch }: Context): Promise<Verdict[]> {
  return examine("Redis", "Check REDIS_URL, and that Redis is running.", async () => {
    const url = readRedisUrl(env);
    if (url) return judge(await readInfo(url), "at REDIS_URL");
    // A trial one, since the real one may be in use.
    const trial = await startPrivateRedis(scratch, log).catch((error: Error) => error);
    if (trial instanceof Error) return fail(trial.message);
    return judge(await readInfo(trial.socket).finally(() => trial.stop()), "private");
  });
}

/** From INFO, since hosted services turn CONFIG off. */
async function readInfo(address: string): Promise<Record<string, string | undefined>> {
  const redis = await connectRedis(address, "impatient", log);
  const info = await redis.info().finally(() => redis.disconnect());
  return Object.fromEntries(info.split("\r\n").map((line) => line.split(":")));
}

function judge(info: Record<string, string | undefined>, where: string): Remark[] {
  const { redis_version: version = "0", maxmemory_policy: policy } = info;
  const limit = Number(info.maxmemory);
  const remarks = [
    isOlder(version, OLDEST_REDIS) && fail(`version ${version} is too old`, `Use ${OLDEST_REDIS} or later.`),
    info.cluster_enabled === "1" && fail("it runs as a cluster", "Use a single server."),
    info.role === "slave" && fail("it is a replica", "Point REDIS_URL at the primary."),
    policy !== "noeviction" &&
      fail(
        `it may drop jobs and dances (maxmemory-policy ${policy ?? "unknown"})`,
        "Set `maxmemory-policy noeviction`.",
      ),
    info.aof_enabled !== "1" &&
      warn("its persistence is not append-only, so a restart loses dances and spending", "Set `appendonly yes`."),
    [info.aof_last_write_status, info.rdb_last_bgsave_status].includes("err") &&
      fail("it cannot write to its disk", "Read its log, and make room."),
    limit > 0 &&
      Number(info.used_memory) > limit * NEARLY_FULL &&
      warn(`it uses ${info.used_memory_human} of ${info.maxmemory_human}`, "Raise `maxmemory`."),
  ].filter((remark) => remark !== false);
  return remarks.length > 0 ? remarks : [ok(`${where}, version ${version}, append-only, noeviction`)];
}
