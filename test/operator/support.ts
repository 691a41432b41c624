import { spawn } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { expect, onTestFailed, onTestFinished } from "vitest";
import { startStandIn } from "../../src/rehearsal/stand-in/stand-in.ts";
import { ciDance } from "../support/cli.ts";
import { strictObserver } from "../support/github-schemas.ts";
import { scratchFolder } from "../support/repository.ts";
import { eventually } from "../support/story.ts";

export async function standIn(options = {}) {
  const github = await startStandIn({ observer: strictObserver(), ...options });
  onTestFinished(() => github.close());
  return github;
}

export const hostOf = (github) => ({ GHE_HOST: new URL(github.url).host, GHE_PROTOCOL: "http" });

/** A loopback port that stays in use until the test ends, or until it is released. */
export async function takenPort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const release = () => new Promise((resolve) => server.close(resolve));
  onTestFinished(release);
  return { port: server.address().port, release };
}

export async function closedPort() {
  const { port, release } = await takenPort();
  await release();
  return port;
}

export function envText(variables) {
  return Object.entries(variables)
    .map(([name, value]) => `${name}="${value}"\n`)
    .join("");
}

/** A folder with these variables in its `.env`. */
export function operatorFolder(variables, folder = scratchFolder()) {
  writeFileSync(join(folder, ".env"), envText(variables), { mode: 0o600 });
  return folder;
}

/** Starts a command that keeps running, and waits until its stderr matches. */
async function startUntil(pattern, args, cwd, env) {
  const child = ciDance(args, { cwd, env });
  let stderr = "";
  child.stderr.on("data", (chunk) => {
    stderr += chunk;
  });
  onTestFailed(() => console.error(stderr));
  const stop = () => {
    child.kill("SIGTERM");
    return child;
  };
  onTestFinished(stop);
  await eventually(() => expect(child.exitCode !== null || pattern.test(stderr)).toBe(true));
  expect(stderr).toMatch(pattern);
  return { found: pattern.exec(stderr)[1], stop, ended: () => child, stderr: () => stderr };
}

export async function startSetup(args, cwd, env) {
  const { found, ...running } = await startUntil(/(http:\S+state=\w+)\n/, ["setup", "--port", "0", ...args], cwd, env);
  return { link: found, ...running };
}

export async function startServe(args, cwd, env) {
  const { found, ...running } = await startUntil(/"url":"([^"]+)".*is serving/, ["serve", ...args], cwd, env);
  return { url: found, ...running };
}

/** Does what a browser does with the set-up page, up to the address to which GitHub sends it back. */
export async function confirmOnGitHub(link) {
  const page = await (await fetch(link)).text();
  const attribute = (pattern) => pattern.exec(page)[1].replaceAll("&quot;", '"').replaceAll("&amp;", "&");
  const [target, manifest] = [attribute(/action="([^"]+)"/), attribute(/name="manifest" value="([^"]+)"/)];
  const answer = await fetch(target, { method: "POST", body: new URLSearchParams({ manifest }), redirect: "manual" });
  return { target: new URL(target), manifest: JSON.parse(manifest), back: answer.headers.get("location") };
}

/** A Redis on a loopback port, for what a private one cannot show. */
export async function startSharedRedis(...options) {
  const port = await closedPort();
  const args = ["--bind", "127.0.0.1", "--port", String(port), "--dir", scratchFolder(), "--save", "", ...options];
  const server = spawn("redis-server", args);
  const exited = once(server, "exit");
  const stop = async () => {
    server.kill();
    await exited;
  };
  onTestFinished(stop);
  let output = "";
  server.stdout.on("data", (chunk) => {
    output += chunk;
  });
  await eventually(() => expect(output).toContain("Ready to accept connections"));
  return { port, url: `redis://127.0.0.1:${port}`, stop };
}

export async function finished(github, pull) {
  return eventually(() => {
    expect(pull.labels()).not.toContain("ci-dance");
    const run = pull.checkRuns().findLast(({ app }) => app === github.app.slug);
    expect(run?.status).toBe("completed");
    return run;
  });
}

export function expectOneLine(result, pattern) {
  expect(result.stderr.split("\n")).toEqual([expect.stringMatching(pattern)]);
  expect([result.exitCode, result.stdout]).toEqual([2, ""]);
}
