import { type Place, wholeFile } from "../core/place.ts";
import { digest } from "../core/text.ts";
import type { Feedback, ReviewerComment } from "../dance/facts.ts";
import type { Account } from "./accounts.ts";
import type { Discussion, Review, Thread } from "./discussion.ts";

type Trust = (account: Account) => boolean;
type Trusted<T> = T & { author: Account };

const VERDICTS = new Set(["APPROVED", "CHANGES_REQUESTED", "DISMISSED"]);
const COULD_NOT_REVIEW = /\b(?:unable|not able|wasn['’]t able) to review\b/i;
const LONGEST_APOLOGY = 1000;

function trustedOf<T extends { author: Account | null }>(items: T[], trusts: Trust): Trusted<T>[] {
  return items.filter((item): item is Trusted<T> => item.author !== null && trusts(item.author));
}

/** The words count only in a bot's opening line, so that a real review which mentions them is not a failure. */
function isFailure({ author, body, state }: Trusted<Review>): boolean {
  const [opening = ""] = body.trimStart().split("\n", 1);
  return author.bot && state === "COMMENTED" && body.length <= LONGEST_APOLOGY && COULD_NOT_REVIEW.test(opening);
}

/** Lines on the left of a diff are the base's, and name no lines of the commit. */
function placeOf({ path, originalLine, originalStartLine, diffSide, startDiffSide }: Thread): Place {
  if (originalLine === null || diffSide === "LEFT" || startDiffSide === "LEFT") return wholeFile(path);
  return { path, first: Math.min(originalStartLine ?? originalLine, originalLine), last: originalLine };
}

function commentOf(
  kind: ReviewerComment["kind"],
  { id, author, body, url }: { id: string; author: Account; body: string; url: string },
  replies: ReviewerComment["replies"] = [],
): ReviewerComment {
  const revision = digest(JSON.stringify([body, replies]));
  return {
    id,
    revision,
    kind,
    author: author.name,
    bot: author.bot,
    body,
    replies,
    url,
    resolved: false,
    changesRequested: false,
  };
}

/** A thread belongs to whoever began it. Replies in ours, or in an outsider's, are talk and not review. */
function fromThread(thread: Thread, trusts: Trust, standing: Set<string | undefined>): ReviewerComment[] {
  const [first, ...later] = trustedOf(thread.comments, trusts).filter(({ state }) => state !== "PENDING");
  if (first === undefined || first !== thread.comments[0]) return [];
  const replies = later.map(({ author, body }) => ({ author: author.name, body }));
  return [
    {
      ...commentOf("thread", { ...first, id: thread.id }, replies),
      commit: first.originalCommit?.oid,
      place: placeOf(thread),
      resolved: thread.isResolved,
      changesRequested: standing.has(first.pullRequestReview?.id),
      thread: { id: thread.id, commentId: first.fullDatabaseId },
    },
  ];
}

function isSameAuthor(a: Trusted<Review>, b: Trusted<Review>): boolean {
  return a.author.name === b.author.name && a.author.bot === b.author.bot;
}

/** What trusted reviewers have said. */
export function reduceFeedback(discussion: Discussion, trusts: Trust): Feedback {
  const all = trustedOf(discussion.reviews, trusts);
  const verdicts = all.filter(({ state }) => VERDICTS.has(state));
  const latestVerdict = (review: Trusted<Review>): Review | undefined =>
    verdicts.findLast((other) => isSameAuthor(review, other));
  const standing = new Set<string | undefined>(
    verdicts
      .filter((review) => review.state === "CHANGES_REQUESTED" && latestVerdict(review) === review)
      .map(({ id }) => id),
  );
  const withThreads = new Set(discussion.threads.map(({ comments }) => comments[0]?.pullRequestReview?.id));
  const hasText = ({ body }: { body: string }): boolean => body.trim() !== "";
  // GitHub wraps each reply to a thread in an empty review, which is no review.
  const submitted = all
    .filter(({ state }) => state !== "PENDING" && state !== "DISMISSED")
    .filter((review) => review.state !== "COMMENTED" || hasText(review) || withThreads.has(review.id));
  const approvedSince = (review: Trusted<Review>): boolean =>
    all.slice(all.indexOf(review) + 1).some((later) => later.state === "APPROVED" && isSameAuthor(review, later));

  return {
    comments: [
      ...discussion.threads.flatMap((thread) => fromThread(thread, trusts, standing)),
      ...submitted
        .filter((review) =>
          hasText(review) ? !isFailure(review) : standing.has(review.id) && !withThreads.has(review.id),
        )
        .map((review) => ({
          ...commentOf("review", review),
          commit: review.commit?.oid,
          resolved: !standing.has(review.id) && approvedSince(review),
          changesRequested: standing.has(review.id),
        })),
      ...trustedOf(discussion.comments, (account) => account.bot && trusts(account))
        .filter(hasText)
        .map((comment) => ({ ...commentOf("summary", comment), resolved: comment.isMinimized })),
    ],
    reviews: submitted.map((review) => ({
      author: review.author.name,
      commit: review.commit?.oid ?? "",
      submittedAt: review.submittedAt === null ? 0 : Date.parse(review.submittedAt),
      failed: isFailure(review),
    })),
  };
}
