import { close } from "./absorb.ts";
import { COPILOT, type Feedback, type ReviewerComment } from "./facts.ts";
import { hasFixInHand, isLookOnly, isRunning, startTask } from "./rounds.ts";
import { say } from "./sentences.ts";
import { type Dance, MINUTE } from "./state.ts";

/** GitHub gives times in whole seconds. */
const TIMESTAMP_GRAIN_MS = 1000;

export function advanceGrumpy(dance: Dance): void {
  if (!dance.settings.streams.grumpy || dance.round.grumpyStarted) return;
  dance.round.grumpyStarted = true;
  startTask(dance, {
    kind: "grumpy",
    since: dance.settings.review.full_every_round ? undefined : dance.reviewedHead,
    known: dance.findings.filter((finding) => finding.stream === "grumpy"),
    earlier: [],
    lookOnly: isLookOnly(dance, "grumpy"),
  });
}

/** Asks for a review of the head, and gives the review stream each comment that it has not judged as it now stands. */
export function advanceReview(dance: Dance, feedback: Feedback | undefined): void {
  const { settings, head, round } = dance;
  if (!settings.streams.review) return;
  if (feedback) noteAnswers(dance, feedback.reviews);
  if (settings.reviewers.request_copilot && !head.reviewRequest && !isRunning(dance, "request-review")) {
    startTask(dance, { kind: "request-review" });
  }
  if (!feedback || isRunning(dance, "review")) return;
  closeWithdrawn(dance, feedback.comments);

  const known = dance.findings.filter((finding) => finding.stream === "review");
  const needsLook = ({ id, revision, resolved }: ReviewerComment): boolean =>
    !resolved &&
    round.comments[id] !== revision &&
    (dance.judgedComments[id] !== revision ||
      known.some(({ comment, status }) => comment?.id === id && status === "open"));
  const comments = feedback.comments.filter(needsLook);
  if (comments.length === 0) return;
  for (const { id, revision } of comments) round.comments[id] = revision;
  const earlier = round.fixes.filter((fix) => fix.stream === "review");
  startTask(dance, { kind: "review", comments, known, earlier, lookOnly: isLookOnly(dance, "review") });
}

/** Answers each thread once its finding is settled: by a pushed commit, or with a reason. */
export function startReplies(dance: Dance): void {
  const findings = dance.findings.filter(
    ({ id, status, commit, comment }) =>
      comment?.thread &&
      (status === "disproved" || status === "pre-existing" || (status === "fixed" && commit)) &&
      !dance.replied.includes(`${id}:${status}`),
  );
  if (findings.length === 0) return;
  dance.replied.push(...findings.map(({ id, status }) => `${id}:${status}`));
  startTask(dance, { kind: "reply", findings: structuredClone(findings) });
}

/** When the reviewer window closes, going by who has answered so far. */
export function windowEnds({ settings, head }: Dance): number {
  if (!settings.streams.review) return 0;
  const { min_wait_minutes, max_wait_minutes } = settings.reviewers;
  const request = head.reviewRequest;
  const awaited = request && request.refused === undefined && !head.answers.some(({ author }) => author === COPILOT);
  const minutes = awaited ? Math.max(min_wait_minutes, max_wait_minutes) : min_wait_minutes;
  return Math.max(head.since, request?.at ?? 0) + minutes * MINUTE;
}

/** Why a dance that is otherwise a success had no outside review. */
export function whyUnreviewed({ head }: Dance): string | undefined {
  if (!head.reviewRequest) return undefined;
  if (head.reviewRequest.refused !== undefined) return say.reviewRefused(head.reviewRequest.refused);
  return head.answers.some(({ failed }) => !failed) ? undefined : say.noAnswer;
}

function noteAnswers({ head }: Dance, reviews: Feedback["reviews"]): void {
  head.answers = reviews.filter(({ commit }) => commit === head.sha).map(({ author, failed }) => ({ author, failed }));
  // GitHub folds our request into one that is still pending, so a late review of an older commit has used ours up.
  const latest = reviews.findLast(({ author }) => author === COPILOT);
  const usedUp = latest && latest.commit !== head.sha && latest.submittedAt > head.since - TIMESTAMP_GRAIN_MS;
  if (!usedUp || !head.reviewRequest || head.reviewRequest.refused !== undefined || head.requestRepeated) return;
  head.reviewRequest = undefined;
  head.requestRepeated = true;
}

function closeWithdrawn(dance: Dance, comments: ReviewerComment[]): void {
  for (const finding of dance.findings) {
    if (!finding.comment || finding.status !== "open" || hasFixInHand(dance, finding)) continue;
    const comment = comments.find(({ id }) => id === finding.comment?.id);
    if (!comment || comment.resolved) close(finding, "dismissed", comment ? say.threadResolved : say.commentGone);
  }
}
