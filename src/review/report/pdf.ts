import { setImmediate } from "node:timers/promises";
import { SEVERITIES, type Severity, severityName } from "../../core/severity.ts";
import * as outline from "./outline.ts";
import { INK, MARGIN, Sheet, type Span } from "./pdf-sheet.ts";
import { CATEGORY_TITLES, categorySchema, type Report, type ReportFinding } from "./schema.ts";

const TONES: Record<Severity, string> = { 5: "#a3123a", 4: "#c2410c", 3: "#8a6400", 2: "#1d6a96", 1: "#596275" };
const [QUIET, SHADE, RULE, REMARK] = ["#596275", "#f0f2f5", "#d9dde4", "#e8effc"];
const BADGE_WIDTH = 52;
const COLUMN_WIDTH = 62;

export async function renderPdf(report: Report): Promise<Buffer> {
  const title = `Review of ${report.metadata.project}`;
  const sheet = new Sheet(title);
  const { top, remediation } = outline.shortlistsOf(report);
  sheet.write([{ text: title, font: "bold" }], { size: 20, after: 4 });
  const facts = outline.factsOf(report).flatMap(([label, text]) => [quiet(`${label} `), { text: `${text}    ` }]);
  sheet.write(facts, { size: 8.5 });
  summary(sheet, report);
  chart(sheet, report);
  for (const list of top) shortlist(sheet, list.title, list.findings);
  for (const section of report.findings) {
    heading(sheet, section.title);
    for (const finding of section.findings) {
      findingEntry(sheet, finding);
      // A long report takes seconds, in a process that also answers webhooks.
      await setImmediate();
    }
    if (section.positives) labelled(sheet, "Done well", section.positives);
  }
  for (const list of remediation) shortlist(sheet, `Remediation: ${list.title}`, list.findings);
  for (const listing of outline.coverageOf(report)) {
    heading(sheet, listing.title);
    for (const [name, text] of listing.rows) {
      sheet.write([{ text: name, font: "mono" }, quiet(`  ${text}`)], { size: 8.5, after: 2 });
    }
  }
  statistics(sheet, report);
  numberPages(sheet);
  return sheet.finish();
}

function quiet(text: string): Span {
  return { text, color: QUIET };
}

function spans(text: string, font: Span["font"] = "regular"): Span[] {
  return outline.splitCodeSpans(text).map((piece, at) => ({ text: piece, font: at % 2 === 1 ? "mono" : font }));
}

function code(sheet: Sheet, text: string): void {
  sheet.write([{ text: text.replace(/\n$/, ""), font: "mono" }], { size: 8, shade: SHADE });
}

function prose(sheet: Sheet, text: string): void {
  for (const block of outline.splitFences(text)) {
    if (block.code) code(sheet, block.text);
    else sheet.write(spans(block.text.trim()));
  }
}

function label(sheet: Sheet, text: string): void {
  sheet.need(36);
  sheet.write([{ text: text.toUpperCase(), font: "bold", color: QUIET }], { size: 7, after: 1 });
}

function labelled(sheet: Sheet, title: string, text: string): void {
  label(sheet, title);
  prose(sheet, text);
}

function heading(sheet: Sheet, text: string): void {
  sheet.y += 12;
  sheet.need(110);
  sheet.document.outline.addItem(text);
  sheet.write([{ text, font: "bold", color: INK }], { size: 13, after: 2 });
  sheet.document.rect(MARGIN, sheet.y, sheet.width, 0.7).fill(RULE);
  sheet.y += 8;
}

function summary(sheet: Sheet, report: Report): void {
  const { overall_assessment, summary_text, verdict_text, verdict_action } = report.executive_summary;
  heading(sheet, overall_assessment);
  prose(sheet, summary_text);
  sheet.write([...spans(`${verdict_text} `, "bold"), ...spans(verdict_action)]);
  for (const note of [...(report.metadata.notes ?? []), outline.triageProgress(report)]) {
    if (note) sheet.write([quiet(note)]);
  }
}

function chart(sheet: Sheet, { summary_statistics: { severity_counts: counts } }: Report): void {
  const most = Math.max(1, ...Object.values(counts));
  const [left, length] = [MARGIN + COLUMN_WIDTH, sheet.width - COLUMN_WIDTH - 30];
  sheet.y += 6;
  sheet.need(SEVERITIES.length * 15);
  for (const severity of SEVERITIES) {
    const count = counts[severityName(severity)];
    sheet.put(quiet(severityName(severity)), MARGIN, 8);
    sheet.document.rect(left, sheet.y + 1, length, 9).fill(SHADE);
    if (count > 0) sheet.document.rect(left, sheet.y + 1, (length * count) / most, 9).fill(TONES[severity]);
    sheet.put({ text: String(count), font: "bold" }, MARGIN + sheet.width, 8, "right");
    sheet.y += 15;
  }
}

