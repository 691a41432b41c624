import { expect, test } from "vitest";
import { HOSTILE, OUTPUTS, reportOf } from "../report/samples.ts";
import { useBrowser } from "../support/browser.ts";
import { MINUTE } from "../support/dances.ts";
import { eventually } from "../support/story.ts";
import { BEARER, otherSite, startSite, TOKEN } from "./support.ts";

const open = useBrowser();

const signIn = (url, form) =>
  fetch(`${url}/sign-in`, { method: "POST", body: new URLSearchParams(form), redirect: "manual" });
const cookieOf = (response) => ({ cookie: response.headers.get("set-cookie").split(";")[0] });

test("without the token there is only the sign-in form, and with none set there is nothing", async () => {
  const site = await startSite();
  const { id } = await site.add("shop", 7, { title: "A private title" });
  await site.store.reports.put(id, { id: "first", round: 1, at: 0 }, await reportOf(OUTPUTS));
  const job = await site.failJob("a private reason");
  const session = cookieOf(await signIn(site.url, { token: TOKEN }));
  const paths = ["", "/", "/insights", `/dances/${id}`, `/reports/${id}`, "/reports/first/report.json", "/queues"];
  paths.push("/queues/api/queues", `/queues/api/queues/work/${job.id}`, "/queues/static/images/logo.svg");

  const wrong = [{}, { authorization: `Bearer ${TOKEN}x` }, { cookie: session.cookie.replace(/=\d/, "=9") }];
  for (const path of paths) {
    for (const headers of wrong) {
      const response = await fetch(site.url + path, { headers });
      const text = await response.text();
      expect([path, response.status]).toEqual([path, 401]);
      expect(text).toContain('type="password"');
      expect(text).not.toMatch(/private|shop|acme/);
    }
    for (const headers of [BEARER, session]) {
      const response = await fetch(site.url + path, { headers });
      expect([path, response.status, response.headers.get("cache-control")]).toEqual([path, 200, "no-store"]);
      expect(response.headers.get("content-security-policy")).toContain("frame-ancestors 'none'");
    }
  }
  const status = async (address, options = {}) => (await fetch(address, options)).status;
  expect(await status(`${site.url}/queues/api/queues/work/${job.id}/retry`, { method: "PUT" })).toBe(401);
  expect(await status(`${site.url}/dances/${id}`, { method: "POST", body: "handled=yes" })).toBe(401);
  expect(await status(`${site.url}?token=wrong`)).toBe(401);
  expect(await status(`${site.url}/dances/none`)).toBe(401);
  expect(await status(`${site.url}/dances/none`, { headers: BEARER })).toBe(404);
  expect((await signIn(site.url, { token: "x".repeat(20_000) })).status).toBe(413);

  for (const next of ["//elsewhere.example/", "/dashboard/../healthz", "/dashboards", "http://["]) {
    expect((await signIn(site.url, { token: TOKEN, next })).headers.get("location")).toBe("/dashboard");
  }

  const renewed = await site.start("web", { CI_DANCE_DASHBOARD_TOKEN: `new-${TOKEN}` });
  expect(await status(`${renewed.url}/dashboard`, { headers: session })).toBe(401);
  site.time.now += 15 * 24 * 60 * MINUTE;
  expect(await status(site.url, { headers: session })).toBe(401);

  const off = await site.start("web", { CI_DANCE_DASHBOARD_TOKEN: undefined });
  for (const path of [...paths, "/assets/style.css"]) {
    expect(await status(`${off.url}/dashboard${path}`, { headers: BEARER })).toBe(404);
  }
});

test("behind an https address with a path, the cookie and the links follow it", async () => {
  const site = await startSite({ CI_DANCE_PUBLIC_URL: "https://tools.example/ci/" });
  const response = await fetch(site.signedIn("/insights?days=7"), { redirect: "manual" });
  expect(response.headers.get("location")).toBe("/ci/dashboard/insights?days=7");
  expect(response.headers.get("set-cookie")).toMatch(/Path=\/ci\/dashboard; HttpOnly; Secure; SameSite=Lax$/);
  expect(response.headers.get("set-cookie")).not.toContain(TOKEN);
  for (const url of [site.url, `${site.app.url}/ci/dashboard`]) {
    expect(await (await fetch(url, { headers: BEARER })).text()).toContain('href="/ci/dashboard/assets/style.css"');
    const board = await (await fetch(`${url}/queues`, { headers: BEARER })).text();
    expect(board).toContain('<base href="/ci/dashboard/queues/"');
    expect((await fetch(`${url}/queues/static/images/logo.svg`, { headers: BEARER })).status).toBe(200);
  }
});

test("a link from another site leads through the form to its page, and that site can change nothing", async () => {
  const site = await startSite();
  const { id } = await site.add("shop", 7, { ended: "stuck" });
  const address = `${site.url}/dances/${id}`;
  const port = await otherSite(`<a href="${address}">Timeline</a>
<form method="post" action="${address}"><button name="handled" value="yes">Post</button></form>`);
  const heading = () => page.getByRole("heading", { name: "Add discounts #7" }).waitFor();

  const { page } = await open(`http://localhost:${port}`);
  await page.getByText("Timeline").click();
  await page.getByLabel("Dashboard token").press("x");
  await page.keyboard.press("Enter");
  await page.getByRole("alert").waitFor();
  await page.getByLabel("Dashboard token").fill(TOKEN);
  await page.keyboard.press("Enter");
  await heading();
  expect([page.url(), await page.evaluate(() => document.cookie)]).toEqual([address, ""]);

  await page.goto(`http://localhost:${port}`);
  await page.getByText("Timeline").click();
  await heading();

  // Another port of the same host counts as the same site, so the browser sends the cookie.
  await page.goto(`http://127.0.0.1:${port}`);
  await page.getByText("Post").click();
  await page.getByText("came from another site").waitFor();
  expect(await site.store.overview.handled()).toEqual(new Set());

  await page.goto(address);
  await page.getByRole("button", { name: "Sign out" }).press("Enter");
  await page.getByLabel("Dashboard token").waitFor();
  expect((await page.goto(address)).status()).toBe(401);
});

test("Bull Board shows a failed job and retries it, and neither adds, edits nor deletes one", async () => {
  const site = await startSite();
  const job = await site.failJob(`It broke: ${HOSTILE}`);
  const send = async (method, path, headers = {}) => {
    const options = { method, headers: { ...BEARER, ...headers }, body: '{"name":"x","data":{},"jobData":{}}' };
    return (await fetch(`${site.url}/queues/api/queues/work/${path}`, options)).status;
  };
  expect([
    await send("POST", "add"),
    await send("PATCH", `${job.id}/update-data`),
    await send("PUT", `${job.id}/clean`),
    await send("PUT", "obliterate"),
    await send("PUT", `${job.id}/retry`, { origin: "https://elsewhere.example" }),
  ]).toEqual([403, 403, 403, 403, 403]);
  expect(await job.getState()).toBe("failed");

  const { page, requests, errors } = await open(site.signedIn());
  await page.getByRole("link", { name: "1 Failed jobs" }).click();
  await page.getByText(`It broke: ${HOSTILE}`).first().waitFor();
  await page.getByRole("button", { name: "Retry all" }).click();
  await page.getByRole("button", { name: "Confirm" }).click();
  await eventually(async () => expect(await job.getState()).toBe("waiting"));
  expect(requests.filter((request) => !request.startsWith(site.url))).toEqual([]);
  expect(errors).toEqual([]);
});
