import type { Comment, Repo, Review, Thread } from "./model.ts";
import type { CheckRunRecord, CommentView, ReviewView, ThreadView } from "./types.ts";

export function commentView({ id, author, body, reactions, edits }: Comment): CommentView {
  return { id, author: author.login, body, reactions: reactions.map((reaction) => reaction.content), edits };
}

export function reviewView({ id, author, state, body, commit }: Review): ReviewView {
  return { id, author: author.login, state, body, commit };
}

export function threadView({ id, path, current, resolvedBy, outdated, comments }: Thread): ThreadView {
  return {
    id,
    path,
    line: current?.last ?? null,
    startLine: current && current.first < current.last ? current.first : null,
    resolved: resolvedBy !== undefined,
    outdated,
    comments: comments.map(commentView),
  };
}

export function checkRunViews(repo: Repo, sha?: string): CheckRunRecord[] {
  const runs = sha
    ? (repo.ci.get(sha)?.suites ?? []).flatMap((suite) => suite.checkRuns)
    : [...repo.checkRuns.values()];
  return runs
    .sort((a, b) => a.id - b.id)
    .map(({ id, suite, name, status, conclusion, title, summary, externalId, detailsUrl, log }) => ({
      ...{ id, sha: suite.sha, name, app: suite.app, status, conclusion },
      ...{ title, summary, externalId, detailsUrl, log },
    }));
}
