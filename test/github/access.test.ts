import { describe, expect, it } from "vitest";
import { createGitHubApp } from "../../src/github/app.ts";
import { AccessLost } from "../../src/github/types.ts";
import { connect } from "./connect.ts";

const MINTS = /access_tokens$/;

describe("the app", () => {
  it("refuses a key that is none", () => {
    expect(() => createGitHubApp({ appId: 1, privateKey: "-----BEGIN RSA PRIVATE KEY-----" })).toThrow(
      "not an RSA key",
    );
  });

  it("makes no call until it is used, and knows itself once an outage has passed", async () => {
    const { standIn, app, github, pull } = await connect();
    expect(standIn.requests).toEqual([]);
    expect(github.remote.url).toBe(`${standIn.url}/acme/shop.git`);
    standIn.onRequest = () => ({ status: 503 });
    await expect(app.identity()).rejects.toThrow("503 to GET /app");
    standIn.onRequest = undefined;
    const { author, slug } = await app.identity();
    expect(author.name).toBe(standIn.app.login);
    expect(author.email).toMatch(/^\d+\+.+\[bot\]@users\.noreply\.127\.0\.0\.1$/);
    expect(await app.details()).toMatchObject({
      slug,
      permissions: { checks: "write" },
      events: expect.arrayContaining(["status"]),
    });
    expect(await github.pull(pull.number)).toMatchObject({
      url: pull.url,
      repositoryUrl: `${standIn.url}/acme/shop`,
      headSha: pull.head,
      fork: false,
    });
  });

  it("finds installations, their repositories and their labelled pull requests", async () => {
    const { standIn, app, repository, pull, ref } = await connect();
    await standIn.createRepository({ owner: "other" });
    standIn.installation("other").suspend();
    await repository.openPull({ branch: pull.branch });
    pull.label("ci-dance");
    const installations = await app.installations();
    expect(installations).toMatchObject([{ id: ref.installationId, account: "acme" }]);
    expect(await app.labelledPulls(installations[0])).toEqual([{ owner: "acme", repo: "shop", number: pull.number }]);
    expect(await app.findRepository(ref.installationId, "ACME", "Shop")).toEqual(ref);
    expect(await app.findRepository(ref.installationId, "other", "shop")).toBeUndefined();
    expect(await app.findRepository(ref.installationId, "acme", "missing")).toBeUndefined();
  });

  it("asks again for lost comment webhooks, and gives up on one that never arrives", async () => {
    const { standIn, app, pull } = await connect();
    pull.comment("/ci-dance");
    for (let count = 0; count < 110; count++) count % 2 ? pull.unlabel("bug") : pull.label("bug");
    await standIn.idle();
    expect(await app.redeliverLostComments(Date.now() + 60_000)).toBe(0);
    const asked = [];
    for (let sweep = 0; sweep < 4; sweep++) {
      asked.push(await app.redeliverLostComments(0));
      await standIn.idle();
    }
    expect(asked).toEqual([1, 1, 1, 0]);
    expect(standIn.deliveries.filter((delivery) => delivery.redelivery).map(({ event }) => event)).toEqual(
      Array(3).fill("issue_comment"),
    );
  });
});

describe("tokens", () => {
  it("are narrowed to the repository and the step, and shared by calls", async () => {
    const { github, pull, sent, ref } = await connect();
    await Promise.all([github.pull(pull.number), github.checks(pull.head), github.canWrite("author")]);
    await github.addLabel(pull.number);
    expect(await github.remote.token("write")).not.toBe(await github.remote.token("write"));
    const writes = ({ permissions }) => Object.keys(permissions).filter((name) => permissions[name] === "write");
    expect(sent(MINTS).map(writes)).toEqual([[], ["checks", "pull_requests"], ["contents"], ["contents"]]);
    expect(sent(MINTS).map((body) => body.repository_ids)).toEqual(Array(4).fill([ref.repositoryId]));
  });

  it("are replaced before they expire, and at once when GitHub stops taking them", async () => {
    const { standIn, github, pull, sent, time } = await connect();
    await github.upsertComment(pull.number, "status", "first");
    standIn.installation("acme").expireTokens();
    await github.upsertComment(pull.number, "status", "second");
    expect(pull.comments()).toMatchObject([{ body: expect.stringContaining("second") }]);
    const before = sent(MINTS).length;
    time.ahead = 55 * 60_000;
    await github.pull(pull.number);
    expect(sent(MINTS)).toHaveLength(before + 1);
  });
});

