import { addTallies } from "../../core/roles.ts";
import { addUsage, NO_USAGE, type Usage } from "../../core/usage.ts";
import { isSuccessful, type OutcomeKind } from "../../dance/state.ts";
import { type Content, html } from "../../review/report/markup.ts";
import { DAY_SECONDS, dayOf } from "../../store/keys.ts";
import type { DayFigures } from "../../store/overview.ts";
import type { Site } from "../site.ts";
import { barChart } from "./chart.ts";
import { candyTable } from "./crew.ts";
import { page } from "./layout.ts";
import { compact, count, empty, money, section, tile, tokensOf } from "./parts.ts";

/** A day's spend is kept no longer than the longest. */
const SPANS = [7, 14, 30];
const USUAL_SPAN = 14;
/** From the bottom of a bar to its top. */
const OUTCOMES: OutcomeKind[] = ["success", "no-review", "blocked", "stuck", "timeout", "cancelled"];

export async function insightsPage(site: Site, wanted: string | undefined): Promise<string> {
  const span = SPANS.find((days) => days === Number(wanted)) ?? USUAL_SPAN;
  const now = site.clock();
  const days = Array.from({ length: span }, (_, at) => dayOf(now - (span - 1 - at) * DAY_SECONDS * 1000));
  const figures = await Promise.all(days.map((day) => site.store.overview.figures(day)));
  const total = figures.map(({ usage }) => usage).reduce(addUsage, NO_USAGE);
  const ended = (kinds: OutcomeKind[]): number =>
    figures.flatMap(({ outcomes }) => kinds.map((kind) => outcomes[kind])).reduce((a, b) => a + b, 0);
  const [all, green] = [ended(OUTCOMES), ended(OUTCOMES.filter(isSuccessful))];
  const spans = SPANS.map(
    (one) =>
      html`<a href="${site.base}/insights?days=${one}"${one === span && html` aria-current="true"`}>${one} days</a>`,
  );
  const candies = candyTable(figures.map(({ tally }) => tally).reduce(addTallies, {}));
  const aboutCandies = html`<p class="about quiet">From the dances that ended in this period. A reviewer earns a candy for
each finding that holds, and Bilby for each that he disproves. Precision is the share of a reviewer's findings that held
when the crew checked them against the code. No person judged them.</p>`;
  return page(
    site,
    { title: "Insights", tab: "Insights", refreshSeconds: 30 },
    html`<div class="title"><h1>Insights</h1><nav class="jumps" aria-label="Period">${spans}</nav></div>
<div id="insights" data-live><div class="tiles">
${tile("Dances ended", count(all), "")}${all > 0 && tile("Ended green", `${Math.round((green / all) * 100)}%`, "success")}
${tile("Tokens", compact(tokensOf(total)), "")}${total.cost !== undefined && tile("Cost", money(total.cost), "")}</div>
${all > 0 ? outcomeChart(figures) : empty(`No dance has ended in these ${span} days.`)}
${tokensOf(total) > 0 ? spendCharts(figures, total) : empty(`No model has been called in these ${span} days.`)}
${section("candies", "The candy table", candies ? [candies, aboutCandies] : empty("Nobody has earned a candy yet."))}
<footer>Days are UTC.</footer></div>`,
  );
}

function outcomeChart(figures: DayFigures[]): Content {
  const series = OUTCOMES.map((kind) => ({
    name: kind,
    tone: kind,
    values: figures.map(({ outcomes }) => outcomes[kind]),
  }));
  return barChart({ id: "outcomes", title: "Outcomes", days: figures.map(({ day }) => day), series, format: count });
}

function spendCharts(figures: DayFigures[], total: Usage): Content {
  const days = figures.map(({ day }) => day);
  const layer = (name: string, tone: string, read: (usage: Usage) => number) => ({
    name,
    tone,
    values: figures.map(({ usage }) => read(usage)),
  });
  const tokens = [
    layer("read", "ci", ({ inputTokens, cachedTokens }) => inputTokens - cachedTokens),
    layer("read from cache", "cached", ({ cachedTokens }) => cachedTokens),
    layer("written", "grumpy", ({ outputTokens }) => outputTokens),
  ];
  const cost = [layer("at your prices", "review", (usage) => usage.cost ?? 0)];
  return html`<div class="charts">${barChart({ id: "tokens", title: "Tokens", days, series: tokens, format: compact })}
${total.cost !== undefined && barChart({ id: "cost", title: "Cost", days, series: cost, format: money })}</div>`;
}
