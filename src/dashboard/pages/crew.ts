import type { Tally } from "../../core/roles.ts";
import { digest, plural } from "../../core/text.ts";
import { addUsage, NO_USAGE, type Usage } from "../../core/usage.ts";
import { type Content, html, type Markup } from "../../review/report/markup.ts";
import type { TimelineEntry } from "../../store/runs.ts";
import { groupBy } from "../listing.ts";
import { count, empty, money, percent, spend, stopwatch, table, tokensOf } from "./parts.ts";

/** Each agent's model calls. `total` is what the run was charged. */
export function agents(entries: TimelineEntry[], total: Usage, run: { startedAt: number; model?: string }): Content {
  const steps = entries.flatMap(({ step, ...entry }) => (step ? [{ ...entry, ...step }] : []));
  if (steps.length === 0) {
    return empty(run.model === undefined ? "No model is configured, so no agent ran." : "No agent has taken a step.");
  }
  const sum = (some: typeof steps): Usage => some.map(({ usage }) => usage).reduce(addUsage, NO_USAGE);
  const priced = steps.some(({ usage }) => usage.cost !== undefined);
  const head = ["Step", "Time", "Round", "Read", "Cached", "Written", ...(priced ? ["Cost"] : [])];
  const folds = groupBy(steps, ({ lane, agent }) => `${lane} ${agent}`).map(([key, own]) => {
    const lines = own.map(({ at, round, text, usage }) => [
      text,
      stopwatch(at, run.startedAt),
      round,
      ...[usage.inputTokens, usage.cachedTokens, usage.outputTokens].map(count),
      ...(priced ? [usage.cost === undefined ? "no price" : money(usage.cost)] : []),
    ]);
    const [agent, lane] = [own[0]?.agent, own[0]?.lane];
    return html`<details id="agent-${digest(key)}" class="card fold steps">
<summary><span class="grow"><b>${agent}</b> <span class="lane ${lane}">${lane}</span></span>
<span class="about quiet">${plural(own.length, "step")}, ${spend(sum(own))}</span></summary>
<p class="about quiet">On ${[...new Set(own.map(({ model }) => model))].join(" and ")}.</p>
${table(`Steps of ${agent}`, head, lines)}</details>`;
  });
  const unlisted = tokensOf(total) - tokensOf(sum(steps));
  return [
    folds,
    unlisted > 0 &&
      html`<p class="about quiet">${count(unlisted)} more tokens were charged for calls that are not listed.</p>`,
  ];
}

/** Precision is the share of a reviewer's judged findings that held. */
export function candyTable(tally: Tally): Markup | false {
  const scores = Object.entries(tally).sort(([, a], [, b]) => b.candies - a.candies);
  const most = Math.max(1, ...scores.map(([, { candies }]) => candies));
  const lines = scores.map(([role, { candies, confirmed, rejected }]) => {
    const judged = confirmed + rejected;
    return [
      html`<b>${role}</b>${candies === most && html` <span class="pill success">leads</span>`}`,
      count(candies),
      judged > 0 && `${count(confirmed)} of ${count(judged)}`,
      judged === 0
        ? html`<span class="quiet">not measured</span>`
        : html`<span class="meter"><svg aria-hidden="true"><rect class="rail" width="100%" height="100%" rx="4"/>
<rect width="${percent(confirmed, judged)}" height="100%" rx="4"/></svg>${Math.round((confirmed / judged) * 100)}%</span>`,
    ];
  });
  const head = ["Reviewer", "Candies", "Findings held", "Precision"];
  return scores.length > 0 && html`<div id="candy-table" class="card">${table("Candies", head, lines)}</div>`;
}
