import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { SEVERITIES, severityName } from "../../core/severity.ts";
import { type Content, html, Markup } from "./markup.ts";
import * as outline from "./outline.ts";
import { CATEGORY_TITLES, categorySchema, findingsOf, type Report, type ReportFinding } from "./schema.ts";
import { gapsOf } from "./summary.ts";

/** What turns the report into a page that can talk to its own server. */
export interface PageExtension {
  style: URL;
  script: URL;
  intro: Markup;
  belowFinding(finding: ReportFinding): Markup;
}

const SEVERITY_NAMES = SEVERITIES.map(severityName);

/** One file that asks for nothing else, and can be read with scripts off. */
export function renderHtml(report: Report, extension?: PageExtension): string {
  const style = inline(new URL("./page.css", import.meta.url), extension?.style);
  const script = inline(new URL("./page.js", import.meta.url), extension?.script);
  const policy = `default-src 'none'; base-uri 'none'; form-action 'none'; style-src ${style.hash}; script-src ${script.hash}`;
  const { top, remediation } = outline.shortlistsOf(report);
  return html`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${policy}${extension && "; connect-src 'self'"}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="referrer" content="no-referrer">
<title>${extension ? "Triage" : "Review"} of ${report.metadata.project}</title>
<style>${style.text}</style>
</head>
<body>
<a class="skip" href="#findings">Skip to the findings</a>
${header(report)}
<main>
${overview(report)}
${top.map(({ title, findings }) => html`<section><h2>${title}</h2>${shortlist(findings)}</section>`)}
${findingList(report, extension)}
${
  remediation.length > 0 &&
  html`<section><h2>Remediation</h2>
${remediation.map(({ title, findings }) => html`<h3>${title}</h3>${shortlist(findings)}`)}</section>`
}
${coverage(report)}
${reviewers(report)}
</main>
<footer>${outline.FOOTER}</footer>
<script type="module">${script.text}</script>
</body>
</html>
`.source;
}

function inline(...files: (URL | undefined)[]): { text: Markup; hash: string } {
  // A browser hashes the text with line feeds only, whatever a checkout did to the files.
  const text = files.map((file) => (file ? readFileSync(file, "utf8").replaceAll("\r", "") : "")).join("\n");
  return { text: new Markup(text), hash: `'sha256-${createHash("sha256").update(text).digest("base64")}'` };
}

export function spans(text: string): Content {
  return outline.splitCodeSpans(text).map((piece, at) => (at % 2 === 1 ? html`<code>${piece}</code>` : piece));
}

function code(text: string): Markup {
  return html`<pre><code>${text}</code></pre>`;
}

export function prose(text: string): Content {
  return outline
    .splitFences(text)
    .map((block) =>
      block.code ? code(block.text) : html`<p dir="auto" class="prose">${spans(block.text.trim())}</p>`,
    );
}

function badge(finding: ReportFinding): Markup {
  return html`<span class="badge ${severityName(finding.severity)}">${severityName(finding.severity)}</span>`;
}

function header(report: Report): Markup {
  const facts = outline.factsOf(report).map(([label, text]) => html`<div><dt>${label}</dt><dd>${text}</dd></div>`);
  return html`<header>
<div class="title"><h1>Review of ${report.metadata.project}</h1>
<button id="theme" type="button" aria-pressed="false" hidden>Dark theme</button></div>
<dl class="facts">${facts}</dl>
</header>`;
}

function overview(report: Report): Markup {
  const summary = report.executive_summary;
  return html`<div class="overview">
<section class="card verdict${gapsOf(report.metadata).length > 0 && " partial"}">
<h2>${summary.overall_assessment}</h2>
${prose(summary.summary_text)}
<p><strong>${spans(summary.verdict_text)}</strong> ${spans(summary.verdict_action)}</p>
${report.metadata.notes?.map((note) => html`<p class="quiet">${spans(note)}</p>`)}
<p id="progress" class="quiet">${outline.triageProgress(report)}</p>
</section>
<section class="card"><h2>By severity</h2>${chart(report)}</section>
</div>`;
}

function chart({ summary_statistics: { severity_counts: counts } }: Report): Markup {
  const most = Math.max(1, ...Object.values(counts));
  const rows = SEVERITY_NAMES.map(
    (name) => html`<li class="${name}"><span>${name}</span><svg aria-hidden="true">
<rect class="track" width="100%" height="100%" rx="3"/><rect width="${((counts[name] / most) * 100).toFixed(1)}%" height="100%" rx="3"/>
</svg><b>${counts[name]}</b></li>`,
  );
  return html`<ul class="chart" aria-label="Findings by severity">${rows}</ul>`;
}

function shortlist(findings: ReportFinding[]): Markup {
  const rows = findings.map(
    (finding) => html`<li>${badge(finding)}<span><a href="#${finding.id}">${finding.id}</a> ${spans(finding.title)}
<em class="quiet" data-state-of="${finding.id}">${outline.shortState(finding)}</em></span></li>`,
  );
  return html`<ol class="shortlist">${rows}</ol>`;
}

