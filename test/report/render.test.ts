import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { Ajv } from "ajv";
import addFormats from "ajv-formats";
import { expect, test } from "vitest";
import { renderReport } from "../../src/review/report/render.ts";
import { findingsOf } from "../../src/review/report/schema.ts";
import { FILES, HOSTILE, OUTPUTS, reportOf, section } from "./samples.ts";

async function textOf(report, format) {
  const rendered = await renderReport(report, format);
  return format === "pdf"
    ? execFileSync("pdftotext", ["-raw", "-", "-"], { input: rendered, encoding: "utf8" })
    : rendered;
}

test.each(["md", "html", "pdf", "sarif"])(
  "%s shows every finding, each decision and what was left out",
  async (format) => {
    const report = await reportOf(OUTPUTS, FILES, {
      failed_reviewers: [{ agent: "Marvin", reason: "ran out of steps" }],
    });
    findingsOf(report)[1].triage = { action: "dismiss", reason: "callers check first", date: "2026-03-04T10:00:00Z" };
    const text = await textOf(report, format);
    for (const { id, location } of findingsOf(report)) {
      expect(text).toContain(id);
      if (format !== "sarif") expect(text).toContain(location.split("/").at(-1).split(" ").at(-1));
    }
    expect(text).toContain("Dismissed: callers check first");
    expect(text).toContain("ran out of steps");
  },
);

test.each(["md", "html", "pdf", "sarif"])("%s of an empty review says that no model ran", async (format) => {
  expect(await textOf(await reportOf({}, FILES, { no_model: true }), format)).toContain("No model ran");
});

test("Markdown holds no HTML from a finding", async () => {
  const text = await textOf(await reportOf(OUTPUTS), "md");
  expect(text).toContain("&lt;img src=x");
  expect(text).not.toMatch(/<img|<\/?script/);
});

test("the PDF draws other scripts, and spells out a character that no font has", async () => {
  const text = await textOf(await reportOf(OUTPUTS), "pdf");
  for (const part of [
    "Руководство устарело",
    "Ο οδηγός",
    "手順が古い",
    "说明已过时",
    "설명이",
    "🚀",
    "[U+2A6D5]",
    HOSTILE,
  ]) {
    expect(text).toContain(part);
  }
});

test("the PDF loses nothing of a text that is wider and longer than a page", async () => {
  const description = `${"Ж".repeat(700)}\n${"Ю\n".repeat(150)}`;
  const text = await textOf(await reportOf({ Bilby: [section([{ description, quote: "Щ".repeat(500) }])] }), "pdf");
  expect(["Ж", "Ю", "Щ"].map((letter) => text.split(letter).length - 1)).toEqual([700, 150, 500]);
});

test("SARIF meets the standard's schema, with encoded paths and no live links", async () => {
  const file = createRequire(import.meta.url).resolve("@microsoft/jest-sarif/lib/schemas/sarif-2.1.0-rtm.5.json");
  const { $schema, id, ...schema } = JSON.parse(readFileSync(file, "utf8"));
  const ajv = addFormats(new Ajv({ strict: false, unicodeRegExp: false }));
  const linked = {
    Adams: [section([{ location: "src/app.ts:50", description: "See [this](https://example.com) {0}" }])],
  };
  const log = JSON.parse(await textOf(await reportOf({ ...OUTPUTS, ...linked }), "sarif"));
  ajv.validate(schema, log);
  expect(ajv.errors).toBeNull();
  const { results } = log.runs[0];
  expect(results.map(({ level }) => level)).toEqual(["error", "error", "warning", "warning", "note"]);
  expect(results[3].message.text).toContain("See \\[this\\](https://example.com) {{0}}");
  expect(results[4].locations[0].physicalLocation).toMatchObject({
    artifactLocation: { uri: "docs/%E6%97%A5%E6%9C%AC%E8%AA%9E%20guide%231.md" },
    region: { startLine: 3, endLine: 3 },
  });
});
