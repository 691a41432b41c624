// Usage: npm run bench [-- ROW...]. docs/benchmarks.md has each row's method.
import { mkdtempSync, rmSync } from "node:fs";
import { availableParallelism, cpus, loadavg, tmpdir } from "node:os";
import { join } from "node:path";
import { messageOf } from "../../src/core/errors.ts";
import { buildProduct } from "../support/build.ts";
import { calls } from "./calls.ts";
import { fix } from "./fix.ts";
import { prefix } from "./prefix.ts";
import { figure, type Row } from "./row.ts";
import { Stage } from "./stage.ts";
import { streams } from "./streams.ts";
import { waiting } from "./waiting.ts";
import { webhooks } from "./webhooks.ts";
import { workers } from "./workers.ts";

const ROWS = new Map(Object.entries({ webhooks, fix, streams, calls, waiting, workers, prefix }));

const asked = [...new Set(process.argv.slice(2))];
const unknown = asked.find((name) => !ROWS.has(name));
if (unknown !== undefined) {
  console.error(`bench: there is no row called ${JSON.stringify(unknown)}. Choose from ${[...ROWS.keys()].join(", ")}`);
  process.exit(2);
}

const folder = mkdtempSync(join(tmpdir(), "ci-dance-bench-"));
process.on("exit", () => rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));
console.log(`${availableParallelism()} cores (${cpus()[0]?.model}), Node ${process.version}, load ${loadavg()[0]}`);
const dist = buildProduct(folder);

async function holds(name: string, row: Row): Promise<boolean> {
  console.log(`\n${name}: ${row.title}`);
  const stage = new Stage(join(folder, name), dist);
  const startedAt = performance.now();
  try {
    const { figures, reaches } = await row.measure(stage).finally(() => stage.close());
    for (const line of figures) console.log(`         ${line}`);
    for (const reach of reaches) console.log(`  ${reach.holds ? "holds " : "MISSES"} ${reach.text}`);
    return reaches.every((reach) => reach.holds);
  } catch (error) {
    console.log(`  FAILED ${messageOf(error)}`);
    console.error(stage.lastLogLines.join("\n"));
    return false;
  } finally {
    console.error(`         measured in ${figure((performance.now() - startedAt) / 1000)} s`);
  }
}

const chosen = [...ROWS].filter(([name]) => asked.length === 0 || asked.includes(name));
let held = 0;
for (const [name, row] of chosen) if (await holds(name, row)) held++;
console.log(`\n${held} of ${chosen.length} rows hold`);
process.exit(held === chosen.length ? 0 : 1);
