// Usage: npm run bench:diagnosis -- DIR [--misses]
// Mean per-log recall of the marked lines in DIR/cases.jsonl, beside that of the log's last 8,000 characters.
import { createHash } from "node:crypto";
import { createReadStream, readFileSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { z } from "zod";
import { createRedactor } from "../src/core/redact.ts";
import { diagnose } from "../src/diagnosis/diagnose.ts";
import { toLines } from "../src/diagnosis/lines.ts";
import { readBlocks } from "../src/diagnosis/read.ts";

const EXCERPT_CHARS = 8000;
const caseSchema = z.object({ set: z.string(), log: z.string(), repo: z.string(), lines: z.array(z.string()).min(1) });

interface Result {
  set: string;
  heldOut: boolean;
  recall: number;
  tail: number;
}

/** A third of the repositories, chosen by name, are kept out of tuning. */
function isHeldOut(repo: string): boolean {
  return createHash("sha256").update(repo.toLowerCase()).digest().readUInt8(0) % 3 === 0;
}

async function tailOf(path: string): Promise<string> {
  let tail = "";
  for await (const block of readBlocks(createReadStream(path))) {
    const lines = toLines(block, (text) => text).map((line) => `\n${line.text}`);
    tail = (tail + lines.join("")).slice(-EXCERPT_CHARS);
  }
  return tail;
}

function mean(results: Result[], field: "recall" | "tail"): string {
  if (results.length === 0) return "-";
  return (results.reduce((sum, result) => sum + result[field], 0) / results.length).toFixed(3);
}

const { positionals, values } = parseArgs({ allowPositionals: true, options: { misses: { type: "boolean" } } });
const [folder] = positionals;
if (folder === undefined) {
  console.error("Usage: npm run bench:diagnosis -- DIR [--misses]");
  process.exit(2);
}

const redact = createRedactor();
const results: Result[] = [];
for (const row of readFileSync(join(folder, "cases.jsonl"), "utf8").trim().split("\n")) {
  const { set, log, repo, lines } = caseSchema.parse(JSON.parse(row));
  const path = join(folder, log);
  const { excerpt } = await diagnose(createReadStream(path), { redact });
  if (excerpt.length > EXCERPT_CHARS) throw new Error(`${log}: the excerpt has ${excerpt.length} characters`);
  const recallIn = (text: string): number => lines.filter((line) => text.includes(line)).length / lines.length;
  const result = { set, heldOut: isHeldOut(repo), recall: recallIn(excerpt), tail: recallIn(await tailOf(path)) };
  results.push(result);
  // Only the tuning part is ever itemised.
  if (values.misses && !result.heldOut && result.recall < 1) console.error(`${result.recall.toFixed(2)} ${log}`);
}

const PARTS: Record<string, (result: Result) => boolean> = {
  all: () => true,
  tuning: (result) => !result.heldOut,
  "held out": (result) => result.heldOut,
};
console.log("| set | part | logs | excerpt | tail |\n|---|---|---|---|---|");
for (const set of [...new Set(results.map((result) => result.set))].sort()) {
  for (const [name, holds] of Object.entries(PARTS)) {
    const part = results.filter((result) => result.set === set && holds(result));
    console.log(`| ${set} | ${name} | ${part.length} | ${mean(part, "recall")} | ${mean(part, "tail")} |`);
  }
}
