import { createServer } from "node:http";
import { inspect } from "node:util";
import { describe, expect, it, onTestFinished } from "vitest";
import { RetryLater } from "../../src/core/errors.ts";
import { EtagCache } from "../../src/github/http/etag-cache.ts";
import { GRAPHQL } from "../../src/github/http/graphql.ts";
import { apiUrlOf, createOctokit, webUrlOf } from "../../src/github/http/octokit.ts";
import { Transport } from "../../src/github/http/transport.ts";
import { exchangeManifestCode } from "../../src/github/registration.ts";

/** A server that gives these answers in turn, then 200. `hang` never answers, and `drop` cuts the connection. */
async function serve(...answers) {
  const seen = [];
  const server = createServer((request, response) => {
    seen.push(`${request.method} ${request.url}`);
    const answer = answers.shift() ?? {};
    if (answer === "hang") return;
    if (answer === "drop") return void request.socket.destroy();
    response.writeHead(answer.status ?? 200, { "content-type": "application/json", ...answer.headers });
    response.end(JSON.stringify(answer.body ?? {}));
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  onTestFinished(() => {
    server.closeAllConnections();
    server.close();
  });
  return { seen, baseUrl: `http://127.0.0.1:${server.address().port}/api/v3` };
}

const START = 1_800_000_000_000;
const caller = { installationId: 1, token: "canary-token" };
const parameters = { owner: "acme", repo: "shop" };
const read = { target: { route: "GET /repos/{owner}/{repo}" }, parameters, read: (answer) => answer.status };
const write = { ...read, target: { route: "POST /repos/{owner}/{repo}/labels" } };
const query = { ...read, target: { operation: "feedback" } };

async function connect(answers, options = {}) {
  const { seen, baseUrl } = await serve(...answers);
  const time = { now: START };
  const transport = new Transport({
    baseUrl,
    redact: (text) => text,
    clock: () => time.now,
    throttle: false,
    ...options,
  });
  return { seen, time, transport, failure: (call) => transport.send(caller, call).catch((error) => error) };
}

describe("the allow-list", () => {
  const pull = { ...parameters, pull_number: 1 };
  const reviews = "POST /repos/{owner}/{repo}/pulls/{pull_number}/reviews";

  it.each([
    ["a merge", (octokit) => octokit.rest.pulls.merge(pull)],
    ["a merge by its plain path", (octokit) => octokit.request("PUT /repos/acme/shop/pulls/1/merge")],
    ["a merge of branches", (octokit) => octokit.rest.repos.merge({ ...parameters, base: "main", head: "x" })],
    ["a ref update", (octokit) => octokit.rest.git.updateRef({ ...parameters, ref: "heads/main", sha: "a" })],
    ["an approval", (octokit) => octokit.request(reviews, { ...pull, event: "APPROVE" })],
    ["a request for changes", (octokit) => octokit.request(reviews, { ...pull, event: "REQUEST_CHANGES" })],
    ["a pending review", (octokit) => octokit.request(reviews, pull)],
    [
      "an approval as raw data",
      (octokit) => octokit.request(reviews, { ...pull, event: "COMMENT", data: { event: "APPROVE" } }),
    ],
    ["submitting a review", (octokit) => octokit.rest.pulls.submitReview({ ...pull, review_id: 1, event: "APPROVE" })],
    ["another method on an allowed path", (octokit) => octokit.request("DELETE /repos/{owner}/{repo}", parameters)],
    [
      "a GraphQL merge",
      (octokit) => octokit.graphql('mutation { mergePullRequest(input: {pullRequestId: "1"}) { clientMutationId } }'),
    ],
    [
      "a mutation behind an allowed query",
      (octokit) => octokit.graphql(`${GRAPHQL.feedback} mutation { enablePullRequestAutoMerge }`),
    ],
    ["a forced ref update", (octokit) => octokit.graphql(GRAPHQL.moveBranch.replace("force: false", "force: true"))],
  ])("refuses %s before anything is sent", async (_name, send) => {
    const { seen, baseUrl } = await serve();
    await expect(send(createOctokit(baseUrl))).rejects.toThrow(/^ci-dance never sends/);
    expect(seen).toEqual([]);
  });

  it("refuses an allowed route on another host", async () => {
    const [ours, other] = [await serve(), await serve()];
    await expect(createOctokit(ours.baseUrl).request("GET /app", { baseUrl: other.baseUrl })).rejects.toThrow(
      "another host",
    );
    expect(other.seen).toEqual([]);
  });

  it("lets a comment review and a known query through, to an Enterprise Server's two addresses", async () => {
    const { seen, baseUrl } = await serve();
    await createOctokit(baseUrl).request(reviews, { ...pull, event: "COMMENT" });
    await createOctokit(baseUrl).graphql(GRAPHQL.feedback);
    expect(seen).toEqual(["POST /api/v3/repos/acme/shop/pulls/1/reviews", "POST /api/graphql"]);
  });
});

describe("rate limits", () => {
  const spent = { "x-ratelimit-remaining": "0", "x-ratelimit-reset": `${START / 1000 + 900}` };

  it.each([
    ["403 with retry-after", read, { status: 403, headers: { ...spent, "retry-after": "30" } }, 30],
    ["429 with retry-after", write, { status: 429, headers: { "retry-after": "45" } }, 45],
    ["a spent quota", read, { status: 403, headers: spent }, 900],
    [
      "a secondary limit with no time",
      write,
      { status: 403, body: { message: "You have exceeded a secondary rate limit" } },
      60,
    ],
    [
      "GraphQL's, which comes as 200",
      query,
      { headers: spent, body: { errors: [{ type: "RATE_LIMITED", message: "No" }] } },
      900,
    ],
  ])("%s parks the installation until the stated time", async (_name, call, answer, seconds) => {
    const { seen, time, transport, failure } = await connect([answer]);
    const until = START + seconds * 1000;
    expect(await failure(call)).toMatchObject({ name: "RetryLater", until });
    time.now = until - 1;
    expect(await failure(read)).toMatchObject({ name: "RetryLater", until });
    expect(seen).toHaveLength(1);
    expect(await transport.send({ ...caller, installationId: 2 }, read)).toBe(200);
    time.now = until;
    expect(await transport.send(caller, read)).toBe(200);
  });

  it("backs off further when GitHub keeps naming no time", async () => {
    const { time, failure } = await connect([{ status: 429 }, { status: 429 }]);
    time.now = (await failure(read)).until;
    expect((await failure(read)).until - time.now).toBe(120_000);
  });

  it("does not take a plain 403 for one", async () => {
    const { failure } = await connect([{ status: 403, body: { message: "Resource not accessible by integration" } }]);
    expect(await failure(read)).not.toBeInstanceOf(RetryLater);
    expect(await failure(read)).toBe(200);
  });

  it("makes a write wait its turn while reads pass", async () => {
    const { seen, transport } = await connect([], { throttle: true });
    await transport.send(caller, write);
    const second = transport.send(caller, write);
    await transport.send(caller, read);
    await second;
    expect(seen.map((request) => request.split(" ")[0])).toEqual(["POST", "GET", "POST"]);
  });
});

describe("faults", () => {
  it("tries a read three times", async () => {
    expect(await (await connect([{ status: 502 }, "drop"])).failure(read)).toBe(200);
    const { seen, failure } = await connect([{ status: 500 }, { status: 500 }, { status: 503 }]);
    expect(await failure(query)).toMatchObject({ status: 503 });
    expect(seen).toHaveLength(3);
  });

  it.each([
    [write, { status: 502 }],
    [write, "drop"],
    [{ ...read, target: { operation: "resolveThread" } }, { status: 502 }],
  ])("sends a write once", async (call, answer) => {
    const { seen, failure } = await connect([answer]);
    expect(await failure(call)).toMatchObject({ name: "GitHubError" });
    expect(seen).toHaveLength(1);
  });

  it("gives up on a request that hangs", async () => {
    const { failure } = await connect(["hang"], { requestTimeoutMs: 50 });
    expect((await failure(write)).message).toBe(
      "No answer from GitHub to POST /repos/acme/shop/labels: timed out after 50 ms",
    );
  });

  it("reports one line that holds no token", async () => {
    const body = { message: "Validation\nFailed", errors: ["bad canary-token", { code: "invalid" }] };
    const error = await (await connect([{ status: 422, body }])).failure(write);
    expect(error.message).toBe(
      "GitHub answered 422 to POST /repos/acme/shop/labels: Validation Failed: bad [token]: invalid",
    );
    expect(inspect(error, { depth: 9, showHidden: true })).not.toContain("canary-token");
  });
});

describe("a manifest code", () => {
  it("is traded for the app's credentials", async () => {
    const body = { id: 5, slug: "dance", html_url: "page", pem: "key", webhook_secret: "secret" };
    const { seen, baseUrl } = await serve({ status: 201, body });
    const app = await exchangeManifestCode(baseUrl, "a/b");
    expect(app).toEqual({ appId: 5, slug: "dance", url: "page", privateKey: "key", webhookSecret: "secret" });
    expect(seen).toEqual(["POST /api/v3/app-manifests/a%2Fb/conversions"]);
  });

  it("is explained when spent, and never shown", async () => {
    const { baseUrl } = await serve({ status: 404 }, { status: 500 });
    await expect(exchangeManifestCode(baseUrl, "canary")).rejects.toMatchObject({ name: "InputError" });
    await expect(exchangeManifestCode(baseUrl, "canary")).rejects.toThrow(
      "500 to POST /app-manifests/{code}/conversions",
    );
  });
});

it.each([
  [undefined, undefined, "https://api.github.com", "https://github.com"],
  ["git.example.com", undefined, "https://git.example.com/api/v3", "https://git.example.com"],
  ["api.example.com:8080", "http", "http://api.example.com:8080/api/v3", "http://api.example.com:8080"],
])("derives every address from the host %s", (host, protocol, api, web) => {
  expect(apiUrlOf(host, protocol)).toBe(api);
  expect(webUrlOf(api)).toBe(web);
});

it("forgets the answers used longest ago once the cache is full", () => {
  const cache = new EtagCache(5000);
  for (let index = 0; index < 100; index++) cache.set(`key ${index}`, `"${index}"`, { text: `語 ${index}` });
  expect(cache.get("key 0")).toBeUndefined();
  expect(cache.get("key 99").value()).toEqual({ text: "語 99" });
});
