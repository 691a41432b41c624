// One web process, two workers and a Redis, any of which but the first may be killed.

import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import type { StandIn } from "../../src/rehearsal/stand-in/types.ts";
import { serveEnvironment } from "../support/environment.ts";
import { freePort, type Running, startRedisServer, startServe } from "../support/processes.ts";

/** Waits are short, so that a lost webhook or a dead worker costs seconds rather than minutes. */
const SETTINGS = {
  ci: { settle_seconds: 0.5, poll_seconds: 5 },
  reviewers: { request_copilot: false, min_wait_minutes: 0 },
};
const PACE = { CI_DANCE_LEASE_SECONDS: "5", CI_DANCE_RETRY_SECONDS: "0.2", CI_DANCE_SWEEP_SECONDS: "5" };
/** One author gives every command of a run, far more than a person may in an hour. */
const LIMITS = { CI_DANCE_COMMANDS_PER_HOUR: "1000000" };

export type Cluster = Awaited<ReturnType<typeof startCluster>>;

export async function startCluster(
  github: StandIn,
  { folder, dist, modelEnv, onLine }: { folder: string; dist: string; modelEnv: object; onLine(line: string): void },
) {
  const port = await freePort();
  const startRedis = () => startRedisServer(join(folder, "redis"), port);
  let redis = await startRedis();
  const env = { ...serveEnvironment(github, folder, redis.url, SETTINGS), ...PACE, ...LIMITS, ...modelEnv };
  const startWorker = (): Promise<Running> => startServe(dist, "worker", env, onLine);
  const [web, ...workers] = await Promise.all([startServe(dist, "web", env, onLine), startWorker(), startWorker()]);
  github.webhookUrl = `${web.url}/api/github/webhooks`;

  return {
    redisUrl: redis.url,
    dataDir: env.CI_DANCE_DATA_DIR,
    async killWorker(which: number) {
      await workers[which].stop("SIGKILL");
      workers[which] = await startWorker();
    },
    async restartRedis(pauseMs: number) {
      await redis.stop("SIGKILL");
      await sleep(pauseMs);
      redis = await startRedis();
    },
    async stop() {
      await Promise.all([web, ...workers].map((each) => each.stop()));
      await redis.stop();
    },
  };
}
