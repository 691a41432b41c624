import type { IncomingMessage, ServerResponse } from "node:http";
import { getRequestListener } from "@hono/node-server";
import { type Context, Hono, type MiddlewareHandler } from "hono";
import { bodyLimit } from "hono/body-limit";
import { etag } from "hono/etag";
import { HTTPException } from "hono/http-exception";
import { messageOf } from "../core/errors.ts";
import { REPORT_FORMATS, renderReport } from "../review/report/render.ts";
import { gate } from "./access.ts";
import { assets } from "./assets.ts";
import { board } from "./board.ts";
import { dancePage } from "./pages/dance.ts";
import { insightsPage } from "./pages/insights.ts";
import { faultPage, missingPage } from "./pages/layout.ts";
import { listPage } from "./pages/list.ts";
import { FORMATS, reviewPage } from "./pages/reports.ts";
import { patchesOf } from "./pages/work.ts";
import { type DashboardOptions, dancePath, masked, type Site } from "./site.ts";

const PATH = "/dashboard";
const LARGEST_BODY = 16 * 1024;

/** Each applies unless the answer has its own. */
const HEADERS = {
  "content-security-policy":
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
    "base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
  "cache-control": "no-store",
  "referrer-policy": "same-origin",
  "x-content-type-options": "nosniff",
  "x-robots-tag": "noindex",
};

/** The operator's pages. The route returns whether the request was its to answer. */
export function dashboardRoute(
  options: DashboardOptions,
): (request: IncomingMessage, response: ServerResponse, url: URL) => Promise<boolean> {
  const prefix = options.publicUrl ? new URL(options.publicUrl).pathname.replace(/\/$/, "") : "";
  const base = `${prefix}${PATH}`;
  const serve = getRequestListener(createApp({ ...options, base }).fetch, { overrideGlobalObjects: false });
  return async (request, response, { pathname, search }) => {
    // A proxy may or may not take the public URL's path off.
    const root = [base, PATH].find((one) => `${pathname}/`.startsWith(`${one}/`));
    if (root === undefined) return false;
    request.url = `${base}${pathname.slice(root.length).replace(/\/$/, "")}${search}`;
    await serve(request, response);
    return true;
  };
}

const protect: MiddlewareHandler = async (c, next) => {
  await next();
  for (const [name, value] of Object.entries(HEADERS)) if (!c.res.headers.has(name)) c.header(name, value);
};

async function sendReport(c: Context, site: Site, id: string, file: string): Promise<Response> {
  const format = REPORT_FORMATS.find((one) => file === `report.${one}`);
  const report = format && (await site.store.reports.get(id));
  if (!format || !report) return c.notFound();
  return c.body(new Uint8Array(Buffer.from(await renderReport(masked(report, site), format))), 200, {
    "content-type": FORMATS[format].type,
    "content-disposition": format === "html" ? "inline" : "attachment",
    // The page brings its own policy. The sandbox keeps it away from the session.
    "content-security-policy": "sandbox allow-scripts; frame-ancestors 'none'",
  });
}

function createApp(site: Site): Hono {
  const { store, clock, log } = site;
  const show = (c: Context, page: string | undefined): Response | Promise<Response> =>
    page === undefined ? c.notFound() : c.html(page);
  return new Hono()
    .basePath(site.base)
    .use(protect, etag({ retainedHeaders: ["etag", "cache-control"] }), bodyLimit({ maxSize: LARGEST_BODY }))
    .route("/assets", assets())
    .route("/", gate(site))
    .get("/", async (c) => c.html(await listPage(site, c.req.query())))
    .get("/insights", async (c) => c.html(await insightsPage(site, c.req.query("days"))))
    .get("/dances/:id", async (c) => show(c, await dancePage(site, c.req.param("id"))))
    .post("/dances/:id", async (c) => {
      const id = c.req.param("id");
      if (!(await store.dances.read(id))) return c.notFound();
      const form = new URLSearchParams(await c.req.text());
      await store.overview.setHandled(id, form.get("handled") === "yes", clock());
      return c.redirect(dancePath(site, id), 303);
    })
    .get("/dances/:id/patches/:name", async (c) => {
      const stored = await store.dances.read(c.req.param("id"));
      const found = stored && patchesOf(stored.dance).find(({ name }) => name === c.req.param("name"));
      return found ? c.text(found.patch, 200, { "content-disposition": "attachment" }) : c.notFound();
    })
    .get("/reports/:run", async (c) => show(c, await reviewPage(site, c.req.param("run"))))
    .get("/reports/:id/:file", (c) => sendReport(c, site, c.req.param("id"), c.req.param("file")))
    .route("/queues", board(site))
    .notFound((c) => c.html(missingPage(site), 404))
    .onError((error, c) => {
      if (error instanceof HTTPException) return error.getResponse();
      log.warn({ cause: messageOf(error) }, "A dashboard page failed");
      return c.html(faultPage(site), 503);
    });
}
