/** From what reviewers wrote to the single points that they made. */
import { type Place, wholeFile } from "../../core/place.ts";
import { MEDIUM, SEVERITIES, type Severity } from "../../core/severity.ts";
import { digest, truncate } from "../../core/text.ts";
import type { ReviewerComment } from "../../dance/facts.ts";
import type { Finding } from "../../dance/finding.ts";
import { parseReviewerComment } from "../../feedback/parse.ts";
import { type BodyFinding, splitReviewBody } from "../../feedback/review-body.ts";
import { matchFindings } from "../../review/consolidate/identity.ts";
import { isSerious, type Settings } from "../../settings/schema.ts";
import type { TaskContext } from "../context.ts";

/** Leaves room in a finding's detail for the judge's reason. */
const DETAIL_LIMIT = 1600;
const REPLIES_LIMIT = 600;

export interface Remark {
  /** Open, and with the place that the reviewer named, at `comment.commit`. */
  finding: Finding;
  /** The same finding, as this dance last saw it. */
  known: Finding | undefined;
  comment: ReviewerComment;
  /** All that the reviewer wrote on this point, and the replies that say something. */
  text: string;
  discussed: boolean;
  suggestion: string | undefined;
  /** The reviewer asked for changes and named none. */
  bare: boolean;
}

/** What a comment counts as until it is rated: enough to stay open. */
export function leastOpen(settings: Settings): Severity {
  return SEVERITIES.findLast((severity) => severity >= MEDIUM && isSerious(severity, settings)) ?? MEDIUM;
}

function placeOf({ path, first, last }: BodyFinding): Place | undefined {
  if (path === undefined) return undefined;
  return first === undefined ? wholeFile(path) : { path, first, last: last ?? first };
}

function remarkOf(comment: ReviewerComment, point: BodyFinding, { redact, settings }: TaskContext): Remark {
  const { id, author, bot, thread, url } = comment;
  const replies = comment.replies
    .map((reply) => ({ ...parseReviewerComment(reply.body), author: reply.author }))
    .filter(({ boilerplate }) => !boilerplate)
    .map((reply) => `\n\nReply from ${reply.author}: ${redact(reply.text)}`);
  const [said, latest] = [redact(point.text), truncate(replies.at(-1) ?? "", REPLIES_LIMIT)];
  const place = thread ? comment.place : placeOf(point);
  const finding: Finding = {
    id: `REV-${digest(thread ? id : [id, place?.path, place?.first, point.title].join("\0"), 6)}`,
    stream: "review",
    severity: point.severity ?? leastOpen(settings),
    title: redact(point.title),
    detail: truncate(said, DETAIL_LIMIT - latest.length) + latest,
    place,
    url,
    source: author,
    status: "open",
    attempts: 0,
    comment: { id, bot, thread },
  };
  const text = said + replies.join("");
  const { suggestion } = point;
  return { finding, known: undefined, comment, text, discussed: replies.length > 0, suggestion, bare: false };
}

function remarksIn(comment: ReviewerComment, all: ReviewerComment[], context: TaskContext): Remark[] {
  if (comment.kind === "thread") {
    const point = parseReviewerComment(comment.body);
    const remark = remarkOf(comment, point, context);
    return point.boilerplate && !remark.discussed ? [] : [remark];
  }
  const points = splitReviewBody(comment.body);
  const hasThreads = all.some((other) => other.thread && other.changesRequested && other.author === comment.author);
  if (points.length > 0 || !comment.changesRequested || hasThreads) {
    return points.map((point) => remarkOf(comment, point, context));
  }
  const request = parseReviewerComment(`${comment.author} requested changes`);
  return [{ ...remarkOf(comment, request, context), bare: true }];
}

/** A point in a summary that was edited in place keeps its id through the rewording. */
function recognise(remarks: Remark[], known: Finding[]): Remark[] {
  const ids = new Set(remarks.map(({ finding }) => finding.id));
  const reworded = matchFindings(
    remarks.map(({ finding }) => finding).filter(({ id }) => !known.some((before) => before.id === id)),
    known.filter(({ id }) => !ids.has(id)),
  );
  return remarks.map((remark) => {
    const before = known.find(({ id }) => id === remark.finding.id) ?? reworded.get(remark.finding);
    if (!before) return remark;
    const note = before.status === "open" && before.attempts > 0 ? before.note : undefined;
    return { ...remark, known: before, finding: { ...remark.finding, id: before.id, attempts: before.attempts, note } };
  });
}

/** Boilerplate and praise make no remark. */
export function readRemarks(comments: ReviewerComment[], known: Finding[], context: TaskContext): Remark[] {
  const remarks = comments.flatMap((comment) =>
    recognise(
      remarksIn(comment, comments, context),
      known.filter((finding) => finding.comment?.id === comment.id),
    ),
  );
  return [...new Map(remarks.map((remark) => [remark.finding.id, remark])).values()];
}
