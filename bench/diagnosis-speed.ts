// Usage: npm run bench:log-speed
// Diagnoses generated logs, each in a process of its own, beside Node's readline on the same file. Exits 1 on a miss.
import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { closeSync, createReadStream, mkdtempSync, openSync, rmSync, writeSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { createRedactor } from "../src/core/redact.ts";
import { diagnose } from "../src/diagnosis/diagnose.ts";

const LIMITS = { timesReadline: 5, megabytes: 200, timesTenth: 12 };
const STAMP = "2025-01-01T00:00:00.0000000Z ";
const CAUSE = "src/cart.ts(2,9): error TS2322: Type 'number' is not assignable to type 'string'.";

interface Cost {
  wall: number;
  cpu: number;
  megabytes: number;
  found: boolean;
}

function word(seed: number): string {
  return (Math.imul(seed, 2654435761) >>> 0).toString(26).replace(/\d/g, (digit) => "qrstuvwxyz"[Number(digit)] ?? "");
}

/** `findable`: the one real cause, in the middle of the log, must be in the excerpt. */
const LOGS: Record<string, { line(n: number): string; findable: boolean }> = {
  ordinary: {
    line: (n) => `${STAMP}\x1b[32m✓\x1b[0m test/${word(n)}.test.ts > case ${n} (${n % 90} ms)\n`,
    findable: true,
  },
  "repeated errors": {
    line: (n) => `${STAMP}ERROR worker ${n}: request failed, retrying in ${n % 9} s\n`,
    findable: true,
  },
  "distinct errors": {
    line: (n) => `${STAMP}src/${word(n)}.c:${n % 900}:3: error: unknown type '${word(n + 7)}'\n`,
    findable: false,
  },
  "short errors": { line: (n) => `error: ${word(n)}\n`, findable: false },
  "carriage returns": { line: (n) => `Downloading ${word(n)} ${n % 100}% of the archive\r`, findable: true },
};

function generate(path: string, line: (n: number) => string, megabytes: number): void {
  const file = openSync(path, "w");
  writeSync(
    file,
    `${STAMP}##[group]Run npm test\n${STAMP}npm test\n${STAMP}shell: bash -e {0}\n${STAMP}##[endgroup]\n`,
  );
  let n = 0;
  for (const ending of [CAUSE, "##[error]Process completed with exit code 1."]) {
    for (let size = 0; size < (megabytes * 1e6) / 2; ) {
      size += writeSync(file, Array.from({ length: 2000 }, () => line(n++)).join(""));
    }
    writeSync(file, `${STAMP}${ending}\n`);
  }
  closeSync(file);
}

async function work(reader: string, path: string): Promise<Cost> {
  const [started, used] = [performance.now(), process.cpuUsage()];
  let found = false;
  if (reader === "diagnose") {
    found = (await diagnose(createReadStream(path), { redact: createRedactor() })).excerpt.includes(CAUSE);
  } else {
    await once(
      createInterface({ input: createReadStream(path), crlfDelay: Infinity }).on("line", () => undefined),
      "close",
    );
  }
  const { user, system } = process.cpuUsage(used);
  const megabytes = (process.resourceUsage().maxRSS * 1024) / 1e6;
  return { wall: performance.now() - started, cpu: (user + system) / 1000, megabytes, found };
}

function measure(reader: string, path: string): Cost {
  const args = [...process.execArgv, fileURLToPath(import.meta.url), reader, path];
  return JSON.parse(execFileSync(process.execPath, args, { encoding: "utf8" }));
}

function compare(path: string): void {
  console.log(
    "| 200 MB of | time | × readline (CPU) | × 20 MB (CPU) | peak MB | within limits |\n|---|---|---|---|---|---|",
  );
  for (const [name, { line, findable }] of Object.entries(LOGS)) {
    generate(path, line, 20);
    const tenth = measure("diagnose", path);
    generate(path, line, 200);
    const [baseline, whole] = [measure("readline", path), measure("diagnose", path)];
    const times = (other: Cost): string =>
      `${(whole.wall / other.wall).toFixed(1)} (${(whole.cpu / other.cpu).toFixed(1)})`;
    const within =
      whole.wall <= LIMITS.timesReadline * baseline.wall &&
      whole.wall <= LIMITS.timesTenth * tenth.wall &&
      whole.megabytes < LIMITS.megabytes;
    const verdict = findable && !whole.found ? "missed the cause" : within ? "yes" : "no";
    if (verdict !== "yes") process.exitCode = 1;
    const cells = [
      name,
      `${(whole.wall / 1000).toFixed(1)} s`,
      times(baseline),
      times(tenth),
      whole.megabytes.toFixed(0),
    ];
    console.log(`| ${cells.join(" | ")} | ${verdict} |`);
  }
}

const [reader, log] = process.argv.slice(2);
if (reader !== undefined && log !== undefined) {
  console.log(JSON.stringify(await work(reader, log)));
} else {
  const folder = mkdtempSync(join(tmpdir(), "log-speed-"));
  try {
    compare(join(folder, "job.log"));
  } finally {
    rmSync(folder, { recursive: true });
  }
}
