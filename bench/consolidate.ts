/** Consolidating ten times the findings must take at most 15 times as long, however they are spread. */
import { assemble } from "../src/review/consolidate/assemble.ts";
import { judgeByRules } from "../src/review/consolidate/judge.ts";
import { prepare } from "../src/review/consolidate/prepare.ts";
import { reviewerOutputSchema } from "../src/review/consolidate/reviewer-output.ts";

const [SMALL, LARGE, MOST_RATIO, RUNS, LINES] = [500, 5000, 15, 7, 5000];
const AGENTS = ["Adams", "Bilby", "Marvin", "Smythe"];
const SOURCE = Array.from({ length: LINES }, (_, at) => (at % 50 ? "run();" : "// INTENTIONAL(agreed)")).join("\n");

let seed = 1;
function random(below: number): number {
  seed = (seed * 48271) % 2147483647;
  return seed % below;
}

/** Some words are frequent and most are rare, as in prose. */
function words(count: number): string {
  return Array.from({ length: count }, () => `term${random(1 + random(3000)).toString(36)}x`).join(" ");
}

const varied = (): [string, string] => [words(6), words(40)];
const SHAPES: Record<string, { location(): string; text(): [string, string] }> = {
  "200 files": { location: () => `src/file${random(200)}.ts:${1 + random(LINES)}`, text: varied },
  "one file": { location: () => `src/one.ts:${1 + random(LINES)}`, text: varied },
  "one line": { location: () => "src/one.ts:25", text: varied },
  "one line, one wording": { location: () => "src/one.ts:25", text: () => ["Lock is held", "It is never released."] },
  "one file, one wording": {
    location: () => `src/one.ts:${1 + random(LINES)}`,
    text: () => ["Lock is held", `The lock on table ${random(LINES)} is never released when the transaction fails.`],
  },
};

/** Each fault is raised by two of the agents. */
function reviewerFiles(count: number, shape: (typeof SHAPES)[string]): string[] {
  const faults = Array.from({ length: count / 2 }, (_, id) => {
    const [title, description] = shape.text();
    return { id, severity: 1 + random(5), title, description, location: shape.location(), recommendation: "Mend it." };
  });
  return AGENTS.map((_, agent) => {
    const findings = faults.filter(({ id }) => id % 2 === agent % 2);
    return JSON.stringify([{ title: "Code", category: "code_quality", findings }]);
  });
}

/** In milliseconds of processor time, which other work on the machine disturbs less than the clock. */
async function timed(files: string[]): Promise<number> {
  const start = process.cpuUsage();
  const outputs = AGENTS.map((agent, at) => ({
    agent,
    sections: reviewerOutputSchema.parse(JSON.parse(files[at] ?? "")),
  }));
  const prepared = await prepare(outputs, { readFile: async () => SOURCE });
  assemble(judgeByRules(prepared), { metadata: { project: "bench", date: "2026-01-01" } });
  const { user, system } = process.cpuUsage(start);
  return (user + system) / 1000;
}

const median = (times: number[]): number => times.sort((a, b) => a - b)[times.length >> 1] ?? 0;

let worst = 0;
for (const [name, shape] of Object.entries(SHAPES)) {
  const [few, many] = [reviewerFiles(SMALL, shape), reviewerFiles(LARGE, shape)];
  const [smallTimes, largeTimes]: [number[], number[]] = [[], []];
  for (let run = 0; run < RUNS; run++) {
    // Ten small runs to each large one, so that both meet the same load and as many garbage collections.
    let sum = 0;
    for (let repeat = 0; repeat < LARGE / SMALL; repeat++) sum += await timed(few);
    smallTimes.push(sum / (LARGE / SMALL));
    largeTimes.push(await timed(many));
  }
  const [small, large] = [median(smallTimes), median(largeTimes)];
  worst = Math.max(worst, large / small);
  console.log(
    `${name}: ${small.toFixed(0)} ms for ${SMALL}, ${large.toFixed(0)} ms for ${LARGE}, ${(large / small).toFixed(1)}x`,
  );
}
console.log(`worst ratio ${worst.toFixed(1)} (limit ${MOST_RATIO})`);
if (worst > MOST_RATIO) process.exitCode = 1;
