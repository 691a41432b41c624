import { setTimeout as sleep } from "node:timers/promises";
import type { StreamName } from "../../src/dance/finding.ts";
import type { Asked, Reply } from "../../test/support/scripted-model.ts";
import { BROKEN_ADD, bilbyAnswers, PROJECT } from "../../test/support/task-context.ts";
import { atMost, figure, type Row } from "./row.ts";
import { refOf, until } from "./stage.ts";

const MODEL_SECONDS = 16;

/** Each stream's fault, its remedy, and the model calls that it takes, over which its time is spread. */
const PARTS = {
  ci: { path: "src/add.js", text: BROKEN_ADD, edit: ["a - b", "b + a"], calls: 1 },
  grumpy: {
    path: "src/mean.js",
    text: "export const mean = (sum, items) => sum / (items.length + 1);\n",
    edit: ["(items.length + 1)", "items.length"],
    calls: 4,
  },
  review: { path: "src/name.js", text: 'export const name = "shpo";\n', edit: ["shpo", "shop"], calls: 2 },
};
const ALL = Object.keys(PARTS) as StreamName[];

function streamOf({ job, label }: Asked): StreamName {
  if (job === "fix") return ALL.find((name) => label.includes(`(${name})`)) ?? "ci";
  return job === "comments" ? "review" : "grumpy";
}

function answer(asked: Asked): Reply | undefined {
  const { path, edit } = PARTS[streamOf(asked)];
  if (asked.job === "fix") return bilbyAnswers(asked, [[path, ...edit]]);
  if (asked.job === "comments") {
    const id = /REV-[0-9a-f]{6}/.exec(asked.own)?.[0];
    return { result: { comments: [{ id, verdict: "valid", severity: 3, reason: "It is so." }] } };
  }
  if (asked.job !== "review") return undefined;
  const title = "The mean divides by one too many";
  const finding = {
    id: "1",
    severity: 3,
    title,
    location: `${path}:1`,
    description: title,
    recommendation: "Mend it.",
  };
  return { result: { sections: [{ title: "Code", category: "code_quality", findings: [finding] }] } };
}

export const streams: Row = {
  title: "three streams whose model calls take equally long",
  async measure(stage) {
    let [seconds, made]: [number, StreamName[]] = [0, []];
    const model = await stage.model(async (asked) => {
      made.push(streamOf(asked));
      await sleep((1000 * seconds) / PARTS[streamOf(asked)].calls);
      return answer(asked);
    });
    const { github, serve, rest, danceOf } = await stage.set({ env: model.env });
    await serve("all");

    /** Seconds from the label to the push. */
    async function round(active: StreamName[]): Promise<number> {
      const settings = { streams: Object.fromEntries(ALL.map((name) => [name, active.includes(name)])) };
      const repository = await github.createRepository({
        name: `${active.join("-")}-${seconds}`,
        files: { ...PROJECT, ".github/ci-dance.yml": JSON.stringify(settings) },
        workflows: [{ name: "CI", jobs: [{ name: "test", run: "node --test" }] }],
      });
      const files = Object.fromEntries(active.map((name) => [PARTS[name].path, PARTS[name].text]));
      const pull = await repository.openPull({ files });
      const remark = { path: PARTS.review.path, line: 1, body: "Customers will see this misspelt name." };
      if (active.includes("review")) await pull.review({ comments: [remark] });
      await github.idle();
      made = [];

      const [before, startedAt] = [pull.head, performance.now()];
      pull.label("ci-dance");
      await until("the push", () => pull.head !== before, 5);
      const taken = (performance.now() - startedAt) / 1000;
      const odd = active.find((name) => made.filter((each) => each === name).length !== PARTS[name].calls);
      if (odd) throw new Error(`The ${odd} stream did not make the expected model calls: ${made.join(", ")}`);
      pull.unlabel("ci-dance");
      await rest();
      const commits = (await danceOf(refOf(repository, pull)))?.commits ?? [];
      if (commits.length !== active.length) throw new Error(`${commits.length} of ${active.length} fixes were pushed`);
      return taken;
    }

    // With a model that answers at once, this warms the process up.
    await round(ALL);
    seconds = MODEL_SECONDS;
    const alone: number[] = [];
    for (const name of ALL) alone.push(await round([name]));
    const together = await round(ALL);
    return {
      figures: [
        `together: ${figure(together)} s from label to push, with ${MODEL_SECONDS} s of model calls in each stream`,
        `alone: ${ALL.map((name, at) => `${name} ${figure(alone[at])} s`).join(", ")}`,
      ],
      reaches: [atMost(1.3, together / Math.min(...alone), "times the quickest alone")],
    };
  },
};
