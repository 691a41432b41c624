import { plural, shortSha } from "../../core/text.ts";
import { prose, spans } from "../../review/report/html.ts";
import { type Content, html, type Markup } from "../../review/report/markup.ts";
import { factsOf } from "../../review/report/outline.ts";
import type { ReportFormat } from "../../review/report/render.ts";
import type { ReportListing } from "../../store/reports.ts";
import { masked, type Site } from "../site.ts";
import { agents } from "./crew.ts";
import { page } from "./layout.ts";
import { ago, dotted, facts, rows, section } from "./parts.ts";
import { eventList } from "./timeline.ts";

export const FORMATS: Record<ReportFormat, { label: string; type: string }> = {
  html: { label: "Read the report", type: "text/html; charset=utf-8" },
  md: { label: "Markdown", type: "text/markdown; charset=utf-8" },
  pdf: { label: "PDF", type: "application/pdf" },
  sarif: { label: "SARIF", type: "application/sarif+json" },
  json: { label: "JSON", type: "application/json" },
};

function formatLinks({ base }: Site, id: string): Markup {
  const links = Object.entries(FORMATS).map(
    ([format, { label }]) => html`<a href="${base}/reports/${encodeURIComponent(id)}/report.${format}">${label}</a>`,
  );
  return html`<p class="jumps formats">${links}</p>`;
}

export function reportList(site: Site, listings: ReportListing[]): Content {
  const items = listings.map(
    ({ id, round, at, commit, findings }) => html`<li id="report-${id}"><b>Round ${round}</b><div>
${dotted([plural(findings, "finding"), commit && html`<code>${shortSha(commit)}</code>`])}${formatLinks(site, id)}
</div>${ago(at, site.clock())}</li>`,
  );
  return items.length > 0 && rows(items);
}

/** The latest review of a run, or the one review with this id, and how it was made. */
export async function reviewPage(site: Site, run: string): Promise<string | undefined> {
  const { reports, runs, spending } = site.store;
  const id = (await reports.list(run)).at(-1)?.id ?? run;
  const [stored, entries, usage] = await Promise.all([reports.get(id), runs.timeline(run), spending.usage(run)]);
  if (!stored) return undefined;
  const report = masked(stored, site);
  const summary = report.executive_summary;
  const title = `Review of ${report.metadata.project}`;
  const startedAt = entries[0]?.at ?? 0;
  return page(
    site,
    { title },
    html`<h1>${title}</h1>${facts(factsOf(report))}
<div class="card"><h2>${summary.overall_assessment}</h2>${prose(summary.summary_text)}
<p><b>${spans(summary.verdict_text)}</b> ${spans(summary.verdict_action)}</p>${formatLinks(site, id)}</div>
${entries.length > 0 && section("timeline", "Timeline", html`<div class="card">${eventList(entries, startedAt)}</div>`)}
${entries.some(({ step }) => step) && section("agents", "Agents", agents(entries, usage, { startedAt }))}`,
  );
}
