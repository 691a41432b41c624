import { createHash, timingSafeEqual } from "node:crypto";
import { type Context, Hono } from "hono";
import { deleteCookie, getSignedCookie, setSignedCookie } from "hono/cookie";
import { DAY_SECONDS } from "../store/keys.ts";
import { signInPage } from "./pages/sign-in.ts";
import type { Site } from "./site.ts";

const COOKIE = "ci-dance-session";
const SESSION_SECONDS = 14 * DAY_SECONDS;

/** Lets through only those who have shown the token. The cookie is an expiry time, signed with the token. */
export function gate(site: Site): Hono {
  const { base, token, clock } = site;
  const hash = (text: string): Buffer => createHash("sha256").update(text).digest();
  const isToken = (given: unknown): boolean =>
    typeof given === "string" && timingSafeEqual(hash(given.trim()), hash(token));
  // Lax, so that a link from GitHub arrives signed in.
  const cookie = { path: base, httpOnly: true, sameSite: "Lax", secure: site.publicUrl?.startsWith("https:") } as const;

  const refuse = (c: Context, next: string, wrongToken: boolean): Response =>
    c.html(signInPage(site, next, wrongToken), 401, { "www-authenticate": 'Bearer realm="ci-dance"' });
  const signIn = async (c: Context, given: unknown, next: string): Promise<Response> => {
    if (!isToken(given)) return refuse(c, next, true);
    const expiry = String(clock() + SESSION_SECONDS * 1000);
    await setSignedCookie(c, COOKIE, expiry, token, { ...cookie, maxAge: SESSION_SECONDS });
    return c.redirect(next, 303);
  };

  return new Hono()
    .use(async (c, next) =>
      ["GET", "HEAD"].includes(c.req.method) || !isFromAnotherSite(c, site)
        ? next()
        : c.text("Refused: this request came from another site.\n", 403),
    )
    .post("/sign-in", async (c) => {
      const form = new URLSearchParams(await c.req.text());
      return signIn(c, form.get("token"), ownAddress(form.get("next") ?? "", site));
    })
    .post("/sign-out", (c) => {
      deleteCookie(c, COOKIE, cookie);
      return c.redirect(base, 303);
    })
    .get("/sign-in", (c) => c.redirect(base, 303))
    .use(async (c, next) => {
      const here = ownAddress(c.req.url, site);
      const inAddress = c.req.query("token");
      if (inAddress !== undefined) return signIn(c, inAddress, here);
      const bearer = /^Bearer (.+)$/i.exec(c.req.header("authorization") ?? "")?.[1];
      const allowed = isToken(bearer) || Number(await getSignedCookie(c, token, COOKIE)) > clock();
      return allowed ? next() : refuse(c, here, false);
    });
}

/** Where to go after signing in: never out of the dashboard, and never with the token. */
function ownAddress(wanted: string, { base }: Site): string {
  const url = URL.parse(wanted, "http://localhost");
  if (!url || !`${url.pathname}/`.startsWith(`${base}/`)) return base;
  url.searchParams.delete("token");
  return `${url.pathname}${url.search}`;
}

/** SameSite alone would trust other ports and sibling hosts. A browser sends one of these headers; a script, neither. */
function isFromAnotherSite({ req }: Context, { publicUrl }: Site): boolean {
  const relation = req.header("sec-fetch-site");
  if (relation !== undefined) return relation !== "same-origin";
  const origin = req.header("origin");
  if (origin === undefined || (publicUrl && origin === new URL(publicUrl).origin)) return false;
  return URL.parse(origin)?.host !== req.header("host");
}
