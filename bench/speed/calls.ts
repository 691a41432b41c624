import { readConfig } from "../../src/cli/config.ts";
import { startService } from "../../src/cli/service.ts";
import type { RequestRecord, StandInPull, Workflow } from "../../src/rehearsal/stand-in/types.ts";
import { formatResult, projectFiles, UNTIDY_PATH, untidyChange } from "./project.ts";
import { atMost, type Row } from "./row.ts";
import { refOf, tokenFor, WEBHOOK_PATH } from "./stage.ts";

const [WORKFLOWS, JOBS] = [5, 10];
const TICK_MS = 30_000;
const TICKS = 40;
const ROUND_MS = TICKS * TICK_MS;
const COPILOT_MS = 3 * 60_000;

/** A clock that the row moves on, so that 20 minutes pass in seconds with every setting at its default. */
class Hourglass {
  #skipped = 0;
  #sleepers: { at: number; wake(): void }[] = [];
  readonly now = (): number => Date.now() + this.#skipped;

  sleep(ms: number): Promise<void> {
    return new Promise((wake) => this.#sleepers.push({ at: this.#skipped + ms, wake }));
  }

  skip(ms: number): void {
    this.#skipped += ms;
    for (const { at, wake } of this.#sleepers) if (at <= this.#skipped) wake();
    this.#sleepers = this.#sleepers.filter(({ at }) => at > this.#skipped);
  }
}

/** The jobs end one after another, over a whole round. The last one checks the format. */
function workflowsOf(time: Hourglass): Workflow[] {
  const total = WORKFLOWS * JOBS;
  const job = (place: number) => ({
    name: place === total ? "format" : `test ${place}`,
    async run({ read }) {
      await time.sleep((ROUND_MS * place) / total);
      return place === total ? formatResult(read) : { conclusion: "success" as const };
    },
  });
  return Array.from({ length: WORKFLOWS }, (_, workflow) => ({
    name: `Checks ${workflow + 1}`,
    on: ["pull_request"],
    jobs: Array.from({ length: JOBS }, (_, at) => job(workflow * JOBS + at + 1)),
  }));
}

function describe(requests: RequestRecord[]): string {
  const counted = requests.filter((request) => request.counted);
  const writes = counted.filter(({ kind, method }) => kind === "rest" && method !== "GET");
  const free = requests.filter(({ status }) => status === 304);
  return `${counted.length} counted, ${writes.length} of them writes; ${free.length} more answered 304`;
}

export const calls: Row = {
  title: "GitHub calls in a round with 50 checks",
  async measure(stage) {
    const time = new Hourglass();
    const { github, queues, env, rest, danceOf } = await stage.set({
      standIn: { clock: time.now },
      // Pacing goes by real time, and changes no count.
      env: { CI_DANCE_THROTTLE: "off" },
    });
    const app = await startService(readConfig(env), { role: "all", clock: time.now, logTo: { write: stage.log } });
    stage.onClose(() => app.stop());
    github.webhookUrl = `${app.url}${WEBHOOK_PATH}`;
    github.onCopilotRequest = () => ({ kind: "review", after: time.sleep(COPILOT_MS) });
    const repository = await github.createRepository({ files: projectFiles(10), workflows: workflowsOf(time) });
    await rest();

    async function tick(): Promise<void> {
      time.skip(TICK_MS);
      for (const job of await queues.byName.wake.getDelayed()) {
        // It may have fallen due by itself meanwhile.
        if (job.data.kind === "timer" && job.data.at <= time.now()) await job.promote().catch(() => undefined);
      }
      await rest();
    }
    const take = (): RequestRecord[] => github.requests.splice(0);
    const counted = (requests: RequestRecord[]): number => requests.filter((request) => request.counted).length;

    const headers = { authorization: `token ${await tokenFor(github, repository)}` };
    async function poll({ number, head }: StandInPull): Promise<void> {
      for (const path of [`pulls/${number}`, `commits/${head}/check-runs?per_page=100`, `commits/${head}/status`]) {
        await (
          await fetch(`${github.apiUrl}/repos/${repository.owner}/${repository.name}/${path}`, { headers })
        ).text();
      }
    }

    take();
    const bystander = await repository.openPull({ files: untidyChange(1) });
    bystander.comment("Thanks, I will have a look.");
    await bystander.review({ body: "The format is off." });
    const [unasked, polled]: RequestRecord[][] = [[], []];
    for (let ticks = 0; ticks < TICKS; ticks++) {
      await tick();
      unasked.push(...take());
      await poll(bystander);
      polled.push(...take());
    }

    const pull = await repository.openPull({ files: { [UNTIDY_PATH]: "export const added = 0;\n" } });
    const dance = () => danceOf(refOf(repository, pull));
    pull.label("ci-dance");
    await rest();
    for (let ticks = 0; ticks <= COPILOT_MS / TICK_MS; ticks++) await tick();
    const start = take();
    // The author's push begins a round that holds nothing of the start.
    await pull.push(untidyChange(2));
    await rest();
    for (let ticks = 0; !(await dance())?.outcome && ticks < 3 * TICKS; ticks++) await tick();
    const { outcome, commits } = (await dance()) ?? {};
    if (outcome?.kind !== "success" || commits?.length !== 1) throw new Error("The dance did not succeed with one fix");
    const all = take();
    const push = all.findLastIndex(({ route }) => route === "git push");
    const end = all.findIndex(({ at, method }) => at >= outcome.at && method === "PATCH");
    const rounds = [all.slice(0, push), all.slice(push, end)];
    return {
      figures: [
        `a round whose last check fails, to the push of the fix: ${describe(rounds[0])}`,
        `a green round, to the exit check: ${describe(rounds[1])}`,
        `once a dance, from the label to Copilot's first review: ${describe(start)}`,
        `once a dance, the final report: ${describe(all.slice(end))}`,
        `polling three endpoints every 30 s for 20 minutes: ${counted(polled)} counted`,
      ],
      reaches: [
        atMost(30, Math.max(...rounds.map(counted)), "counted calls in the dearer round"),
        atMost(0, unasked.length, "calls for a pull request that is not dancing"),
      ],
    };
  },
};
