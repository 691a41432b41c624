import { plural } from "../../core/text.ts";
import type { Usage } from "../../core/usage.ts";
import { pullName } from "../../dance/facts.ts";
import { streamNameSchema } from "../../dance/finding.ts";
import type { Dance } from "../../dance/state.ts";
import { headlineOf } from "../../github/wording/final-report.ts";
import { duration } from "../../github/wording/parts.ts";
import { spans } from "../../review/report/html.ts";
import { type Content, html, type Markup } from "../../review/report/markup.ts";
import { leavesWork, type Row, repositoryOf, rowOf } from "../listing.ts";
import { dancePath, masked, type Site } from "../site.ts";
import { agents, candyTable } from "./crew.ts";
import { page } from "./layout.ts";
import { address, statePill, ties } from "./list.ts";
import { ago, facts, outsideLink, section, spend } from "./parts.ts";
import { reportList } from "./reports.ts";
import { timeline } from "./timeline.ts";
import { claimList, commitLink, commitList, findingList, patchList } from "./work.ts";

export async function dancePage(site: Site, id: string): Promise<string | undefined> {
  const { store } = site;
  const row = rowOf(id, ...(await Promise.all([store.overview.summaries(), store.overview.handled()])));
  const stored = row && (await store.dances.read(id));
  if (!row || !stored) return undefined;
  const [entries, claims, usage, reports] = await Promise.all([
    store.runs.timeline(id),
    store.listClaims(id),
    store.spending.usage(id),
    store.reports.list(id),
  ]);
  const dance = masked(stored.dance, site);
  const patches = patchList(site, stored.dance);
  const parts: [id: string, title: string, content: Content, amount?: number][] = [
    ["timeline", "Timeline", timeline(dance, entries, site.clock())],
    ["findings", "Findings", findingList(dance), dance.findings.length],
    ["claims", "Claims", claimList(masked(claims, site)), claims.length],
    ["commits", "Commits", commitList(dance), dance.commits.length],
    ["patches", "Not pushed", patches.length > 0 && patches, patches.length],
    ["reports", "Review reports", reportList(site, reports), reports.length],
    ["agents", "Agents", [agents(entries, usage, dance), candyTable(dance.tally)]],
    ["notes", "Notes", dance.notes.length > 0 && html`<div class="card">${bullets(dance.notes)}</div>`],
  ];
  const shown = parts.filter(([, , content]) => content);
  return page(
    site,
    { title: `${pullName(dance.ref)}: ${dance.outcome?.kind ?? "dancing"}`, refreshSeconds: row.dance.final ? 30 : 2 },
    html`<div id="dance" data-live>${heading(site, dance, row, usage)}${verdict(site, dance, row)}${streams(dance)}
<nav class="jumps" aria-label="On this page">${shown.map(([anchor, title]) => html`<a href="#${anchor}">${title}</a>`)}</nav>
${shown.map((part) => section(...part))}</div>`,
  );
}

function bullets(lines: string[]): Markup {
  return html`<ul class="bullets">${lines.map((line) => html`<li>${spans(line)}</li>`)}</ul>`;
}

function heading(site: Site, dance: Dance, row: Row, usage: Usage): Markup {
  const now = site.clock();
  const { outcome, startedAt, model } = dance;
  const repository = repositoryOf(row.dance);
  const about: [string, Content][] = [
    ["Pull request", outsideLink(dance.url, pullName(dance.ref))],
    ["Head", commitLink(dance, dance.head.sha)],
    ["Started", html`${ago(startedAt, now)} by ${dance.consent.by}`],
    outcome
      ? ["Took", `${duration(outcome.at - startedAt)}, ${plural(dance.round.number, "round")}`]
      : ["Time left", duration(dance.deadline - now)],
    ["Model", model ?? "none"],
    ["Spend", model !== undefined && spend(usage)],
  ];
  return html`<p class="crumbs quiet"><a href="${site.base}">Dances</a> /
<a href="${address(site, { repository })}">${repository}</a></p>
<h1><bdi>${dance.title}</bdi> <span class="quiet">#${dance.ref.number}</span></h1>
${facts(about)}`;
}

function verdict(site: Site, { id, outcome, round, status }: Dance, row: Row): Markup {
  const followUp = row.successor
    ? html`<p><a href="${dancePath(site, row.successor)}">This pull request has danced again since.</a></p>`
    : leavesWork(outcome) &&
      html`<form method="post" action="${dancePath(site, id)}">
<button name="handled" value="${row.handled ? "no" : "yes"}">${row.handled ? "Mark as needing a person" : "Mark as handled"}</button></form>`;
  return html`<div id="verdict" class="card status ${outcome?.kind ?? "dancing"}">
<p role="status">${statePill(row)} <b>${outcome ? headlineOf(outcome.kind) : `Round ${round.number}: ${status.doing}`}</b></p>
${outcome && outcome.reasons.length > 0 && bullets(outcome.reasons)}${ties(site, row)}${followUp}</div>`;
}

/** Once a dance has ended, its streams' last words would read as if they were still at work. */
function streams({ status, outcome }: Dance): Content {
  const cards = streamNameSchema.options.map(
    (name) => html`<div class="card ${name}"><dt class="lane">${name}</dt><dd>${status[name]}</dd></div>`,
  );
  return !outcome && html`<dl id="streams" class="streams">${cards}</dl>`;
}
