import { describe, expect, it } from "vitest";
import { connect, LOST_ANSWER } from "./connect.ts";

describe("our comment", () => {
  it("is found among 150 behind copies of its marker, and made again once when deleted", async () => {
    const { standIn, github, pull, restarted } = await connect();
    const copy = "<!-- ci-dance:status -->\n\nRound 1";
    for (let count = 0; count < 148; count++) pull.comment(copy, [standIn.app.slug, "other[bot]", "author"][count % 3]);
    await github.upsertComment(pull.number, "answer", copy);
    const { id } = await github.upsertComment(pull.number, "status", "Round 1");
    expect((await restarted().upsertComment(pull.number, "status", "Round 2, canary")).id).toBe(id);
    expect(pull.comments()).toHaveLength(150);
    expect(pull.comments().filter((comment) => comment.edits > 0)).toMatchObject([
      { id, body: expect.stringContaining("Round 2, ***") },
    ]);
    pull.deleteComment(id);
    const again = await Promise.all([1, 2, 3].map(() => github.upsertComment(pull.number, "status", "Round 3", id)));
    expect(new Set(again.map((comment) => comment.id)).size).toBe(1);
    expect(pull.comments()).toHaveLength(150);
  });

  it("is made once whether a 502 came before or after the write, and is cut to fit", async () => {
    const { github, pull, failOnce } = await connect();
    const post = () => github.upsertComment(pull.number, "status", "A long line.\n".repeat(10_000));
    failOnce(/^POST .*comments/, { status: 502 });
    await expect(post()).rejects.toThrow("502");
    failOnce(/^POST .*comments/, LOST_ANSWER);
    const { id } = await post();
    expect(pull.comments()).toMatchObject([{ id }]);
  });
});

describe("our review", () => {
  const draft = (pull, ...comments) => ({
    marker: "review:1",
    commit: pull.head,
    body: "Summary",
    fallbackBody: "All of it",
    comments,
  });
  const at = (first, last) => ({ path: "a.txt", first, last, body: "A canary" });

  it("is posted once, as a comment, with its anchors", async () => {
    const { github, pull, failOnce, restarted } = await connect();
    failOnce(/^POST .*reviews/, LOST_ANSWER);
    const posted = await github.postReview(pull.number, draft(pull, at(1, 1), at(2, 3)));
    expect(posted.inline).toBe(true);
    expect(await restarted().postReview(pull.number, draft(pull, at(1, 1), at(2, 3)))).toEqual(posted);
    expect(pull.reviews()).toMatchObject([{ state: "COMMENTED", commit: pull.head }]);
    expect(pull.threads()).toMatchObject([
      { line: 1, comments: [{ body: expect.stringContaining("A ***") }] },
      { startLine: 2, line: 3 },
    ]);
  });

  it("falls back to its body when an anchor is refused", async () => {
    const { github, pull } = await connect();
    const posted = await github.postReview(pull.number, draft(pull, at(1, 1), at(108, 108)));
    expect(posted.inline).toBe(false);
    expect(await github.postReview(pull.number, draft(pull, at(1, 1), at(108, 108)))).toEqual(posted);
    expect(pull.reviews()).toMatchObject([{ body: expect.stringContaining("All of it") }]);
  });
});

it("answers each thread once, and resolves one as often as asked", async () => {
  const { github, pull, failOnce } = await connect();
  await pull.review({ comments: [1, 2, 3].map((line) => ({ path: "a.txt", line, body: "Why?" })) });
  const threads = pull.threads();
  pull.deleteComment(threads[2].comments[0].id);
  failOnce(/replies/, LOST_ANSWER);
  for (const thread of [...threads, ...threads])
    await github.replyOnce(pull.number, thread.comments[0].id, "fixed", "Fixed.");
  for (const index of [0, 0, 2]) await github.resolveThread(threads[index].id);
  expect(pull.threads().map((thread) => [thread.comments.length, thread.resolved])).toEqual([
    [2, true],
    [2, false],
  ]);
});

it("keeps one check run, and never reopens it", async () => {
  const { github, pull, failOnce, restarted } = await connect();
  const view = { head: pull.head, externalId: "dance-1", title: "Round 1", summary: "語".repeat(70_000) };
  failOnce(/^POST .*check-runs/, LOST_ANSWER);
  const id = await github.upsertCheckRun(view);
  expect(pull.checkRuns()).toMatchObject([{ id, name: "ci-dance", status: "in_progress" }]);
  await restarted().upsertCheckRun({ ...view, title: "Done", conclusion: "success" });
  expect(await restarted().upsertCheckRun(view)).toBe(id);
  expect(pull.checkRuns()).toMatchObject([{ title: "Done" }]);
  await restarted().upsertCheckRun(view, id);
  expect(pull.checkRuns()).toMatchObject([{ status: "completed", conclusion: "success" }]);
  expect(await github.upsertCheckRun({ ...view, externalId: "dance-2" })).not.toBe(id);
});

it("manages the label, and knows who added it last", async () => {
  const { github, repository, pull } = await connect();
  expect(await github.lastLabelling(pull.number)).toBeUndefined();
  await github.defineLabel();
  await github.defineLabel();
  expect(repository.labels()).toEqual(["ci-dance"]);
  await github.addLabel(pull.number);
  expect(await github.lastLabelling(pull.number)).toMatchObject({ ours: true });
  await github.removeLabel(pull.number);
  await github.removeLabel(pull.number);
  expect(pull.labels()).toEqual([]);
  pull.label("ci-dance", "author");
  pull.label("bug");
  expect(await github.lastLabelling(pull.number)).toMatchObject({ actor: "author", ours: false });
});

it("reacts to both kinds of comment, and shrugs at a deleted one", async () => {
  const { github, pull } = await connect();
  const id = pull.comment("/ci-dance");
  await pull.review({ comments: [{ path: "a.txt", line: 1, body: "/ci-dance" }] });
  await github.react({ id, inline: false }, "eyes");
  await github.react({ id: pull.threads()[0].comments[0].id, inline: true }, "+1");
  expect([pull.comments()[0].reactions, pull.threads()[0].comments[0].reactions]).toEqual([["eyes"], ["+1"]]);
  pull.deleteComment(id);
  await expect(github.react({ id, inline: false }, "eyes")).resolves.toBeUndefined();
});
