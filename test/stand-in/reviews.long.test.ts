import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { gate, numbered, REPO, scene } from "./scene.ts";

const COPILOT = "copilot-pull-request-reviewer[bot]";
const CHANGED = { 5: "five", 30: "thirty" };
const THREADS = `query($after: String, $first: Int = 100) { repository(owner: "acme", name: "shop") { pullRequest(number: 1) {
  reviewThreads(first: $first, after: $after) { pageInfo { hasNextPage endCursor } nodes {
    id line startLine originalLine isOutdated comments(first: 5) { nodes { fullDatabaseId author { __typename login } } } } } } } }`;

async function pullWithTwoHunks() {
  const setting = await scene();
  const pull = await setting.repo.openPull({ files: { "a.txt": numbered(40, CHANGED) } });
  const threads = async (variables = {}) =>
    (await setting.graphql(THREADS, variables)).data.repository.pullRequest.reviewThreads;
  return { ...setting, pull, threads };
}

describe("reviews", () => {
  it("refuses a whole review for one anchor outside the diff", async () => {
    const { api, pull } = await pullWithTwoHunks();
    const good = { path: "a.txt", line: 8, start_line: 2, start_side: "RIGHT", body: "Fine" };
    const post = (comment, fields = {}) =>
      api(`POST ${REPO}/pulls/1/reviews`, {
        event: "COMMENT",
        body: "Review",
        comments: [good, { ...good, ...comment }],
        ...fields,
      });
    expect((await post({ line: 9 })).json.errors).toEqual(["Line could not be resolved"]);
    expect((await post({ line: 30 })).json.errors[0].message).toContain("same hunk");
    expect((await post({ path: "b.txt" })).status).toBe(422);
    expect((await post({ start_line: 8 })).status).toBe(422);
    expect((await post({}, { body: "" })).status).toBe(422);
    expect((await post({}, { commit_id: "1".repeat(40) })).status).toBe(422);
    expect([pull.reviews(), pull.threads()]).toEqual([[], []]);
    expect((await post({ line: 30, start_line: undefined })).status).toBe(200);
    expect(pull.threads()).toMatchObject([
      { startLine: 2, line: 8 },
      { startLine: null, line: 30 },
    ]);
    expect((await post({}, { event: undefined })).json.state).toBe("PENDING");
  });

  it("limits bodies to 65,536 characters", async () => {
    const { api } = await pullWithTwoHunks();
    expect((await api(`POST ${REPO}/issues/1/comments`, { body: "x".repeat(65_536) })).status).toBe(201);
    const refused = await api(`POST ${REPO}/issues/1/comments`, { body: "x".repeat(65_537) });
    expect(refused.json.errors[0].message).toBe("Body is too long (maximum is 65536 characters)");
  });

  it("takes replies only to the first comment of a thread, and resolves only with contents: write", async () => {
    const { api, pull, graphql, mint } = await pullWithTwoHunks();
    const { threads } = await pull.review({ comments: [{ path: "a.txt", line: 5, body: "Try", suggestion: "```" }] });
    const [top] = pull.threads()[0].comments;
    expect(top.body).toBe("Try\n\n````suggestion\n```\n````");
    const reply = (id) => api(`POST ${REPO}/pulls/1/comments/${id}/replies`, { body: "Done" });
    const first = await reply(top.id);
    expect([first.json.in_reply_to_id, (await reply(first.json.id)).status]).toEqual([top.id, 422]);
    const resolve = (token?) =>
      graphql(
        "mutation($id: ID!) { resolveReviewThread(input: {threadId: $id}) { thread { isResolved } } }",
        { id: threads[0] },
        token,
      );
    const weak = (await mint({ permissions: { pull_requests: "write" } })).json.token;
    expect((await resolve(weak)).errors[0].type).toBe("FORBIDDEN");
    expect(pull.threads()[0].resolved).toBe(false);
    expect((await resolve()).data.resolveReviewThread.thread.isResolved).toBe(true);
  });

  it("shifts a thread with its lines, and outdates it when they change", async () => {
    const { pull, threads } = await pullWithTwoHunks();
    await pull.review({
      comments: [
        { path: "a.txt", startLine: 4, line: 5, body: "A" },
        { path: "a.txt", line: 30, body: "B" },
      ],
    });
    await pull.push({ "a.txt": numbered(40, { ...CHANGED, 3: "line 3\nnew\nnew", 5: "five\nnew", 30: "30" }) });
    expect((await threads()).nodes).toMatchObject([
      { startLine: 6, line: 7, originalLine: 5, isOutdated: false },
      { line: null, originalLine: 30, isOutdated: true },
    ]);
    await pull.forcePush();
    expect(pull.threads().map(({ line }) => line)).toEqual([5, 30]);
  });

  it("keeps a thread on its own text through any edits around it", async () => {
    const { pull } = await pullWithTwoHunks();
    await pull.review({ comments: [{ path: "a.txt", startLine: 4, line: 6, body: "A" }] });
    const edits = fc.array(fc.tuple(fc.integer({ min: 1, max: 12 }), fc.constantFrom("delete", "replace", "add")), {
      maxLength: 4,
    });
    const original = numbered(40, CHANGED).split("\n");
    const property = fc.asyncProperty(edits, async (list) => {
      const plan = new Map(list);
      const lines = original.flatMap((line, index) => {
        const fresh = `new ${index}`;
        return { delete: [], replace: [fresh], add: [line, fresh] }[plan.get(index + 1)] ?? [line];
      });
      await pull.push({ "a.txt": lines.join("\n") });
      const start = lines.indexOf(original[3]);
      const intact = start >= 0 && lines.slice(start, start + 3).join() === original.slice(3, 6).join();
      expect(pull.threads()[0]).toMatchObject(
        intact ? { startLine: start + 1, line: start + 3 } : { outdated: true, line: null },
      );
    });
    await fc.assert(property, { seed: 7, numRuns: 15 });
  });

  it("pages threads in GraphQL, at most 100 at a time", async () => {
    const { pull, threads, graphql } = await pullWithTwoHunks();
    await pull.review({ comments: Array.from({ length: 101 }, () => ({ path: "a.txt", line: 5, body: "Again" })) });
    const { pageInfo } = await threads();
    expect(pageInfo.hasNextPage).toBe(true);
    expect(await threads({ after: pageInfo.endCursor })).toMatchObject({
      nodes: [{ line: 5 }],
      pageInfo: { hasNextPage: false },
    });
    expect((await graphql(THREADS, { first: 101 })).errors[0].type).toBe("EXCESSIVE_PAGINATION");
  });
});

