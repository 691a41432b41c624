import { createHmac, randomUUID } from "node:crypto";
import { createRequire } from "node:module";
import { fileURLToPath } from "node:url";
import autocannon from "autocannon";
import type { PullRef } from "../../src/dance/facts.ts";
import { launch } from "../support/processes.ts";
import { atLeast, atMost, median, type Row, spread } from "./row.ts";
import { openWaitingPulls, until, WEBHOOK_PATH } from "./stage.ts";

const PULLS = 50;
const PAYLOAD_BYTES = 26_000;
const CONNECTIONS = 32;
const BURST = 6400;
const TURNS = 5;

/** GitHub's own example of a push to a pull request, with a description that brings it to size. */
function webhookFor(ref: PullRef, secret: string): autocannon.Request {
  const events = createRequire(import.meta.url)("@octokit/webhooks-examples");
  const { examples } = events.find(({ name }) => name === "pull_request");
  const payload = structuredClone(examples.find(({ action }) => action === "synchronize"));
  payload.installation = { id: ref.installationId };
  Object.assign(payload.repository, { id: ref.repositoryId, name: ref.repo });
  payload.repository.owner.login = ref.owner;
  payload.number = ref.number;
  Object.assign(payload.pull_request, { number: ref.number, body: "" });
  payload.pull_request.body = "x".repeat(PAYLOAD_BYTES - JSON.stringify(payload).length);
  const body = JSON.stringify(payload);
  const headers = {
    "content-type": "application/json",
    "x-github-event": "pull_request",
    "x-github-delivery": randomUUID(),
    "x-hub-signature-256": `sha256=${createHmac("sha256", secret).update(body).digest("hex")}`,
  };
  return { method: "POST", path: WEBHOOK_PATH, headers, body };
}

/** Sends one burst, and gives the webhooks a second. Every one must be accepted. */
async function burst(url: string, requests: autocannon.Request[]): Promise<number> {
  let [first, last] = [0, 0];
  // Its own duration is rounded up to its next sample, and includes the building of the requests.
  const setupClient = (client: autocannon.Client): void =>
    void client.on("response", () => {
      last = performance.now();
      first ||= last;
    });
  const own = structuredClone(requests);
  const result = await autocannon({
    url,
    requests: own,
    connections: CONNECTIONS,
    amount: BURST,
    setupClient,
    sampleInt: 100,
  });
  if (result["2xx"] !== BURST) throw new Error(`${url} accepted ${result["2xx"]} of ${BURST} webhooks`);
  return BURST / ((last - first) / 1000);
}

export const webhooks: Row = {
  title: "signed 26 KB webhooks a second for dancing pull requests, durable before the answer",
  async measure(stage) {
    const { github, store, queues, env, serve, rest } = await stage.set({
      settings: { streams: { grumpy: false } },
      env: { CI_DANCE_THROTTLE: "off" },
    });
    const [web, worker] = await Promise.all([serve("web"), serve("worker")]);
    const dancing = await openWaitingPulls(github, "busy", PULLS);
    for (const { pull } of dancing) pull.label("ci-dance");
    await until("the dances to start", async () => (await store.overview.countDancing()) === PULLS);
    await rest();
    // Neither side's jobs are worked on.
    await worker.stop();
    const script = fileURLToPath(new URL("probot-baseline.mjs", import.meta.url));
    const probot = await launch([process.execPath, script], { cwd: stage.folder, env, ready: "listening at" });
    stage.onClose(() => probot.stop());

    const recorded = async (): Promise<number> => {
      const records = await Promise.all(dancing.map(({ ref }) => store.pulls.read(ref)));
      return records.reduce((sum, { stirred }) => sum + stirred, 0);
    };
    const before = await recorded();
    const requests = dancing.map(({ ref }) => webhookFor(ref, github.app.webhookSecret));
    const [ours, theirs]: number[][] = [[], []];
    for (let turn = 0; turn <= TURNS; turn++) {
      theirs.push(await burst(probot.line.replace("listening at ", ""), requests));
      ours.push(await burst(web.url, requests));
    }
    // Whatever it had answered and not yet stored dies with it.
    await web.stop("SIGKILL");
    const lost = ours.length * BURST - ((await recorded()) - before);
    const due = await queues.byName.wake.getJobs(["waiting", "prioritized"]);
    const unwoken = dancing.filter(({ ref }) => !due.some(({ data }) => data.ref.number === ref.number));
    // The first turn warms both up.
    for (const rates of [ours, theirs]) rates.shift();
    return {
      figures: [`ci-dance: ${spread(ours, "a second")}`, `Probot with one BullMQ add: ${spread(theirs, "a second")}`],
      reaches: [
        atLeast(0.9, median(ours) / median(theirs), "times the baseline"),
        atMost(0, lost, "webhooks lost"),
        atMost(0, unwoken.length, "pull requests without a wake-up"),
      ],
    };
  },
};
