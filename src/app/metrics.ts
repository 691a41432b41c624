import { subscribe, unsubscribe } from "node:diagnostics_channel";
import { setTimeout as sleep } from "node:timers/promises";
import { Counter, collectDefaultMetrics, Gauge, Histogram, Registry } from "prom-client";
import { QUEUE_NAMES, type Queues } from "../conductor/queues.ts";
import type { Services } from "../conductor/services.ts";
import type { Clock } from "../core/ports.ts";
import { dayOf } from "../store/keys.ts";
import type { Store } from "../store/store.ts";
import { EVENT_NAMES } from "./events.ts";
import type { Route } from "./server.ts";

export interface MetricsSources {
  store: Store;
  queues: Queues;
  clock: Clock;
}

/** Node's fetch tells this channel of every answer. */
const FETCH_ANSWERS = "undici:request:headers";
interface FetchAnswer {
  request: { origin: unknown; method: string };
  response: { statusCode: number; headers: unknown[] };
}

/** Well within Prometheus's usual 10 seconds for a scrape. */
const REDIS_PATIENCE_MS = 2000;
const RATE_LIMITS = ["core", "graphql", "search"];

let ofProcess: Registry | undefined;

/** Its observers cannot be stopped, so all services in a process share one. */
function processRegistry(): Registry {
  if (!ofProcess) {
    ofProcess = new Registry();
    collectDefaultMetrics({ register: ofProcess });
    ofProcess.removeSingleMetric("nodejs_version_info");
  }
  return ofProcess;
}

/** One service's figures. Every label has a closed set of values, and none names a repository or a person. */
export class Metrics {
  readonly #registry = new Registry();
  readonly #sources: MetricsSources;
  #reading: Promise<Registry> | undefined;

  constructor(sources: MetricsSources) {
    this.#sources = sources;
  }

  readonly route: Route = async (_request, response, { pathname }) => {
    if (pathname !== "/metrics") return false;
    const text = await Registry.merge([this.#registry, await this.#shared(), processRegistry()]).metrics();
    response.writeHead(200, { "content-type": this.#registry.contentType }).end(text);
    return true;
  };

  watchWebhooks(route: Route): Route {
    const registers = [this.#registry];
    const count = new Counter({
      name: "ci_dance_webhooks_total",
      help: "Webhooks answered",
      labelNames: ["event", "status"],
      registers,
    });
    const seconds = new Histogram({
      name: "ci_dance_webhook_duration_seconds",
      help: "Time to answer a webhook",
      buckets: [0.005, 0.025, 0.1, 0.5, 2.5, 10],
      registers,
    });
    return async (request, response, url) => {
      const stop = seconds.startTimer();
      if (!(await route(request, response, url))) return false;
      stop();
      const event = EVENT_NAMES.find((name) => name === request.headers["x-github-event"]) ?? "other";
      count.inc({ event, status: response.statusCode });
      return true;
    };
  }

  watchJobs(): Services["onJob"] {
    const histogram = new Histogram({
      name: "ci_dance_job_duration_seconds",
      help: "Length of each try of a job",
      labelNames: ["kind", "result"],
      buckets: [0.05, 0.25, 1, 5, 30, 120, 600, 1800],
      registers: [this.#registry],
    });
    return (kind, result, seconds) => histogram.observe({ kind, result }, seconds);
  }

  /** Returns the function that ends the watch. */
  watchGitHub(apiUrl: string): () => void {
    const { origin } = new URL(apiUrl);
    const registers = [this.#registry];
    const count = new Counter({
      name: "ci_dance_github_requests_total",
      help: "Calls that GitHub's API answered",
      labelNames: ["method", "status"],
      registers,
    });
    const remaining = new Gauge({
      name: "ci_dance_github_rate_limit_remaining",
      help: "Calls left, by GitHub's latest answer",
      labelNames: ["resource"],
      registers,
    });
    const hear = (message: unknown): void => {
      const { request, response } = message as FetchAnswer;
      if (String(request.origin) !== origin) return;
      count.inc({ method: request.method, status: response.statusCode });
      const resource = headerOf(response, "x-ratelimit-resource") ?? "";
      const left = Number(headerOf(response, "x-ratelimit-remaining"));
      if (RATE_LIMITS.includes(resource) && Number.isFinite(left)) remaining.set({ resource }, left);
    };
    subscribe(FETCH_ANSWERS, hear);
    return () => void unsubscribe(FETCH_ANSWERS, hear);
  }

  /** Without Redis its figures are left out, since a zero would be a false one. */
  async #shared(): Promise<Registry> {
    this.#reading ??= readShared(this.#sources).finally(() => {
      this.#reading = undefined;
    });
    const tooLate = sleep(REDIS_PATIENCE_MS, undefined, { ref: false });
    const read = await Promise.race([this.#reading.catch(() => undefined), tooLate]);
    const state = new Registry();
    gauge(state, "redis_up", "Whether Redis answered this scrape").set(read ? 1 : 0);
    return read ? Registry.merge([state, read]) : state;
  }
}

/** The headers come as one flat list of names and values. */
function headerOf({ headers }: FetchAnswer["response"], name: string): string | undefined {
  const at = headers.findIndex((part, index) => index % 2 === 0 && String(part).toLowerCase() === name);
  return at < 0 ? undefined : String(headers[at + 1]);
}

function gauge(registry: Registry, name: string, help: string, ...labelNames: string[]): Gauge {
  return new Gauge({ name: `ci_dance_${name}`, help, labelNames, registers: [registry] });
}

/** Figures of the whole app, the same from every process. */
async function readShared({ store, queues, clock }: MetricsSources): Promise<Registry> {
  const registry = new Registry();
  const jobs = gauge(registry, "queue_jobs", "Jobs in each queue", "queue", "state");
  const countJobs = async (queue: (typeof QUEUE_NAMES)[number]): Promise<void> => {
    const counts = await queues.byName[queue].getJobCounts("waiting", "prioritized", "active", "delayed", "failed");
    jobs.set({ queue, state: "waiting" }, (counts.waiting ?? 0) + (counts.prioritized ?? 0));
    for (const state of ["active", "delayed", "failed"]) jobs.set({ queue, state }, counts[state] ?? 0);
  };
  const [dancing, { outcomes, usage }] = await Promise.all([
    store.overview.countDancing(),
    store.overview.figures(dayOf(clock())),
    ...QUEUE_NAMES.map(countJobs),
  ]);
  gauge(registry, "dances_running", "Dances whose end is not published yet").set(dancing);
  const ended = gauge(registry, "outcomes_today", "Dances that ended today (UTC)", "outcome");
  for (const [outcome, count] of Object.entries(outcomes)) ended.set({ outcome }, count);
  const tokens = gauge(registry, "tokens_today", "Model tokens used today (UTC)", "kind");
  tokens.set({ kind: "input" }, usage.inputTokens - usage.cachedTokens);
  tokens.set({ kind: "cached" }, usage.cachedTokens);
  tokens.set({ kind: "output" }, usage.outputTokens);
  if (usage.cost !== undefined) gauge(registry, "cost_today", "Model cost today (UTC)").set(usage.cost);
  return registry;
}