describe("Copilot", () => {
  const request = (api, login = COPILOT) => api(`POST ${REPO}/pulls/1/requested_reviewers`, { reviewers: [login] });
  const timeline = async (api) => (await api(`GET ${REPO}/issues/1/timeline`)).json;

  it("reviews on request, under three logins", async () => {
    const { github, api, pull, threads } = await pullWithTwoHunks();
    const { open, opened } = gate();
    github.onCopilotRequest = () => ({
      kind: "review",
      after: opened,
      comments: [{ path: "a.txt", line: 5, body: "Hm" }],
    });
    await request(api);
    expect(await timeline(api)).toMatchObject([
      { event: "review_requested", requested_reviewer: { login: "Copilot" } },
    ]);
    expect([pull.requestedReviewers(), pull.checkRuns()[0].status]).toEqual([[COPILOT], "in_progress"]);
    open();
    await github.idle();
    expect([pull.requestedReviewers(), (await timeline(api))[1].event]).toEqual([[], "reviewed"]);
    expect((await api(`GET ${REPO}/pulls/1/reviews`)).json[0].user.login).toBe(COPILOT);
    expect((await api(`GET ${REPO}/pulls/1/comments`)).json[0].user.login).toBe("Copilot");
    expect((await threads()).nodes[0].comments.nodes[0].author).toEqual({
      __typename: "Bot",
      login: "copilot-pull-request-reviewer",
    });
  });

  it("refuses or ignores requests as GitHub does", async () => {
    const { github, api, pull } = await pullWithTwoHunks();
    expect((await request(api)).status).toBe(422);
    github.onCopilotRequest = ({ count }) => ({ kind: count === 2 ? "no-op" : "silent" });
    expect((await request(api, "copilot-pull-request-reviewer")).status).toBe(422);
    expect([(await request(api, "Copilot")).status, (await request(api)).status]).toEqual([201, 201]);
    expect(await timeline(api)).toEqual([]);
    await request(api);
    await github.idle();
    expect([(await timeline(api)).length, pull.reviews()]).toEqual([1, []]);
  });
});

describe("labels and comments", () => {
  it("labels once, finds labelled pull requests by search, and reacts once", async () => {
    const { repo, api, pull } = await pullWithTwoHunks();
    const closed = await repo.openPull({ branch: pull.branch });
    await repo.openPull({ branch: pull.branch });
    closed.label("ci-dance");
    closed.close();
    pull.label("CI-Dance");
    await api(`POST ${REPO}/issues/1/labels`, { labels: ["ci-dance"] });
    expect((await api(`GET ${REPO}/issues/1/events`)).json).toMatchObject([{ actor: { login: "maintainer" } }]);
    expect((await api(`POST ${REPO}/labels`, { name: "ci-dance" })).json.errors[0].code).toBe("already_exists");
    const search = (query) => api(`GET /search/issues?q=${encodeURIComponent(query)}`);
    expect((await search('is:pr is:open label:"ci-dance" org:acme')).json.items).toMatchObject([{ number: 1 }]);
    expect((await search("label:ci-dance")).status).toBe(422);
    const twice = async (...call) => [(await api(...call)).status, (await api(...call)).status];
    expect(await twice(`DELETE ${REPO}/issues/1/labels/ci-dance`)).toEqual([200, 404]);
    const id = pull.comment("/ci-dance");
    expect(await twice(`POST ${REPO}/issues/comments/${id}/reactions`, { content: "eyes" })).toEqual([201, 200]);
    expect((await api(`POST ${REPO}/pulls/comments/${id}/reactions`, { content: "eyes" })).status).toBe(404);
    expect((await api(`GET ${REPO}/issues/1/timeline`)).json.map(({ event }) => event)).toEqual([
      "labeled",
      "unlabeled",
      "commented",
    ]);
  });
});
