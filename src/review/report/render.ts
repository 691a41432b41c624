import { InputError } from "../../core/errors.ts";
import { renderHtml } from "./html.ts";
import { renderMarkdown } from "./markdown.ts";
import { renderSarif } from "./sarif.ts";
import type { Report } from "./schema.ts";

export const REPORT_FORMATS = ["json", "md", "html", "pdf", "sarif"] as const;
export type ReportFormat = (typeof REPORT_FORMATS)[number];

export function parseFormat(name: string): ReportFormat {
  const wanted = name.trim().toLowerCase();
  const format = REPORT_FORMATS.find((known) => known === (wanted === "markdown" ? "md" : wanted));
  if (!format) throw new InputError(`unknown format "${name}": use ${REPORT_FORMATS.join(", ")}`);
  return format;
}

export async function renderReport(report: Report, format: ReportFormat): Promise<string | Buffer> {
  switch (format) {
    case "json":
      return `${JSON.stringify(report, null, 2)}\n`;
    case "md":
      return renderMarkdown(report);
    case "html":
      return renderHtml(report);
    case "sarif":
      return renderSarif(report);
    case "pdf":
      // PDFKit and its fonts are slow to load, and few runs need them.
      return (await import("./pdf.ts")).renderPdf(report);
  }
}