function besideBadge(sheet: Sheet, severity: Severity, text: Span[], size: number): void {
  const top = sheet.y;
  sheet.y += size - 7.5;
  sheet.document.roundedRect(MARGIN, sheet.y - 1, BADGE_WIDTH, 12, 2).fill(TONES[severity]);
  sheet.put({ text: severityName(severity), font: "bold", color: "#ffffff" }, MARGIN + BADGE_WIDTH / 2, 7, "center");
  sheet.y = top;
  sheet.write(text, { size, indent: BADGE_WIDTH + 8, after: 3 });
}

function shortlist(sheet: Sheet, title: string, findings: ReportFinding[]): void {
  heading(sheet, title);
  for (const finding of findings) {
    sheet.need(30);
    const id: Span = { text: `${finding.id}  `, font: "bold" };
    besideBadge(sheet, finding.severity, [id, ...spans(finding.title), quiet(`  ${outline.shortState(finding)}`)], 9);
  }
}

function findingEntry(sheet: Sheet, finding: ReportFinding): void {
  sheet.need(80);
  besideBadge(sheet, finding.severity, spans(`${finding.id}  ${finding.title}`, "bold"), 10.5);
  const about = [...(finding.tags ?? []), ...(finding.agents ? [`raised by ${finding.agents.join(", ")}`] : [])];
  sheet.write([{ text: finding.location, font: "mono" }, ...about.map((text) => quiet(` · ${text}`))], { size: 8 });
  for (const text of [...outline.remarksOn(finding), finding.triage && outline.decisionText(finding.triage)]) {
    if (text) sheet.write([{ text }], { size: 8.5, shade: REMARK });
  }
  prose(sheet, finding.description);
  if (finding.quote) code(sheet, finding.quote);
  for (const [title, text] of outline.proseOf(finding)) labelled(sheet, title, text);
  if (finding.suggestion) {
    label(sheet, "Suggested code");
    code(sheet, finding.suggestion);
  }
  sheet.y += 10;
}

function table(sheet: Sheet, rows: [string, ...(string | number)[]][]): void {
  for (const [index, [name, ...cells]] of rows.entries()) {
    const color = index === 0 ? QUIET : INK;
    const numbersWidth = cells.length * COLUMN_WIDTH;
    sheet.need(index === 0 ? 45 : 15);
    for (const [column, cell] of cells.entries()) {
      const right = MARGIN + sheet.width - numbersWidth + (column + 1) * COLUMN_WIDTH;
      sheet.put({ text: String(cell), color }, right, 8.5, "right");
    }
    sheet.write([{ text: name, color }], { size: 8.5, after: 3, reserve: numbersWidth });
    sheet.document.rect(MARGIN, sheet.y - 2, sheet.width, 0.4).fill(RULE);
  }
  sheet.y += 12;
}

function statistics(sheet: Sheet, report: Report): void {
  const names = SEVERITIES.map(severityName);
  const matrix = report.summary_statistics.category_by_severity;
  const row = (name: string, cells: number[]): [string, ...number[]] => [name, ...cells];
  heading(sheet, "Statistics");
  const categories = categorySchema.options.map((one) =>
    row(
      CATEGORY_TITLES[one],
      names.map((name) => matrix[one][name]),
    ),
  );
  table(sheet, [["Category", ...names], ...categories]);
  if (report.agent_stats.length === 0) return;
  const agents = report.agent_stats.map(({ agent, unique, redundant }) => row(agent, [unique, redundant]));
  table(sheet, [["Reviewer", "Unique", "Redundant"], ...agents]);
  sheet.write([quiet(outline.redundancyText(report))], { size: 8.5 });
}

function numberPages(sheet: Sheet): void {
  const { count } = sheet.document.bufferedPageRange();
  for (let page = 0; page < count; page++) {
    sheet.document.switchToPage(page);
    sheet.y = sheet.document.page.height - MARGIN + 16;
    sheet.put(quiet(outline.FOOTER), MARGIN, 7.5);
    sheet.put(quiet(`Page ${page + 1} of ${count}`), MARGIN + sheet.width, 7.5, "right");
  }
}
