import { describe, expect, it } from "vitest";
import { connect } from "./connect.ts";

const COPILOT = "copilot-pull-request-reviewer";
const TRUSTED = [COPILOT, "coderabbitai"];
const on = (line, body) => ({ path: "a.txt", line, body });

async function connectReviews() {
  const world = await connect();
  return { ...world, read: (trusted = TRUSTED) => world.github.feedback(world.pull.number, trusted) };
}

describe("feedback", () => {
  it("holds only what trusted reviewers wrote, from one query", async () => {
    const { standIn, github, pull, read, sent } = await connectReviews();
    const { threads } = await pull.review({ as: `${COPILOT}[bot]`, body: "Overview", comments: [on(1, "Off by one")] });
    pull.reply(threads[0], "UNTRUSTED", "outsider");
    pull.reply(threads[0], "Agreed", "maintainer");
    for (const as of ["outsider", "coderabbitai", "copilot-swe-agent[bot]", "maintainer[bot]"]) {
      const review = await pull.review({ as, body: "UNTRUSTED", comments: [on(2, "UNTRUSTED")] });
      pull.reply(review.threads[0], "Thanks", "maintainer");
      pull.comment("UNTRUSTED", as);
    }
    pull.comment("Talk", "maintainer");
    pull.comment("Walkthrough", "coderabbitai[bot]");
    await github.upsertComment(pull.number, "status", "Ours");
    const comments = [{ path: "a.txt", first: 3, last: 3, body: "Ours" }];
    await github.postReview(pull.number, { marker: "m", commit: pull.head, body: "Ours", fallbackBody: "", comments });

    const feedback = await read([...TRUSTED, standIn.app.slug]);
    expect(feedback.comments).toMatchObject([
      {
        kind: "thread",
        author: COPILOT,
        bot: true,
        body: "Off by one",
        replies: [{ author: "maintainer", body: "Agreed" }],
      },
      { kind: "review", author: COPILOT, body: "Overview" },
      { kind: "summary", author: "coderabbitai", body: "Walkthrough" },
    ]);
    expect(feedback.reviews).toMatchObject([{ author: COPILOT, commit: pull.head, failed: false }]);
    expect(sent(/graphql/)).toHaveLength(1);
    for (const spelling of ["Copilot", `${COPILOT}[bot]`]) expect((await read([spelling])).comments).toHaveLength(2);
  });

  it("changes a revision for an edit or a trusted reply, and for nothing else", async () => {
    const { github, pull, read } = await connectReviews();
    const { threads } = await pull.review({
      comments: [
        { ...on(3, "Rename"), startLine: 2 },
        { path: "a.txt", body: "Split" },
      ],
    });
    const summary = pull.comment("Reviewing", "coderabbitai[bot]");
    const reviewed = pull.head;
    const before = (await read()).comments;
    await github.replyOnce(pull.number, before[0].thread.commentId, "fixed", "Fixed.");
    pull.reply(threads[0], "Me too", "outsider");
    await pull.push({ "a.txt": "0\n1\ntwo\nthree\n" });
    expect((await read()).comments).toEqual(before);
    expect(before[0]).toMatchObject({ commit: reviewed, place: { path: "a.txt", first: 2, last: 3 } });
    pull.reply(threads[0], "Still wrong");
    pull.editComment(summary, "One finding");
    pull.resolve(threads[1]);
    const after = (await read()).comments;
    expect(after.map((comment, index) => comment.revision !== before[index].revision)).toEqual([true, false, true]);
    expect(after[1].resolved).toBe(true);
  });

  it("follows each reviewer's latest verdict", async () => {
    const { pull, read } = await connectReviews();
    const verdicts = async () =>
      (await read()).comments.map(({ body, changesRequested, resolved }) => [body, changesRequested, resolved]);
    await pull.review({ state: "CHANGES_REQUESTED", body: "Needs tests" });
    await pull.review({ body: "Any news?" });
    expect(await verdicts()).toEqual([
      ["Needs tests", true, false],
      ["Any news?", false, false],
    ]);
    await pull.review({ state: "APPROVED" });
    const settled = [
      ["Needs tests", false, true],
      ["Any news?", false, true],
    ];
    expect(await verdicts()).toEqual(settled);
    const { id } = await pull.review({ state: "CHANGES_REQUESTED" });
    expect(await verdicts()).toEqual([...settled, ["", true, false]]);
    pull.dismissReview(id);
    expect(await verdicts()).toEqual(settled);
  });

  it("tells a review that failed from one that mentions failing", async () => {
    const { pull, read } = await connectReviews();
    await pull.review({
      as: `${COPILOT}[bot]`,
      body: "Copilot encountered an error and was unable to review this pull request.",
    });
    await pull.review({ as: `${COPILOT}[bot]`, body: "## Overview\nGuests are unable to review products." });
    const { reviews, comments } = await read();
    expect(reviews.map((review) => review.failed)).toEqual([true, false]);
    expect(comments).toMatchObject([{ body: expect.stringContaining("Overview") }]);
  });

  it("reads every page of threads, replies, reviews and comments", async () => {
    const { pull, read } = await connectReviews();
    const { threads } = await pull.review({
      comments: Array.from({ length: 101 }, (_, index) => on(1, `Thread ${index}`)),
    });
    for (let index = 0; index < 135; index++) {
      pull.reply(threads[100], `Reply ${index}`);
      pull.comment(`Summary ${index}`, "coderabbitai[bot]");
    }
    await pull.review({ body: "Last" });
    const { comments } = await read();
    const ofKind = (kind) => comments.filter((comment) => comment.kind === kind);
    expect([ofKind("thread").length, ofKind("thread")[100].replies.length, ofKind("summary").length]).toEqual([
      101, 135, 135,
    ]);
    expect(ofKind("review")).toMatchObject([{ body: "Last" }]);
  });

  it("stops trusting a person soon after their access ends", async () => {
    const { repository, pull, read, time } = await connectReviews();
    await pull.review({ body: "Rename" });
    expect((await read()).comments).toHaveLength(1);
    repository.setRole("maintainer", "read");
    time.ahead = 60_000;
    expect((await read()).comments).toEqual([]);
  });
});

describe("asking Copilot", () => {
  it("happens once for each head", async () => {
    const { standIn, github, pull, sent } = await connect();
    standIn.onCopilotRequest = ({ count }) => (count === 1 ? { kind: "review", body: "Fine" } : { kind: "silent" });
    for (const files of [{ "b.txt": "b" }, { "c.txt": "c" }]) {
      await pull.push(files);
      expect(await github.requestCopilot(pull.number, pull.head)).toEqual({ ok: true });
      await standIn.idle();
      expect(await github.requestCopilot(pull.number, pull.head)).toEqual({ ok: true });
    }
    expect(sent(/requested_reviewers/)).toHaveLength(2);
  });

  it.each(["refuse", "no-op"])("reports a request that did not take (%s)", async (kind) => {
    const { standIn, github, pull } = await connect();
    standIn.onCopilotRequest = () => ({ kind });
    expect(await github.requestCopilot(pull.number, pull.head)).toMatchObject({ ok: false });
  });
});
