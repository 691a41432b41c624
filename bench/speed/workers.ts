import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { moduleText, projectFiles } from "./project.ts";
import { atLeast, figure, type Row } from "./row.ts";
import { refOf, type Stage, until } from "./stage.ts";

const CALL_SECONDS = 5;
const DANCES_PER_PROCESS = 12;
const WARM_UPS_PER_PROCESS = 4;
const TICKS_PER_SECOND = 100;

/** Of the process and of the programs that it has run. */
function cpuSeconds(pid: number): number {
  const fields = readFileSync(`/proc/${pid}/stat`, "utf8").split(") ").at(-1)?.split(" ") ?? [];
  return fields.slice(11, 15).reduce((sum, ticks) => sum + Number(ticks), 0) / TICKS_PER_SECOND;
}

async function throughput(stage: Stage, processes: number): Promise<{ perMinute: number; cpu: number }> {
  let seconds = 0;
  const model = await stage.model(async ({ turn }) => {
    await sleep(seconds * 1000);
    return turn === 0 ? { calls: [{ name: "read_file", input: { path: "package.json" } }] } : undefined;
  });
  const { github, store, serve, rest, danceOf } = await stage.set({
    env: model.env,
    // Waiting takes no worker, so it would only add the same time to both sides.
    settings: { ci: { settle_seconds: 0 }, reviewers: { request_copilot: false, min_wait_minutes: 0 } },
  });
  const running = await Promise.all([serve("web"), ...Array.from({ length: processes }, () => serve("worker"))]);
  const cpu = (): number => running.reduce((sum, { pid }) => sum + cpuSeconds(pid), 0);
  const workflows = [{ name: "CI", jobs: [{ name: "test", run: () => ({ conclusion: "success" as const }) }] }];

  async function dance(count: number): Promise<{ perMinute: number; cpu: number }> {
    const pulls = await Promise.all(
      Array.from({ length: count }, async (_, at) => {
        // An installation each, or GitHub's pace for writes would be what is measured.
        const owner = `owner-${count}-${at}`;
        const repository = await github.createRepository({ owner, files: projectFiles(20), workflows });
        const pull = await repository.openPull({ files: { "src/added.js": moduleText(0) } });
        return { pull, ref: refOf(repository, pull) };
      }),
    );
    await rest();
    const [startedAt, cpuBefore] = [performance.now(), cpu()];
    for (const { pull } of pulls) pull.label("ci-dance");
    await until("the dances to end", () => pulls.every(({ pull }) => !pull.labels().includes("ci-dance")));
    await until("the last report", async () => (await store.overview.countDancing()) === 0);
    const result = { perMinute: count / ((performance.now() - startedAt) / 60_000), cpu: (cpu() - cpuBefore) / count };
    for (const { ref } of pulls) {
      const outcome = (await danceOf(ref))?.outcome;
      if (outcome?.kind !== "success") throw new Error(`A dance ended as ${outcome?.kind}: ${outcome?.reasons}`);
    }
    return result;
  }

  await dance(processes * WARM_UPS_PER_PROCESS);
  seconds = CALL_SECONDS;
  return dance(processes * DANCES_PER_PROCESS).finally(() => stage.close());
}

export const workers: Row = {
  title: "dances a minute with slow model calls, 4 worker processes at the default concurrency",
  async measure(stage) {
    const one = await throughput(stage, 1);
    const four = await throughput(stage, 4);
    return {
      figures: [
        `4 processes: ${figure(four.perMinute)} a minute, at ${figure(four.cpu)} s of processor time each`,
        `1 process: ${figure(one.perMinute)} a minute, at ${figure(one.cpu)} s of processor time each`,
      ],
      reaches: [atLeast(3, four.perMinute / one.perMinute, "times the baseline")],
    };
  },
};
