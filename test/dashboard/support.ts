import { once } from "node:events";
import { createServer as createHttpServer } from "node:http";
import { connect, createServer } from "node:net";
import { Worker } from "bullmq";
import { onTestFinished } from "vitest";
import { readConfig } from "../../src/cli/config.ts";
import { startService } from "../../src/cli/service.ts";
import { QUEUE_PREFIX } from "../../src/conductor/queues.ts";
import { startStandIn } from "../../src/rehearsal/stand-in/stand-in.ts";
import { aDance, aPull, MINUTE, REF, START } from "../support/dances.ts";
import { startRedis } from "../support/redis.ts";
import { scratchFolder } from "../support/repository.ts";
import { appEnvironment } from "../support/story.ts";

export const TOKEN = "a-token-for-the-dashboard";
export const BEARER = { authorization: `Bearer ${TOKEN}` };
export const PHONE = { viewport: { width: 360, height: 740 } };

const REPOSITORIES = ["shop", "api", "docs"];
export const refOf = (repo, number) => ({ ...REF, repo, number, repositoryId: REPOSITORIES.indexOf(repo) + 1 });

async function listening(server) {
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close());
  return server.address().port;
}

/** A way to Redis that the test can cut. */
async function lineTo(socket) {
  const ends = new Set();
  let up = true;
  const server = createServer((near) => {
    if (!up) return near.destroy();
    const far = connect(socket);
    for (const end of [near, far]) ends.add(end.on("error", () => {}));
    near.pipe(far).pipe(near);
  });
  const set = (connected) => {
    up = connected;
    if (!up) for (const end of ends) end.destroy();
  };
  return { url: `redis://127.0.0.1:${await listening(server)}`, set };
}

/** Serves one page from another port. */
export async function otherSite(html) {
  return listening(createHttpServer((_, response) => response.setHeader("content-type", "text/html").end(html)));
}

/** A web process with no workers, so that its records change only when the test changes them. */
export async function startSite(env = {}) {
  const [github, { server, store, connect: connectRedis }] = await Promise.all([startStandIn(), startRedis()]);
  onTestFinished(() => github.close());
  const line = await lineTo(server.socket);
  const time = { now: START };
  const start = async (role, changes = {}) => {
    const own = { REDIS_URL: line.url, CI_DANCE_DASHBOARD_TOKEN: TOKEN, LOG_LEVEL: "silent", ...env, ...changes };
    const config = readConfig({ ...appEnvironment(github, scratchFolder()), ...own });
    const service = await startService(config, { role, clock: () => time.now });
    onTestFinished(() => service.stop());
    return service;
  };
  const app = await start("web");
  const url = `${app.url}/dashboard`;
  return {
    app,
    url,
    store,
    time,
    start,
    setRedis: line.set,
    signedIn: (path = "") => `${url}${path}${path.includes("?") ? "&" : "?"}token=${TOKEN}`,
    /** Stores a dance that began `ago` minutes ago, and retires it if it has ended. */
    async add(repo, number, { ago = 5, ended, reasons = [], after, model, ...changes } = {}) {
      const started = aDance({ ref: refOf(repo, number), pull: aPull(), after, model }, START - ago * MINUTE);
      const outcome = ended && { kind: ended, at: started.startedAt + MINUTE, reasons };
      const dance = { ...started, outcome, ...changes };
      await store.dances.create(dance);
      if (outcome) await store.dances.retire(dance, outcome);
      return dance;
    },
    async change(id, changes) {
      const { dance, version } = await store.dances.read(id);
      await store.dances.save({ ...dance, ...changes }, version, []);
    },
    async spend(account, usage) {
      const meter = store.spending.meter(() => [{ id: account, name: account }], new AbortController().signal);
      await (await meter.reserve(usage)).settle(usage);
    },
    /** Leaves a job in the `work` queue that has failed for good. */
    async failJob(reason) {
      const job = await app.queues.byName.work.add("sweep", { format: 1, kind: "sweep" }, { attempts: 1 });
      const options = { connection: await connectRedis(), prefix: QUEUE_PREFIX };
      const worker = new Worker("work", () => Promise.reject(new Error(reason)), options);
      await once(worker, "failed");
      await worker.close();
      return job;
    },
  };
}

/** Brings the next live update forward, as coming back to the tab does. */
export const nudge = (page) => page.evaluate(() => document.dispatchEvent(new Event("visibilitychange")));
export const focused = (page) => page.evaluate(() => document.activeElement.textContent.replace(/\s+/g, " ").trim());
export const overflow = (page) => page.evaluate(() => document.documentElement.scrollWidth - innerWidth);
