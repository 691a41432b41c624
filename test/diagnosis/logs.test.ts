import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { InputError } from "../../src/core/errors.ts";
import { createRedactor } from "../../src/core/redact.ts";
import { diagnose, diagnoseText } from "../../src/diagnosis/diagnose.ts";
import { MAX_LOG_BYTES } from "../../src/diagnosis/read.ts";
import { Sieve } from "../../src/diagnosis/sieve.ts";
import { capture, chunks, diagnoseLog, failed, job, redact, step } from "./support.ts";

const passing = (count) => Array.from({ length: count }, (_, n) => `  ✓ handles error number ${n} (3 ms)`).join("\n");
const ERROR = "src/cart.ts(2,9): error TS2322: Type 'number' is not assignable to type 'string'.";
const action = (name, output) => `##[group]Run ${name}\nwith:\n  node-version: 20\n##[endgroup]\n${output}`;

describe("steps", () => {
  it("gives the failing script whole, with the scripts before it", async () => {
    const script = "for f in src/*; do\n  tsc $f\ndone";
    const diagnosis = await diagnoseLog(
      job(
        action("actions/checkout@v4", ""),
        step("npm ci", "error: harmless"),
        step(script, ERROR, 2),
        step("echo bye"),
      ),
    );
    expect(diagnosis).toMatchObject({ command: script, earlierCommands: ["npm ci"], exitCode: 2 });
    expect(diagnosis.findings.map((finding) => finding.location)).toEqual(["src/cart.ts:2"]);
  });

  it("names a failing action, and gives no command", async () => {
    const diagnosis = await diagnoseLog(
      job(action("actions/setup-node@v4", "##[error]Unable to find Node version 99")),
    );
    expect([diagnosis.action, diagnosis.command]).toEqual(["actions/setup-node@v4", undefined]);
    expect(diagnosis.findings[0].title).toBe("Unable to find Node version 99");
  });

  it("does not take a tool's own group for a step", async () => {
    expect((await failed("make check", `##[group]Run the compiler\n${ERROR}\n##[endgroup]`)).command).toBe(
      "make check",
    );
  });

  it("follows Travis's commands", async () => {
    const log = `$ make\nThe command "make" exited with 0.\n$ tsc\n${ERROR}\nThe command "tsc" exited with 2.\n`;
    expect(await diagnoseLog(log)).toMatchObject({ command: "tsc", earlierCommands: ["make"], exitCode: 2 });
  });
});

it("keeps the spacing of a command that ran here", () => {
  const output = "AssertionError: 'a  b' != 'a b'\n    return a\n           ^";
  expect(diagnoseText(output, { redact, command: "pytest", exitCode: 1 }).excerpt).toBe(output);
});

describe("findings", () => {
  it("come from an unknown tool too, cause before echo", async () => {
    const output =
      "checking\nERROR in docs/guide.rst:14 the link has no target\nBuild failed\nmake: *** [docs] Error 1";
    expect((await failed("make docs", output)).findings).toMatchObject([
      { title: "ERROR in docs/guide.rst:14 the link has no target", location: "docs/guide.rst:14", tool: "unknown" },
    ]);
  });

  it.each([
    ["npm run format:check", "format"],
    ["make lint", "lint"],
    ["make", "build"],
  ])("in a compiler's style, from %s, are of the category %s", async (command, category) => {
    expect((await failed(command, "src/a.js:5: error: stray blank")).category).toBe(category);
  });

  it("are bounded, while every unformatted file is named", async () => {
    const output = Array.from({ length: 80 }, (_, n) => `would reformat app/m${n}.py`).join("\n");
    const { findings, findingsLeftOut, unformatted } = await failed("black --check .", output);
    expect([findings.length, findingsLeftOut, unformatted.length]).toEqual([50, 30, 80]);
  });

  it("are none for a job that passed", async () => {
    expect((await diagnoseLog(job(step("npm test", passing(5))))).findings).toEqual([]);
  });
});

describe("the excerpt", () => {
  it("holds a cause that lies megabytes from both ends", async () => {
    const diagnosis = await diagnoseLog(
      job(step("npm ci"), step("npm test", `${passing(40_000)}\n${ERROR}\n${passing(40_000)}`, 1)),
    );
    expect(diagnosis.excerpt).toContain(ERROR);
    expect(diagnosis).toMatchObject({ command: "npm test", earlierCommands: ["npm ci"], category: "build" });
  });

  it("holds the failure when a later step prints megabytes", async () => {
    const diagnosis = await diagnoseLog(job(step("./check", "the totals differ", 3), step("cat log", passing(40_000))));
    expect(diagnosis).toMatchObject({ exitCode: 3, findings: [{ title: "the totals differ" }] });
  });

  it("masks secrets, as every other field does", async () => {
    const token = `ghp_${"a1B2".repeat(9)}`;
    const log = job(step(`deploy ${token}`, `error: bad login hunter2-\x1b[1mcanary\x1b[0m with ${token}`, 1));
    const text = JSON.stringify(await diagnoseLog(log, { redact: createRedactor(["hunter2-canary"]) }));
    expect(text).toContain("bad login");
    expect(text).not.toMatch(/ghp_|canary/);
  });
});

