import { describe, expect, it } from "vitest";
import { CI_ONLY, labelled, passing, scene } from "../support/scenes.ts";
import { eventually, startStory, TIDY } from "../support/story.ts";

const GREEN = { change: TIDY, jobs: [passing("test")] };

/** Comments, and gives the reactions and our newest comment. */
async function ask(story, { pull, comments }, text, as = undefined) {
  const id = pull.comment(text, as);
  await story.quiet();
  return { reactions: pull.comments().find((comment) => comment.id === id).reactions, reply: comments().at(-1)?.body };
}

/** A dance that waits for a check, until `finish` gives that its conclusion. */
async function waiting(story) {
  const staged = await scene(story, GREEN);
  const { repository, pull } = staged;
  repository.setCheckRun(pull.head, { name: "slow" });
  const finish = (conclusion) => repository.setCheckRun(pull.head, { name: "slow", conclusion });
  return { ...staged, finish, name: `acme/${repository.name}#${pull.number}` };
}

describe("commands", () => {
  it("are answered, refused with a reason, or ignored where they are only quoted", async () => {
    const story = await startStory({ settings: CI_ONLY });
    const staged = await waiting(story);
    expect(await ask(story, staged, "> /ci-dance\n```\n/ci-dance\n```\nTry /ci-dance")).toEqual({ reactions: [] });
    expect(await ask(story, staged, "/ci-dance help")).toMatchObject({
      reactions: ["eyes"],
      reply: expect.stringContaining("/grumpy-review"),
    });
    expect(await ask(story, staged, "/ci-dance timeout=abc")).toMatchObject({
      reactions: [],
      reply: expect.stringContaining("timeout"),
    });
    expect(await ask(story, staged, "/ci-dance", "outsider")).toMatchObject({
      reactions: [],
      reply: expect.stringContaining("write access"),
    });
    expect(await staged.dance()).toBeUndefined();

    expect((await ask(story, staged, "Here goes.\n/CI-DANCE timeout=45")).reactions).toEqual(["eyes"]);
    const { deadline, startedAt } = await staged.dance();
    expect([deadline - startedAt, staged.pull.labels()]).toEqual([45 * 60_000, ["ci-dance"]]);
    expect((await ask(story, staged, "/ci-dance")).reply).toContain("running already");
    expect((await ask(story, staged, "/ci-dance status")).reply).toContain("Round 1. Waiting for CI");
    await ask(story, staged, "/ci-dance stop", "outsider");
    staged.finish("success");
    await staged.endedAs("success");
  });

  it("and the label need write access", async () => {
    const story = await startStory({ settings: CI_ONLY });
    const { pull, dance, comments } = await scene(story, { users: { helper: "triage" } });
    pull.label("ci-dance", "helper");
    await story.quiet();
    expect([await dance(), pull.labels()]).toEqual([undefined, []]);
    expect(comments()).toMatchObject([{ body: expect.stringContaining("write access") }]);
  });
});

describe("a dance that waits for another", () => {
  it("goes on after its success, is blocked by its failure, and may not close a cycle", async () => {
    const story = await startStory({ settings: CI_ONLY });
    const [first, second, third] = [await waiting(story), await waiting(story), await scene(story)];
    expect((await ask(story, second, `/ci-dance after=${first.name}`)).reply).toContain(
      "no running or successful dance",
    );
    first.pull.label("ci-dance");
    await first.doing("Waiting for CI");
    await ask(story, second, `/ci-dance after=${first.name}`);
    await ask(story, third, `/ci-dance after=${second.name}`);
    expect(third.comments()[0].body).toContain("Waiting for the dance on");

    first.finish("success");
    await second.doing("Waiting for CI");
    second.finish("failure");
    expect((await third.endedAs("blocked")).reasons[0]).toContain(`${second.name} ended as blocked`);
    expect(await third.commits()).toEqual([]);

    await ask(story, second, `/ci-dance after=${second.name}`);
    expect((await second.dance()).outcome).toBeDefined();
  });

  it("is refused when the other waits for it, or is in another installation", async () => {
    const story = await startStory({ settings: CI_ONLY });
    const [first, second] = [await waiting(story), await waiting(story)];
    const foreign = await labelled(story, { ...GREEN, owner: "rival" });
    await foreign.endedAs("success");
    expect((await ask(story, first, `/ci-dance after=rival/${foreign.repository.name}#1`)).reply).toContain(
      "in this installation",
    );

    await ask(story, first, "/ci-dance");
    await ask(story, second, `/ci-dance after=${first.name}`);
    const { reply } = await ask(story, first, `/ci-dance stop\n/ci-dance after=${second.name}`);
    expect(
      first
        .comments()
        .map(({ body }) => body)
        .join(),
      reply,
    ).toContain("wait for itself");
  });
});

