import { expect, test } from "vitest";
import { say } from "../../src/dance/sentences.ts";
import { freshRound } from "../../src/dance/state.ts";
import { dayOf } from "../../src/store/keys.ts";
import { accountId } from "../../src/store/spending.ts";
import { HOSTILE, OUTPUTS, reportOf } from "../report/samples.ts";
import { useBrowser } from "../support/browser.ts";
import { aFinding, aFix, MINUTE, START } from "../support/dances.ts";
import { eventually } from "../support/story.ts";
import { BEARER, focused, nudge, overflow, PHONE, refOf, startSite, TOKEN } from "./support.ts";

const open = useBrowser();

const doing = (text) => ({ status: { doing: text, ci: "green", grumpy: "reviewing", review: "off" } });
const texts = async (page, selector) =>
  (await page.locator(selector).allInnerTexts()).map((text) => text.replace(/\s+/g, " ").trim());
const USAGE = { inputTokens: 1000, cachedTokens: 400, outputTokens: 200 };

test("the list puts those that need a person first, by repository, and works by keyboard", async () => {
  const site = await startSite();
  const { page, errors } = await open(site.signedIn());
  expect(page.url()).toBe(site.url);
  await page.getByText("Nobody has danced yet").waitFor();

  const add = (repo, number, title, changes) => site.add(repo, number, { title, ...changes });
  await add("shop", 1, "First try", { ago: 90, ended: "stuck" });
  await add("shop", 1, "Second try", { ago: 4, ended: "success" });
  await add("api", 2, "Blocked", { ago: 60, ended: "blocked", reasons: ["Approve the workflow."] });
  await add("docs", 3, "Draft", { ago: 70, ...doing(say.waitingForReady) });
  await add("api", 4, "Late", { ago: 80, ended: "timeout" });
  const busy = await add("api", 5, "Busy", { ago: 3 });
  await add("shop", 6, "Waiter", { ago: 2, after: refOf("api", 5) });
  await nudge(page);
  await page.getByText("7 dances").waitFor();
  const outline = async () => (await texts(page, "#results :is(h2, h3, .name)")).join(", ");
  expect(await outline()).toBe(
    "Needs a person, acme/api, Blocked #2, Late #4, acme/docs, Draft #3, " +
      "Dancing, acme/shop, Waiter #6, acme/api, Busy #5, Finished, acme/shop, Second try #1, First try #1",
  );
  expect(await texts(page, ".tie")).toEqual(["Waits for acme/api#5", "Holds up acme/shop#6"]);
  expect(await page.title()).toMatch(/^\(3\) Dances/);

  for (const key of "jjjjjjk") await page.keyboard.press(key);
  expect(await focused(page)).toBe("Busy #5");
  await site.change(busy.id, { outcome: { kind: "stuck", at: START, reasons: [] } });
  await nudge(page);
  await page.locator("#person").getByText("Busy").waitFor();
  expect(await focused(page)).toBe("Busy #5");

  await page.keyboard.type("/APPROVE api");
  await page.keyboard.press("Enter");
  await eventually(async () => expect(await focused(page)).toBe("Blocked #2"));
  expect(await outline()).toBe("Needs a person, acme/api, Blocked #2");
  await page.keyboard.press("Enter");
  await page.getByRole("button", { name: "Mark as handled" }).press("Enter");
  await page.getByRole("button", { name: "Mark as needing a person" }).waitFor();

  await page.goto(`${site.url}?show=person`);
  await page.getByLabel("Repository").selectOption("acme/api");
  await eventually(async () => expect(await outline()).toBe("Needs a person, acme/api, Busy #5, Late #4"));
  await page.getByLabel("Search").fill(HOSTILE);
  await page.getByText("No dance matches").waitFor();
  await page.reload();
  expect(await page.getByLabel("Search").inputValue()).toBe(HOSTILE);
  expect(await page.getByLabel("Repository").inputValue()).toBe("acme/api");
  expect(errors).toEqual([]);
});

