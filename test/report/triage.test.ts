import { once } from "node:events";
import { chmodSync, readFileSync, rmSync, statSync, symlinkSync, writeFileSync } from "node:fs";
import { request } from "node:http";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { pathToFileURL } from "node:url";
import { describe, expect, onTestFinished, test } from "vitest";
import { readReport, writeReports } from "../../src/review/report/files.ts";
import { findingsOf } from "../../src/review/report/schema.ts";
import { decide } from "../../src/review/triage/decide.ts";
import { rememberDismissals } from "../../src/review/triage/remember.ts";
import { startTriage } from "../../src/review/triage/server.ts";
import { useBrowser } from "../support/browser.ts";
import { ciDance } from "../support/cli.ts";
import { makeRepository, scratchFolder } from "../support/repository.ts";
import { FILES, HOSTILE, INJECTION, OUTPUTS, reportOf, section } from "./samples.ts";

const open = useBrowser();

async function reviewed() {
  const { folder: root, git } = makeRepository(FILES);
  const out = scratchFolder();
  const [reportFile, page] = await writeReports(out, await reportOf(OUTPUTS), ["json", "html"]);
  return {
    root,
    git,
    out,
    reportFile,
    pageUrl: pathToFileURL(page).href,
    rule: (id, action, reason?) => decide({ root, reportFile }, { id, action, reason }, new Date()),
    findings: async () => findingsOf(await readReport(reportFile)),
    users: () => readFileSync(join(root, "src/users.ts"), "utf8"),
  };
}

async function served() {
  const review = await reviewed();
  const { url, close } = await startTriage(review);
  onTestFinished(close);
  const send = async (address, headers = {}, body?) => {
    const [response] = await once(request(address, { method: body ? "POST" : "GET", headers }).end(body), "response");
    return { status: response.statusCode, body: await text(response) };
  };
  return { ...review, url, send, decisions: url.replace("/?", "/decisions?") };
}

describe("decisions", () => {
  test("edits move the other findings along, keep the file's mode, and happen once", async () => {
    const { rule, findings, users, root } = await reviewed();
    chmodSync(join(root, "src/users.ts"), 0o755);
    await rule("SEC-001", "fix");
    await rule("FE-001", "accept", "callers check");
    await rule("FE-001", "defer");
    await rule("FE-001", "accept", "another reason");
    expect(users().split("\n").slice(1, 5)).toEqual([
      ...INJECTION.suggestion.split("\n"),
      "  // INTENTIONAL(callers check)",
      "  return rows[0].id;",
    ]);
    expect((await findings()).map(({ location }) => location).slice(0, 2)).toEqual([
      "src/users.ts:2-3",
      "src/users.ts:5",
    ]);
    expect(statSync(join(root, "src/users.ts")).mode & 0o777).toBe(0o755);
  });

  test("a suggestion that no longer fits is left out, and the finding is still marked", async () => {
    const { rule, findings, users, root } = await reviewed();
    writeFileSync(join(root, "src/users.ts"), "a\nb\n");
    expect((await rule("SEC-001", "fix")).message).toContain("the code has changed");
    expect(users()).toBe("a\nb\n");
    expect((await findings())[0].triage).toEqual({ action: "fix", date: expect.any(String) });
  });

  test("nothing is written through a link that leaves the repository", async () => {
    const { rule, root, users } = await reviewed();
    const outside = join(scratchFolder(), "users.ts");
    writeFileSync(outside, users());
    rmSync(join(root, "src/users.ts"));
    symlinkSync(outside, join(root, "src/users.ts"));
    expect((await rule("SEC-001", "accept", "why")).message).toContain("was not written");
    expect(users()).toBe(FILES["src/users.ts"]);
  });

  test("a dismissal outlasts a review that does not raise the finding, a rewording and a shift", async () => {
    const { rule, out } = await reviewed();
    await rule("SEC-001", "dismiss", "the name is a constant");
    await writeReports(out, await rememberDismissals(out, await reportOf({})), ["json"]);
    const again = { ...INJECTION, location: "src/users.ts:5", title: "Query is open to SQL injection" };
    const files = { "src/users.ts": `\n\n\n${FILES["src/users.ts"]}` };
    const report = await rememberDismissals(out, await reportOf({ Smythe: [section([again], "security")] }, files));
    expect(findingsOf(report)[0].triage.reason).toBe("the name is a constant");
    expect([report.top_findings, report.remediation]).toEqual([[], []]);
    expect(report.executive_summary.verdict_text).not.toMatch(/not ready/i);
  });
});

