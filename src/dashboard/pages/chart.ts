import { html, type Markup } from "../../review/report/markup.ts";
import { percent, table } from "./parts.ts";

export interface Chart {
  id: string;
  title: string;
  days: string[];
  /** `tone` is the class that colours it. There is one value for each day. */
  series: { name: string; tone: string; values: number[] }[];
  format(value: number): string;
}

const DAY = new Intl.DateTimeFormat("en-US", { month: "short", day: "numeric", timeZone: "UTC" });

/** The next of 1, 2, 4, 6, 8 or 10 times a power of ten. */
function roundUp(value: number): number {
  const unit = 10 ** Math.floor(Math.log10(value || 1));
  return unit * ([1, 2, 4, 6, 8].find((step) => step * unit >= value) ?? 10);
}

/** Stacked bars by day, with the same figures as a table for those who cannot see or hover. */
export function barChart({ id, title, days, series, format }: Chart): Markup {
  const names = days.map((day) => DAY.format(new Date(day)));
  const sumOf = (some: Chart["series"], day: number): number =>
    some.reduce((sum, { values }) => sum + (values[day] ?? 0), 0);
  const top = roundUp(Math.max(...days.map((_, day) => sumOf(series, day))));
  const bars = series.map(({ name, tone, values }, layer) =>
    values.map(
      (value, day) =>
        value > 0 &&
        html`<rect class="${tone}" x="${percent(day + 0.15, days.length)}" width="${percent(0.7, days.length)}"
y="${percent(top - sumOf(series.slice(0, layer + 1), day), top)}" height="${percent(value, top)}"><title>${names[day]}: ${format(value)} ${name}</title></rect>`,
    ),
  );
  const legend = series.map(
    ({ name, tone, values }) =>
      html`<li class="${tone}">${name} <b>${format(values.reduce((a, b) => a + b, 0))}</b></li>`,
  );
  const lines = names.map((name, day) => [name, ...series.map(({ values }) => format(values[day] ?? 0))]);
  return html`<section id="${id}" class="card"><h2>${title}</h2><ul class="legend">${legend}</ul>
<div class="plot" aria-hidden="true"><div class="scale"><span>${format(top)}</span><span>${format(0)}</span></div>
<svg><line x2="100%"/><line x2="100%" y1="50%" y2="50%"/><line x2="100%" y1="100%" y2="100%"/>${bars}</svg>
<div class="days"><span>${names[0]}</span><span>${names.at(-1)}</span></div></div>
<details id="${id}-table"><summary class="about quiet">As a table</summary>
${table(title, ["Day", ...series.map(({ name }) => name)], lines.toReversed())}</details></section>`;
}
