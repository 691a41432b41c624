import { mkdir, statfs } from "node:fs/promises";
import { setTimeout as sleep } from "node:timers/promises";
import type { Redis } from "ioredis";
import { type DestinationStream, destination, pino } from "pino";
import { healthRoute } from "../app/health.ts";
import { Metrics } from "../app/metrics.ts";
import { listen, type Route } from "../app/server.ts";
import { webhookRoute } from "../app/webhooks.ts";
import { Queues } from "../conductor/queues.ts";
import { startWorkers } from "../conductor/workers.ts";
import { InputError, messageOf } from "../core/errors.ts";
import type { Clock, Log, Redactor } from "../core/ports.ts";
import { createRedactor } from "../core/redact.ts";
import { createGitHubApp } from "../github/app.ts";
import { connectRedis } from "../store/connection.ts";
import { startPrivateRedis } from "../store/private-redis.ts";
import { createStore, type Store } from "../store/store.ts";
import { createWorkspaces } from "../workspace/workspaces.ts";
import { type Config, secretsOf } from "./config.ts";

export const ROLES = ["all", "web", "worker"] as const;

export interface ServiceOptions {
  role: (typeof ROLES)[number];
  clock?: Clock;
  /** Takes one JSON line for each log entry. Default: stderr. */
  logTo?: DestinationStream;
}

export interface Service {
  url: string;
  store: Store;
  queues: Queues;
  log: Log;
  stop(): Promise<void>;
}

interface Parts {
  config: Config;
  clock: Clock;
  redact: Redactor;
  log: Log;
  /** Parts stop in the reverse of the order in which they started. */
  onStop(stop: () => unknown): void;
}

interface Link {
  redis: Redis;
  store: Store;
  queues: Queues;
}

/** A part that is waiting for a lost Redis must not hold up the others' shutdown. */
const LONGEST_STOP_MS = 20_000;
const LEAST_FREE_BYTES = 200 * 2 ** 20;

/** Wires the app together and starts it. */
export async function startService(
  config: Config,
  { role, clock = Date.now, logTo }: ServiceOptions,
): Promise<Service> {
  const redact = createRedactor(secretsOf(config));
  const log = createLog(config, redact, logTo ?? destination({ fd: 2, sync: true }));
  const stops: (() => unknown)[] = [];
  const stop = async (): Promise<void> => {
    for (const stopPart of stops.splice(0).reverse()) {
      const stopped = (async () => stopPart())().catch((error) =>
        log.warn({ cause: messageOf(error) }, "A part did not stop cleanly"),
      );
      await Promise.race([stopped, sleep(LONGEST_STOP_MS, undefined, { ref: false })]);
    }
  };
  const parts: Parts = { config, clock, redact, log, onStop: (stopPart) => stops.push(stopPart) };

  try {
    const address = await findRedis(parts);
    const web = await link(address, "impatient", parts);
    const metrics = new Metrics({ store: web.store, queues: web.queues, clock });
    const routes = role === "worker" ? [] : await webRoutes(web, metrics, parts);
    routes.push(
      metrics.route,
      healthRoute([() => redisFault(web.redis), ...(role === "web" ? [] : [() => diskFault(config.dataDir)])]),
    );
    const server = await listen(config.host, config.port, routes, log);
    parts.onStop(() => server.close());
    if (role !== "web") await work(await link(address, "patient", parts), metrics, parts);
    return { url: server.url, store: web.store, queues: web.queues, log, stop };
  } catch (error) {
    await stop();
    throw error;
  }
}

function createLog({ logLevel }: Config, redact: Redactor, stream: DestinationStream): Log {
  const clean = (value: unknown): unknown => (typeof value === "string" ? redact(value) : value);
  return pino(
    {
      level: logLevel,
      formatters: { level: (level) => ({ level }) },
      hooks: {
        // Field by field, so that a mask can never break the JSON round it.
        logMethod(args, write) {
          write.apply(this, JSON.parse(JSON.stringify(args, (_key, value) => clean(value))));
        },
      },
    },
    stream,
  );
}

async function findRedis({ config, log, onStop }: Parts): Promise<string> {
  await mkdir(config.dataDir, { recursive: true, mode: 0o700 }).catch((error) => {
    throw new InputError(`cannot use CI_DANCE_DATA_DIR: ${messageOf(error)}`);
  });
  if (config.redisUrl) return config.redisUrl;
  const redis = await startPrivateRedis(config.dataDir, log);
  onStop(() => redis.stop());
  return redis.socket;
}

async function link(address: string, temper: "patient" | "impatient", { config, log, onStop }: Parts): Promise<Link> {
  const redis = await connectRedis(address, temper, log);
  onStop(() => redis.disconnect());
  const store = createStore(redis);
  const queues = new Queues(redis, store.fairness, config.limits.retryMs);
  onStop(() => queues.close());
  await Promise.all(Object.values(queues.byName).map((queue) => queue.waitUntilReady()));
  return { redis, store, queues };
}

async function webRoutes(
  { store, queues }: Link,
  metrics: Metrics,
  { config, clock, redact, log }: Parts,
): Promise<Route[]> {
  const { appId, privateKey, webhookSecret: secret, webhookPath: path, dashboardToken: token, publicUrl } = config;
  const webhooks = metrics.watchWebhooks(await webhookRoute({ appId, privateKey, secret, path, store, queues, log }));
  if (token === undefined) return [webhooks];
  // Only a process that serves the dashboard pays for its libraries.
  const { dashboardRoute } = await import("../dashboard/dashboard.ts");
  return [webhooks, dashboardRoute({ token, publicUrl, store, queues, redact, clock, log })];
}

async function work(
  { redis, store, queues }: Link,
  metrics: Metrics,
  { config, clock, redact, log, onStop }: Parts,
): Promise<void> {
  const { appId, privateKey, apiUrl: baseUrl, throttle, dataDir, hostEnv, models, operatorSettings, limits } = config;
  const workspaces = createWorkspaces({ dataDir, hostEnv, log, ...config.workspaceLimits });
  const cleaning = setInterval(() => workspaces.cleanUp().catch(() => undefined), limits.sweepMs);
  onStop(() => {
    clearInterval(cleaning);
    return workspaces.close();
  });
  const fault = await workspaces.sandboxFault();
  if (fault)
    log.warn({ cause: fault }, "The sandbox does not work, so no repository code will run and fixes go unverified");

  onStop(metrics.watchGitHub(baseUrl));
  const github = createGitHubApp({ appId, privateKey, baseUrl, throttle, redact, clock, log });
  const dashboardUrl = config.dashboardToken && config.publicUrl && `${config.publicUrl}/dashboard`;
  const workers = await startWorkers(redis, {
    store,
    queues,
    github,
    workspaces,
    models,
    operatorSettings,
    limits,
    dashboardUrl,
    onJob: metrics.watchJobs(),
    redact,
    clock,
    log,
  });
  onStop(() => workers.stop());
}

function redisFault(redis: Redis): Promise<string | undefined> {
  return redis.ping().then(
    () => undefined,
    () => "Redis is unreachable",
  );
}

async function diskFault(dataDir: string): Promise<string | undefined> {
  const disk = await statfs(dataDir).catch(() => undefined);
  if (!disk) return "The data folder is gone";
  return disk.bavail * disk.bsize < LEAST_FREE_BYTES ? "The disk of the data folder is full" : undefined;
}
