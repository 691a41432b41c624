import { describe, expect, test } from "vitest";
import { decide } from "../../src/dance/decide.ts";
import { COPILOT } from "../../src/dance/facts.ts";
import {
  aCheck,
  aDance,
  aFinding,
  aFix,
  aPull,
  MINUTE,
  pushResult,
  REF,
  START,
  streamResult,
} from "../support/dances.ts";

/**
 * Plays a dance to its end. By default CI is green, Copilot has answered, and every task finds nothing.
 * `world` gives the facts that differ, and `tasks` the results that differ, by kind of task.
 */
function play({ world = (_at) => ({}), tasks = {}, ...start } = {}) {
  let dance = aDance(start);
  let now = START;
  let head = "head-1";
  let results = {};
  const started = [];
  for (let looks = 0; !dance.outcome; looks += 1) {
    if (looks > 2000) throw new Error("The dance does not end");
    const minute = (now - START) / MINUTE;
    const { pull, cancel, after, decisions = {}, ...seen } = world({ minute, head, started });
    const reviews = [{ author: COPILOT, commit: pull?.headSha ?? head, submittedAt: now, failed: false }];
    const usual = { checks: [aCheck("pass")], required: [], durations: {}, feedback: { comments: [], reviews } };
    const facts = {
      cancel,
      after,
      decisions,
      results,
      seen: { ...usual, ...seen, pull: aPull({ headSha: head, ...pull }) },
    };
    const decided = decide(dance, facts, now);
    dance = decided.dance;
    results = {};
    for (const { task } of decided.actions.filter(({ type }) => type === "run")) {
      if (!started.some(({ id }) => id === task.id)) started.push({ ...task, minute });
      const answer = tasks[task.kind] ?? usualResult;
      const result = answer(task, started.filter(({ kind }) => kind === task.kind).length);
      if (result) results[task.id] = result;
      if (result?.kind === "pushed") head = result.head;
    }
    if (Object.keys(results).length === 0) now = decided.actions.at(-1)?.at ?? now;
  }
  const of = (kind) => started.filter((task) => task.kind === kind);
  return {
    dance,
    outcome: dance.outcome.kind,
    reasons: dance.outcome.reasons.join(" "),
    minute: (now - START) / MINUTE,
    of,
  };
}

function usualResult(task, count) {
  if (task.kind === "merge" || task.kind === "update") return pushResult(task, `${task.kind}-${count}`);
  return ["ci", "grumpy", "review"].includes(task.kind) ? streamResult() : { kind: "done" };
}

const finds =
  (...findings) =>
  () =>
    streamResult({ findings });
const fixes = (finding) =>
  streamResult({ findings: [{ ...finding, attempts: 1, next: "retry" }], fixes: [aFix(finding)] });
const redUntilPushed = ({ head }) => (head === "head-1" ? { checks: [aCheck("fail")] } : {});
const always = (facts) => () => facts;
const silence = { feedback: { comments: [], reviews: [] } };
const aComment = (changes = {}) => ({ id: "thread:1", revision: "a", kind: "thread", resolved: false, ...changes });
const fromComment = (changes = {}) =>
  aFinding("review", { comment: { id: "thread:1", bot: true, thread: { id: "T", commentId: 1 } }, ...changes });

