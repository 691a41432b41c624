import { plural } from "../../core/text.ts";
import { pullName } from "../../dance/facts.ts";
import { outcomeKindSchema } from "../../dance/state.ts";
import { spans } from "../../review/report/html.ts";
import { type Content, html, type Markup } from "../../review/report/markup.ts";
import {
  type Filter,
  filterSchema,
  GROUPS,
  type Group,
  groupBy,
  lastEvent,
  pageOf,
  type Row,
  repositoryOf,
  rowsOf,
  search,
} from "../listing.ts";
import { dancePath, type Site } from "../site.ts";
import { page } from "./layout.ts";
import { ago, count, dotted, empty, pill, section, tile } from "./parts.ts";

const TITLES: Record<Group, string> = { person: "Needs a person", dancing: "Dancing", finished: "Finished" };
const MOST_WAITERS = 5;

export async function listPage(site: Site, query: Record<string, string>): Promise<string> {
  const filter = filterSchema.parse(query);
  const { overview } = site.store;
  const [dances, handled, failed] = await Promise.all([overview.summaries(), overview.handled(), failedJobs(site)]);
  const all = rowsOf(dances, handled);
  const found = search(all, filter);
  const waiting = all.filter(({ group }) => group === "person").length;
  const tiles = GROUPS.map((group) => {
    const amount = found.filter((row) => row.group === group).length;
    const current = filter.show === group;
    const href = address(site, { ...filter, show: current ? "" : group, page: 1 });
    return tile(TITLES[group], count(amount), amount > 0 ? group : "", href, current);
  });
  return page(
    site,
    { title: waiting > 0 ? `(${waiting}) Dances` : "Dances", tab: "Dances", refreshSeconds: 5 },
    html`<h1>Dances</h1>
<div id="tiles" class="tiles" data-live>${tiles}${failed}</div>
${filters(site, all, filter)}
<div id="results" data-live>${all.length === 0 ? welcome() : results(site, found, filter)}</div>`,
  );
}

async function failedJobs({ base, queues }: Site): Promise<Markup> {
  const counts = await Promise.all(
    Object.entries(queues.byName).map(async ([name, queue]) => ({ name, amount: await queue.getFailedCount() })),
  );
  const failing = counts.filter(({ amount }) => amount > 0);
  const total = failing.reduce((sum, { amount }) => sum + amount, 0);
  const path = failing.length === 1 ? `/queue/${failing[0]?.name}?status=failed` : "";
  return tile("Failed jobs", count(total), total > 0 ? "stuck" : "", `${base}/queues${path}`);
}

export function address({ base }: Site, { page: number = 1, ...filter }: Partial<Filter>): string {
  const given = Object.entries({ ...filter, page: number > 1 ? String(number) : "" }).filter(([, value]) => value);
  return given.length > 0 ? `${base}?${new URLSearchParams(given)}` : base;
}

function filters({ base }: Site, all: Row[], filter: Filter): Markup {
  const option = (value: string, text: string, chosen: string): Markup =>
    html`<option value="${value}"${value === chosen && " selected"}>${text}</option>`;
  const names = new Set([...all.map(({ dance }) => repositoryOf(dance)), filter.repository].filter(Boolean));
  const repositories = [...names].sort().map((name) => option(name, name, filter.repository));
  return html`<form id="filters" role="search" action="${base}">
<label class="field wide">Search
<input type="search" name="q" value="${filter.q}" placeholder="Title, #number, person or reason" aria-keyshortcuts="/"></label>
<label class="field">Repository <select id="repositories" name="repository" data-live>${option("", "All", "")}${repositories}</select></label>
<label class="field">State <select name="show">${option("", "All", "")}
${GROUPS.map((group) => option(group, TITLES[group], filter.show))}
<optgroup label="Outcome">${outcomeKindSchema.options.map((kind) => option(kind, kind, filter.show))}</optgroup></select></label>
<noscript><button>Apply</button></noscript>
</form>`;
}

function welcome(): Markup {
  return empty(
    html`<b>Nobody has danced yet.</b>`,
    html`Add the label <code>ci-dance</code> to a pull request, or comment <code>/ci-dance</code> on it. It will appear here.`,
  );
}

function results(site: Site, found: Row[], filter: Filter): Content {
  const { rows, total, page: number, pages } = pageOf(found, filter);
  if (total === 0) return empty(html`<b>No dance matches.</b>`, html`<a href="${site.base}">Show all dances</a>`);
  const turn = (to: number, rel: string, text: string): Markup =>
    to >= 1 && to <= pages
      ? html`<a id="${rel}" class="button" rel="${rel}" href="${address(site, { ...filter, page: to })}">${text}</a>`
      : html`<span></span>`;
  const groups = groupBy(rows, ({ group }) => group).map(([group, members]) => {
    const repositories = groupBy(members, ({ dance }) => repositoryOf(dance));
    return section(
      group,
      TITLES[group],
      repositories.map(([name, dances]) => repositoryCard(site, name, dances)),
    );
  });
  return html`${groups}<nav class="pager quiet" aria-label="Result pages">${turn(number - 1, "prev", "Previous")}
<span role="status">${plural(total, "dance")}${pages > 1 && `, page ${number} of ${pages}`}</span>
${turn(number + 1, "next", "Next")}</nav>
<p class="keys quiet"><kbd>/</kbd> search, <kbd>j</kbd> next, <kbd>k</kbd> previous</p>`;
}

function repositoryCard(site: Site, repository: string, dances: Row[]): Markup {
  return html`<div class="card flush"><h3><a class="repository" href="${address(site, { repository })}">${repository}</a></h3>
<ul class="rows">${dances.map((row) => line(site, row))}</ul></div>`;
}

export function statePill({ dance: { outcome, waitsFor }, group }: Row): Markup {
  return pill(outcome?.kind ?? (waitsFor || group === "person" ? "waiting" : "dancing"));
}

function line(site: Site, row: Row): Markup {
  const { dance } = row;
  const facts = [
    dance.outcome ? plural(dance.round, "round") : `round ${dance.round}`,
    dance.commits > 0 && plural(dance.commits, "commit"),
    dance.openFindings > 0 && plural(dance.openFindings, "open finding"),
    `started by ${dance.by}`,
    row.handled && "handled",
  ];
  return html`<li id="row-${dance.id}" class="dance">${statePill(row)}<div>
<a id="open-${dance.id}" class="name" href="${dancePath(site, dance.id)}"><bdi>${site.redact(dance.title)}</bdi> <span class="quiet">#${dance.ref.number}</span></a>
${dance.line && !dance.waitsFor && html`<p class="line">${spans(site.redact(dance.line))}</p>`}${ties(site, row)}
<p class="about quiet">${dotted(facts)}</p></div>${ago(lastEvent(dance), site.clock())}</li>`;
}

/** Which dance it waits for, and which wait for it. */
export function ties(site: Site, { dance: { waitsFor }, awaited, holdsUp = [] }: Row): Content {
  const link = (id: string | undefined, name: string): Content =>
    id ? html`<a href="${dancePath(site, id)}">${name}</a>` : name;
  const waiters = holdsUp.slice(0, MOST_WAITERS).map(({ id, ref }) => link(id, pullName(ref)));
  const more = holdsUp.length > MOST_WAITERS && `${holdsUp.length - MOST_WAITERS} more`;
  return [
    waitsFor && html`<p class="tie">Waits for ${link(awaited, pullName(waitsFor))}</p>`,
    waiters.length > 0 && html`<p class="tie">Holds up ${dotted([...waiters, more])}</p>`,
  ];
}
