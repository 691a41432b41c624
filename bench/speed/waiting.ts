import { readFileSync } from "node:fs";
import { say } from "../../src/dance/sentences.ts";
import { atMost, figure, median, type Row } from "./row.ts";
import { openWaitingPulls, type StageSet, until } from "./stage.ts";

const [FEW, MANY] = [500, 5000];
const PER_REPOSITORY = 100;
const WAKE_UPS = 100;

type Waiting = Awaited<ReturnType<typeof openWaitingPulls>>[number];

/** Milliseconds from an event on a pull request until the app asks GitHub about it. */
async function wakeUp({ github }: StageSet, { pull, ref }: Waiting, label: string): Promise<number> {
  let askedAt = 0;
  github.onRequest = ({ path }) => {
    if (path === `/repos/${ref.owner}/${ref.repo}/pulls/${ref.number}`) askedAt ||= performance.now();
    return undefined;
  };
  const startedAt = performance.now();
  pull.label(label);
  await until("a wake-up", () => askedAt, 60);
  return askedAt - startedAt;
}

async function redisBytes({ redis }: StageSet): Promise<number> {
  return Number(/^used_memory:(\d+)/m.exec(await redis.info("memory"))?.[1]);
}

function peakMegabytes(pid: number): number {
  return (Number(/^VmHWM:\s*(\d+)/m.exec(readFileSync(`/proc/${pid}/status`, "utf8"))?.[1]) * 1024) / 1e6;
}

export const waiting: Row = {
  title: "5,000 waiting dances",
  async measure(stage) {
    const set = await stage.set({
      // GitHub would take days to allow this many starts.
      standIn: { rateLimit: Number.MAX_SAFE_INTEGER },
      env: { CI_DANCE_THROTTLE: "off" },
      settings: { streams: { grumpy: false } },
    });
    const { github, store, serve, rest, danceOf } = set;
    const app = await serve("all");
    const empty = await redisBytes(set);
    const dancing: Waiting[] = [];
    // Only labels are delivered: the rest would make the row longer and change nothing that it measures.
    github.onDelivery = ({ action }) => (action === "labeled" ? undefined : "drop");

    async function latencyWith(count: number): Promise<number> {
      while (dancing.length < count) {
        const more = await openWaitingPulls(github, `part-${dancing.length}`, PER_REPOSITORY);
        for (const { pull } of more) pull.label("ci-dance");
        const started = async () => (await store.overview.countDancing()) >= dancing.length;
        await until("the dances to start", started, 50);
        dancing.push(...more);
        for (const log of [github.requests, github.deliveries]) log.length = 0;
      }
      await rest();
      const latencies: number[] = [];
      for (let at = 0; at < WAKE_UPS; at++) {
        latencies.push(await wakeUp(set, dancing[(at * count) / WAKE_UPS], `seen-at-${count}`));
      }
      return median(latencies);
    }

    const few = await latencyWith(FEW);
    const many = await latencyWith(MANY);
    const kilobytes = ((await redisBytes(set)) - empty) / MANY / 1000;
    for (const { ref } of dancing) {
      const doing = (await danceOf(ref))?.status.doing;
      if (doing !== say.waitingForCi) throw new Error(`A dance is not waiting for CI: ${doing}`);
    }
    return {
      figures: [`median wake-up: ${figure(many)} ms with 5,000 dances, ${figure(few)} ms with 500`],
      reaches: [
        atMost(1.5, many / few, "times the latency"),
        atMost(20, kilobytes, "KB of Redis for each"),
        atMost(250, peakMegabytes(app.pid), "MB at the process's peak"),
      ],
    };
  },
};