describe("input", () => {
  const log = job(step("npx jest", capture("jest"), 1));

  it.each([
    ["CRLF", Buffer.from(log.replaceAll("\n", "\r\n"))],
    ["carriage returns", Buffer.from(log.replaceAll("\n", "\r"))],
    ["UTF-16LE", Buffer.from(log, "utf16le")],
    ["UTF-16BE without a mark", Buffer.from(log.slice(1), "utf16le").swap16()],
    ["gzip", gzipSync(log)],
  ])("reads the same with %s, in pieces of any size", async (_, bytes) => {
    const clean = await diagnoseLog(log);
    for (const size of [1, 7, 4096]) expect(await diagnose(chunks(bytes, size), { redact })).toEqual(clean);
  });

  it("may be empty", async () => {
    expect(await diagnoseLog("")).toMatchObject({ category: "unknown", excerpt: "", findings: [] });
  });

  it("may hold a line of 50 MB", async () => {
    const { findings } = await diagnoseLog(`${"x".repeat(50e6)}\n${ERROR}`);
    expect(findings.map((finding) => finding.location)).toEqual(["src/cart.ts:2"]);
  });

  it.each([
    ["binary data", Buffer.from(Array.from({ length: 4000 }, (_, n) => (n * 151) % 256))],
    ["zip archive", Buffer.from("PK\x03\x04 and so on")],
    ["gzip data is damaged", gzipSync(log).subarray(0, 200)],
  ])("is refused with the words %j", async (words, bytes) => {
    await expect(diagnoseLog(bytes)).rejects.toThrow(
      expect.objectContaining({ name: InputError.name, message: expect.stringContaining(words) }),
    );
  });

  it("is refused past the size limit, and its source is closed", async () => {
    let closed = false;
    async function* huge() {
      try {
        yield Buffer.alloc(2000, "a\n");
        yield { length: MAX_LOG_BYTES };
      } finally {
        closed = true;
      }
    }
    await expect(diagnose(huge(), { redact })).rejects.toThrow("2 GiB");
    expect(closed).toBe(true);
  });

  it("passes on a fault of its source", async () => {
    async function* broken() {
      yield gzipSync(passing(5000)).subarray(0, 2000);
      throw new Error("the log has expired");
    }
    await expect(diagnose(broken(), { redact })).rejects.toThrow("the log has expired");
  });
});

describe("whatever the log holds", () => {
  const known = ["jest", "pytest", "go-test", "cargo-test", "node-tap"].flatMap((name) => capture(name).split("\n"));
  const plain = known.filter((line) => !line.includes("\x1b"));
  const line = fc.oneof(
    fc.constantFrom(...plain, ...step("make", "", 1).split("\n").slice(2), "##[group]Run a/b@v1"),
    fc.string(),
  );

  it("the excerpt is bounded and is made of the log's own lines", () => {
    fc.assert(
      fc.property(fc.array(line, { maxLength: 600, size: "max" }), (lines) => {
        const { excerpt, findings } = diagnoseText(lines.join("\n"), { redact: (text) => text });
        const own = lines.map((text) => text.replace(/\s+/g, " ").trim()).join("\n");
        expect(excerpt.length).toBeLessThanOrEqual(8000);
        expect(excerpt.split("\n").filter((text) => !own.includes(text))).toEqual([]);
        expect(new Set(findings.map((finding) => finding.fingerprint)).size).toBe(findings.length);
      }),
      { seed: 5, numRuns: 60 },
    );
  });

  it("the sieve keeps whole lines, in order, once each", () => {
    fc.assert(
      fc.property(
        fc.uniqueArray(fc.nat(59_999), { maxLength: 40 }),
        fc.integer({ min: 5, max: 3000 }),
        (marks, size) => {
          const marked = new Map(marks.map((n, order) => [n, `error: ${"z".repeat(order + 1)}`]));
          const lines = Array.from({ length: 60_000 }, (_, n) => `${n} ${marked.get(n) ?? "é".repeat(n % 90)};`);
          const sieve = new Sieve();
          for (let at = 0; at < lines.length; at += size) sieve.push(`${lines.slice(at, at + size).join("\n")}\n`);
          const kept = sieve.end().split("\n").slice(0, -1);
          const numbers = kept.map((text) => Number.parseInt(text, 10));
          expect(
            kept.every((text, at) => text === lines[numbers[at]] && (at === 0 || numbers[at] > numbers[at - 1])),
          ).toBe(true);
          expect([...marks, 59_999].filter((n) => !numbers.includes(n))).toEqual([]);
        },
      ),
      { seed: 5, numRuns: 8 },
    );
  });
});
