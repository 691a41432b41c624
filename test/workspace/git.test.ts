import { chmodSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { makeRepository, scratchFolder } from "../support/repository.ts";
import { openClone } from "../support/workspace.ts";
import { AUTHOR } from "./servers.ts";

const ODD_NAMES = ["Ávila/pay.py", "日本語.ts", "a b/c.ts", 'q"x.ts', "-rf.ts", "*.ts", ":(top)x", "line\nbreak.ts"];
const numbered = (count, stem = "line") => Array.from({ length: count }, (_, at) => `${stem} ${at + 1}\n`).join("");
const pointer = (digit) => `version https://git-lfs.github.com/spec/v1\noid sha256:${digit.repeat(64)}\nsize 12\n`;
const text = async (clone, path) => (await clone.files.read(path))?.toString();
const write = (clone, path, content) => clone.files.write(path, Buffer.from(content));
const changed = async (clone, from = "HEAD", to = undefined) =>
  (await clone.git.diff(from, to)).map(({ path }) => path);

describe("a clone's git", () => {
  it("takes odd file names literally everywhere", async () => {
    const clone = await openClone(makeRepository(Object.fromEntries(ODD_NAMES.map((name) => [name, "old\n"]))));
    for (const name of ODD_NAMES) await write(clone, name, "new\n");
    expect((await clone.files.list()).sort()).toEqual([...ODD_NAMES].sort());
    expect((await changed(clone)).sort()).toEqual([...ODD_NAMES].sort());
    expect((await clone.files.search("new")).map(({ path }) => path).sort()).toEqual([...ODD_NAMES].sort());

    await clone.git.restore(["*.ts", "a b"]);
    const commit = await clone.git.commit("Fix -rf\n\n# kept", AUTHOR, ["-rf.ts", ":(top)x"]);
    expect(await changed(clone, "HEAD~", "HEAD")).toEqual(["-rf.ts", ":(top)x"]);
    expect(await changed(clone)).toHaveLength(4);
    expect((await clone.git.readAt(commit, "-rf.ts")).toString()).toBe("new\n");
    expect(await clone.git.log("HEAD", { limit: 1, path: "-rf.ts" })).toMatchObject([
      { sha: commit, authorName: AUTHOR.name, message: "Fix -rf\n\n# kept" },
    ]);
    expect(await clone.git.resolve("--all")).toBeUndefined();
    await expect(clone.git.log("--output=x")).rejects.toThrow("not a revision");
  });

  it("keeps bytes and modes whatever .gitattributes says, and gives one-line diffs", async () => {
    const latin = (word) => Buffer.from(`café\n${word}\n`, "latin1");
    const versions = (word) => ({
      "crlf.txt": `a\r\n${word}\r\nc\r\n`,
      "bom.txt": `\ufeffa\n${word}\n`,
      "bare.txt": `a\n${word}`,
      "latin.txt": latin(word),
      "run.sh": `echo $Id$\n${word}\n`,
    });
    const repository = makeRepository({ ...versions("old"), "logo.bin": Buffer.from([0, 13, 10, 255]) });
    chmodSync(join(repository.folder, "run.sh"), 0o755);
    repository.commit({});
    writeFileSync(
      join(repository.folder, ".gitattributes"),
      "* text eol=crlf ident -diff\nlatin.txt working-tree-encoding=UTF-16\n",
    );
    repository.git("add", ".gitattributes");
    repository.git("commit", "-m", "Add attributes");
    const clone = await openClone(repository);
    expect(await clone.files.read("run.sh")).toEqual(Buffer.from("echo $Id$\nold\n"));

    for (const [path, content] of Object.entries(versions("new"))) await write(clone, path, content);
    const diffs = await clone.git.diff("HEAD");
    expect(diffs.map(({ added, removed }) => [added, removed])).toEqual(Array(5).fill([1, 1]));
    const patch = await clone.git.patch("HEAD");
    const commit = await clone.git.commit("Fix", AUTHOR);
    for (const [path, content] of Object.entries(versions("new"))) {
      expect(await clone.git.readAt(commit, path)).toEqual(Buffer.from(content));
    }
    expect((await clone.git.diff("HEAD~", commit)).find(({ path }) => path === "run.sh").mode).toBe("100755");

    const file = join(scratchFolder(), "fix.patch");
    writeFileSync(file, patch);
    repository.git("apply", "--cached", file);
    expect(repository.git("write-tree")).toBe(await clone.git.treeOf(commit));
  });

  it("tells renames, deletions, binaries, links and changes of type apart", async () => {
    const [moved, edited] = [numbered(20, "moved"), numbered(20)];
    const repository = makeRepository({
      "a.ts": moved,
      "b.ts": edited,
      "gone.ts": "bye\n",
      link: "file\n",
      "z.ts": "1\n",
    });
    repository.commit({ link: null });
    symlinkSync("z.ts", join(repository.folder, "link"));
    repository.commit({
      "a.ts": null,
      "moved.ts": moved,
      "b.ts": null,
      "c.ts": edited.replace("line 10\n", "diff --git a/x b/x\n"),
      "gone.ts": null,
      "new.png": Buffer.from([137, 80, 0, 1]),
      "z.ts": "2\n",
    });
    const diffs = await (await openClone(repository)).git.diff("HEAD~2", "HEAD");
    expect(diffs).toMatchObject([
      { path: "c.ts", oldPath: "b.ts", status: "renamed", added: 1, removed: 1 },
      { path: "gone.ts", status: "deleted", mode: "000000", removed: 1 },
      { path: "link", kind: "symlink", hunks: [] },
      { path: "moved.ts", oldPath: "a.ts", status: "renamed", hunks: [] },
      { path: "new.png", status: "added", kind: "binary" },
      {
        path: "z.ts",
        hunks: [
          {
            lines: [
              { text: "1", oldLine: 1 },
              { text: "2", newLine: 1 },
            ],
          },
        ],
      },
    ]);
    expect(diffs[0].hunks[0].lines).toContainEqual({ kind: "added", text: "diff --git a/x b/x", newLine: 10 });
  });

  it("gives hunks that rebuild any new text from the old", async () => {
    const line = fc.constantFrom(
      "",
      "a",
      "b",
      "+a",
      "-b",
      "--- a/x",
      "@@ -1 +1 @@",
      "diff --git a b",
      "\\ No",
      "c\r",
      "Binary files ",
    );
    const cases = fc.sample(fc.tuple(fc.array(line, { maxLength: 30 }), fc.array(line, { maxLength: 30 })), {
      seed: 7,
      numRuns: 150,
    });
    const side = (which) =>
      Object.fromEntries(cases.map((pair, at) => [`${at}`, pair[which].map((it) => `${it}\n`).join("")]));
    const repository = makeRepository(side(0));
    repository.commit(side(1));
    const diffs = await (await openClone(repository)).git.diff("HEAD~", "HEAD");
    expect(diffs.length).toBeGreaterThan(100);
    for (const { path, hunks } of diffs) {
      const [before, after] = cases[path];
      const lines = hunks.flatMap((hunk) => hunk.lines);
      const rebuilt = before.filter((_, at) => !lines.some((it) => it.kind === "removed" && it.oldLine === at + 1));
      for (const it of lines) if (it.kind === "added") rebuilt.splice(it.newLine - 1, 0, it.text);
      expect(rebuilt).toEqual(after);
    }
  });

  it("names LFS files and submodules as such, and commits no edit to them", async () => {
    const repository = makeRepository({
      ".gitattributes": "*.csv filter=lfs\n",
      ".gitmodules": '[submodule "lib"]\npath = lib\nurl = ../lib\n',
      "data.csv": pointer("a"),
    });
    const bump = (digit) => {
      repository.git("update-index", "--add", "--cacheinfo", `160000,${digit.repeat(40)},lib`);
      repository.git("commit", "-m", "Bump");
    };
    bump("1");
    writeFileSync(join(repository.folder, "data.csv"), pointer("b"));
    repository.git("add", "data.csv");
    bump("2");
    const clone = await openClone(repository);
    expect((await clone.git.diff("HEAD~", "HEAD")).map(({ kind }) => kind)).toEqual(["lfs", "submodule"]);

    await write(clone, "data.csv", "real,data\n");
    await write(clone, "code.ts", "fixed\n");
    await expect(write(clone, "lib/x.ts", "lost")).rejects.toThrow("submodule");
    expect(await clone.git.diff("HEAD")).toMatchObject([{ kind: "text" }, { path: "data.csv", kind: "lfs" }]);
    await clone.git.commit("Fix", AUTHOR);
    expect(await changed(clone, "HEAD~", "HEAD")).toEqual(["code.ts"]);
  });

  it("commits and moves before any file is checked out, and sees each later change", async () => {
    const repository = makeRepository({ "a.txt": "one\n" });
    const first = repository.git("rev-parse", "HEAD");
    writeFileSync(join(repository.folder, "b.txt"), "two\n");
    repository.git("add", ".");
    repository.git("commit", "-m", "Second");
    const clone = await openClone(repository);
    const back = await clone.git.commitTree(first, "HEAD", "Go back", AUTHOR);
    expect(await clone.files.list()).toEqual(["a.txt", "b.txt"]);
    await clone.git.reset(back);
    expect([await clone.files.list(), await changed(clone, "HEAD^", "HEAD")]).toEqual([["a.txt"], ["b.txt"]]);
    expect((await clone.run("ls; git status --short; git rev-parse HEAD")).output).toBe(`a.txt\n${back}\n`);

    const edits = [
      () => clone.run("echo ONE > a.txt"),
      () => write(clone, "a.txt", "1\n"),
      () => clone.files.remove("a.txt"),
    ];
    for (const edit of edits) {
      expect(await changed(clone)).toEqual([]);
      await edit();
      expect(await changed(clone)).toEqual(["a.txt"]);
      await clone.git.reset(back);
      expect(await text(clone, "a.txt")).toBe("one\n");
    }
  });

  it("never counts dependencies or build output as changes, and keeps them over a reset", async () => {
    const clone = await openClone(makeRepository({ "Cargo.toml": "", ".gitignore": "!*\n", "src/a.rs": "" }));
    const litter = ["node_modules/x/i.js", "target/debug/a", ".venv/bin/python", "src/__pycache__/a.pyc", "Cargo.lock"];
    const made = [...litter, "src/target/mod.rs"].join(" ");
    await clone.run(`for f in ${made}; do mkdir -p $(dirname $f); echo x > $f; done; echo y > $'src/\\xff.rs'`);
    expect(await changed(clone)).toEqual(["src/target/mod.rs", "src/\ufffd.rs"]);
    await clone.git.reset("HEAD");
    expect((await clone.run(`ls ${litter.join(" ")} >/dev/null; ls src`)).output).toBe("__pycache__\na.rs\n");
    expect(await clone.git.commit("Nothing", AUTHOR)).toBeUndefined();
  });

  it("moves commits between clones, and leaves the tree as it was after a conflict", async () => {
    const repository = makeRepository({ "a.txt": numbered(20) });
    const base = repository.git("rev-parse", "HEAD");
    const [stream, merger] = await Promise.all([openClone(repository), openClone(repository)]);
    await write(stream, "a.txt", numbered(20).replace("line 2\n", "two\n"));
    await write(stream, "new.txt", "new\n");
    const first = await stream.git.commit("First", AUTHOR);
    await write(stream, "a.txt", (await text(stream, "a.txt")).replace("line 19", "theirs"));
    await write(stream, "other.txt", "other\n");
    const second = await stream.git.commit("Second", AUTHOR);

    await merger.git.unbundle(await stream.git.bundle(base, second));
    await write(merger, "a.txt", numbered(20).replace("line 19", "ours"));
    expect(await merger.git.pick(first)).toBe("applied");
    expect(await merger.git.pick(first)).toBe("empty");
    const before = await merger.git.checkpoint();
    expect(await merger.git.pick(second)).toBe("conflict");
    expect(await merger.git.checkpoint()).toBe(before);
    expect(await text(merger, "a.txt")).toMatch(/two\n.*ours\n/s);
    await merger.git.commit("Both", AUTHOR);
    expect(await changed(merger, base, "HEAD")).toEqual(["a.txt", "new.txt"]);
  });

  it("merges, lists conflicts, and concludes with two parents", async () => {
    const repository = makeRepository({ "a b.txt": "base\n", "c.txt": "base\n" });
    const theirs = repository.commit({ "a b.txt": "theirs\n", "c.txt": "theirs\n" });
    repository.git("checkout", "-b", "topic", "HEAD~");
    const ours = repository.commit({ "a b.txt": "ours\n" });
    const clone = await openClone(repository);
    expect(await clone.git.mergeBase(ours, "refs/heads/main")).toBe(await clone.git.resolve("HEAD~"));
    expect(await clone.git.merge(theirs)).toEqual(["a b.txt"]);
    await write(clone, "a b.txt", "wrong\n");
    await clone.git.restore(["a b.txt", "c.txt"]);
    expect(await text(clone, "a b.txt")).toContain("<<<<<<<");
    await write(clone, "a b.txt", "both\n");
    expect(await changed(clone)).toEqual(["a b.txt", "c.txt"]);
    const merge = await clone.git.commit("Merge", AUTHOR, ["a b.txt"]);
    expect((await clone.git.log(merge, { limit: 1 }))[0].parents).toEqual([ours, theirs]);
    expect((await clone.git.readAt(merge, "c.txt")).toString()).toBe("theirs\n");
    expect(await clone.git.commit("Again", AUTHOR)).toBeUndefined();
  });
});

describe("a clone's files", () => {
  it("searches by pattern and glob, new files included", async () => {
    const clone = await openClone(makeRepository({ "src/a.ts": "one\r\ntotal(12)\r\n", "b.md": "total(3)\n" }));
    await write(clone, "src/deep/c.js", "total(4)\n");
    expect(await clone.files.search("total\\(\\d+", { glob: "*.{ts,js}" })).toEqual([
      { path: "src/a.ts", line: 2, text: "total(12)" },
      { path: "src/deep/c.js", line: 1, text: "total(4)" },
    ]);
    expect(await clone.files.search("total(", { literal: true, limit: 2 })).toHaveLength(2);
    await expect(clone.files.search("total(")).rejects.toThrow("Bad search");
  });

  it("follows a link inside the clone, and no path or link out of it", async () => {
    const outside = scratchFolder();
    writeFileSync(join(outside, "key"), "canary");
    const clone = await openClone(makeRepository({ "docs/a.md": "inside\n", "src/key": "tracked\n" }));
    await clone.run(`ln -s docs/a.md ok; ln -s ${outside}/key abs; ln -s .. up; ln -s .git g; ln -s loop loop
      rm -r src; ln -s ${outside} src`);
    expect(await text(clone, "ok")).toBe("inside\n");
    for (const path of [
      "abs",
      "up/git/config",
      "g/config",
      "loop",
      "src/key",
      "../git/config",
      ".git/config",
      "a/.GIT/x",
      join(outside, "key"),
    ]) {
      await expect(clone.files.read(path), path).rejects.toThrow(/outside|loop/);
      await expect(write(clone, path, "x"), path).rejects.toThrow(/outside|loop/);
    }
    await expect(clone.files.remove("src/key")).rejects.toThrow("outside");
    expect(await clone.files.search("canary")).toEqual([]);
    expect(await clone.git.patch("HEAD")).not.toContain("canary");
    await clone.files.remove("abs");
    await clone.git.restore(["src/key"]);
    expect(await text(clone, "src/key")).toBe("tracked\n");
    expect(readFileSync(join(outside, "key"), "utf8")).toBe("canary");
  });
});
