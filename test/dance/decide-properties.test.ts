import fc from "fast-check";
import { expect, test } from "vitest";
import { decide } from "../../src/dance/decide.ts";
import { COPILOT } from "../../src/dance/facts.ts";
import { danceSchema } from "../../src/dance/state.ts";
import { aCheck, aDance, aFinding, aFix, aPull, MINUTE, pushResult, START, streamResult } from "../support/dances.ts";

const mostly = (usual, ...others) => fc.oneof({ arbitrary: fc.constant(usual), weight: 5 }, fc.constantFrom(...others));
const rarely = fc.integer({ min: 0, max: 40 }).map((roll) => roll === 40);

/** One moment of an unruly world: any facts may follow any others. */
const moment = fc.record({
  minutes: fc.constantFrom(0, 0, 0.1, 1, 6, 11),
  states: fc.array(mostly("pass", "fail", "fail", "pending", "waiting", "skipped", "no-verdict", "needs-person"), {
    maxLength: 3,
  }),
  someonePushes: rarely,
  staleHead: rarely,
  unreachable: rarely,
  unlabelled: fc.integer({ min: 0, max: 200 }).map((roll) => roll === 200),
  draft: rarely,
  mergeable: mostly(true, true, null, false),
  feedback: mostly("answered", "unread", "silent", "comment"),
  finishes: mostly(true, false),
  stream: mostly(
    "clean",
    "fix",
    "fix",
    "fix",
    "open",
    "retry",
    "rerun",
    "update-branch",
    "person",
    "incomplete",
    "failed",
  ),
  merge: mostly("pushed", "moved", "empty", "repeat", "needs-person", "failed"),
  chore: mostly("done", "refused"),
});
const settings = fc.record({
  timeout_minutes: fc.constantFrom(15, 60),
  max_rounds: fc.constantFrom(2, 10),
  update_branch: fc.boolean(),
  reviewers: fc.record({ wait_every_round: fc.boolean(), request_copilot: fc.boolean() }),
});

function resultOf(task, at, newHead) {
  if (task.kind === "merge" || task.kind === "update") {
    if (at.merge === "pushed") return pushResult(task, newHead);
    return at.merge === "failed"
      ? { kind: "failed", reason: "x" }
      : { kind: "not-pushed", reason: at.merge, detail: "x", dropped: [] };
  }
  if (!("known" in task)) return at.chore === "done" ? { kind: "done" } : { kind: "refused", reason: "x" };
  if (at.stream === "failed") return { kind: "failed", reason: "x" };
  if (at.stream === "incomplete") return streamResult({ incomplete: "x" });
  if (at.stream === "clean")
    return streamResult({ findings: task.known.map((known) => ({ ...known, status: "disproved" })) });
  const next = { fix: "retry", open: undefined }[at.stream] ?? (at.stream === "open" ? undefined : at.stream);
  const finding = aFinding(task.kind, { next, checks: task.checks?.map(({ key }) => key) });
  return streamResult({ findings: [finding], fixes: at.stream === "fix" && !task.lookOnly ? [aFix(finding)] : [] });
}

/** Runs the moments in a loop until past the deadline, and gives each decision with what it was based on. */
function history(chosen, moments) {
  let dance = aDance({ settings: chosen });
  let [now, head, previous] = [START, "head-1", "head-1"];
  const steps = [];
  for (
    let turn = 0;
    now <= dance.deadline + 2 * MINUTE && (!dance.outcome || !steps.at(-3)?.dance.outcome);
    turn += 1
  ) {
    const at = moments[turn % moments.length];
    now += (at.minutes + Math.floor(turn / moments.length)) * MINUTE;
    const results = {};
    for (const task of at.finishes ? dance.tasks : []) {
      results[task.id] = resultOf(task, at, `ours-${turn}`);
      if (results[task.id].kind === "pushed") [previous, head] = [head, `ours-${turn}`];
    }
    if (at.someonePushes) [previous, head] = [head, `theirs-${turn}`];
    const headSha = at.staleHead ? previous : head;
    const seen = {
      pull: aPull({ headSha, draft: at.draft, mergeable: at.mergeable, labels: at.unlabelled ? [] : ["ci-dance"] }),
      checks: at.states.map((state, index) =>
        aCheck(state, { name: `job ${index}`, id: `${headSha} ${index} ${state}` }),
      ),
      required: undefined,
      durations: { "job 0": 3 * MINUTE },
      feedback:
        at.feedback === "unread"
          ? undefined
          : {
              comments:
                at.feedback === "comment"
                  ? [
                      {
                        id: "review:1",
                        revision: "a",
                        kind: "review",
                        author: "maintainer",
                        bot: false,
                        body: "Fix it",
                        replies: [],
                        url: "",
                        resolved: false,
                        changesRequested: true,
                      },
                    ]
                  : [],
              reviews:
                at.feedback === "answered"
                  ? [{ author: COPILOT, commit: headSha, submittedAt: now, failed: false }]
                  : [],
            },
    };
    const facts = { results, decisions: {}, seen: at.unreachable ? undefined : seen };
    const given = JSON.stringify([dance, facts]);
    const decided = decide(dance, facts, now);
    if (JSON.stringify([dance, facts]) !== given) throw new Error("decide changed its arguments");
    steps.push({ before: dance, facts, now, ...decided });
    dance = decided.dance;
  }
  return steps;
}

