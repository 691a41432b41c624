import { z } from "zod";
import { graphqlAccountSchema } from "./accounts.ts";
import type { Operation } from "./http/graphql.ts";
import type { Session } from "./session.ts";

interface Page<T> {
  pageInfo: { hasNextPage: boolean; endCursor: string | null };
  nodes: T[];
}

function pageOf<T>(node: z.ZodType<T>): z.ZodType<Page<T>> {
  return z.object({
    pageInfo: z.object({ hasNextPage: z.boolean(), endCursor: z.string().nullable() }),
    nodes: z.array(node.nullable()).transform((nodes) => nodes.filter((item) => item !== null)),
  });
}

function inPull<T>(pull: z.ZodType<T>): z.ZodType<T> {
  return z.object({ repository: z.object({ pullRequest: pull }) }).transform((data) => data.repository.pullRequest);
}

const written = { body: z.string(), url: z.string(), author: graphqlAccountSchema };
const commitSchema = z.object({ oid: z.string() }).nullable();

const threadCommentSchema = z.object({
  ...written,
  fullDatabaseId: z.coerce.number(),
  state: z.string(),
  originalCommit: commitSchema,
  pullRequestReview: z.object({ id: z.string() }).nullable(),
});
const threadSchema = z.object({
  id: z.string(),
  isResolved: z.boolean(),
  path: z.string(),
  originalLine: z.number().nullable(),
  originalStartLine: z.number().nullable(),
  diffSide: z.string(),
  startDiffSide: z.string().nullable(),
  comments: pageOf(threadCommentSchema),
});
const reviewSchema = z.object({
  ...written,
  id: z.string(),
  state: z.string(),
  submittedAt: z.string().nullable(),
  commit: commitSchema,
});
const commentSchema = z.object({ ...written, id: z.string(), isMinimized: z.boolean() });

const firstPagesSchema = inPull(
  z.object({ reviewThreads: pageOf(threadSchema), reviews: pageOf(reviewSchema), comments: pageOf(commentSchema) }),
);
const moreRepliesSchema = z.object({ node: z.object({ page: pageOf(threadCommentSchema) }) });

export type Thread = Omit<z.infer<typeof threadSchema>, "comments"> & {
  comments: z.infer<typeof threadCommentSchema>[];
};
export type Review = z.infer<typeof reviewSchema>;

/** All that anyone wrote on a pull request, oldest first. Nothing in it is trusted yet. */
export interface Discussion {
  threads: Thread[];
  reviews: Review[];
  comments: z.infer<typeof commentSchema>[];
}

async function allOf<T>(first: Page<T>, next: (after: string | null) => Promise<Page<T>>): Promise<T[]> {
  const nodes = [...first.nodes];
  for (let page = first; page.pageInfo.hasNextPage; ) {
    page = await next(page.pageInfo.endCursor);
    nodes.push(...page.nodes);
  }
  return nodes;
}

/** One query, and one more for each further page. */
export async function readDiscussion({ api }: Session, number: number): Promise<Discussion> {
  const pull = { owner: api.owner, repo: api.repo, number };
  const rest = <T>(first: Page<T>, operation: Operation, node: z.ZodType<T>): Promise<T[]> =>
    allOf(first, async (after) => {
      const schema = inPull(z.object({ page: pageOf(node) }));
      return (await api.graphql("read", operation, { ...pull, after }, schema)).page;
    });

  const first = await api.graphql("read", "feedback", pull, firstPagesSchema);
  const threads: Thread[] = [];
  for (const thread of await rest(first.reviewThreads, "moreThreads", threadSchema)) {
    const comments = await allOf(thread.comments, async (after) => {
      return (await api.graphql("read", "moreReplies", { thread: thread.id, after }, moreRepliesSchema)).node.page;
    });
    threads.push({ ...thread, comments });
  }
  return {
    threads,
    reviews: await rest(first.reviews, "moreReviews", reviewSchema),
    comments: await rest(first.comments, "moreComments", commentSchema),
  };
}
