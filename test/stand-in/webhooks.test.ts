import { Webhooks } from "@octokit/webhooks";
import { describe, expect, it } from "vitest";
import { scene, webhookReceiver } from "./scene.ts";

const files = { "b.txt": "b\n" };
const bodiesOf = (received) => received.map(({ body }) => JSON.parse(body).comment.body);

describe("webhooks", () => {
  it("signs every event of app.yml, each in GitHub's shape", async () => {
    const { url, received } = await webhookReceiver();
    const workflows = [{ name: "CI", jobs: [{ name: "test", run: () => ({ conclusion: "failure" }) }] }];
    const { github, repo, asApp } = await scene({ workflows }, { webhookUrl: url });
    const pull = await repo.openPull({ files, draft: true, as: "updater[bot]" });
    pull.markReady();
    pull.label("ci-dance");
    pull.unlabel("ci-dance");
    const review = await pull.review({
      state: "CHANGES_REQUESTED",
      comments: [
        { path: "b.txt", line: 1, body: "No" },
        { path: "b.txt", body: "File" },
      ],
    });
    const [thread] = review.threads;
    await pull.push({ "b.txt": "c\n" });
    const comments = [pull.comment("Hello", "summary[bot]"), pull.reply(thread, "Why?", "author")];
    pull.resolve(thread);
    pull.unresolve(thread);
    for (const id of comments) pull.editComment(id, "Edited");
    for (const id of comments) pull.deleteComment(id);
    pull.editReview(review.id, "Edited");
    pull.dismissReview(review.id);
    repo.setStatus(pull.head, { context: "deploy", state: "pending" });
    await github.idle();
    const events = new Set(received.map(({ headers }) => headers["x-github-event"]));
    expect(events).toEqual(new Set(["installation", ...(await asApp("GET /app")).json.events]));
    const verifier = new Webhooks({ secret: github.app.webhookSecret });
    for (const { headers, body } of received)
      expect(await verifier.verify(body, headers["x-hub-signature-256"])).toBe(true);
  });

  it("sends only what the app subscribed to and may read", async () => {
    const { github, repo } = await scene(
      {},
      { permissions: { pull_requests: "write" }, events: ["pull_request", "issue_comment"] },
    );
    const pull = await repo.openPull({ files });
    pull.comment("Unheard without issues: read");
    await pull.review({ body: "Not subscribed" });
    expect(github.deliveries.map(({ event }) => event)).toEqual(["installation", "pull_request"]);
  });

  it("drops, doubles and delays as the hook says", async () => {
    const { url, received } = await webhookReceiver();
    const { github, repo } = await scene();
    const pull = await repo.openPull({ files });
    github.webhookUrl = url;
    github.onDelivery = ({ payload }) => ({ late: [50], lost: "drop", twice: [0, 0] })[payload.comment.body];
    for (const body of ["late", "lost", "twice"]) pull.comment(body);
    await github.idle();
    expect(bodiesOf(received).sort()).toEqual(["late", "twice", "twice"]);
    expect(new Set(received.map(({ headers }) => headers["x-github-delivery"])).size).toBe(2);
  });

  it("never retries a failed delivery, but sends it again on request with the same guid", async () => {
    const [broken, mended] = [await webhookReceiver(500), await webhookReceiver()];
    const { github, repo, asApp, passTime } = await scene();
    const pull = await repo.openPull({ files });
    github.webhookUrl = broken.url;
    pull.comment("/ci-dance");
    await github.idle();
    const page = await asApp("GET /app/hook/deliveries?per_page=1");
    const id = /"id":(\d+)/.exec(page.raw)[1];
    expect([broken.received.length, page.json[0].status_code, Number.isSafeInteger(Number(id))]).toEqual([
      1,
      500,
      false,
    ]);
    expect((await asApp(`GET ${/<(.+)>/.exec(page.headers.link)[1]}`)).json).toMatchObject([{ action: "opened" }]);
    github.webhookUrl = mended.url;
    expect((await asApp(`POST /app/hook/deliveries/${id}/attempts`)).status).toBe(202);
    await github.idle();
    expect(mended.received.map(({ headers }) => headers["x-github-delivery"])).toEqual([page.json[0].guid]);
    passTime(4 * 24 * 3_600_000);
    expect((await asApp(`POST /app/hook/deliveries/${id}/attempts`)).status).toBe(404);
  });

  it("keeps pull requests that are opened at once apart", async () => {
    const run = async ({ read, branch }) => ({
      conclusion: (await read("own.txt")) === branch ? "success" : "failure",
    });
    const { github, repo } = await scene({ workflows: [{ name: "CI", jobs: [{ name: "test", run }] }] });
    const branches = Array.from({ length: 10 }, (_, index) => `topic-${index}`);
    const pulls = await Promise.all(branches.map((branch) => repo.openPull({ branch, files: { "own.txt": branch } })));
    await github.idle();
    expect(pulls.flatMap((pull) => pull.checkRuns().map(({ conclusion }) => conclusion))).toEqual(
      Array(10).fill("success"),
    );
  });
});