function filters(report: Report): Markup {
  const counts = report.summary_statistics.severity_counts;
  const boxes = SEVERITY_NAMES.filter((name) => counts[name] > 0).map(
    (name) =>
      html`<label class="chip ${name}"><input type="checkbox" name="severity" value="${name}" checked> ${name}</label>`,
  );
  const categories = [...new Set(report.findings.map(({ category }) => category))];
  return html`<search id="filters" class="card" hidden>
<label class="field wide">Search <input id="search" type="search" placeholder="Text, path, tag or reviewer"></label>
<label class="field">Category <select id="category"><option value="">All</option>
${categories.map((category) => html`<option value="${category}">${CATEGORY_TITLES[category]}</option>`)}</select></label>
<label class="field">Decision <select id="decision"><option value="">All</option><option value="none">Undecided</option>
<option value="fix">Fix</option><option value="accept">Accepted</option><option value="dismiss">Dismissed</option>
<option value="defer">Deferred</option></select></label>
<fieldset><legend>Severity</legend>${boxes}</fieldset>
<p class="quiet"><span id="shown" role="status"></span>
<span class="keys"><kbd>/</kbd> search, <kbd>j</kbd> next, <kbd>k</kbd> previous</span></p>
</search>`;
}

function findingList(report: Report, extension?: PageExtension): Markup {
  const sections = report.findings.map(
    (section) => html`<section data-category="${section.category}"><h3>${section.title}</h3>
${section.findings.map((finding) => findingCard(finding, extension))}
${section.positives && html`<div class="card positives"><h4>Done well</h4>${prose(section.positives)}</div>`}</section>`,
  );
  const tools =
    findingsOf(report).length > 0 ? [extension?.intro, filters(report)] : html`<p>There are none to show.</p>`;
  return html`<section id="findings" tabindex="-1"><h2>Findings</h2>${tools}${sections}</section>`;
}

function findingCard(finding: ReportFinding, extension?: PageExtension): Markup {
  const { id, triage } = finding;
  const severity = severityName(finding.severity);
  return html`<article id="${id}" class="card finding ${severity}" tabindex="-1" aria-labelledby="${id}-title"
data-severity="${severity}" data-decision="${triage?.action ?? "none"}">
<div class="text">
<h4 id="${id}-title">${badge(finding)} <a href="#${id}">${id}</a> <span dir="auto">${spans(finding.title)}</span></h4>
<p class="about"><code class="location">${finding.location}</code>
${finding.tags?.map((tag) => html`<span class="tag">${tag}</span> `)}
${finding.agents && html`<span class="quiet">raised by ${finding.agents.join(", ")}</span>`}</p>
${outline.remarksOn(finding).map((remark) => html`<p class="remark">${remark}</p>`)}
<p class="remark decision">${triage && outline.decisionText(triage)}</p>
${prose(finding.description)}
${finding.quote && code(finding.quote)}
${outline.proseOf(finding).map(([label, text]) => html`<h5>${label}</h5>${prose(text)}`)}
${finding.suggestion && html`<h5>Suggested code</h5>${code(finding.suggestion)}`}
</div>
${extension?.belowFinding(finding)}
</article>`;
}

function coverage(report: Report): Content {
  const listings = outline.coverageOf(report).map(
    ({ title, rows }) => html`<details class="card"><summary>${title}</summary>
<ul>${rows.map(([name, text]) => html`<li><code>${name}</code> ${text}</li>`)}</ul></details>`,
  );
  return listings.length > 0 && html`<section><h2>Coverage</h2>${listings}</section>`;
}

function table(head: string[], rows: [string, ...number[]][]): Markup {
  return html`<div class="card table"><table><thead><tr>${head.map((cell) => html`<th scope="col">${cell}</th>`)}</tr></thead>
<tbody>${rows.map(([name, ...cells]) => html`<tr><th scope="row">${name}</th>${cells.map((cell) => html`<td>${cell}</td>`)}</tr>`)}</tbody>
</table></div>`;
}

function reviewers(report: Report): Markup {
  const matrix = report.summary_statistics.category_by_severity;
  const byCategory = table(
    ["Category", ...SEVERITY_NAMES],
    categorySchema.options.map((one) => [CATEGORY_TITLES[one], ...SEVERITY_NAMES.map((name) => matrix[one][name])]),
  );
  const byAgent = table(
    ["Reviewer", "Unique", "Redundant"],
    report.agent_stats.map(({ agent, unique, redundant }) => [agent, unique, redundant]),
  );
  return html`<section><h2>Statistics</h2><div class="overview">${byCategory}${report.agent_stats.length > 0 && byAgent}</div>
<p class="quiet">${outline.redundancyText(report)}</p></section>`;
}
