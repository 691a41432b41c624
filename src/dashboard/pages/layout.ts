import { type Content, html, type Markup } from "../../review/report/markup.ts";
import type { Site } from "../site.ts";
import { empty } from "./parts.ts";

const TABS = { Dances: "", Insights: "/insights", Queues: "/queues" };

interface Frame {
  title: string;
  tab?: keyof typeof TABS;
  /** How often the page's `data-live` parts are read again. Absent: never. */
  refreshSeconds?: number;
}

export function document({ base }: Site, title: string, body: Markup): string {
  return html`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${title} · ci-dance</title>
<link rel="icon" href="${base}/assets/icon.svg">
<link rel="stylesheet" href="${base}/assets/style.css">
</head>
${body}
</html>
`.source;
}

export function logo({ base }: Site): Markup {
  return html`<img src="${base}/assets/icon.svg" alt="" width="28" height="28">`;
}

export function page(site: Site, { title, tab, refreshSeconds }: Frame, main: Content): string {
  const { base } = site;
  const tabs = Object.entries(TABS).map(
    ([name, path]) => html`<a href="${base}${path}"${name === tab && html` aria-current="page"`}>${name}</a>`,
  );
  return document(
    site,
    title,
    html`<body data-refresh="${refreshSeconds}">
<a class="skip" href="#main">Skip to the content</a>
<header class="bar">
<span class="brand">${logo(site)} ci-dance</span>
<nav aria-label="Pages">${tabs}</nav>
<button id="live" type="button" title="Pause or resume live updates" aria-live="polite" hidden>Live</button>
<form method="post" action="${base}/sign-out"><button>Sign out</button></form>
</header>
<main id="main" tabindex="-1">${main}</main>
<script type="module" src="${base}/assets/live.js"></script>
</body>`,
  );
}

function notice(site: Site, title: string, text: string): string {
  const back = html`<a href="${site.base}">Back to the dances</a>`;
  return page(site, { title }, html`<h1>${title}</h1>${empty(text, back)}`);
}

export function missingPage(site: Site): string {
  return notice(site, "Nothing here", "The address is wrong, or its record has expired: records are kept for 30 days.");
}

export function faultPage(site: Site): string {
  return notice(site, "This page cannot be read just now", "Redis may be unreachable. The app's log has the cause.");
}
