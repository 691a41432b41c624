import type { Usage } from "../../core/usage.ts";
import { MINUTE } from "../../dance/state.ts";
import { duration } from "../../github/wording/parts.ts";
import { type Content, html, type Markup } from "../../review/report/markup.ts";

const HOUR = 60 * MINUTE;
const COMPACT = new Intl.NumberFormat("en-US", { notation: "compact", maximumFractionDigits: 1 });
const RELATIVE = new Intl.RelativeTimeFormat("en-US");

export function count(amount: number): string {
  return amount.toLocaleString("en-US");
}

export function compact(amount: number): string {
  return COMPACT.format(amount);
}

/** Prices are the operator's, in a currency that we are not told. */
export function money(cost: number): string {
  const digits = cost > 0 && cost < 0.1 ? 4 : 2;
  return cost.toLocaleString("en-US", { minimumFractionDigits: digits, maximumFractionDigits: digits });
}

export function tokensOf({ inputTokens, outputTokens }: Usage): number {
  return inputTokens + outputTokens;
}

export function spend(usage: Usage): string {
  return `${compact(tokensOf(usage))} tokens${usage.cost === undefined ? "" : `, cost ${money(usage.cost)}`}`;
}

function time(at: number, text: string): Markup {
  const exact = new Date(at).toISOString();
  return html`<time datetime="${exact}" title="${exact.slice(0, 19).replace("T", " ")} UTC">${text}</time>`;
}

export function ago(at: number, now: number): Markup {
  const passed = now - at;
  if (passed < MINUTE) return time(at, "just now");
  if (passed < HOUR) return time(at, `${duration(passed)} ago`);
  const [amount, unit] = passed < 48 * HOUR ? [passed / HOUR, "hour" as const] : [passed / HOUR / 24, "day" as const];
  return time(at, RELATIVE.format(-Math.floor(amount), unit));
}

/** The time since the start, as `+4:07` or `+1:04:07`. */
export function stopwatch(at: number, start: number): Markup {
  const seconds = Math.max(0, Math.floor((at - start) / 1000));
  const two = (part: number): string => String(Math.floor(part) % 60).padStart(2, "0");
  const lead = seconds < 3600 ? Math.floor(seconds / 60) : `${Math.floor(seconds / 3600)}:${two(seconds / 60)}`;
  return time(at, `+${lead}:${two(seconds)}`);
}

export function percent(part: number, whole: number): string {
  return `${(whole > 0 ? (part / whole) * 100 : 0).toFixed(2)}%`;
}

/** The word is also the class that colours it. */
export function pill(word: string): Markup {
  return html`<span class="pill ${word}">${word}</span>`;
}

/** Checks and reviewers choose some addresses, so only those of the web become links. */
export function outsideLink(url: string | undefined, text: Content): Content {
  return url && /^https?:\/\//i.test(url) ? html`<a href="${url}" rel="noreferrer">${text}</a>` : text;
}

export function dotted(parts: Content[]): Content {
  return parts.filter(Boolean).map((part, at) => [at > 0 && " · ", part]);
}

export function empty(...lines: Content[]): Markup {
  return html`<div class="card empty">${lines.map((line) => html`<p>${line}</p>`)}</div>`;
}

export function rows(items: Markup[]): Markup {
  return html`<div class="card flush"><ul class="rows">${items}</ul></div>`;
}

/** A fact without a value is left out. */
export function facts(all: [label: string, value: Content][]): Markup {
  return html`<dl class="facts">${all.map(([label, value]) => value && html`<div><dt>${label}</dt><dd>${value}</dd></div>`)}</dl>`;
}

export function section(id: string, title: string, content: Content, amount?: number): Markup {
  return html`<section id="${id}" aria-labelledby="${id}-title"><h2 id="${id}-title">${title}
${amount !== undefined && amount > 0 && html`<span class="count">${count(amount)}</span>`}</h2>${content}</section>`;
}

export function tile(label: string, figure: string, tone: string, href?: string, current = false): Markup {
  const face = html`<b>${figure}</b> <span>${label}</span>`;
  return href === undefined
    ? html`<div class="card tile ${tone}">${face}</div>`
    : html`<a class="card tile ${tone}" href="${href}"${current && html` aria-current="true"`}>${face}</a>`;
}

/** It can take the focus, so that a keyboard can scroll it where it is too wide. */
export function table(name: string, head: string[], rows: Content[][]): Markup {
  const line = ([first, ...cells]: Content[]): Markup =>
    html`<tr><th scope="row">${first}</th>${cells.map((cell) => html`<td>${cell}</td>`)}</tr>`;
  return html`<div class="table" role="region" aria-label="${name}" tabindex="0"><table>
<thead><tr>${head.map((cell) => html`<th scope="col">${cell}</th>`)}</tr></thead><tbody>${rows.map(line)}</tbody>
</table></div>`;
}