describe("outcomes", () => {
  test.each([
    ["all is well", {}, "success", 5, ""],
    ["a fork is clean", { world: always({ pull: { fork: true } }) }, "success", 5, ""],
    ["Copilot never answers", { world: always(silence) }, "no-review", 20, "no reviewer answered"],
    [
      "the request is refused",
      { world: always(silence), tasks: { "request-review": () => ({ kind: "refused", reason: "not enabled" }) } },
      "no-review",
      5,
      "not enabled",
    ],
    [
      "Copilot could not review",
      {
        world: always({
          feedback: {
            comments: [],
            reviews: [{ author: COPILOT, commit: "head-1", submittedAt: START, failed: true }],
          },
        }),
      },
      "no-review",
      5,
      "no reviewer",
    ],
    [
      "no reviewer is requested",
      { world: always(silence), settings: { reviewers: { request_copilot: false } } },
      "success",
      5,
      "",
    ],
    [
      "the review stream is off",
      { world: always(silence), settings: { streams: { review: false } } },
      "success",
      1,
      "",
    ],
    ["the label comes off", { world: always({ pull: { labels: [] } }) }, "cancelled", 0, "label"],
    ["the pull request is closed", { world: always({ pull: { open: false } }) }, "cancelled", 0, "closed"],
    ["someone says stop", { world: always({ cancel: "Stopped." }) }, "cancelled", 0, "Stopped"],
    [
      "a check never ends",
      { world: always({ checks: [aCheck("pending", { name: "soak" })] }) },
      "timeout",
      300,
      "soak",
    ],
    ["a task never ends", { tasks: { grumpy: () => undefined } }, "timeout", 300, "deadline"],
    [
      "an ignored check never ends",
      {
        world: always({ checks: [aCheck("pass"), aCheck("pending", { name: "deploy / eu (1)" })] }),
        settings: { ci: { ignore: ["deploy*"] } },
      },
      "success",
      5,
      "",
    ],
    ["there are no checks", { world: always({ checks: [] }) }, "blocked", 10, "No CI ran"],
    ["every check was skipped", { world: always({ checks: [aCheck("skipped")] }) }, "blocked", 10, "No CI ran"],
    [
      "a draft's checks were skipped",
      { world: always({ pull: { draft: true }, checks: [aCheck("skipped")] }) },
      "timeout",
      300,
      "marked ready",
    ],
    ["a required check is missing", { world: always({ required: ["e2e"] }) }, "blocked", 10, "e2e never reported"],
    [
      "a workflow needs approval",
      { world: always({ checks: [aCheck("needs-person")] }) },
      "blocked",
      1,
      "waiting for a person",
    ],
    [
      "an approval does not come",
      { world: always({ checks: [aCheck("waiting")] }) },
      "blocked",
      10,
      "waiting for a person",
    ],
    [
      "an optional check fails and is ignored",
      {
        world: always({ required: ["test"], checks: [aCheck("pass"), aCheck("fail", { name: "extra" })] }),
        settings: { ci: { ignore_optional: true } },
      },
      "success",
      5,
      "",
    ],
    [
      "a check fails with the ci stream off",
      { world: always({ checks: [aCheck("fail")] }), settings: { streams: { ci: false } } },
      "stuck",
      1,
      "test fails",
    ],
    [
      "nothing can fix a failure",
      { world: always({ checks: [aCheck("fail")] }), tasks: { ci: finds(aFinding("ci", { note: "No fixer fits" })) } },
      "stuck",
      1,
      "No fixer fits",
    ],
    [
      "a finding needs a person",
      { tasks: { grumpy: finds(aFinding("grumpy", { next: "person", note: "Rotate the key" })) } },
      "blocked",
      1,
      "Rotate the key",
    ],
    ["a serious finding stays open", { tasks: { grumpy: finds(aFinding("grumpy")) } }, "stuck", 1, "CODE-001"],
    ["only a low finding is open", { tasks: { grumpy: finds(aFinding("grumpy", { severity: 2 })) } }, "success", 5, ""],
    [
      "a low finding meets a low threshold",
      { tasks: { grumpy: finds(aFinding("grumpy", { severity: 2 })) }, settings: { severity_threshold: "low" } },
      "stuck",
      1,
      "",
    ],
    [
      "a person deferred the finding",
      {
        world: always({ decisions: { "CODE-001": { action: "defer", by: "maintainer" } } }),
        tasks: { grumpy: finds(aFinding("grumpy")) },
      },
      "success",
      5,
      "",
    ],
    [
      "a reviewer failed",
      { tasks: { grumpy: () => streamResult({ incomplete: "Smythe gave no result" }) } },
      "blocked",
      1,
      "Smythe",
    ],
    ["a stream kept throwing", { tasks: { grumpy: () => ({ kind: "failed", reason: "boom" }) } }, "blocked", 1, "boom"],
    [
      "a conflict may not be merged",
      { world: always({ pull: { mergeable: false }, checks: [] }), settings: { update_branch: false } },
      "blocked",
      0,
      "conflicts with main",
    ],
    [
      "the awaited dance got stuck",
      { world: always({ after: "stuck" }), after: { ...REF, number: 3 } },
      "blocked",
      0,
      "acme/shop#3",
    ],
    [
      "the awaited dance succeeds late",
      { world: ({ minute }) => ({ after: minute < 30 ? "running" : "no-review" }), after: { ...REF, number: 3 } },
      "success",
      35,
      "",
    ],
  ])("%s", (_name, story, outcome, minute, reason) => {
    const played = play(story);
    expect([played.outcome, played.minute]).toEqual([outcome, minute]);
    expect(played.reasons).toContain(reason);
  });

  test("success wins over a deadline that passes at the same moment", () => {
    expect(play({ settings: { timeout_minutes: 5 } }).outcome).toBe("success");
  });

  test("the deadline holds when GitHub cannot be read", () => {
    const { dance } = decide(aDance(), { results: {}, decisions: {} }, START + 300 * MINUTE);
    expect(dance.outcome.kind).toBe("timeout");
  });

  test("no dance ends before reviewers' comments are read afresh", () => {
    const dance = aDance({ settings: { streams: { grumpy: false }, reviewers: { request_copilot: false } } });
    const seen = { pull: aPull(), checks: [aCheck("pass")], required: [], durations: {}, feedback: undefined };
    const decided = decide(dance, { results: {}, decisions: {}, seen }, START + 30 * MINUTE);
    expect(decided.dance.outcome).toBeUndefined();
    expect(decided.actions).toMatchObject([{ type: "wake", at: START + 30 * MINUTE, awaited: [] }]);
  });
});

