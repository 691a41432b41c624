import { settleRun, updateCheckRun } from "./ci/checks.ts";
import { addHandRun } from "./ci/workflows.ts";
import { shortNamedJson } from "./json/pulls.ts";
import type { Account, Pull, World } from "./model.ts";
import { announcePull, recordEvent } from "./pulls.ts";
import { submitReview } from "./reviews.ts";
import type { CopilotAnswer } from "./types.ts";
import { account, COPILOT, fullName, inBackground, Refusal, roleOf } from "./world.ts";

/** Copilot works in an Actions run of its own, which is no part of the repository's CI. */
const COPILOT_RUN = {
  name: "Copilot code review",
  path: "dynamic/copilot-pull-request-reviewer/copilot-pull-request-reviewer",
  event: "dynamic",
  jobs: [{ name: "Agent" }],
};

function notACollaborator(pull: Pull): Refusal {
  const why = `One or more of the users or teams you specified is not a collaborator of the ${fullName(pull.repo)} repository.`;
  return new Refusal(422, `Reviews may only be requested from collaborators. ${why}`);
}

function noteRequest(world: World, pull: Pull, reviewer: Account, actor: Account): void {
  if (!pull.requested.includes(reviewer)) pull.requested.push(reviewer);
  recordEvent(world, pull, "review_requested", actor, { reviewer });
  announcePull(world, pull, "review_requested", actor, { requested_reviewer: shortNamedJson(world, reviewer) });
}

export async function requestReview(world: World, pull: Pull, login: string, actor: Account): Promise<void> {
  // GitHub accepts this spelling and does nothing.
  if (login.toLowerCase() === "copilot") return;
  if (login === COPILOT) return requestCopilot(world, pull, actor);
  const reviewer = world.accounts.get(login.toLowerCase());
  if (reviewer === pull.author) throw new Refusal(422, "Review cannot be requested from pull request author.");
  if (reviewer?.type !== "User" || roleOf(pull.repo, reviewer) === "none") throw notACollaborator(pull);
  noteRequest(world, pull, reviewer, actor);
}

async function requestCopilot(world: World, pull: Pull, actor: Account): Promise<void> {
  const { repo, head, number } = pull;
  pull.copilotRequests += 1;
  const answer = await world.hooks.onCopilotRequest?.({
    repository: fullName(repo),
    number,
    head,
    count: pull.copilotRequests,
    read: (path) => repo.git.readText(head, path),
  });
  if (!answer || answer.kind === "refuse") throw notACollaborator(pull);
  if (answer.kind === "no-op") return;
  noteRequest(world, pull, account(world, COPILOT), actor);
  const run = addHandRun(world, repo, head, COPILOT_RUN);
  if (answer.kind === "silent") return;
  const finish = (): void => {
    for (const job of run.suite.checkRuns) updateCheckRun(world, job, { conclusion: "success" });
    settleRun(world, run);
  };
  inBackground(world, reviewAsCopilot(world, pull, head, answer).finally(finish));
}

async function reviewAsCopilot(
  world: World,
  pull: Pull,
  commit: string,
  answer: Extract<CopilotAnswer, { kind: "review" }>,
): Promise<void> {
  const { comments = [], after = new Promise(setImmediate) } = answer;
  await after;
  const { files } = pull.size;
  const made = `${comments.length || "no"} comment${comments.length === 1 ? "" : "s"}`;
  const overview = `## Pull request overview\n\nCopilot reviewed ${files} out of ${files} changed files in this pull request and generated ${made}.`;
  await submitReview(world, pull, {
    author: account(world, COPILOT),
    state: "COMMENTED",
    body: answer.body ?? overview,
    commit,
    comments,
  });
}