describe("settings", () => {
  it("come from the default branch over the organisation's, never from the pull request, and under the operator's limits", async () => {
    const story = await startStory({ settings: { max_rounds: 6 } });
    await story.github.createRepository({
      name: ".github",
      files: { ".github/ci-dance.yml": "persona: false\nmax_fix_attempts: 1\n" },
    });
    const { endedAs, dance } = await labelled(story, {
      ...GREEN,
      files: { ".github/ci-dance.yaml": "\uFEFFmax_fix_attempts: 2\r\nmax_rounds: 50\r\n" },
      change: { ".github/ci-dance.yaml": "severity_threshold: critical\n" },
    });
    const { comment } = await endedAs("success");
    expect((await dance()).settings).toMatchObject({
      persona: false,
      max_fix_attempts: 2,
      max_rounds: 6,
      severity_threshold: "medium",
    });
    expect(comment).not.toContain("complaints");
  });

  it("with a fault get one comment with the line and the nearest key, and nothing runs", async () => {
    const story = await startStory({ settings: CI_ONLY });
    const { pull, dance, comments } = await labelled(story, {
      files: { ".github/ci-dance.yml": "persona: false\nmax_round: 3\n" },
    });
    await story.quiet();
    pull.label("ci-dance");
    await story.quiet();
    expect([await dance(), pull.labels()]).toEqual([undefined, []]);
    expect(comments()).toMatchObject([{ body: expect.stringMatching(/line 2.*max\\?_rounds/s) }]);
  });
});

describe("fairness", () => {
  it("starts another repository's dance within 5 jobs, though 500 dances of one repository are queued", async () => {
    const story = await startStory({ env: { CI_DANCE_CONCURRENCY: "1" } });
    const [busy, other] = [await scene(story, GREEN), await scene(story, GREEN)];
    await story.quiet();
    const refOf = ({ id, installationId, owner, name }, number) => ({
      installationId,
      repositoryId: id,
      owner,
      repo: name,
      number,
    });
    const { queues } = story.app;
    const { wake, work } = queues.byName;
    await Promise.all([wake.pause(), work.pause()]);
    const queueDance = async (ref) => {
      const id = `${ref.repositoryId}-${ref.number}`;
      await queues.wake(ref);
      await queues.task({ id, ref }, { id: `${id}-ci`, kind: "ci" });
    };
    for (let number = 1; number <= 500; number++) await queueDance(refOf(busy.repository, number));
    await queueDance(refOf(other.repository, 1));

    for (const queue of [wake, work]) {
      const next = await queue.getJobs(["prioritized"], 0, 4, true);
      expect(await queue.getPrioritizedCount()).toBe(501);
      expect(next.map(({ data }) => data.ref.repositoryId)).toContain(other.repository.id);
    }
  });

  it("never makes a wake-up wait behind model work", async () => {
    const story = await startStory({ env: { CI_DANCE_CONCURRENCY: "1" }, model: () => ({ hang: true }) });
    await labelled(story, GREEN);
    await eventually(() => expect(story.model.requests).not.toEqual([]));
    const { pull, doing, endedAs } = await labelled(story, GREEN);
    await doing("Finding and fixing");
    pull.unlabel("ci-dance");
    await endedAs("cancelled");
  });
});