describe("pushing", () => {
  const failing = { world: redUntilPushed, tasks: { ci: () => fixes(aFinding("ci")) } };
  const withSlowCheck = (minutes) => (at) => ({
    checks:
      at.head === "head-1"
        ? [
            aCheck("fail"),
            aCheck(at.minute < minutes ? "pending" : "pass", { name: "slow", id: "check:2", startedAt: START }),
          ]
        : [aCheck("pass")],
    durations: { slow: minutes * MINUTE },
  });

  test("a fix is pushed at once, and a second round confirms it", () => {
    const { outcome, dance, of } = play(failing);
    expect([outcome, dance.round.number, of("merge")[0].minute]).toEqual(["success", 2, 0]);
    expect(dance.findings).toMatchObject([{ status: "fixed", commit: "merge-1" }]);
    expect(of("grumpy").map(({ since }) => since)).toEqual([undefined, "head-1"]);
    expect(of("request-review").map(({ head }) => head)).toEqual(["head-1", "merge-1"]);
  });

  test("ready fixes wait for a check that usually ends within ten minutes, and for no other", () => {
    expect(play({ ...failing, world: withSlowCheck(5) }).of("merge")[0].minute).toBe(5);
    expect(play({ ...failing, world: withSlowCheck(40) }).of("merge")[0].minute).toBe(0);
  });

  test("the quickest failed check is worked on first", () => {
    const checks = ["new", "slow", "quick"].map((name) => aCheck("fail", { name, id: name }));
    const { of } = play({ world: always({ checks, durations: { slow: 900, quick: 10 } }) });
    expect(of("ci")[0].checks.map(({ name }) => name)).toEqual(["quick", "slow", "new"]);
  });

  test("every round sits out the reviewer window when the settings say so", () => {
    expect(play({ ...failing, settings: { reviewers: { wait_every_round: true } } }).of("merge")[0].minute).toBe(5);
  });

  test.each([
    ["needs-person", "blocked"],
    ["repeat", "stuck"],
    ["too-large", "stuck"],
  ])("a merge that ends in %s gives %s and keeps the patch", (reason, expected) => {
    const merge = () => ({ kind: "not-pushed", reason, detail: "Not this time.", patch: "+work", dropped: [] });
    const { outcome, dance } = play({ ...failing, tasks: { ...failing.tasks, merge } });
    expect(outcome).toBe(expected);
    expect(dance.unpushed).toMatchObject([{ patch: "+work" }]);
    expect(dance.findings[0].status).toBe("open");
  });

  test("a fix in hand at the deadline is reported with its patch", () => {
    const { dance } = play({ ...failing, tasks: { ...failing.tasks, grumpy: () => undefined } });
    expect([dance.outcome.kind, dance.unpushed[0].patch]).toEqual(["timeout", "+fixed"]);
  });

  test("a push that lands as the dance ends still reaches the report", () => {
    const { dance, of } = play({ ...failing, tasks: { ...failing.tasks, merge: () => undefined } });
    const [task] = of("merge");
    const late = decide(dance, { results: { [task.id]: pushResult(task, "late") }, decisions: {} }, dance.deadline);
    expect(late).toMatchObject({
      actions: [],
      dance: { commits: [{ sha: "late" }], unpushed: [], outcome: { kind: "timeout" } },
    });
  });

  test("GitHub still showing the replaced head is not taken for a person's push", () => {
    const world = (at) => (at.minute < 0.1 ? { pull: { headSha: "head-1" }, checks: [aCheck("fail")] } : {});
    expect(play({ ...failing, world }).dance.round.number).toBe(2);
  });

  test("a person's push drops the work on the old head", () => {
    const world = ({ started }) =>
      started.some(({ kind }) => kind === "ci") ? { pull: { headSha: "theirs" } } : { checks: [aCheck("fail")] };
    const { outcome, dance, of } = play({ ...failing, world });
    expect([outcome, dance.head.sha, of("merge")]).toEqual(["success", "theirs", []]);
    expect(dance.unpushed).toHaveLength(1);
  });

  test("an outsider's push to a fork needs fresh consent", () => {
    const world = ({ minute }) => ({ pull: { fork: true, headSha: minute > 0 ? "theirs" : "head-1" } });
    const { outcome, of } = play({ world, authorCanWrite: false });
    expect([outcome, of("grumpy").length]).toEqual(["blocked", 1]);
  });

  test("merging the base in is a round of its own", () => {
    const { outcome, dance, of } = play({ world: ({ head }) => ({ pull: { mergeable: head !== "head-1" } }) });
    expect([outcome, dance.round.number]).toEqual(["success", 2]);
    expect(of("grumpy").map(({ head }) => head)).toEqual(["update-1"]);
  });
});

