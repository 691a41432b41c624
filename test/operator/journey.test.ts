import { readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { useBrowser } from "../support/browser.ts";
import { ciDance } from "../support/cli.ts";
import { processesNaming } from "../support/processes.ts";
import { scratchFolder } from "../support/repository.ts";
import { appEnvironment, eventually, TIDY, tidyRepository, UNTIDY } from "../support/story.ts";
import { closedPort, envText, finished, hostOf, standIn, startServe, startSetup } from "./support.ts";

const openPage = useBrowser();

test("a new operator goes from setup, through serve and doctor, to a finished dance", async () => {
  // The app has no permission until the manifest gives it some.
  const github = await standIn({ permissions: {}, events: [] });
  const [folder, PORT] = [scratchFolder(), await closedPort()];
  const envFile = join(folder, ".env");
  const { CI_DANCE_SETTINGS, CI_DANCE_THROTTLE } = appEnvironment(github, folder);
  const own = envText({ CI_DANCE_SETTINGS, CI_DANCE_THROTTLE, HOST: "127.0.0.1", PORT, ...hostOf(github) });
  const before = `${readFileSync(new URL("../../.env.example", import.meta.url))}${own}`;
  writeFileSync(envFile, before, { mode: 0o644 });

  const setup = await startSetup([], folder);
  const { page, errors } = await openPage(setup.link);
  await page.getByLabel("Address").fill(`http://127.0.0.1:${PORT}/`);
  await page.getByLabel("Organisation").fill("acme");
  await page.keyboard.press("Enter");
  await page.getByRole("button", { name: "Continue on GitHub" }).click();
  await page.getByRole("heading", { name: "ci-dance-acme is registered" }).waitFor();
  const registered = await setup.ended();
  expect([registered.exitCode, errors]).toEqual([0, []]);
  expect(registered.stdout).toContain("ci-dance-acme/installations/new");
  expect(github.webhookUrl).toBe(`http://127.0.0.1:${PORT}/api/github/webhooks`);
  expect(readFileSync(envFile, "utf8").startsWith(before)).toBe(true);
  expect(statSync(envFile).mode & 0o777).toBe(0o600);
  expect(readdirSync(folder).sort()).toEqual([".env", "settings.yml"]);

  const serve = await startServe([], folder);
  const repository = await tidyRepository(github);
  await eventually(() => expect(repository.labels()).toContain("ci-dance"));
  const pull = await repository.openPull({ files: UNTIDY });
  pull.label("ci-dance");

  // While the dance is under way.
  const doctor = await ciDance(["doctor"], { cwd: folder });
  expect(doctor.stdout).toMatch(/^ok +installations +acme has granted/m);
  expect(doctor.stdout).toMatch(/^ok +deliveries +the latest arrived/m);
  expect(doctor.stdout).toMatch(/^ok +Redis +private, version \d/m);
  expect(doctor.stdout).toMatch(/^ok +toolchains +node \d/m);
  expect(doctor.stdout).toMatch(/^warn +model +none/m);
  expect(doctor.stdout).toMatch(/^0 faults/m);
  expect(doctor.exitCode).toBe(0);

  expect((await finished(github, pull)).conclusion).toBe("success");
  expect(await pull.read("src/notes.txt")).toBe(TIDY["src/notes.txt"]);
  expect(processesNaming(folder)).not.toEqual([]);
  const served = await serve.stop();
  expect([served.exitCode, served.stdout]).toEqual([0, ""]);
  expect(served.stderr).not.toMatch(/"level":"error"/);
  await eventually(() => expect(processesNaming(folder)).toEqual([]));

  const printed = [registered, doctor, served].map(({ stdout, stderr }) => stdout + stderr).join();
  const { webhookSecret, privateKey } = github.app;
  for (const secret of [webhookSecret, privateKey.split("\n")[2], btoa(privateKey).slice(100, 160)]) {
    expect(printed).not.toContain(secret);
  }
});