const histories = fc
  .sample(fc.tuple(settings, fc.array(moment, { minLength: 4, maxLength: 30 })), { seed: 20_260_105, numRuns: 1200 })
  .map(([chosen, moments]) => history(chosen, moments));
const steps = histories.flat();
const endings = steps.filter(({ before, dance }) => !before.outcome && dance.outcome);

test("the generated dances reach every outcome, so that the properties below are put to the test", () => {
  for (const kind of ["cancelled", "no-review", "success", "timeout", "blocked", "stuck"]) {
    expect(endings.filter(({ dance }) => dance.outcome.kind === kind).length, kind).toBeGreaterThan(10);
  }
});

test("success needs green CI on that very head, a complete review of it, and nothing open or unpushed", () => {
  for (const { dance, facts } of endings.filter(({ dance }) => ["success", "no-review"].includes(dance.outcome.kind))) {
    const states = facts.seen.checks.map(({ state }) => state);
    expect(states).toContain("pass");
    expect(states.filter((state) => state !== "pass" && state !== "skipped")).toEqual([]);
    expect(facts.seen.pull).toMatchObject({ headSha: dance.head.sha, labels: ["ci-dance"] });
    expect(facts.seen.pull.mergeable).not.toBe(false);
    expect(dance.reviewedHead).toBe(dance.head.sha);
    expect(dance.findings.filter(({ status }) => status === "open")).toEqual([]);
    expect(dance.unpushed.filter(({ reason }) => reason.includes("dance ended"))).toEqual([]);
  }
});

test("nothing is done after an outcome, and the outcome never changes", () => {
  const after = steps.filter(({ dance }) => dance.outcome);
  expect(after.length).toBeGreaterThan(endings.length);
  expect(after.filter(({ actions, dance }) => actions.length + dance.tasks.length > 0)).toEqual([]);
  expect(after.filter(({ before, dance }) => before.outcome && before.outcome.kind !== dance.outcome.kind)).toEqual([]);
});

test("every dance ends by its deadline, and until then always has a wake-up that is not past it", () => {
  expect(endings).toHaveLength(histories.length);
  const running = steps.filter(({ dance }) => !dance.outcome);
  const wakesInTime = ({ actions, dance, now }) =>
    now < dance.deadline &&
    actions.at(-1).type === "wake" &&
    actions.at(-1).at >= now &&
    actions.at(-1).at <= dance.deadline;
  expect(running.filter((step) => !wakesInTime(step))).toEqual([]);
});

test("a push runs alone, no task id is used twice, and every state can be stored", () => {
  for (const { before, dance } of steps) {
    const working = dance.tasks
      .filter(({ kind }) => ["ci", "grumpy", "review", "merge", "update"].includes(kind))
      .map(({ kind }) => kind);
    if (working.includes("merge") || working.includes("update")) expect(working).toHaveLength(1);
    const fresh = dance.tasks.filter(({ id }) => !before.tasks.some((task) => task.id === id));
    expect(dance.tasksStarted - before.tasksStarted).toBeGreaterThanOrEqual(new Set(fresh.map(({ id }) => id)).size);
    expect(new Set(dance.tasks.map(({ id }) => id)).size).toBe(dance.tasks.length);
  }
  for (const { dance } of steps.filter((_step, at) => at % 10 === 0))
    danceSchema.parse(JSON.parse(JSON.stringify(dance)));
});
