import fc from "fast-check";
import { micromark } from "micromark";
import { gfm, gfmHtml } from "micromark-extension-gfm";
import { expect, it } from "vitest";
import { stripHidden, stripInvisible } from "../../src/core/hidden-text.ts";
import { blockText, codeBlock, codeSpan, fitBlocks, folded, inlineText } from "../../src/core/markdown.ts";

const PIECES = [
  ..."`|\\[]()!*_<>&#@/: \n\n-a",
  "``",
  "```",
  "~~~",
  "\n```suggestion\n",
  "<img src=x>",
  "<!--",
  "![a](//e.x/i)",
  "[a]: //e.x",
  "[a]",
  "https://e.x",
  "www.e.x",
  "@all",
  "&#64;all",
  "#12",
  "\n/merge",
  "\n    ",
  "\n- ",
  "\n> ",
  "\n-|-\n",
  "\u200b",
  "a@e.xy",
];
const hostile = fc.array(fc.constantFrom(...PIECES), { maxLength: 14, size: "max" }).map((parts) => parts.join(""));
const render = (markdown: string) =>
  micromark(markdown, { allowDangerousHtml: true, extensions: [gfm()], htmlExtensions: [gfmHtml()] });

it.each([
  ["a line", inlineText],
  ["a table cell", (text: string) => `|h|\n|-|\n| ${inlineText(text)} |`],
  ["a block", blockText],
  ["a code span", codeSpan],
  ["a code block", (text: string) => codeBlock(text, "suggestion")],
  ["a summary", (text: string) => folded(text, "body")],
])("renders nothing live from %s, and leaves nothing open", (_, wrap) => {
  const property = fc.property(hostile, (text) => {
    const html = render(`${wrap(text)}\n\nEND`);
    expect(html).toMatch(/<p>END<\/p>$/);
    expect(html).not.toContain('class="language-suggestion');
    expect(html.replace(/<code[^>]*>[^<]*<\/code>/g, "C")).not.toMatch(/<(?:a |img|!--)|@\w|#\d|(?:^|<p>)\/merge/m);
  });
  fc.assert(property, { seed: 1, numRuns: 700 });
});

it("escapes only what it must", () => {
  const plain = "Call `a<b>()` on snake_case when x < 3 (see error[E1]: a * b).";
  expect(inlineText(plain)).toBe(plain);
  expect(blockText("Ask @team, see #4.\n\n- **one**\n```js\na")).toBe(
    "Ask `@team`, see `#4`.\n\n- **one**\n```js\na\n```",
  );
});

it("cuts between blocks and counts the rest", () => {
  expect(fitBlocks(["aaaa", "bbbb", "cccc"], 15, (count) => `+${count}`)).toBe("aaaa\n\nbbbb\n\n+1");
  expect(fitBlocks(["aaaa", "bbbb"], 10, String)).toBe("aaaa\n\nbbbb");
});

it.each([
  "a<!-- evil\n```\nevil\n```\n-->b",
  "<!-- evil",
  "<div hidden><div>x</div>evil</div>",
  "[//]: # (evil)",
  '[x]: <> "evil"',
  "![evil](a.png)",
  '[a](b "evil")',
  '<img alt="evil">',
  "<div>\n```\n<!-- evil -->\n```",
  "\\`<!-- evil -->`",
  "```js evil\na\n```",
  "<?evil?>",
])("strips the hidden text of %j", (text) => {
  expect(stripHidden(text)).not.toContain("evil");
});

it("keeps code, prose and emoji", () => {
  const text = "`<!-- a -->` if a < b 👩‍💻 ⚠️\n```html\n<!-- b -->\n```\n[link](https://e.x)";
  expect(stripHidden(text)).toBe(text);
  expect(stripInvisible("a\u200b\u202e\u{e0041}\u0007b\n")).toBe("ab\n");
});
