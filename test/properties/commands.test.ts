import fc from "fast-check";
import { expect, it } from "vitest";
import { parseCommands } from "../../src/app/commands.ts";
import { slashCommandSchema } from "../../src/conductor/jobs.ts";
import { blockText, inlineText } from "../../src/core/markdown.ts";

const SEEDED = { seed: 11, numRuns: 300 };
const word = fc.stringMatching(/^[a-z]{1,8}$/);

const start = fc
  .record(
    {
      timeoutMinutes: fc.integer({ min: 1, max: 10_080 }),
      after: fc.record({
        owner: fc.stringMatching(/^[a-z\d][a-z\d-]{0,20}$/),
        repo: fc.stringMatching(/^\w[\w.-]{0,20}$/),
        number: fc.integer({ min: 1, max: 999_999 }),
      }),
    },
    { requiredKeys: [] },
  )
  .map(({ timeoutMinutes, after }) => ({
    command: { kind: "start", ...(timeoutMinutes && { timeoutMinutes }), ...(after && { after }) },
    words: [
      "/ci-dance",
      after && `after=${after.owner}/${after.repo}#${after.number}`,
      timeoutMinutes && `timeout=${timeoutMinutes}`,
    ].filter(Boolean),
  }));
const bare = fc
  .constantFrom("stop", "status", "help", "memory")
  .map((kind) => ({ command: { kind }, words: ["/ci-dance", kind] }));
const triage = fc
  .tuple(fc.constantFrom("fix", "accept", "dismiss", "defer"), fc.stringMatching(/^[A-Z]{2,4}-\d{3}$/), fc.array(word))
  .map(([action, id, reason]) => ({
    command: { kind: "triage", action, id, ...(reason.length > 0 && { reason: reason.join(" ") }) },
    words: ["/grumpy-review", action, id, ...reason],
  }));
const review = fc
  .array(fc.tuple(word, word).map((parts) => parts.join("/")))
  .map((paths) => ({ command: { kind: "review", scope: paths.join(" ") }, words: ["/grumpy-review", ...paths] }));

/** A command, and one of the ways in which a person might type it. */
const typed = fc
  .tuple(fc.oneof(start, bare, triage, review), fc.boolean(), fc.constantFrom(" ", "  ", "\t", "\u00a0"), fc.nat(3))
  .map(([{ command, words }, shouts, gap, indent]) => ({
    command,
    line: " ".repeat(indent) + words.with(0, shouts ? words[0].toUpperCase() : words[0]).join(gap),
  }));

it("reads back any commands among prose, in order and once each", () => {
  const prose = fc.array(word).map((words) => words.join(" "));
  const property = fc.property(fc.array(fc.tuple(prose, typed)), fc.constantFrom("\n", "\r\n"), (parts, end) => {
    const body = parts.flatMap(([text, { line }]) => [text, line, line]).join(end);
    const distinct = new Map(parts.map(([, { command }]) => [JSON.stringify(command), command]));
    expect(parseCommands(body)).toEqual([...distinct.values()]);
  });
  fc.assert(property, SEEDED);
});

it("obeys no command that is quoted, hidden, or repeated in something that we post", () => {
  const wrap = fc.constantFrom(
    (line) => `> ${line}`,
    (line) => `\`\`\`sh\n${line}\n\`\`\``,
    (line) => `~~~~\n~~~\n${line}\n~~~~`,
    (line) => `<!--\n${line}\n-->`,
    (line) => `<blockquote class="a">\n${line}\n</blockquote>`,
    (line) => `<div hidden>\n${line}\n</div>`,
    (line) => `\`${line}\``,
    blockText,
    inlineText,
  );
  const property = fc.property(typed, wrap, ({ line }, wrapped) => {
    expect(parseCommands(`${wrapped(line)}\n\n/ci-dance status`)).toEqual([{ kind: "status" }]);
  });
  fc.assert(property, SEEDED);
});

it("lets no argument name an address or a path outside the repository", () => {
  const pieces = ["..", "/", "\\", "~", "-", "`", '"', " ", "a", "https://", "C:\\", "timeout=", "after=", "#1", "9"];
  const rest = fc.array(fc.constantFrom(...pieces)).map((parts) => parts.join(""));
  const property = fc.property(fc.constantFrom("/ci-dance", "/grumpy-review"), rest, (name, text) => {
    const [command] = parseCommands(`${name} ${text}`);
    expect(slashCommandSchema.parse(command)).toEqual(command);
    if (command.kind === "invalid") expect(command.reason).toMatch(/^.{1,200}$/);
    for (const path of command.scope?.split(" ") ?? []) {
      expect(path).not.toMatch(/^[-/\\~]|:\/\//);
      expect(path.split(/[/\\]/)).not.toContain("..");
    }
  });
  fc.assert(property, { ...SEEDED, numRuns: 2000 });
});
