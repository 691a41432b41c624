/**
 * How well review bots' comments are read. Usage: npm run bench:comments -- DIR
 * DIR holds comments.jsonl, with `tool` and `body` on each line.
 *
 * What a body carries is judged without the parser: a suggestion by a CommonMark renderer, and a severity by a level
 * word in a label at the top, whatever the markup round it.
 */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { micromark } from "micromark";
import { z } from "zod";
import { decodeText } from "../src/core/decode.ts";
import { messageOf } from "../src/core/errors.ts";
import { parseReviewerComment } from "../src/feedback/parse.ts";

const LEAST_SHARE = 0.95;
const LEVELS: Record<string, number> = { critical: 5, p0: 5, high: 4, major: 4, p1: 4, medium: 3, p2: 3 };
const LEVEL_WORD = /(?<![a-z])(critical|high|major|medium|minor|low|trivial|nitpick|nit|p[0-3])(?![a-z])/i;
const commentSchema = z.object({ tool: z.string(), body: z.string() });
type Comment = z.infer<typeof commentSchema>;

function carriedSeverity(body: string): number | undefined {
  const top = body.split("\n").slice(0, 4);
  const labels = top.flatMap((line) => [
    ...(line.match(/!?\[[^\]]{1,20}\]|(?<!\w)_[^_]{1,20}_(?!\w)|\*\*[A-Z ]+\*\*|^\w+:/g) ?? []),
    ...(/severity/i.test(line) && line.length < 40 ? [line] : []),
  ]);
  const word = LEVEL_WORD.exec(labels.join(" "))?.[1]?.toLowerCase();
  return word === undefined ? undefined : (LEVELS[word] ?? 2);
}

function carriedSuggestions(body: string): string[] {
  const html = micromark(body.replaceAll("\r\n", "\n"));
  return [...html.matchAll(/<code class="language-suggestion">([^<]*)<\/code>/g)].map(([, code = ""]) =>
    code.replaceAll("&lt;", "<").replaceAll("&gt;", ">").replaceAll("&quot;", '"').replaceAll("&amp;", "&"),
  );
}

function score(comments: Comment[]): { row: Record<string, string | number>; passed: boolean } {
  const count = { severity: 0, severityFound: 0, suggestion: 0, suggestionFound: 0 };
  const faults = { "false severities": 0, "false suggestions": 0, "taken for boilerplate": 0, errors: 0 };
  for (const { body } of comments) {
    const [severity, suggestions] = [carriedSeverity(body), carriedSuggestions(body)];
    if (severity !== undefined) count.severity++;
    if (suggestions.length > 0) count.suggestion++;
    try {
      const parsed = parseReviewerComment(body);
      if (parsed.severity !== undefined) {
        if (parsed.severity === severity) count.severityFound++;
        else faults["false severities"]++;
      }
      if (parsed.suggestion !== undefined) {
        if (suggestions.includes(parsed.suggestion)) count.suggestionFound++;
        else faults["false suggestions"]++;
      }
      if (parsed.boilerplate) faults["taken for boilerplate"]++;
    } catch (error) {
      console.error(messageOf(error));
      faults.errors++;
    }
  }
  const share = (found: number, all: number): string =>
    all === 0 ? "none carried" : `${found}/${all} (${Math.round((100 * found) / all)}%)`;
  return {
    row: {
      bodies: comments.length,
      severity: share(count.severityFound, count.severity),
      suggestion: share(count.suggestionFound, count.suggestion),
      ...faults,
    },
    passed:
      count.severityFound >= count.severity * LEAST_SHARE &&
      count.suggestionFound >= count.suggestion * LEAST_SHARE &&
      Object.values(faults).every((faultCount) => faultCount === 0),
  };
}

function readComments(directory: string | undefined): Comment[] {
  try {
    if (directory === undefined) throw new Error("Usage: npm run bench:comments -- DIR");
    const lines = decodeText(readFileSync(join(directory, "comments.jsonl")))
      .trim()
      .split(/\n+/);
    return lines.map((line) => commentSchema.parse(JSON.parse(line)));
  } catch (error) {
    console.error(messageOf(error));
    process.exit(2);
  }
}

const comments = readComments(process.argv[2]);
const tools = [...new Set(comments.map(({ tool }) => tool))].sort();
const scores = [
  ...tools.map((name) => ({ name, ...score(comments.filter(({ tool }) => tool === name)) })),
  { name: "all", ...score(comments) },
];
console.table(Object.fromEntries(scores.map(({ name, row }) => [name, row])));
process.exitCode = scores.every(({ passed }) => passed) ? 0 : 1;