describe("being shut out", () => {
  it.each([
    ["uninstalled", ({ standIn }) => standIn.installation("acme").uninstall()],
    ["suspended", ({ standIn }) => standIn.installation("acme").suspend()],
    ["taken off the repository", ({ repository }) => repository.removeFromInstallation()],
  ])("is noticed when the app is %s", async (_name, shutOut) => {
    const world = await connect();
    const { github, pull } = world;
    await github.checks(pull.head);
    shutOut(world);
    await expect(github.checks(pull.head)).rejects.toBeInstanceOf(AccessLost);
    await expect(github.pull(pull.number)).rejects.toBeInstanceOf(AccessLost);
    await expect(github.upsertComment(pull.number, "status", "text")).rejects.toBeInstanceOf(AccessLost);
  });

  it("is not concluded from one 404 or a missing permission", async () => {
    const { standIn, github, pull, failOnce, restarted } = await connect();
    failOnce(/pulls/, { status: 404 });
    expect((await github.pull(pull.number)).open).toBe(true);
    await expect(github.pull(999)).rejects.toBeInstanceOf(AccessLost);
    standIn.installation("acme").grant({ metadata: "read" });
    await expect(restarted().pull(pull.number)).rejects.toMatchObject({
      name: "GitHubError",
      message: expect.stringContaining("has not granted"),
    });
  });
});

describe("reading a repository", () => {
  it("sees write access change at once", async () => {
    const { github, repository } = await connect({ users: { keeper: "maintain", helper: "triage" } });
    const logins = ["maintainer", "keeper", "author", "helper", "outsider", "Copilot"];
    expect(await Promise.all(logins.map(github.canWrite))).toEqual([true, true, true, false, false, false]);
    repository.setRole("author", "read");
    expect(await github.canWrite("author")).toBe(false);
  });

  it("takes a fork for one even after it is deleted", async () => {
    const { github, repository } = await connect();
    const pull = await repository.openPull({ fork: true, branch: "main", files: { "b.txt": "b" } });
    expect(await github.pull(pull.number)).toMatchObject({ fork: true, headRef: "main" });
    pull.deleteFork();
    expect((await github.pull(pull.number)).fork).toBe(true);
  });

  it("reads settings as bytes from default branches, the organisation's first", async () => {
    const { standIn, github, repository, pull, sent } = await connect();
    await pull.push({ ".github/ci-dance.yml": "mode: push\n" });
    expect(await github.settingsFiles()).toEqual([]);
    const utf16 = Buffer.from("\ufeffmode: suggest\r\n", "utf16le");
    await repository.push("main", { ".github/ci-dance.yaml": utf16 });
    await standIn.createRepository({ name: ".github", files: { ".github/ci-dance.yml": "" } });
    const expected = [
      { name: "acme/.github/.github/ci-dance.yml", content: Buffer.alloc(0) },
      { name: "acme/shop/.github/ci-dance.yaml", content: utf16 },
    ];
    expect(await github.settingsFiles()).toEqual(expected);
    expect(await github.settingsFiles()).toEqual(expected);
    expect(sent(MINTS).at(-1)).toEqual({
      repositories: [".github"],
      permissions: { contents: "read", metadata: "read" },
    });
    await repository.push("main", { ".github/ci-dance.yml": "#".repeat(3_000_000) });
    expect((await github.settingsFiles())[1].content.length).toBe(1024 * 1024);
  });
});
