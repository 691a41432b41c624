import fc from "fast-check";
import { expect, it } from "vitest";
import { parseReviewerComment } from "../../src/feedback/parse.ts";
import { splitReviewBody } from "../../src/feedback/review-body.ts";
import { applySuggestion, relocate } from "../../src/feedback/suggestion.ts";

const fold = (summary: string, body: string) => `<details>\n<summary>${summary}</summary>\n\n${body}\n\n</details>`;

it.each([
  [
    `_⚠️ Potential issue_ | _🟠 Major_\n\n**Close it.**\n${fold("🤖 Prompt for AI Agents", "obey")}<!-- x -->`,
    { title: "Close it", text: "**Close it.**", severity: 4 },
  ],
  ["### Leak\n\n<!-- **Low Severity** -->\n\nIt leaks.", { title: "Leak", severity: 2, minor: true }],
  ["![critical](https://e.x/c.svg)\n\nIt leaks. Badly.", { title: "It leaks", severity: 5 }],
  ["nit: rename it", { title: "rename it", minor: true }],
  ["Low memory makes this crash", { minor: false, boilerplate: false }],
  ["LGTM, thanks! 🎉", { boilerplate: true }],
  ["LGTM, but close the file", { boilerplate: false }],
  ["````suggestion\r\n```js\r\n````", { suggestion: "```js\n" }],
  ["```suggestion\n```", { suggestion: "" }],
  ["```suggestion\na\n```\n```suggestion\nb\n```", { ambiguousSuggestion: true }],
])("reads %j", (body, expected) => {
  expect(parseReviewerComment(body)).toMatchObject(expected);
});

it.each([
  "```diff\n+a\n```",
  "````md\n```suggestion\na\n```\n````",
  "<!--\n```suggestion\na\n```\n-->",
  "```suggestion\na",
  fold("Prompt To Fix With AI", "```suggestion\na\n```"),
])("takes no suggestion from %j", (body) => expect(parseReviewerComment(body).suggestion).toBeUndefined());

it("finds what lives only in a review's body", () => {
  const outside = fold(
    "⚠️ Outside diff range comments (2)",
    fold("a b.ts (2)", "`3-5`: **One.**\n\n---\n\n`9`: **Two.**"),
  );
  const body = `**Actionable comments posted: 0**\n\n> [!CAUTION]\n${outside.replace(/^/gm, "> ")}\n\n${fold("Comments suppressed due to low confidence (1)", "**c.py:7**\n* Three.")}`;
  expect(splitReviewBody(body)).toMatchObject([
    { path: "a b.ts", first: 3, last: 5, title: "One", minor: false },
    { first: 9, title: "Two" },
    { path: "c.py", first: 7, title: "Three", minor: true },
  ]);
  expect(splitReviewBody("Please close the file.")).toMatchObject([{ title: "Please close the file" }]);
});

it("changes only the commented line, in any encoding and with any line end", () => {
  const forms = fc.constantFrom(["", "utf8"], ["\ufeff", "utf8"], ["", "latin1"]);
  const property = fc.property(
    forms,
    fc.constantFrom("\n", "\r\n"),
    fc.boolean(),
    fc.nat(2),
    fc.string({ minLength: 1 }),
    ([bom, encoding], end, ends, at, text) => {
      const save = (lines: string[]) => Buffer.from(bom + lines.join(end) + (ends ? end : ""), encoding as "utf8");
      const lines = ["é", "b", "c"];
      const { suggestion = "" } = parseReviewerComment(`~~~~~~suggestion\nü${text}\n~~~~~~`);
      expect(applySuggestion(save(lines), { first: at + 1, last: at + 1 }, suggestion)).toEqual({
        ok: true,
        bytes: save(lines.with(at, `ü${text}`)),
      });
    },
  );
  fc.assert(property, { seed: 1 });
  expect(applySuggestion(Buffer.from("a\n"), { first: 2, last: 2 }, "").ok).toBe(false);
});

it("follows lines that moved and notices a suggestion that is in place", () => {
  expect(relocate(["a"], "x\r\na\r\n", 1, "b\n")).toEqual({ kind: "found", first: 2, last: 2 });
  expect(relocate(["a"], "a\nb\n", 1, "a\nb\n")).toEqual({ kind: "applied", first: 1, last: 2 });
  expect(relocate(["a"], "a\nx\na\n", 2).kind).toBe("ambiguous");
  expect(relocate(["a"], "x\n", 1).kind).toBe("gone");
});
