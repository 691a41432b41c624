import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { checkRunSummary, commentBody, isMarker, markerOf } from "../../src/github/body.ts";

const same = (text) => text;
const count = (text, part) => text.split(part).length - 1;

describe("what we post", () => {
  it("is marked, redacted and signed as a bot's", () => {
    const body = commentBody("status", "key canary", (text) => text.replace("canary", "***"));
    expect(body).toBe("<!-- ci-dance:status -->\n\nkey ***\n\n<sub>Written by ci-dance, a bot.</sub>");
  });

  it("does not take a marker in quoted or model-written text for its own", () => {
    const status = commentBody("status", "Round 1", same);
    expect(isMarker(markerOf(status), "status")).toBe(true);
    expect(isMarker(markerOf(commentBody("answer", status, same)), "status")).toBe(false);
    expect(markerOf(`> ${status}`)).toBeUndefined();
  });

  it("keeps any marker inside its HTML comment and apart from every other", () => {
    const marker = fc.string({
      unit: fc.constantFrom("-", ">", " ", "\n", "a", "%", "é", "2", "d", ";"),
      maxLength: 8,
    });
    fc.assert(
      fc.property(marker, marker, (a, b) => {
        const body = commentBody(a, "text", same);
        expect(count(body, "--")).toBe(2);
        expect(isMarker(markerOf(body), b)).toBe(a === b);
        expect(isMarker(markerOf(body), a)).toBe(true);
      }),
      { seed: 1 },
    );
  });

  it("closes the code block and the fold that a cut falls in", () => {
    const body = commentBody(
      "m",
      `<details>\n\n\`\`\`\`text\n${"```\n日本語 😀\n".repeat(20_000)}\`\`\`\`\n\n</details>`,
      same,
    );
    expect(body.length).toBeLessThanOrEqual(65_536);
    expect(body.length).toBeGreaterThan(65_400);
    expect(body).toMatch(/\n````\n\n<\/details>\n\n_The rest was cut.*\n\n<sub>.*<\/sub>$/);
  });

  it("closes a code block that the text left open, so that the footer shows", () => {
    expect(commentBody("m", "```js\nlet a", same)).toContain("let a\n```\n\n<sub>");
  });

  it.each([["line\n".repeat(20_000)], [`${"x".repeat(70_000)}\n`]])(
    "drops a suggestion that does not fit whole",
    (code) => {
      const body = commentBody("m", `Use this:\n\`\`\`suggestion\n${code}\`\`\``, same);
      expect(body).toContain("Use this:\n\n_The rest was cut");
    },
  );

  it("keeps the start of one endless line, in whole characters", () => {
    const body = commentBody("m", "😀".repeat(50_000), same);
    expect(count(body, "😀")).toBeGreaterThan(32_000);
    expect(Buffer.from(body).toString()).toBe(body);
  });

  it("stays within the limits whatever the text", () => {
    const piece = fc.constantFrom("```", "~~~~", "```suggestion", "<details>", "</details>", "`", "語😀", "a b", "");
    const stretch = fc.tuple(piece, fc.constantFrom("", "\n", "\r\n"), fc.constantFrom(1, 1, 3, 4000, 20_000));
    fc.assert(
      fc.property(fc.array(stretch, { maxLength: 6 }), (stretches) => {
        const text = stretches.map(([part, end, times]) => (part + end).repeat(times)).join("\n");
        expect(commentBody("m", text, same).length).toBeLessThanOrEqual(65_536);
        expect(Buffer.byteLength(checkRunSummary(text, same))).toBeLessThanOrEqual(65_535);
      }),
      { seed: 2, numRuns: 60 },
    );
  });
});