test("hundreds of dances are paged, and a page number that makes no sense is put right", async () => {
  const site = await startSite();
  const numbers = Array.from({ length: 520 }, (_, at) => at + 1);
  await Promise.all(numbers.map((number) => site.add("shop", number, { ago: number })));
  const listed = async (query) => {
    const text = await (await fetch(`${site.url}?${query}`, { headers: BEARER })).text();
    return [...text.matchAll(/"quiet">#(\d+)</g)].map(([, number]) => Number(number));
  };
  expect(await listed("page=2")).toEqual(numbers.slice(50, 100));
  expect(await listed("page=999")).toEqual(numbers.slice(500));
  expect(await listed("page=-x&show=nonsense")).toEqual(numbers.slice(0, 50));
  expect(await listed("q=%23519")).toEqual([519]);
});

test("a dance's page shows all of its work, keeps markup as text, masks secrets and fits a phone", async () => {
  const site = await startSite();
  const text = (field) => `${field}:${HOSTILE}`;
  const place = { path: text("path"), first: 3, last: 4 };
  const patch = `+${text("patch")}\r\n+${"x".repeat(300)}\n`;
  const log = aFinding("ci", { title: text("finding"), detail: `${text("log")} ${TOKEN}`, url: "javascript:alert(3)" });
  const opinion = aFinding("review", { detail: text("detail"), note: text("note"), source: text("source"), place });
  const { id } = await site.add("shop", 7, {
    title: text("title"),
    model: "compatible/m",
    ended: "blocked",
    reasons: [text("reason")],
    findings: [opinion, log],
    commits: [{ ...aFix(log, { subject: text("subject"), notice: text("notice") }), sha: "abcdef123", round: 1 }],
    unpushed: [{ subject: "Edit the workflow", reason: text("why"), patch }],
    notes: [text("remark")],
  });
  const claims = site.store.claimsFor({ danceId: id, round: 1, stream: "review", task: "t", leaseMs: 10 * MINUTE });
  await claims.take({ findingId: opinion.id, title: text("claim"), detail: "", places: [place] });
  const entry = { at: START, round: 1, lane: "ci" };
  const step = { agent: "Bilby", model: "m", usage: { ...USAGE, cost: 0.25 } };
  await site.store.runs.record(id, { ...entry, text: text("event") });
  for (const action of [text("step"), "submit"]) await site.store.runs.record(id, { ...entry, text: action, step });
  await site.store.reports.put(id, { id: `${id}-1-grumpy`, round: 1, at: START }, await reportOf(OUTPUTS));

  const { page, errors, requests } = await open(site.signedIn(), { ...PHONE, colorScheme: "dark" });
  expect(await overflow(page)).toBe(0);
  await page.getByRole("link", { name: text("title") }).click();
  await page.locator("#claims").getByRole("link", { name: opinion.id }).press("Enter");
  await page.getByText(text("detail")).waitFor();
  for (const fold of await page.locator("details:not([open]) > summary").elementHandles()) await fold.press("Enter");
  const shown = await page.locator("main").innerText();
  const fields = "title reason event finding log detail note source path claim subject notice why patch step remark";
  for (const field of fields.split(" ")) expect(shown).toContain(text(field));
  expect(shown).not.toContain(TOKEN);
  expect(await page.locator("main :is(img, script, [href^=javascript])").count()).toBe(0);
  expect(await texts(page, "#claims :is(.pill, .lane)")).toEqual(["held", "review"]);
  expect(await texts(page, "#agents summary")).toEqual(["Bilby ci 2 steps, 2.4K tokens, cost 0.50"]);
  expect(await overflow(page)).toBe(0);
  expect(await page.evaluate(() => getComputedStyle(document.body).backgroundColor)).toBe("rgb(15, 18, 24)");

  const download = async (name) => {
    const href = await page.getByRole("link", { name }).getAttribute("href");
    return (await fetch(site.app.url + href, { headers: BEARER })).text();
  };
  expect(await download("Download the whole patch")).toBe(patch);
  await page.locator("#reports").getByRole("link", { name: "Read the report" }).waitFor();
  await page.goto(`${site.url}/reports/${id}`);
  expect(JSON.parse(await download("JSON"))).toEqual(await reportOf(OUTPUTS));
  expect(JSON.parse(await download("SARIF")).version).toBe("2.1.0");
  expect(await download("Markdown")).toContain("SQL injection in `findUser`");
  expect(await download("PDF")).toMatch(/^%PDF-/);
  await page.getByRole("link", { name: "Read the report" }).click();
  await page.getByLabel("Search").fill("injection");
  await page.getByText("Showing 1 of 4").waitFor();
  expect(requests.filter((request) => !request.startsWith(site.url))).toEqual([]);
  expect(errors).toEqual([]);
});

test("a dance's page follows it live, keeps the focus and the folds, and says when it cannot", async () => {
  const site = await startSite();
  const known = aFinding("grumpy", { detail: "The total skips the last item." });
  const { id } = await site.add("shop", 7, { findings: [known] });
  const { page } = await open(site.signedIn(`/dances/${id}`));
  await page.locator("#round-1 summary").press("Enter");
  await page.locator("#findings summary").press("Enter");

  await site.store.runs.record(id, { at: START, round: 2, lane: "ci", text: "Reading lint" });
  await site.change(id, {
    ...doing("Waiting for CI"),
    findings: [known, aFinding("ci", { severity: 4 })],
    pastRounds: [{ number: 1, head: "head-1", startedAt: START - MINUTE, ending: "pushed 1 commit" }],
    round: freshRound(2, START),
  });
  await page.getByText("Reading lint").waitFor();
  await page.getByText("Round 2: Waiting for CI").waitFor();
  const folds = await page.locator("details").evaluateAll((all) => all.map((fold) => `${fold.id} ${fold.open}`));
  expect(folds).toEqual(["round-1 false", "round-2 true", "finding-CI-000001 false", "finding-CODE-001 true"]);
  expect(await focused(page)).toContain("CODE-001");
  expect(await page.locator(".lanes .round:last-child .ci circle").count()).toBe(1);

  await page.getByRole("button", { name: "Live" }).press("Enter");
  await page.getByRole("button", { name: "Paused" }).waitFor();
  site.setRedis(false);
  await page.keyboard.press("Enter");
  await page.getByRole("button", { name: "Offline" }).waitFor();
  expect(await page.getByText("Reading lint").isVisible()).toBe(true);
  site.setRedis(true);
  await site.change(id, { outcome: { kind: "success", at: START, reasons: [] } });
  await page.getByText("CI is green").waitFor();

  await page.context().clearCookies();
  await nudge(page);
  await page.getByLabel("Dashboard token").waitFor();
});

test("insights add up the days, measure precision, and show cost only where there are prices", async () => {
  const site = await startSite();
  const { page, errors } = await open(site.signedIn("/insights"), PHONE);
  await page.getByText("No dance has ended in these 14 days").waitFor();

  const day = 24 * 60;
  const score = (candies, confirmed, rejected) => ({ candies, confirmed, rejected });
  await site.add("shop", 1, { ended: "success", tally: { Marvin: score(2, 2, 0), Bilby: score(1, 0, 0) } });
  await site.add("shop", 2, { ago: day, ended: "stuck", tally: { Marvin: score(1, 1, 1) } });
  await site.add("shop", 3, { ago: 20 * day, ended: "no-review" });
  await site.spend(accountId.day(dayOf(START)), USAGE);
  await page.reload();
  expect(await texts(page, ".tile")).toEqual(["2 Dances ended", "50% Ended green", "1.2K Tokens"]);
  expect(await page.locator("main").innerText()).not.toMatch(/cost/i);
  expect(await page.locator("#outcomes rect").allTextContents()).toEqual(["Jan 5: 1 success", "Jan 4: 1 stuck"]);
  expect(await texts(page, "#candies tbody tr")).toEqual(["Marvin leads 3 3 of 4 75%", "Bilby 1 not measured"]);
  await page.locator("#tokens summary").press("Enter");
  expect((await texts(page, "#tokens tbody tr"))[0]).toBe("Jan 5 600 400 200");
  expect(await overflow(page)).toBe(0);

  await site.spend(accountId.day(dayOf(START)), { ...USAGE, cost: 1.5 });
  await page.getByRole("link", { name: "30 days" }).press("Enter");
  await page.locator("#cost").waitFor();
  expect(await texts(page, ".tile")).toEqual(["3 Dances ended", "67% Ended green", "2.4K Tokens", "1.50 Cost"]);
  expect(errors).toEqual([]);
});
