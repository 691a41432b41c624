// npm run chaos: many dances through real processes, while everything that can fail does.
import { appendFileSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Command, InvalidArgumentError, Option } from "commander";
import pLimit from "p-limit";
import { pino } from "pino";
import { Queues } from "../../src/conductor/queues.ts";
import { startStandIn } from "../../src/rehearsal/stand-in/stand-in.ts";
import { connectRedis } from "../../src/store/connection.ts";
import { createStore } from "../../src/store/store.ts";
import { processesNaming } from "../../test/support/processes.ts";
import { startScriptedModel } from "../../test/support/scripted-model.ts";
import { buildProduct } from "../support/build.ts";
import { startCluster } from "./cluster.ts";
import { createFaults } from "./faults.ts";
import { KINDS, modelScript, openKind } from "./kinds.ts";
import { brokenPromises, clonesLeft, type Played } from "./promises.ts";
import { type Random, randomFor } from "./random.ts";
import { removeSafeguard, SAFEGUARDS } from "./safeguards.ts";

const DANCES_AT_ONCE = 12;
const LEAST_SAME_SHARE = 0.95;
const LONGEST_DANCE_MS = 10 * 60_000;
const LONGEST_DRAIN_MS = 2 * 60_000;

function wholeNumber(text: string): number {
  if (!/^[1-9]\d{0,8}$/.test(text)) throw new InvalidArgumentError("It must be a whole number above zero.");
  return Number(text);
}

const options = new Command("npm run chaos --")
  .option("--dances <count>", "how many dances meet faults", wholeNumber, 200)
  .option("--seed <number>", "decides the faults and the authors' pushes", wholeNumber, 1)
  .addOption(new Option("--without <safeguard>", "take this out of the product").choices(Object.keys(SAFEGUARDS)))
  .option("--log <file>", "append the app's log here")
  .parse()
  .opts<{ dances: number; seed: number; without?: string; log?: string }>();

const folder = mkdtempSync(join(tmpdir(), "ci-dance-chaos-"));
process.on("exit", () => rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));
const dist = buildProduct(folder);
if (options.without) removeSafeguard(dist, options.without);

const faults = createFaults(options.seed);
const github = await startStandIn({ rateLimit: Number.MAX_SAFE_INTEGER });
const model = await startScriptedModel((asked) => faults.model() ?? modelScript(asked));
/** By repository: an author who pushes just as our push arrives. */
const lastMoment = new Map<string, () => Promise<void>>();
github.onDelivery = faults.delivery;
github.onRequest = async ({ route, path }) => {
  if (route === "git push") await lastMoment.get(path.split("/")[2].replace(/\.git$/, ""))?.();
  return faults.github();
};
const onLine = (line: string) => options.log && appendFileSync(options.log, `${line}\n`);
const cluster = await startCluster(github, { folder, dist, modelEnv: model.env, onLine });
const redis = await connectRedis(cluster.redisUrl, "patient", pino({ level: "silent" }));
const store = createStore(redis);
const queues = new Queues(redis, store.fairness, 1);

async function until(holds: () => Promise<boolean> | boolean, longestMs: number): Promise<void> {
  const end = Date.now() + longestMs;
  while (Date.now() < end && !(await holds())) await sleep(250);
}

/** Plays one pull request to its end. With `author`, its author may push meanwhile. */
async function play(kind: string, name: string, author?: Random): Promise<Played> {
  const { repository, pull } = await openKind(github, name, KINDS[kind]);
  const played: Played = { kind, repository, pull, theirs: [pull.head], asksForReview: Boolean(KINDS[kind].review) };
  let pushing: Promise<void> | undefined;
  const push = (): Promise<void> => {
    pushing ??= pull.push({ "src/more.txt": "more\n" }, { message: "Add more" }).then((sha) => {
      played.theirs.push(sha);
      faults.count("pushes by the author");
    });
    return pushing;
  };
  if (author?.chance(0.25)) pull.comment("/ci-dance");
  else pull.label("ci-dance");
  if (played.asksForReview) pull.comment("/grumpy-review");
  const hasEnded = async (): Promise<boolean> => {
    const { danceId, dancing } = await store.pulls.read({ repositoryId: repository.id, number: pull.number });
    played.dance = (await store.dances.read(danceId))?.dance;
    return played.dance !== undefined && !dancing && (!played.asksForReview || pull.reviews().length > 0);
  };
  if (author?.chance(0.25)) lastMoment.set(name, push);
  else if (author?.chance(0.2)) {
    // A fork that moves before its dance has started gets no dance at all.
    await until(async () => (await hasEnded()) || played.dance !== undefined, LONGEST_DANCE_MS);
    await sleep(author.between(0, 8000)).then(push);
  }
  await until(hasEnded, LONGEST_DANCE_MS);
  return played;
}

const kinds = Object.keys(KINDS).slice(0, options.dances);
const limit = pLimit(DANCES_AT_ONCE);
console.error(`Playing ${kinds.length} kinds of pull request without faults`);
const calm = await limit.map(kinds, (kind, at) => play(kind, `calm-${at}`));
const expected = new Map(calm.map(({ kind, dance }) => [kind, dance?.outcome?.kind]));

let ended = 0;
const stormy = await faults.during(cluster, () =>
  limit.map(Array.from({ length: options.dances }), async (_, at) => {
    const played = await play(kinds[at % kinds.length], `storm-${at}`, randomFor(options.seed, `author ${at}`));
    if (++ended % 10 === 0) console.error(`${ended} of ${options.dances} dances have ended`);
    return played;
  }),
);

// A dead worker's job and clones are taken up at the next lease and sweep.
const isDrained = async (): Promise<boolean> =>
  (await queues.byName.work.getJobCountByTypes("active", "waiting", "prioritized", "delayed")) === 0;
await until(isDrained, LONGEST_DRAIN_MS);
await until(() => clonesLeft(cluster.dataDir).length === 0, 20_000);
const broken = clonesLeft(cluster.dataDir).map((path) => `a clone is left: ${path}`);
for (const played of [...calm, ...stormy]) {
  const lines = await brokenPromises(played, github, store);
  broken.push(...lines.map((line) => `${played.repository.name} (${played.kind}): ${line}`));
}
await queues.close();
redis.disconnect();
await cluster.stop();
broken.push(...processesNaming(folder).map((line) => `a process is left: ${line}`));
await Promise.all([github.close(), model.close()]);

const differing = stormy.filter(({ kind, dance }) => dance?.outcome?.kind !== expected.get(kind));
const same = stormy.length - differing.length;
console.log(`Without faults: ${[...expected].map(([kind, outcome]) => `${kind} → ${outcome}`).join(", ")}`);
console.log(
  `Faults: ${Object.entries(faults.counts)
    .map(([what, count]) => `${count} ${what}`)
    .join(", ")}`,
);
for (const { repository, kind, dance } of differing)
  console.log(`Differs: ${repository.name} (${kind}) → ${dance?.outcome?.kind}. ${dance?.outcome?.reasons.join(" ")}`);
for (const line of broken) console.log(`Broken: ${line}`);
console.log(
  `${stormy.length} dances, ${same} with the same outcome as without faults, ${broken.length} promises broken`,
);
process.exitCode = broken.length === 0 && same >= LEAST_SAME_SHARE * stormy.length ? 0 : 1;
