import { generateKeyPairSync } from "node:crypto";
import { describe, expect, it } from "vitest";
import { appJwt, REPO, scene } from "./scene.ts";

describe("who may call", () => {
  it("accepts only a short-lived JWT signed with the app's key", async () => {
    const { github, as, asApp, api } = await scene();
    const { privateKey } = generateKeyPairSync("rsa", { modulusLength: 1024 });
    const now = Math.floor(Date.now() / 1000);
    expect((await asApp("GET /app")).json).toMatchObject({ slug: "ci-dance", permissions: { issues: "read" } });
    expect((await as(appJwt({ ...github.app, privateKey }))("GET /app")).status).toBe(401);
    expect((await as(appJwt(github.app, { exp: now - 1 }))("GET /app")).status).toBe(401);
    expect((await as(appJwt(github.app, { exp: now + 3600 }))("GET /app")).status).toBe(401);
    expect((await as(appJwt(github.app, { iss: 1 }))("GET /app")).status).toBe(404);
    expect((await api("GET /app")).status).toBe(401);
    expect((await asApp(`GET ${REPO}`)).status).toBe(401);
  });

  it("gives tokens in the long format, which end after an hour", async () => {
    const { api, token, passTime } = await scene();
    expect(token).toMatch(/^ghs_\d+_[\w-]+\.[\w-]+\.[\w-]+$/);
    passTime(59 * 60_000);
    expect((await api(`GET ${REPO}`)).status).toBe(200);
    passTime(60_000);
    expect((await api(`GET ${REPO}`)).json.message).toBe("Bad credentials");
  });

  it("holds a token to its repositories and permissions", async () => {
    const { github, repo, as, mint } = await scene();
    await github.createRepository({ name: "docs" });
    await github.createRepository({ owner: "other" });
    await repo.openPull({ files: { "b.txt": "b" } });
    const narrow = as((await mint({ repositories: ["shop"], permissions: { pull_requests: "read" } })).json.token);
    expect((await narrow(`GET ${REPO}/pulls/1`)).status).toBe(200);
    expect((await narrow("GET /installation/repositories")).json.total_count).toBe(1);
    expect((await narrow("GET /repos/acme/docs")).status).toBe(404);
    expect((await narrow("GET /repos/other/shop")).status).toBe(404);
    const refused = await narrow(`POST ${REPO}/issues/1/comments`, { body: "Hello" });
    expect([refused.status, refused.json.message]).toEqual([403, "Resource not accessible by integration"]);
    expect((await mint({ permissions: { workflows: "write" } })).status).toBe(422);
    expect((await mint({ repositories: ["missing"] })).status).toBe(422);
  });

  it("shuts out a suspended or removed installation", async () => {
    const { github, repo, api, asApp, mint } = await scene();
    const installation = github.installation("acme");
    installation.suspend();
    expect([(await api(`GET ${REPO}`)).status, (await mint()).status]).toEqual([403, 403]);
    expect((await asApp("GET /app/installations")).json[0].suspended_at).not.toBeNull();
    installation.unsuspend();
    installation.grant({ contents: "read" });
    expect((await mint()).json.permissions).toEqual({ contents: "read", metadata: "read" });
    repo.removeFromInstallation();
    expect((await api(`GET ${REPO}`)).status).toBe(404);
    installation.uninstall();
    expect([(await api(`GET ${REPO}`)).status, (await mint()).status]).toEqual([401, 404]);
  });

  it("knows people's permissions, but has none for a bot, and no current user", async () => {
    const { github, api } = await scene({ users: { helper: "triage", lead: "maintain" } });
    const permission = (login) => api(`GET ${REPO}/collaborators/${login}/permission`);
    expect((await permission("helper")).json).toMatchObject({ permission: "read", role_name: "triage" });
    expect((await permission("LEAD")).json.permission).toBe("write");
    expect((await permission("Copilot")).status).toBe(404);
    expect((await permission("ci-dance%5Bbot%5D")).status).toBe(404);
    expect((await api("GET /user")).status).toBe(403);
    const bot = (await api("GET /users/ci-dance%5Bbot%5D")).json;
    expect(bot.type).toBe("Bot");
    expect(bot.id).not.toBe(github.app.id);
  });

  it("registers an app from a manifest, with a code that works once", async () => {
    const { github, as, asApp } = await scene();
    const submit = (manifest) =>
      fetch(`${github.url}/organizations/acme/settings/apps/new?state=abc`, {
        method: "POST",
        redirect: "manual",
        body: new URLSearchParams({ manifest: JSON.stringify(manifest) }),
      });
    const here = `${github.url}/unused`;
    expect((await submit({ name: "No address" })).status).toBe(422);
    const manifest = { name: "Acme Dance", url: here, redirect_url: here, hook_attributes: { url: here } };
    const answer = await submit({ ...manifest, default_permissions: { checks: "write" } });
    const back = new URL(answer.headers.get("location")).searchParams;
    expect(back.get("state")).toBe("abc");
    const convert = () => as(undefined)(`POST /app-manifests/${back.get("code")}/conversions`);
    expect((await convert()).json).toMatchObject({
      slug: "acme-dance",
      pem: github.app.privateKey,
      owner: { login: "acme" },
    });
    expect((await convert()).status).toBe(404);
    expect((await asApp("GET /app/hook/config")).json.url).toBe(here);
    expect((await asApp("GET /app")).json.permissions).toEqual({ checks: "write", metadata: "read" });
  });
});

