import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { Hono } from "hono";

const beside = (path: string): URL => new URL(path, import.meta.url);

/** The reports' style sheet comes first, so that all pages look alike. */
const STYLES = [
  "../review/report/page.css",
  "./assets/frame.css",
  "./assets/parts.css",
  "./assets/pages.css",
  "./assets/insights.css",
];

/** They hold no data, and the sign-in form needs them. */
const ASSETS: [name: string, type: string, files: (URL | string)[]][] = [
  ["style.css", "text/css", STYLES.map(beside)],
  ["live.js", "text/javascript", [beside("./assets/live.js")]],
  ["idiomorph.js", "text/javascript", [createRequire(import.meta.url).resolve("idiomorph/dist/idiomorph.esm.js")]],
  ["icon.svg", "image/svg+xml", [beside("./assets/icon.svg")]],
];

export function assets(): Hono {
  const app = new Hono();
  for (const [name, type, files] of ASSETS) {
    const text = files.map((file) => readFileSync(file, "utf8")).join("\n");
    const headers = { "content-type": `${type}; charset=utf-8`, "cache-control": "no-cache" };
    app.get(`/${name}`, (c) => c.body(text, 200, headers));
  }
  return app;
}
