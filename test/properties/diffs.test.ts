import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, it } from "vitest";
import { replacePayloads } from "../../src/core/binary-patch.ts";
import { digest } from "../../src/core/text.ts";
import { makeRepository, scratchFolder } from "../support/repository.ts";
import { openClone } from "../support/workspace.ts";

const name = fc
  .array(fc.constantFrom(" ", '"', "\n", "\t", "\\", "語", "-", ":", "*", " b", "diff --git a"), { maxLength: 4 })
  .map((parts) => parts.join(""));
const line = fc.constantFrom("", "a", "b", "+++ b/x", "@@ -1 +1 @@", "diff --git a/x b/x", ":100644 A", "c\r", "語");
const text = fc.tuple(fc.array(line), fc.constantFrom("", "\n")).map(([lines, end]) => lines.join("\n") + end);
const binary = fc.uint8Array({ maxLength: 200 }).map((bytes) => Buffer.from([0, ...bytes]));
const content = fc.oneof({ weight: 4, arbitrary: text }, binary, fc.constant(null));

// Git is slow to start, so all the cases are files of one commit. Opening lines of its own keep each from being a rename.
const CASES = fc
  .sample(fc.tuple(name, content, content), { seed: 13, numRuns: 120 })
  .map(([odd, ...sides], at) => {
    const own = (side) =>
      side === null
        ? null
        : Buffer.concat([
            Buffer.from(`${Array.from({ length: 8 }, (_, n) => digest(`${at} ${n}`, 40)).join("\n")}\n`),
            Buffer.from(side),
          ]);
    return { path: `${odd}${at}`, before: own(sides[0]), after: own(sides[1]) };
  })
  .filter(({ before, after }) => (before && after ? !before.equals(after) : before !== after));

async function change() {
  const existing = CASES.filter(({ before }) => before).map(({ path, before }) => [path, before]);
  const repository = makeRepository(Object.fromEntries(existing));
  repository.commit(Object.fromEntries(CASES.map(({ path, after }) => [path, after])));
  return { repository, git: (await openClone(repository)).git };
}

it("gives each file its own name, status, kind and lines, whatever stands beside it", async () => {
  const { git } = await change();
  const diffs = await git.diff("HEAD~", "HEAD");
  expect(diffs.map(({ path }) => path).sort()).toEqual(CASES.map(({ path }) => path).sort());
  const linesIn = (bytes) => bytes?.toString().replace(/\n$/, "").split("\n") ?? [];
  for (const { path, before, after } of CASES) {
    const diff = diffs.find((each) => each.path === path);
    const kind = before?.includes(0) || after?.includes(0) ? "binary" : "text";
    expect(diff).toMatchObject({ kind, status: !before ? "added" : after ? "modified" : "deleted" });
    if (kind === "binary") continue;
    const [old, now] = [linesIn(before), linesIn(after)];
    expect(diff.added - diff.removed).toBe(now.length - old.length);
    for (const { text: said, oldLine, newLine } of diff.hunks.flatMap(({ lines }) => lines)) {
      if (oldLine) expect(said).toBe(old[oldLine - 1]);
      if (newLine) expect(said).toBe(now[newLine - 1]);
    }
  }
});

it("writes a patch that gives the same bytes when applied, and reads its binary parts back", async () => {
  const { repository, git } = await change();
  const patch = await git.patch("HEAD~", "HEAD");
  const file = join(scratchFolder(), "change.patch");
  writeFileSync(file, patch);
  repository.git("switch", "--quiet", "--detach", "HEAD~");
  repository.git("apply", "--whitespace=nowarn", file);
  for (const { path, after } of CASES.filter((each) => each.after)) {
    expect(readFileSync(join(repository.folder, path))).toEqual(after);
  }

  const payloads = [];
  replacePayloads(patch, (_, bytes) => String(payloads.push(bytes.toString("hex"))));
  const added = CASES.filter(({ before, after }) => !before && after.includes(0));
  expect(added.length).toBeGreaterThan(2);
  expect(payloads).toEqual(expect.arrayContaining(added.map(({ after }) => after.toString("hex"))));
});