describe("re-runs", () => {
  const suspect = (task) =>
    streamResult({ findings: [aFinding("ci", { next: task.noRerun.length === 0 ? "rerun" : undefined })] });
  const thenEnds =
    (state) =>
    ({ started }) => ({
      checks: [started.some(({ kind }) => kind === "rerun") ? aCheck(state, { id: "check:2" }) : aCheck("fail")],
    });

  test("a failure that passes on its re-run is flaky", () => {
    const { outcome, dance } = play({ world: thenEnds("pass"), tasks: { ci: suspect } });
    expect([outcome, dance.findings[0].status]).toEqual(["success", "flaky"]);
  });

  test("a job is re-run once only", () => {
    const { outcome, of } = play({ world: thenEnds("fail"), tasks: { ci: suspect } });
    expect([outcome, of("rerun").length, of("ci")[1].noRerun]).toEqual(["stuck", 1, ["test"]]);
  });

  test("a refused re-run sends the failure back to be treated as real", () => {
    const rerun = () => ({ kind: "refused", reason: "too old" });
    const { outcome, of } = play({ world: always({ checks: [aCheck("fail")] }), tasks: { ci: suspect, rerun } });
    expect([outcome, of("ci").length]).toEqual(["stuck", 2]);
  });

  test("the re-run waits until the whole workflow run has ended", () => {
    const world = ({ minute }) => ({
      checks: [aCheck("fail", { run: { id: 1, path: "ci.yml", finished: minute >= 15 } })],
    });
    expect(play({ world, tasks: { ci: suspect } }).of("rerun")[0].minute).toBe(15);
  });

  test("a cancelled job is run again once, and then needs a person", () => {
    const { outcome, of } = play({
      world: ({ started }) => ({
        checks: [aCheck("no-verdict", { id: `check:${started.filter(({ kind }) => kind === "rerun").length}` })],
      }),
    });
    expect([outcome, of("rerun").length]).toEqual(["blocked", 1]);
  });
});

