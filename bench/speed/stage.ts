import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Redis } from "ioredis";
import { Probot } from "probot";
import { Queues } from "../../src/conductor/queues.ts";
import type { PullRef } from "../../src/dance/facts.ts";
import { startStandIn } from "../../src/rehearsal/stand-in/stand-in.ts";
import type { StandIn, StandInOptions, StandInPull, StandInRepository } from "../../src/rehearsal/stand-in/types.ts";
import { createStore } from "../../src/store/store.ts";
import { type Script, startScriptedModel } from "../../test/support/scripted-model.ts";
import { serveEnvironment } from "../support/environment.ts";
import { freePort, startRedisServer, startServe } from "../support/processes.ts";

export const WEBHOOK_PATH = "/api/github/webhooks";
const PATIENCE_MS = 120_000;
const PULLS_PER_HEAD = 10;
const LOG_LINES_KEPT = 30;

export async function until(what: string, isDone: () => unknown, everyMs = 20): Promise<void> {
  const deadline = performance.now() + PATIENCE_MS;
  while (!(await isDone())) {
    if (performance.now() > deadline) throw new Error(`Gave up waiting for ${what}`);
    await sleep(everyMs);
  }
}

export function refOf(repository: StandInRepository, { number }: StandInPull): PullRef {
  const { installationId, id: repositoryId, owner, name: repo } = repository;
  return { installationId, repositoryId, owner, repo, number };
}

/** A token for a baseline that talks to the stand-in by itself. */
export async function tokenFor({ app, apiUrl }: StandIn, { installationId }: StandInRepository): Promise<string> {
  const octokit = await new Probot({ appId: app.id, privateKey: app.privateKey, baseUrl: apiUrl }).auth();
  return (await octokit.rest.apps.createInstallationAccessToken({ installation_id: installationId })).data.token;
}

interface SetOptions {
  standIn?: StandInOptions;
  /** The operator's settings. */
  settings?: object;
  env?: Record<string, string>;
}

/** Starts what one row needs, and ends it all afterwards. */
export class Stage {
  readonly folder: string;
  readonly dist: string;
  readonly lastLogLines: string[] = [];
  readonly #stops: (() => unknown)[] = [];
  #places = 0;

  constructor(folder: string, dist: string) {
    this.folder = folder;
    this.dist = dist;
  }

  onClose(stop: () => unknown): void {
    this.#stops.push(stop);
  }

  async close(): Promise<void> {
    const faults: unknown[] = [];
    for (const stop of this.#stops.splice(0).reverse())
      await (async () => stop())().catch((error) => faults.push(error));
    if (faults.length > 0) throw faults[0];
  }

  newFolder(): string {
    const folder = join(this.folder, String(++this.#places));
    mkdirSync(folder, { recursive: true });
    return folder;
  }

  readonly log = (line: string): void => {
    if (this.lastLogLines.push(line) > LOG_LINES_KEPT) this.lastLogLines.shift();
  };

  async model(script: Script) {
    const model = await startScriptedModel(script);
    this.onClose(model.close);
    return model;
  }

  /** A stand-in and a Redis. Unless `options` say otherwise, the app runs on its defaults, write pacing included. */
  async set({ standIn, settings = {}, env: extra }: SetOptions = {}) {
    const folder = this.newFolder();
    const github = await startStandIn(standIn);
    this.onClose(github.close);
    const server = await startRedisServer(join(folder, "redis"), await freePort());
    this.onClose(() => server.stop("SIGKILL"));
    const redis = new Redis(server.url);
    this.onClose(() => redis.disconnect());
    const store = createStore(redis);
    const queues = new Queues(redis, store.fairness, 0);
    this.onClose(() => queues.close());
    const env = { ...serveEnvironment(github, folder, server.url, settings), CI_DANCE_THROTTLE: "on", ...extra };
    const isBusy = async (): Promise<boolean> => {
      // One transaction, so that a job that hands over to another queue is never missed.
      const counts = redis.multi();
      for (const queue of Object.values(queues.byName)) {
        counts.llen(queue.toKey("wait")).llen(queue.toKey("active")).zcard(queue.toKey("prioritized"));
      }
      return ((await counts.exec()) ?? []).some(([, count]) => count !== 0);
    };

    return {
      github,
      redis,
      store,
      queues,
      env,
      /** A `ci-dance serve` process with a data folder of its own, as on a machine of its own. */
      serve: async (role: "all" | "web" | "worker") => {
        const process = await startServe(this.dist, role, { ...env, CI_DANCE_DATA_DIR: this.newFolder() }, this.log);
        this.onClose(() => process.stop());
        if (role !== "worker") github.webhookUrl = `${process.url}${WEBHOOK_PATH}`;
        return process;
      },
      /** Waits until no job runs or waits, and no webhook has come, for a little while. */
      async rest(): Promise<void> {
        let [calm, deliveries] = [0, -1];
        await until("the app to rest", async () => {
          calm = (await isBusy()) || deliveries !== github.deliveries.length ? 0 : calm + 1;
          deliveries = github.deliveries.length;
          return calm >= 4;
        });
      },
      async danceOf(ref: PullRef) {
        return (await store.dances.read((await store.pulls.read(ref)).danceId))?.dance;
      },
    };
  }
}

export type StageSet = Awaited<ReturnType<Stage["set"]>>;

/** Pull requests whose one check never ends, so that their dances wait for CI. Each new head costs the stand-in git runs. */
export async function openWaitingPulls(github: StandIn, name: string, count: number) {
  const repository = await github.createRepository({ name, files: { "notes.txt": "first\n" } });
  const heads = Array.from({ length: count / PULLS_PER_HEAD }, async (_, at) => {
    const branch = `change-${at}`;
    const pulls = [await repository.openPull({ branch, files: { "notes.txt": `${branch}\n` } })];
    repository.setCheckRun(pulls[0].head, { name: "test" });
    while (pulls.length < PULLS_PER_HEAD) pulls.push(await repository.openPull({ branch }));
    return pulls;
  });
  return (await Promise.all(heads)).flat().map((pull) => ({ pull, ref: refOf(repository, pull) }));
}
