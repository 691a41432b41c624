import { runInNewContext } from "node:vm";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { digestOfLines } from "../../src/review/consolidate/anchor.ts";
import { applySuggestion, insertIntentional } from "../../src/review/triage/edits.ts";

const target = (path, line, more = {}) => ({ place: { path, first: line, last: line }, ...more });
const outcome = (result) => (result.kind === "edited" ? result.content.toString() : result.kind);
const accept = (path, source, line, more = {}) =>
  outcome(insertIntentional(Buffer.from(source), target(path, line, more), "why"));
const MARK = "INTENTIONAL(why)";

describe("writing an INTENTIONAL comment", () => {
  test.each([
    ["a.ts", "if (a) {\n\tb();\n}", 2, `if (a) {\n\t// ${MARK}\n\tb();\n}`],
    ["a.py", "a = 1\r\nb = 2\r\n", 2, `a = 1\r\n# ${MARK}\r\nb = 2\r\n`],
    ["a.sql", "\ufeffselect 1", 1, `\ufeff-- ${MARK}\nselect 1`],
    ["a.css", "a {}\n", 1, `/* ${MARK} */\na {}\n`],
    ["a.html", "<p>\n<script>\nx()\n", 1, `<!-- ${MARK} -->\n<p>\n<script>\nx()\n`],
    ["a.html", "<p>\n<script>\nx()\n", 3, `<p>\n<script>\n// ${MARK}\nx()\n`],
    ["a.tsx", "(\n <p>\n  <b />\n </p>\n)", 3, `(\n <p>\n  {/* ${MARK} */}\n  <b />\n </p>\n)`],
    ["a.tsx", "(\n <p>\n  <b />\n </p>\n)", 2, `(\n // ${MARK}\n <p>\n  <b />\n </p>\n)`],
    ["bin/run", "#!/bin/sh\nrun\n", 1, `#!/bin/sh\n# ${MARK}\nrun\n`],
    ["Dockerfile", "RUN a \\\n  b\n", 2, `# ${MARK}\nRUN a \\\n  b\n`],
    ["a.py", 'q = """\nselect\n"""\n', 2, `# ${MARK}\nq = """\nselect\n"""\n`],
    ["a.js", "// `\nq = `\nselect\n`;\n", 3, `// \`\n// ${MARK}\nq = \`\nselect\n\`;\n`],
    ["a.rs", 'let q = "a\nb";\nrun();\n', 3, `let q = "a\nb";\n// ${MARK}\nrun();\n`],
    ["a.sh", "cat <<EOF\ntext\nEOF\n", 2, `# ${MARK}\ncat <<EOF\ntext\nEOF\n`],
    ["a.yml", "a:\n  b: |\n    text\n", 3, `a:\n  # ${MARK}\n  b: |\n    text\n`],
    ["a.yml", "a: |\n  text\nb: 1\n", 3, `a: |\n  text\n# ${MARK}\nb: 1\n`],
    ["a.py", 'q = """\n1\n2\n3\n4\n"""\n', 5, "refused"],
    ["a.json", "{}\n", 1, "refused"],
    ["a.ts", "a\0b\n", 1, "refused"],
    ["a.ts", "a();\n", 9, "refused"],
  ])("in %s, %j at line %i", (path, source, line, expected) => {
    expect(accept(path, source, line)).toBe(expected);
  });

  test.each([
    ["Latin-1", (text) => Buffer.from(text, "latin1")],
    ["UTF-16", (text) => Buffer.from(`\ufeff${text}`, "utf16le")],
    ["big-endian UTF-16", (text) => Buffer.from(`\ufeff${text}`, "utf16le").swap16()],
  ])("keeps the bytes of a file in %s", (_, encode) => {
    const result = insertIntentional(encode("caf\xe9\nb\r\nc"), target("a.c", 2), "why");
    expect(result.content).toEqual(encode(`caf\xe9\n// ${MARK}\r\nb\r\nc`));
  });

  test("follows code that moved, once, and refuses code that is gone", () => {
    const digest = digestOfLines(["b();"], { first: 1, last: 1 });
    for (const anchor of [{ quote: "b()" }, { digest }]) {
      const once = accept("a.ts", "x();\ny();\nb();\n", 1, anchor);
      expect(once).toBe(`x();\ny();\n// ${MARK}\nb();\n`);
      expect(accept("a.ts", once, 1, anchor)).toBe("already-there");
      expect(accept("a.ts", "c();\n", 1, anchor)).toBe("refused");
    }
  });

  test("no reason can leave its comment, and a second call changes nothing", () => {
    const piece = fc.constantFrom(
      "*/",
      "*",
      "/",
      "-->",
      "-",
      "\n",
      "\r",
      "\u2028",
      "(",
      ")",
      "\\",
      "x=2",
      " ",
      "</script>",
    );
    const reasons = fc.array(piece, { maxLength: 12 }).map((pieces) => `${pieces.join("")}a${pieces.join("")}`);
    const property = fc.property(reasons, fc.constantFrom("a.js", "a.css", "a.xml"), (reason, path) => {
      const { content } = insertIntentional(Buffer.from("x = 1\n"), target(path, 1), reason);
      const [comment, ...rest] = content.toString().split("\n");
      expect(rest).toEqual(["x = 1", ""]);
      if (path === "a.xml") expect(comment.slice(4, -3)).not.toContain("--");
      else expect(runInNewContext(comment)).toBeUndefined();
      expect(insertIntentional(content, target(path, 1), reason).kind).toBe("already-there");
    });
    fc.assert(property, { seed: 1, numRuns: 200 });
  });
});

describe("applying a suggestion", () => {
  const fix = (source, more, suggestion) =>
    outcome(applySuggestion(Buffer.from(source), target("a.ts", 2, more), suggestion));

  test("keeps line endings and a missing final newline", () => {
    expect(fix("a\r\nb", { quote: "b" }, "c\nd\n")).toBe("a\r\nc\r\nd");
  });

  test("is not repeated when it holds the old line", () => {
    const once = fix("a\nb\n", { quote: "b" }, "guard\nb");
    expect([once, fix(once, { quote: "b" }, "guard\nb")]).toEqual(["a\nguard\nb\n", "already-there"]);
  });

  test("needs proof that the lines are those that were reviewed", () => {
    const digest = digestOfLines(["b"], { first: 1, last: 1 });
    expect(fix("a\nb + more\n", { quote: "b" }, "c")).toBe("refused");
    expect(fix("a\nb\n", {}, "c")).toBe("refused");
    expect(fix("b\na\nb\n", { digest }, "c")).toBe("refused");
    expect(fix("a\na\nb\n", { digest }, "c")).toBe("a\na\nc\n");
  });
});