describe("limits and faults", () => {
  it("pages with Link headers, at most 100 at a time", async () => {
    const { repo, api } = await scene();
    const pull = await repo.openPull({ files: { "b.txt": "b" } });
    for (let count = 1; count <= 150; count++) pull.comment(`Comment ${count}`);
    expect((await api(`GET ${REPO}/issues/1/comments`)).json).toHaveLength(30);
    const first = await api(`GET ${REPO}/issues/1/comments?per_page=500`);
    const second = await api(`GET ${/<([^>]+)>; rel="next"/.exec(first.headers.link)[1]}`);
    expect([first.json.length, second.json.length, second.json[0].body]).toEqual([100, 50, "Comment 101"]);
    expect(second.headers.link).not.toContain("next");
  });

  it("counts calls but not 304s, and refuses once the hour's calls are spent", async () => {
    const { github, api, as, mint, passTime } = await scene({}, { rateLimit: 2 });
    const { etag } = (await api(`GET ${REPO}`)).headers;
    const unchanged = await api(`GET ${REPO}`, undefined, { "if-none-match": etag });
    expect([unchanged.status, unchanged.headers["x-ratelimit-remaining"]]).toEqual([304, "1"]);
    await api(`GET ${REPO}`);
    const refused = await api(`GET ${REPO}`);
    expect([refused.status, refused.headers["x-ratelimit-remaining"]]).toEqual([403, "0"]);
    expect(github.requests.map(({ counted }) => counted)).toEqual([false, true, false, true, false]);
    passTime(3_600_000);
    expect((await as((await mint()).json.token)(`GET ${REPO}`)).status).toBe(200);
  });

  it("blocks the 81st new comment in a minute when asked to", async () => {
    const { repo, api } = await scene({}, { burstLimits: true, clock: () => 1_800_000_000_000 });
    await repo.openPull({ files: { "b.txt": "b" } });
    const answers = await Promise.all(
      Array.from({ length: 81 }, () => api(`POST ${REPO}/issues/1/comments`, { body: "Hi" })),
    );
    expect(answers.filter(({ status }) => status === 403).map(({ headers }) => headers["retry-after"])).toEqual(["60"]);
  });

  it("injects faults before or after the write", async () => {
    const { github, repo, api } = await scene();
    const pull = await repo.openPull({ files: { "b.txt": "b" } });
    const faults = [{ status: 429, retryAfter: 7 }, { status: 502 }, { status: 502, afterWrite: true }];
    github.onRequest = () => faults.shift();
    const post = (body) => api(`POST ${REPO}/issues/1/comments`, { body });
    expect((await post("one")).headers["retry-after"]).toBe("7");
    expect([(await post("two")).status, (await post("three")).status]).toEqual([502, 502]);
    expect(pull.comments().map(({ body }) => body)).toEqual(["three"]);
  });
});
