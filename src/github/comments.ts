import { z } from "zod";
import { isBot, restAccountSchema } from "./accounts.ts";
import { commentBody, isMarker, markerOf } from "./body.ts";
import { hasStatus, unless } from "./http/failure.ts";
import type { Session } from "./session.ts";
import type { InlineComment, ReviewDraft } from "./types.ts";
import { writeOnce } from "./write-once.ts";

/** A comment or a review, reduced to what it takes to know it again. */
const postSchema = z
  .object({
    id: z.number(),
    html_url: z.string(),
    body: z.string().nullish(),
    user: restAccountSchema,
    in_reply_to_id: z.number().nullish(),
  })
  .transform((post) => ({
    id: post.id,
    url: post.html_url,
    marker: markerOf(post.body),
    author: post.user,
    replyTo: post.in_reply_to_id,
  }));
type Post = z.infer<typeof postSchema>;
const postsSchema = z.array(postSchema);

/** Anyone can copy a marker, so the author decides. */
async function ownPosts(session: Session, posts: Promise<Post[]>): Promise<Post[]> {
  const [all, slug] = await Promise.all([posts, session.slug()]);
  return all.filter((post) => isBot(post.author, slug));
}

export async function upsertComment(
  session: Session,
  { number, marker, markdown, knownId }: { number: number; marker: string; markdown: string; knownId?: number },
): Promise<{ id: number; url: string }> {
  const { api } = session;
  const body = commentBody(marker, markdown, session.redact);
  const issue = { issue_number: number };
  const edit = (id: number): Promise<Post | undefined> =>
    unless(
      [404],
      api.write("PATCH /repos/{owner}/{repo}/issues/comments/{comment_id}", { comment_id: id, body }, postSchema),
    );

  const edited = knownId === undefined ? undefined : await edit(knownId);
  const { id, url } =
    edited ??
    (await writeOnce(session, `comment ${number} ${marker}`, {
      async find() {
        const all = api.list("GET /repos/{owner}/{repo}/issues/{issue_number}/comments", issue, postsSchema);
        const found = (await ownPosts(session, all)).find((post) => isMarker(post.marker, marker));
        return found && edit(found.id);
      },
      create: () =>
        api.write("POST /repos/{owner}/{repo}/issues/{issue_number}/comments", { ...issue, body }, postSchema),
    }));
  return { id, url };
}

export async function replyOnce(
  session: Session,
  { number, commentId, marker, markdown }: { number: number; commentId: number; marker: string; markdown: string },
): Promise<void> {
  const { api } = session;
  const pull = { pull_number: number };
  const reply = { ...pull, comment_id: commentId, body: commentBody(marker, markdown, session.redact) };
  const replied = writeOnce(session, `reply ${commentId} ${marker}`, {
    async find() {
      const all = api.list("GET /repos/{owner}/{repo}/pulls/{pull_number}/comments", pull, postsSchema);
      const own = await ownPosts(session, all);
      return own.find((post) => post.replyTo === commentId && isMarker(post.marker, marker));
    },
    create: () =>
      api.write("POST /repos/{owner}/{repo}/pulls/{pull_number}/comments/{comment_id}/replies", reply, postSchema),
  });
  // A thread that was deleted needs no answer.
  await unless([404], replied);
}

export async function resolveThread({ api }: Session, threadId: string): Promise<void> {
  await unless([404], api.graphql("resolve", "resolveThread", { thread: threadId }, z.object({})));
}

function anchorOf({ path, first, last }: InlineComment): object {
  return { path, line: last, side: "RIGHT", ...(first < last && { start_line: first, start_side: "RIGHT" }) };
}

export function postReview(
  session: Session,
  number: number,
  draft: ReviewDraft,
): Promise<{ url: string; inline: boolean }> {
  const { api, redact } = session;
  const pull = { pull_number: number };
  const fallbackMarker = `${draft.marker}:without-inline`;
  const post = (fields: { body: string; comments?: object[] }): Promise<Post> =>
    api.write(
      "POST /repos/{owner}/{repo}/pulls/{pull_number}/reviews",
      { ...pull, commit_id: draft.commit, event: "COMMENT", ...fields },
      postSchema,
    );
  return writeOnce(session, `review ${number} ${draft.marker}`, {
    async find() {
      const all = api.list("GET /repos/{owner}/{repo}/pulls/{pull_number}/reviews", pull, postsSchema);
      const own = await ownPosts(session, all);
      const found = own.find(({ marker }) => isMarker(marker, draft.marker) || isMarker(marker, fallbackMarker));
      return found && { url: found.url, inline: isMarker(found.marker, draft.marker) };
    },
    async create() {
      const comments = draft.comments.map((comment) => ({
        ...anchorOf(comment),
        body: commentBody(`${draft.marker}:inline`, comment.body, redact),
      }));
      try {
        return {
          url: (await post({ body: commentBody(draft.marker, draft.body, redact), comments })).url,
          inline: true,
        };
      } catch (error) {
        // One anchor outside the diff fails the whole review, and GitHub does not say which.
        if (!hasStatus(error, 422) || comments.length === 0) throw error;
        return {
          url: (await post({ body: commentBody(fallbackMarker, draft.fallbackBody, redact) })).url,
          inline: false,
        };
      }
    },
  });
}

/** A courtesy: a deleted comment or a locked conversation does not fail the command that it acknowledges. */
export async function react(
  { api, log }: Session,
  comment: { id: number; inline: boolean },
  content: string,
): Promise<void> {
  const route =
    `POST /repos/{owner}/{repo}/${comment.inline ? "pulls" : "issues"}/comments/{comment_id}/reactions` as const;
  try {
    await api.write(route, { comment_id: comment.id, content }, z.unknown());
  } catch (error) {
    if (!hasStatus(error, 403, 404)) throw error;
    log.warn({ comment: comment.id, reason: error.reason }, "GitHub refused a reaction");
  }
}
