const PAGE = "pageInfo { hasNextPage endCursor }";
const AUTHOR = "author { __typename login }";

const THREAD_COMMENTS = `${PAGE} nodes {
  fullDatabaseId body url state ${AUTHOR} originalCommit { oid } pullRequestReview { id }
}`;
const THREADS = `reviewThreads(first: 100, after: $after) { ${PAGE} nodes {
  id isResolved path originalLine originalStartLine diffSide startDiffSide
  comments(first: 30) { ${THREAD_COMMENTS} }
} }`;
const REVIEWS = `reviews(first: 100, after: $after) { ${PAGE} nodes {
  id body url state submittedAt ${AUTHOR} commit { oid }
} }`;
const COMMENTS = `comments(first: 100, after: $after) { ${PAGE} nodes { id body url isMinimized ${AUTHOR} } }`;

function pullQuery(name: string, fields: string): string {
  return `query ${name}($owner: String!, $repo: String!, $number: Int!, $after: String) {
    repository(owner: $owner, name: $repo) { pullRequest(number: $number) { ${fields} } }
  }`;
}

/** Every GraphQL document that we send. No other passes the allow-list. */
export const GRAPHQL = {
  feedback: pullQuery("Feedback", `${THREADS} ${REVIEWS} ${COMMENTS}`),
  moreThreads: pullQuery("MoreThreads", `page: ${THREADS}`),
  moreReviews: pullQuery("MoreReviews", `page: ${REVIEWS}`),
  moreComments: pullQuery("MoreComments", `page: ${COMMENTS}`),
  moreReplies: `query MoreReplies($thread: ID!, $after: String) {
    node(id: $thread) { ... on PullRequestReviewThread { page: comments(first: 100, after: $after) { ${THREAD_COMMENTS} } } }
  }`,
  resolveThread: `mutation ResolveThread($thread: ID!) {
    resolveReviewThread(input: { threadId: $thread }) { thread { id } }
  }`,
  moveBranch: `mutation MoveBranch($repository: ID!, $name: GitRefname!, $before: GitObjectID!, $after: GitObjectID!) {
    updateRefs(input: {
      repositoryId: $repository
      refUpdates: [{ name: $name, beforeOid: $before, afterOid: $after, force: false }]
    }) { clientMutationId }
  }`,
} as const;
export type Operation = keyof typeof GRAPHQL;
