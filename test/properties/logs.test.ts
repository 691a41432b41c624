import { readdirSync, readFileSync } from "node:fs";
import { Readable } from "node:stream";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { expect, it } from "vitest";
import { createRedactor } from "../../src/core/redact.ts";
import { diagnose, diagnoseText, searchLog } from "../../src/diagnosis/diagnose.ts";
import { GITHUB_TOKEN } from "../review/support.ts";

const SEEDED = { seed: 15, numRuns: 120 };
const CANARY = "canary-value-81d2c7";
const options = { redact: createRedactor([CANARY]) };

const CAPTURES = new URL("../diagnosis/captures/", import.meta.url);
const log = fc.constantFrom(
  ...readdirSync(CAPTURES).map((name) => readFileSync(new URL(name, CAPTURES), "utf8").trimEnd().split("\n")),
);

function inPieces(bytes, size) {
  return Readable.from(
    Array.from({ length: Math.ceil(bytes.length / size) }, (_, at) => bytes.subarray(at * size, (at + 1) * size)),
  );
}

it("gives one diagnosis however a log is stamped, coloured, encoded, compressed and cut into pieces", async () => {
  const dress = fc.record({
    stamp: fc.constantFrom("", "2025-10-17T11:23:49.1573737Z "),
    colour: fc.constantFrom("", "\x1b[31;1m"),
    end: fc.constantFrom("\n", "\r\n"),
    encode: fc.constantFrom(
      (text) => Buffer.from(text),
      (text) => Buffer.from(`\ufeff${text}`),
      (text) => Buffer.from(`\ufeff${text}`, "utf16le"),
      (text) => gzipSync(text),
    ),
    size: fc.integer({ min: 1, max: 5000 }),
  });
  const property = fc.asyncProperty(log, dress, async (lines, { stamp, colour, end, encode, size }) => {
    const bytes = encode(lines.map((line) => stamp + colour + line + end).join(""));
    expect(await diagnose(inPieces(bytes, size), options)).toEqual(diagnoseText(lines.join("\n"), options));
  });
  await fc.assert(property, SEEDED);
});

it("shows no secret, on whichever line it stands and though colour splits it", async () => {
  const secret = fc.constantFrom(CANARY, GITHUB_TOKEN);
  const property = fc.asyncProperty(log, secret, fc.nat(), fc.nat(18), async (lines, value, row, split) => {
    const at = row % lines.length;
    const text = lines.with(at, `${lines[at]} sent ${value.slice(0, split)}\x1b[0m${value.slice(split)}`).join("\n");
    const found = await searchLog(Readable.from([Buffer.from(text)]), " sent ", options);
    expect(found).toContain("sent [redacted]");
    expect(JSON.stringify([found, diagnoseText(text, options)])).not.toContain(value.slice(-12));
  });
  await fc.assert(property, SEEDED);
});
