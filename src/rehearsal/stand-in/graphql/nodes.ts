import { GraphQLError, type GraphQLResolveInfo } from "graphql";
import { allows, demand } from "../auth.ts";
import { slugOf } from "../json/accounts.ts";
import { associationOf, commentPage, mergeableOf, pullPage, reviewPage } from "../json/pulls.ts";
import type { Account, Authored, Comment, Json, Pull, Repo, Review, Thread, Token, World } from "../model.ts";
import { appBot, fullName, iso, nodeId } from "../world.ts";

export interface Viewer {
  world: World;
  token: Token;
}

interface Paging {
  first?: number | null;
  last?: number | null;
  after?: string | null;
  before?: string | null;
}

type Connection = (paging: Paging, context: unknown, info: GraphQLResolveInfo) => Json;

const MAX_PAGE = 100;

export function typedError(type: string, message: string): GraphQLError {
  return new GraphQLError(message, { extensions: { type } });
}

function checkPaging({ first, last }: Paging, name: string): void {
  const size = first ?? last;
  if (size === undefined || size === null) {
    throw typedError(
      "MISSING_PAGINATION_BOUNDARIES",
      `You must provide a \`first\` or \`last\` value to properly paginate the \`${name}\` connection.`,
    );
  }
  if (size > MAX_PAGE) {
    throw typedError(
      "EXCESSIVE_PAGINATION",
      `Requesting ${size} records on the \`${name}\` connection exceeds the limit of ${MAX_PAGE} records.`,
    );
  }
}

function connection<T>(items: T[], toNode: (item: T) => Json): Connection {
  const cursor = (index: number): string => Buffer.from(`cursor:${index}`).toString("base64");
  const indexOf = (text: string): number => Number(Buffer.from(text, "base64").toString().slice("cursor:".length));
  return (paging, _context, { fieldName }) => {
    const checked =
      <V>(value: V) =>
      (): V => {
        checkPaging(paging, fieldName);
        return value;
      };
    let start = paging.after ? indexOf(paging.after) + 1 : 0;
    let end = paging.before ? indexOf(paging.before) : items.length;
    if (typeof paging.first === "number") end = Math.min(end, start + paging.first);
    if (typeof paging.last === "number") start = Math.max(start, end - paging.last);
    const cursors = end > start && { startCursor: cursor(start), endCursor: cursor(end - 1) };
    return {
      totalCount: items.length,
      nodes: checked(items.slice(start, end).map(toNode)),
      pageInfo: checked({ hasPreviousPage: start > 0, hasNextPage: end < items.length, ...cursors }),
    };
  };
}

/** Bots have no `[bot]` in GraphQL. */
function actorNode(user: Account): Json {
  const bot = user.type === "Bot";
  return {
    __typename: bot ? "Bot" : "User",
    id: nodeId(bot ? "BOT" : "U", user.id),
    databaseId: user.id,
    login: slugOf(user),
  };
}

function authoredFields({ world }: Viewer, prefix: string, item: Authored): Json {
  return {
    id: nodeId(prefix, item.id),
    databaseId: item.id,
    fullDatabaseId: String(item.id),
    author: actorNode(item.author),
    authorAssociation: associationOf(item.pull.repo, item.author),
    viewerDidAuthor: item.author === appBot(world),
    body: item.body,
    createdAt: iso(item.createdAt),
    updatedAt: iso(item.editedAt ?? item.createdAt),
    lastEditedAt: iso(item.editedAt),
    editor: item.editedAt === undefined ? null : actorNode(item.author),
    isMinimized: false,
  };
}

function placeFields({ path, original, current }: Thread): Json {
  const ranged = original?.first !== original?.last;
  return {
    path,
    subjectType: original ? "LINE" : "FILE",
    line: current?.last,
    startLine: ranged ? current?.first : null,
    originalLine: original?.last,
    originalStartLine: ranged ? original?.first : null,
  };
}

