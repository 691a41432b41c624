import { createSign } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { execa } from "execa";
import { onTestFinished } from "vitest";
import { startStandIn } from "../../src/rehearsal/stand-in/stand-in.ts";
import { strictObserver } from "../support/github-schemas.ts";
import { scratchFolder } from "../support/repository.ts";

export const REPO = "/repos/acme/shop";

export function numbered(count, changes = {}) {
  return Array.from({ length: count }, (_, index) => `${changes[index + 1] ?? `line ${index + 1}`}\n`).join("");
}

export function appJwt(app, claims = {}) {
  const now = Math.floor(Date.now() / 1000);
  const parts = [{ alg: "RS256" }, { iss: app.id, iat: now - 30, exp: now + 500, ...claims }];
  const signed = parts.map((part) => Buffer.from(JSON.stringify(part)).toString("base64url")).join(".");
  return `${signed}.${createSign("sha256").update(signed).sign(app.privateKey, "base64url")}`;
}

/** A stand-in with one repository, a token for it, and a clock that the test moves. */
export async function scene(repository = {}, options = {}) {
  let ahead = 0;
  const github = await startStandIn({ observer: strictObserver(), clock: () => Date.now() + ahead, ...options });
  onTestFinished(() => github.close());
  const repo = await github.createRepository({ files: { "a.txt": numbered(40) }, ...repository });
  const as =
    (secret) =>
    async (route, body?, headers = {}) => {
      const [method, path] = route.split(" ");
      const response = await fetch(path.startsWith("http") ? path : `${github.apiUrl}${path}`, {
        method,
        redirect: "manual",
        headers: { ...(secret && { authorization: `Bearer ${secret}` }), ...headers },
        body: body && JSON.stringify(body),
      });
      const raw = Buffer.from(await response.arrayBuffer()).toString();
      const json = response.headers.get("content-type")?.startsWith("application/json") ? JSON.parse(raw) : undefined;
      return { status: response.status, headers: Object.fromEntries(response.headers), raw, json };
    };
  const asApp = as(appJwt(github.app));
  const mint = (narrowing = {}) => asApp(`POST /app/installations/${repo.installationId}/access_tokens`, narrowing);
  const { token } = (await mint()).json;
  const graphql = async (query, variables = {}, secret = token) =>
    (await as(secret)(`POST ${github.url}/api/graphql`, { query, variables })).json;
  const passTime = (milliseconds) => {
    ahead += milliseconds;
  };
  return { github, repo, token, api: as(token), as, asApp, mint, graphql, passTime };
}

/** A clone over HTTP. Its `git` never throws. */
export async function cloneAsApp(github, token, branch, ...flags) {
  const folder = scratchFolder();
  const header = `http.extraheader=Authorization: Basic ${Buffer.from(`x-access-token:${token}`).toString("base64")}`;
  const settings = [header, "user.name=App", "user.email=app@example.com"].flatMap((setting) => ["-c", setting]);
  const env = { GIT_CONFIG_GLOBAL: "/dev/null", GIT_TERMINAL_PROMPT: "0", no_proxy: "127.0.0.1" };
  const git = (...args) => execa("git", [...settings, ...args], { cwd: folder, env, reject: false });
  const cloned = await git("clone", "--branch", branch, ...flags, `${github.url}/acme/shop.git`, ".");
  return { folder, git, cloned };
}

export async function webhookReceiver(status = 200) {
  const received = [];
  const server = createServer(async (request, response) => {
    received.push({ headers: request.headers, body: await text(request) });
    response.writeHead(status).end();
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  onTestFinished(() => void server.close());
  return { url: `http://127.0.0.1:${server.address().port}/hooks`, received };
}

export function gate() {
  const door = {};
  door.opened = new Promise((resolve) => {
    door.open = resolve;
  });
  return door;
}