describe("convergence", () => {
  const opinions = (counts) => (task, round) => {
    const findings = Array.from({ length: counts[round - 1] ?? 0 }, (_none, at) =>
      aFinding("grumpy", { id: `CODE-${round}0${at}` }),
    );
    return streamResult({ findings, fixes: task.lookOnly ? [] : findings.map((finding) => aFix(finding)) });
  };

  test("two new findings in every round end as stuck in round four, with the open list", () => {
    const { outcome, dance, reasons } = play({ tasks: { grumpy: opinions([2, 2, 2, 2, 2, 2]) } });
    expect([outcome, dance.round.number]).toEqual(["stuck", 4]);
    expect(reasons).toMatch(/not converging.*CODE-400.*CODE-401/);
  });

  test("findings that get fewer are followed to the end", () => {
    const { outcome, dance } = play({ tasks: { grumpy: opinions([5, 4, 3, 2, 1]) } });
    expect([outcome, dance.round.number]).toEqual(["success", 6]);
  });

  test("the last round allowed only looks", () => {
    const { outcome, reasons, of } = play({ tasks: { grumpy: opinions([5, 4, 3]) }, settings: { max_rounds: 3 } });
    expect([outcome, of("merge").length]).toEqual(["stuck", 2]);
    expect(reasons).toContain("3 rounds");
  });

  test("each merge knows the trees so far and the lines that are left", () => {
    const [, second] = play({ tasks: { grumpy: opinions([2, 1]) } }).of("merge");
    expect(second).toMatchObject({ pastTrees: ["tree-of-head-1", "tree-of-merge-1"], addedLinesLeft: 496 });
  });

  test.each([
    ["person", { rounds: 1, addedLines: 0, trees: [] }],
    [undefined, { rounds: 1, addedLines: 0, trees: ["tree-of-head-1", "tree-of-merge-1"] }],
    ["bot", { rounds: 3, addedLines: 2, trees: ["tree-of-head-1", "tree-of-merge-1"] }],
  ])("a push by %s leaves the counts at %j", (pushedBy, effort) => {
    const world = ({ minute }) => (minute > 0 ? { pull: { headSha: "theirs" }, pushedBy } : {});
    expect(play({ world, tasks: { grumpy: opinions([1]) } }).dance.effort).toMatchObject(effort);
  });

  test("a finding that was skipped for a claim, and that the holder left, gets another round", () => {
    const grumpy = (_task, round) =>
      round === 1
        ? finds(aFinding("grumpy", { next: "retry" }))()
        : round === 2
          ? fixes(aFinding("grumpy"))
          : streamResult();
    const { outcome, of } = play({ tasks: { grumpy } });
    expect([outcome, of("grumpy").map(({ head }) => head)]).toEqual(["success", ["head-1", "head-1", "merge-1"]]);
  });
});

describe("reviewers' comments", () => {
  const commented = (comment) => (at) => ({
    feedback: {
      comments: comment(at),
      reviews: [{ author: COPILOT, commit: at.head, submittedAt: START, failed: false }],
    },
  });

  test("a fixed comment is judged once, and answered only after the push", () => {
    const { outcome, of } = play({
      world: commented(() => [aComment()]),
      tasks: { review: () => fixes(fromComment()) },
    });
    expect([outcome, of("review").length]).toEqual(["success", 1]);
    expect(of("reply")).toMatchObject([{ head: "merge-1", findings: [{ commit: "merge-1" }] }]);
  });

  test("an edited comment is judged again, and its thread is answered once", () => {
    const world = commented(({ minute }) => [aComment({ revision: minute > 0 ? "b" : "a" })]);
    const { of } = play({ world, tasks: { review: finds(fromComment({ status: "disproved" })) } });
    expect([of("review").length, of("reply").length]).toEqual([2, 1]);
  });

  test("a comment that could not be judged stays open until its thread is resolved", () => {
    const tasks = { review: finds(fromComment()) };
    expect(play({ world: commented(() => [aComment()]), tasks }).outcome).toBe("stuck");
    expect(play({ world: commented(({ minute }) => [aComment({ resolved: minute > 0 })]), tasks }).outcome).toBe(
      "success",
    );
  });

  test("Copilot is asked again when its review of an older commit used up the request", () => {
    const late = { author: COPILOT, commit: "older", submittedAt: START + 6 * MINUTE, failed: false };
    const { of } = play({
      world: ({ minute }) => ({ feedback: { comments: [], reviews: minute >= 6 ? [late] : [] } }),
    });
    expect(of("request-review").map(({ minute }) => minute)).toEqual([0, 6]);
  });
});

test("a fix in hand is not pushed once a person has dismissed its finding", () => {
  const { outcome, dance, of } = play({
    tasks: { grumpy: () => fixes(aFinding("grumpy")) },
    world: always({ decisions: { "CODE-001": { action: "dismiss", by: "maintainer" } } }),
  });
  expect([outcome, of("merge")]).toEqual(["success", []]);
  expect(dance.unpushed).toMatchObject([{ reason: "Decided by maintainer", patch: "+fixed" }]);
});