export function commentNode(viewer: Viewer, comment: Comment): Json {
  const url = commentPage(viewer.world, comment);
  if (!comment.inline) return { ...authoredFields(viewer, "IC", comment), url };
  const { thread, review } = comment.inline;
  const top = thread.comments[0];
  return {
    ...authoredFields(viewer, "PRRC", comment),
    ...placeFields(thread),
    url,
    state: review.state === "PENDING" ? "PENDING" : "SUBMITTED",
    diffHunk: thread.diffHunk,
    outdated: thread.outdated,
    commit: { oid: thread.outdated ? thread.commit : thread.pull.head },
    originalCommit: { oid: thread.commit },
    pullRequestReview: () => reviewNode(viewer, review),
    replyTo: () => (top && top !== comment ? commentNode(viewer, top) : null),
  };
}

function reviewNode(viewer: Viewer, review: Review): Json {
  const comments: Connection = (...args) => {
    const own = review.pull.threads
      .flatMap((thread) => thread.comments)
      .filter(({ inline }) => inline?.review === review);
    return connection(own, (comment) => commentNode(viewer, comment))(...args);
  };
  return {
    ...authoredFields(viewer, "PRR", review),
    url: reviewPage(viewer.world, review),
    state: review.state,
    submittedAt: review.state === "PENDING" ? null : iso(review.createdAt),
    commit: { oid: review.commit },
    comments,
  };
}

export function threadNode(viewer: Viewer, thread: Thread): Json {
  const { permissions } = viewer.token;
  return {
    __typename: "PullRequestReviewThread",
    ...placeFields(thread),
    id: thread.id,
    isResolved: thread.resolvedBy !== undefined,
    isOutdated: thread.outdated,
    diffSide: thread.side,
    startDiffSide: thread.original?.first === thread.original?.last ? null : thread.side,
    viewerCanResolve: !thread.resolvedBy && allows(permissions, "contents:write"),
    viewerCanReply: allows(permissions, "pull_requests:write"),
    comments: connection(thread.comments, (comment) => commentNode(viewer, comment)),
  };
}

function pullNode(viewer: Viewer, pull: Pull): Json {
  const mergeable = mergeableOf(pull);
  const reviews = (paging: Paging & { states?: string[] }, context: unknown, info: GraphQLResolveInfo): Json => {
    const chosen = pull.reviews.filter((review) => paging.states?.includes(review.state) ?? true);
    return connection(chosen, (review) => reviewNode(viewer, review))(paging, context, info);
  };
  return {
    id: nodeId("PR", pull.id),
    number: pull.number,
    title: pull.title,
    body: pull.body ?? "",
    url: pullPage(viewer.world, pull),
    author: actorNode(pull.author),
    state: pull.state.toUpperCase(),
    isDraft: pull.draft,
    isCrossRepository: pull.headRepo !== pull.repo,
    headRefName: pull.branch,
    headRefOid: pull.head,
    baseRefName: pull.base,
    mergeable: mergeable === null ? "UNKNOWN" : mergeable ? "MERGEABLE" : "CONFLICTING",
    comments: connection(pull.comments, (comment) => commentNode(viewer, comment)),
    reviews,
    reviewThreads: connection(pull.threads, (thread) => threadNode(viewer, thread)),
    reviewRequests: connection(pull.requested, (user) => ({ requestedReviewer: actorNode(user) })),
  };
}

export function repositoryNode(viewer: Viewer, repo: Repo): Json {
  return {
    id: nodeId("R", repo.id),
    databaseId: repo.id,
    name: repo.name,
    nameWithOwner: fullName(repo),
    pullRequest: ({ number }: { number: number }): Json => {
      demand(viewer.token, ["pull_requests:read"]);
      const pull = repo.pulls.get(number);
      if (!pull) throw typedError("NOT_FOUND", `Could not resolve to a PullRequest with the number of ${number}.`);
      return pullNode(viewer, pull);
    },
  };
}