describe("the server", () => {
  test("shows and changes nothing without the token, or for another site", async () => {
    const { url, decisions, send, findings } = await served();
    const ruling = JSON.stringify({ id: "FE-001", action: "defer" });
    const answers = await Promise.all([
      send(url.split("?")[0]),
      send(`${url}x`),
      send(url, { host: "example.com" }),
      send(decisions.split("?")[0], {}, ruling),
      send(decisions, { origin: "https://example.com" }, ruling),
    ]);
    for (const answer of answers)
      expect(answer).toEqual({ status: 403, body: "Open the address that ci-dance triage printed." });
    expect((await findings()).filter(({ triage }) => triage)).toEqual([]);
  });

  test("refuses bad decisions, and loses none of those that arrive together", async () => {
    const { decisions, send, findings } = await served();
    const post = async (ruling) => (await send(decisions, {}, JSON.stringify(ruling))).status;
    const bad = [
      { id: "FE-001", action: "burn" },
      { id: "GO-001", action: "fix" },
      { id: "FE-001", action: "fix", seen: "another finding" },
      { id: "x".repeat(20_000) },
    ];
    expect(await Promise.all(bad.map(post))).toEqual([400, 422, 422, 413]);
    await Promise.all((await findings()).map(({ id }) => post({ id, action: "defer" })));
    expect((await findings()).map(({ triage }) => triage.action)).toEqual(Array(4).fill("defer"));
  });

  test("the command prints its address and ends cleanly on Ctrl+C", async () => {
    const { reportFile, root } = await reviewed();
    const running = ciDance(["triage", reportFile], { cwd: root });
    onTestFinished(() => void running.kill());
    const [line] = await once(running.stdout, "data");
    expect(await (await fetch(String(line).trim())).text()).toContain("Triage of shop");
    running.kill("SIGINT");
    expect((await running).exitCode).toBe(0);
  });
});

describe("in Chromium", () => {
  const shownIds = (page) => page.locator(".finding:visible").evaluateAll((cards) => cards.map(({ id }) => id));
  const press = async (page, ...keys) => {
    for (const key of keys) await page.keyboard.press(key);
  };

  test("the report filters by keyboard, keeps markup as text and asks for nothing else", async () => {
    const { pageUrl } = await reviewed();
    const { page, requests, errors } = await open(pageUrl);
    expect(await page.locator("#FE-002 .prose").first().textContent()).toBe(HOSTILE);
    await press(page, "/");
    await page.keyboard.type("users.ts");
    expect(await shownIds(page)).toEqual(["SEC-001", "FE-001"]);
    await press(page, "Tab", "Tab", "Tab", "Space");
    expect(await shownIds(page)).toEqual(["FE-001"]);
    await press(page, "j");
    expect(await page.evaluate(() => document.activeElement.id)).toBe("FE-001");
    await page.locator(".shortlist a").first().press("Enter");
    expect(await shownIds(page)).toHaveLength(4);
    await page.locator("#category").selectOption("documentation");
    expect(await shownIds(page)).toEqual(["DOC-001"]);
    expect([requests, errors]).toEqual([[pageUrl], []]);
  });

  test("the report follows the system's theme, switches it, and fits a phone", async () => {
    const { page } = await open((await reviewed()).pageUrl, {
      colorScheme: "dark",
      viewport: { width: 320, height: 640 },
    });
    const background = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor);
    expect(await background()).toBe("rgb(15, 18, 24)");
    await press(page, "Tab", "Tab", "Enter");
    expect(await background()).toBe("rgb(246, 247, 249)");
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(320);
  });

  test("all four decisions are made by keyboard alone, and are there after a reload", async () => {
    const { url, findings, users } = await served();
    const { page, errors } = await open(url, { viewport: { width: 320, height: 640 } });
    const save = async (id, reason) => {
      await page.keyboard.type(reason);
      await press(page, "Enter");
      await page.locator(`#${id} output`, { hasText: /^Saved/ }).waitFor();
    };
    await press(page, "j", "f");
    await save("SEC-001", "");
    await press(page, "j", "a", "Enter");
    await page.getByText("Not saved. Give a reason").waitFor();
    await save("FE-001", "callers check");
    await press(page, "j", "d");
    await save("FE-002", HOSTILE);
    await press(page, "j", "Tab", "Tab", "ArrowRight", "ArrowRight", "ArrowRight", "Tab");
    await save("DOC-001", "later");

    expect((await findings()).map(({ triage }) => triage.action)).toEqual(["fix", "accept", "dismiss", "defer"]);
    expect(users()).toContain("db.query(sql, [name]);\n  // INTENTIONAL(callers check)\n");
    expect(await page.locator("#FE-001 .location").textContent()).toBe("src/users.ts:5");
    await page.reload();
    expect(await page.locator("#FE-002 .decision").textContent()).toBe(`Dismissed: ${HOSTILE}`);
    expect(await page.locator("#FE-002 [name=reason]").inputValue()).toBe(HOSTILE);
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(320);
    expect(errors).toEqual([expect.stringContaining("422")]);
  });
});
