import { describe, expect, it } from "vitest";
import { REPO, scene } from "./scene.ts";

describe("the shape of answers and webhooks", () => {
  it("holds for a deleted fork with labels, outdated threads and a user's installation", async () => {
    const { github, repo, api, asApp } = await scene();
    github.onCopilotRequest = () => ({ kind: "review" });
    github.installation("someone", "User");
    await github.createRepository({ owner: "someone" });
    repo.protect("main", { pullRequestsOnly: true, requiredChecks: ["test"] });
    const pull = await repo.openPull({ fork: true, files: { "b.txt": "1\n2\n" } });
    pull.label("ci-dance");
    await pull.review({ comments: [{ path: "b.txt", startLine: 1, line: 2, body: "Range" }] });
    await pull.push({ "b.txt": "3\n" });
    pull.deleteFork();
    const { head } = pull;
    const inline = pull.threads()[0].comments[0].id;
    const comment = pull.comment("Hello");
    repo.addWorkflowRun(head, { name: "CI", jobs: [{ name: "test", conclusion: "timed_out" }] });
    const suite = (await api(`GET ${REPO}/commits/${head}/check-suites`)).json.check_suites.at(-1).id;
    const [job] = repo.checkRuns(head);

    const writes = [
      ["POST /pulls/1/requested_reviewers", { reviewers: ["maintainer", "copilot-pull-request-reviewer[bot]"] }],
      [`POST /pulls/1/comments/${inline}/replies`, { body: "Done" }],
      ["POST /pulls/1/comments", { body: "File", path: "b.txt", commit_id: head, subject_type: "file" }],
      ["POST /pulls/1/comments", { body: "Line", path: "b.txt", commit_id: head, line: 1 }],
      [`PATCH /pulls/comments/${inline}`, { body: "Edited" }],
      [`PATCH /issues/comments/${comment}`, { body: "Edited" }],
      ["POST /git/refs", { ref: "refs/heads/new/one", sha: head }],
      ["DELETE /git/refs/heads/new/one"],
      ["DELETE /issues/1/labels/ci-dance"],
      ["POST /issues/1/labels", { labels: ["ci-dance"] }],
    ];
    const reads = `/pulls /pulls/1 /pulls/1/commits /pulls/1/comments /pulls/1/reviews /pulls/1/requested_reviewers
      /pulls/comments/${inline} /issues/comments/${comment} /issues/1 /issues/1/labels /issues/1/events /issues/1/timeline
      /labels /labels/ci-dance /commits/main /commits/${head}/pulls /git/ref/heads/main /git/trees/main?recursive=1
      /branches/main /rules/branches/main /check-suites/${suite}/check-runs /check-runs/${job.id} /actions/jobs/${job.id}`;
    for (const [route, body] of [...writes, ...reads.split(/\s+/).map((path) => [`GET ${path}`])]) {
      expect((await api(route.replace(" ", ` ${REPO}`), body)).status, route).toBeLessThan(300);
    }
    expect((await api("GET /rate_limit")).json.rate.used).toBe(github.requests.filter(({ counted }) => counted).length);
    expect((await asApp(`GET ${REPO}/installation`)).json.id).toBe(repo.installationId);
    expect((await asApp("PATCH /app/hook/config", { url: `${github.url}/unused` })).json.url).toBe(github.webhookUrl);
    pull.resolve(pull.threads()[0].id);
    pull.editReview(pull.reviews()[0].id, "Edited");
    pull.dismissReview(pull.reviews()[0].id);
    pull.close();
    await github.idle();
  });
});
