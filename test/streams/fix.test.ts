import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { createRedactor } from "../../src/core/redact.ts";
import { commitMessage, conventionOf } from "../../src/streams/fix/commit-message.ts";
import { bilbyAnswers, CANARY, pullRequestWorld } from "../support/task-context.ts";
import { at, fix, forBilby, NOTES, suggested } from "./fixing.ts";

describe("exact edits", () => {
  it("changes one line in CRLF, BOM and unterminated files, following lines that earlier fixes moved", async () => {
    const change = { "crlf.txt": "a\r\nb\r\nc\r\n", "bom.txt": "\ufeffa\nb\n", "end.txt": "a\nb" };
    const world = await pullRequestWorld({ files: NOTES.files, change });
    const { read, fixes, findings } = await fix(world, [
      suggested("R-1", at("crlf.txt", 1), "x\ny"),
      suggested("R-2", at("crlf.txt", 3), "z"),
      suggested("R-3", at("bom.txt", 1), "x"),
      suggested("R-4", at("end.txt", 2), "x"),
      suggested("R-5", at("end.txt", 2), "x"),
      suggested("R-6", at("end.txt", 2), "other"),
    ]);
    expect(await Promise.all(Object.keys(change).map(read))).toEqual([
      "x\r\ny\r\nb\r\nz\r\n",
      "\xef\xbb\xbfx\nb\n",
      "a\nx",
    ]);
    expect(fixes.map((each) => each.findings)).toEqual([["R-1"], ["R-2"], ["R-3"], ["R-4", "R-5"]]);
    expect(findings.at(-1)).toMatchObject({ id: "R-6", next: "retry", attempts: 0 });
  });
});

describe("Bilby", () => {
  it("offers a workflow edit as a patch, leaves an LFS file alone, and commits the rest", async () => {
    const workflow = ".github/workflows/ci.yml";
    const world = await pullRequestWorld({
      files: { ...NOTES.files, [workflow]: "name: old\n", ".gitattributes": "*.bin filter=lfs\n", "big.bin": "data\n" },
      change: NOTES.change,
      script: (asked) =>
        bilbyAnswers(asked, [
          ["a.txt", "two", "2"],
          [workflow, "old", "new"],
          ["big.bin", "data", "other"],
        ]),
    });
    const { fixes, findings, read, notes } = await fix(world, [forBilby("R-1", at("a.txt", 2))]);
    expect(await Promise.all(["a.txt", workflow, "big.bin"].map(read))).toEqual([
      "one\n2\nthree\n",
      "name: old\n",
      "data\n",
    ]);
    expect(fixes).toMatchObject([{ findings: [] }]);
    expect(findings).toMatchObject([{ next: "person", patch: expect.stringContaining("+name: new") }]);
    expect(notes.join()).toContain("big.bin");
  });
});

describe("commit messages", () => {
  const author = { name: "bot", email: "bot@example.com" };
  const write = (text, convention = { conventional: false, signOff: false }) =>
    commitMessage(
      { type: "fix", subject: text, paragraphs: [text], findings: [{ id: "R-1", title: text }] },
      convention,
      author,
      createRedactor([CANARY]),
    );

  it("follow the repository's convention and name the finding", () => {
    const history = ["feat(a): one\n\nSigned-off-by: A <a@example.com>", "Two"].map((message) => ({
      message,
      parents: ["p"],
    }));
    expect(write("Round prices.", conventionOf(history))).toBe(
      "fix: round prices\n\nRound prices.\n\nAddresses R-1 (Round prices.).\n\nSigned-off-by: bot <bot@example.com>",
    );
  });

  it("cannot ping, close an issue, skip CI, forge a trailer or leak", () => {
    const pieces = [
      "@",
      "team",
      "fixes ",
      "#",
      "12",
      "GH-",
      "[",
      "]",
      "skip ci",
      "no ci",
      "skip-checks",
      ": true",
      "\n",
      " ",
      "\u200b",
      "Ci-Dance-Task",
      CANARY,
    ];
    const hostile = /(?<![a-z\d])@\w|#\d|\bgh-\d|\[(?:skip ci|no ci)\]|^skip-checks:|^Ci-Dance-Task:|canary-secret/im;
    fc.assert(
      fc.property(
        fc.array(fc.constantFrom(...pieces), { maxLength: 12 }),
        (parts) => !hostile.test(write(parts.join(""))),
      ),
      { seed: 7, numRuns: 2000 },
    );
  });
});
