import { lstatSync, mkdirSync, readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { parse } from "dotenv";
import { expect, onTestFinished, test } from "vitest";
import { saveVariables } from "../../src/cli/setup/env-file.ts";
import { readOrganisation, readServerUrl } from "../../src/cli/setup/plan.ts";
import { readManifest, registrationUrl } from "../../src/github/registration.ts";
import { ciDance } from "../support/cli.ts";
import { scratchFolder } from "../support/repository.ts";
import { confirmOnGitHub, expectOneLine, hostOf, standIn, startSetup } from "./support.ts";

function enter(folder) {
  const start = process.cwd();
  process.chdir(folder);
  onTestFinished(() => process.chdir(start));
  return folder;
}

test("registers a user's app, past a wrong state and an outage, and never a second one", async () => {
  const [github, folder] = [await standIn(), scratchFolder()];
  const env = { ...hostOf(github), WEBHOOK_PATH: "/hooks" };
  const setup = await startSetup(["--url", "https://ci.example.com/dance/"], folder, env);
  const { origin, hostname } = new URL(setup.link);
  expect(hostname).toBe("127.0.0.1");
  expect((await fetch(origin)).status).toBe(403);
  const mistyped = await fetch(`${setup.link}&org=${encodeURIComponent('"><b>acme')}`);
  expect([mistyped.status, await mistyped.text()]).toEqual([400, expect.stringContaining("&quot;&gt;&lt;b&gt;acme")]);

  const { target, manifest, back } = await confirmOnGitHub(setup.link);
  expect(target.pathname).toBe("/settings/apps/new");
  expect(manifest).toEqual({
    ...readManifest(),
    public: false,
    url: "https://ci.example.com/dance",
    redirect_url: `${origin}/registered`,
    hook_attributes: { url: "https://ci.example.com/dance/hooks", active: true },
  });
  expect((await fetch(back.replace(/state=\w+/, "state=stale"))).status).toBe(403);
  github.onRequest = () => ({ status: 503 });
  expect((await fetch(back)).status).toBe(502);
  expect(readdirSync(folder)).toEqual([]);
  github.onRequest = undefined;
  expect((await fetch(back)).status).toBe(200);
  expect((await setup.ended()).exitCode).toBe(0);

  const saved = readFileSync(join(folder, ".env"), "utf8");
  expect(parse(saved)).toEqual({
    ...env,
    APP_ID: String(github.app.id),
    PRIVATE_KEY: btoa(github.app.privateKey),
    WEBHOOK_SECRET: github.app.webhookSecret,
    CI_DANCE_PUBLIC_URL: "https://ci.example.com/dance",
  });
  expectOneLine(await ciDance(["setup"], { cwd: folder }), /credentials are already set \(APP_ID, PRIVATE_KEY/);
  expect(readFileSync(join(folder, ".env"), "utf8")).toBe(saved);
});

test("keeps the key when .env cannot be written", async () => {
  const [github, folder] = [await standIn(), scratchFolder()];
  const setup = await startSetup(["--org", "acme", "--url", "https://ci.example.com"], folder, hostOf(github));
  const { target, back } = await confirmOnGitHub(setup.link);
  expect(target.pathname).toBe("/organizations/acme/settings/apps/new");
  mkdirSync(join(folder, ".env"));
  expect((await fetch(back)).status).toBe(500);
  const { exitCode, stderr } = await setup.ended();
  const [, rescued] = /^ci-dance: cannot write \.env .* are in (\S+): move them/m.exec(stderr);
  expect([exitCode, statSync(rescued).mode & 0o777]).toEqual([2, 0o600]);
  expect(atob(parse(readFileSync(rescued)).PRIVATE_KEY)).toBe(github.app.privateKey);
});

const OLD = "# café\r\nAPP_ID=\r\nexport CI_DANCE_PUBLIC_URL=http://old\r\nOWN='a#b'";
const NEW = "# café\n# APP_ID=\n# export CI_DANCE_PUBLIC_URL=http://old\nOWN='a#b'\n\n";

test.each([
  ["UTF-8 with a BOM", Buffer.from(`\ufeff${OLD}`), "utf8"],
  ["UTF-16", Buffer.from(`\ufeff${OLD}`, "utf16le"), "utf8"],
  ["Latin-1", Buffer.from(OLD, "latin1"), "latin1"],
])("adds to a linked .env in %s, and loses nothing", (_name, bytes, encoding) => {
  enter(scratchFolder());
  writeFileSync("real", bytes);
  symlinkSync("real", ".env");
  saveVariables({ APP_ID: "7", WEBHOOK_SECRET: "a#b$c", CI_DANCE_PUBLIC_URL: "http://new", GHE_HOST: undefined });
  expect(readFileSync("real", encoding)).toBe(
    `${NEW}APP_ID=7\nWEBHOOK_SECRET='a#b$c'\nCI_DANCE_PUBLIC_URL=http://new\n`,
  );
  expect(lstatSync(".env").isSymbolicLink()).toBe(true);
});

test("leaves alone the credentials that another set-up wrote meanwhile", () => {
  const folder = enter(scratchFolder());
  writeFileSync(".env", "APP_ID=1\n");
  expect(() => saveVariables({ APP_ID: "2" })).toThrow(/already set.*credentials are in/);
  const contents = readdirSync(folder).map((name) => readFileSync(name, "utf8"));
  expect(contents.sort()).toEqual(["APP_ID=1\n", "APP_ID=2\n"]);
});

test("reads the operator's choices", () => {
  expect(registrationUrl("https://api.github.com", "acme", "s")).toBe(
    "https://github.com/organizations/acme/settings/apps/new?state=s",
  );
  expect(readServerUrl("https://ci.example.com/hooks/", "/hooks", "--url")).toBe("https://ci.example.com");
  expect(() => readServerUrl("ci.example.com", "/hooks", "--url")).toThrow("--url must be an http or https URL");
  expect(() => readOrganisation("acme/shop", "--org")).toThrow("--org must be the organisation's login");
});
