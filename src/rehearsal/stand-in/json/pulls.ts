import type { Account, Comment, IssueEvent, Json, Label, Pull, Repo, Review, World } from "../model.ts";
import { COPILOT, iso, nodeId, roleOf } from "../world.ts";
import { appJson, repoApi, repoPage, repositoryJson, slugOf, userJson } from "./accounts.ts";

export function pullPage(world: World, pull: Pull): string {
  return `${repoPage(world, pull.repo)}/pull/${pull.number}`;
}

function pullApi(world: World, pull: Pull, kind: "pulls" | "issues" = "pulls"): string {
  return `${repoApi(world, pull.repo)}/${kind}/${pull.number}`;
}

function hrefs(urls: Record<string, string>): Json {
  return Object.fromEntries(Object.entries(urls).map(([name, href]) => [name, { href }]));
}

/** An app sees private members of an organisation as contributors, so this says nothing of their permission. */
export function associationOf(repo: Repo, user: Account): string {
  if (user === repo.owner) return "OWNER";
  return ["read", "none"].includes(roleOf(repo, user)) ? "NONE" : "CONTRIBUTOR";
}

/** On inline comments and review requests, Copilot goes by another login. */
export function shortNamedJson(world: World, user: Account): Json {
  return user.login === COPILOT ? { ...userJson(world, user), login: "Copilot" } : userJson(world, user);
}

function viaApp(world: World, user: Account): Json | null {
  return user.type === "Bot" ? appJson(world, slugOf(user)) : null;
}

export function labelJson(world: World, repo: Repo, label: Label): Json {
  const url = `${repoApi(world, repo)}/labels/${encodeURIComponent(label.name)}`;
  return { ...label, node_id: nodeId("LA", label.id), url, default: false, archived_at: null, archived_by: null };
}

function sharedFields(world: World, pull: Pull): Json {
  return {
    id: pull.id,
    node_id: nodeId("PR", pull.id),
    number: pull.number,
    html_url: pullPage(world, pull),
    comments_url: `${pullApi(world, pull, "issues")}/comments`,
    state: pull.state === "open" ? "open" : "closed",
    title: pull.title,
    body: pull.body,
    user: userJson(world, pull.author),
    author_association: associationOf(pull.repo, pull.author),
    labels: pull.labels.map((label) => labelJson(world, pull.repo, label)),
    draft: pull.draft,
    locked: false,
    active_lock_reason: null,
    assignee: null,
    assignees: [],
    milestone: null,
    created_at: iso(pull.createdAt),
    updated_at: iso(pull.updatedAt),
    closed_at: iso(pull.closedAt),
  };
}

export function mergeableOf(pull: Pull): boolean | null {
  return !pull.merge || pull.mergeableUnknown || pull.state !== "open" ? null : pull.merge.commit !== undefined;
}

/** A pull request as lists and review events show it. */
export function simplePullJson(world: World, pull: Pull): Json {
  const { repo, headRepo } = pull;
  const self = pullApi(world, pull);
  const urls = {
    issue: pullApi(world, pull, "issues"),
    commits: `${self}/commits`,
    review_comments: `${self}/comments`,
    review_comment: `${repoApi(world, repo)}/pulls/comments{/number}`,
    statuses: `${repoApi(world, repo)}/statuses/${pull.head}`,
  };
  const headOwner = headRepo?.owner ?? pull.author;
  return {
    ...sharedFields(world, pull),
    ...Object.fromEntries(Object.entries(urls).map(([name, url]) => [`${name}_url`, url])),
    url: self,
    diff_url: `${pullPage(world, pull)}.diff`,
    patch_url: `${pullPage(world, pull)}.patch`,
    merged_at: pull.state === "merged" ? iso(pull.closedAt) : null,
    merge_commit_sha: pull.merge?.commit ?? null,
    requested_reviewers: pull.requested.map((user) => shortNamedJson(world, user)),
    requested_teams: [],
    auto_merge: null,
    head: {
      label: `${headOwner.login}:${pull.branch}`,
      ref: pull.branch,
      sha: pull.head,
      user: userJson(world, headOwner),
      repo: headRepo && repositoryJson(world, headRepo),
    },
    base: {
      label: `${repo.owner.login}:${pull.base}`,
      ref: pull.base,
      sha: pull.baseSha,
      user: userJson(world, repo.owner),
      repo: repositoryJson(world, repo),
    },
    _links: hrefs({ ...urls, self, html: pullPage(world, pull), comments: `${urls.issue}/comments` }),
  };
}

export function pullJson(world: World, pull: Pull): Json {
  const mergeable = mergeableOf(pull);
  return {
    ...simplePullJson(world, pull),
    merged: pull.state === "merged",
    merged_by: null,
    mergeable,
    mergeable_state: mergeable === null ? "unknown" : mergeable ? "clean" : "dirty",
    maintainer_can_modify: false,
    comments: pull.comments.length,
    review_comments: pull.threads.reduce((sum, thread) => sum + thread.comments.length, 0),
    commits: pull.size.commits,
    additions: pull.size.additions,
    deletions: pull.size.deletions,
    changed_files: pull.size.files,
  };
}

export const REACTIONS = ["+1", "-1", "laugh", "confused", "heart", "hooray", "rocket", "eyes"] as const;

function reactionsJson(url: string, reactions: Comment["reactions"]): Json {
  const counts = REACTIONS.map((content) => [content, reactions.filter((each) => each.content === content).length]);
  return { url: `${url}/reactions`, total_count: reactions.length, ...Object.fromEntries(counts) };
}

/** A pull request as an issue, which names no commit. */
export function issueJson(world: World, pull: Pull): Json {
  const url = pullApi(world, pull, "issues");
  const page = pullPage(world, pull);
  return {
    ...sharedFields(world, pull),
    url,
    repository_url: repoApi(world, pull.repo),
    labels_url: `${url}/labels{/name}`,
    events_url: `${url}/events`,
    comments: pull.comments.length,
    reactions: reactionsJson(url, []),
    pull_request: { url: pullApi(world, pull), html_url: page, diff_url: `${page}.diff`, patch_url: `${page}.patch` },
  };
}

export function commentPage(world: World, comment: Comment): string {
  return `${pullPage(world, comment.pull)}#${comment.inline ? "discussion_r" : "issuecomment-"}${comment.id}`;
}

export function commentJson(world: World, comment: Comment): Json {
  const { pull, inline } = comment;
  const url = `${repoApi(world, pull.repo)}/${inline ? "pulls" : "issues"}/comments/${comment.id}`;
  const shared = {
    id: comment.id,
    node_id: nodeId(inline ? "PRRC" : "IC", comment.id),
    url,
    html_url: commentPage(world, comment),
    body: comment.body,
    user: inline ? shortNamedJson(world, comment.author) : userJson(world, comment.author),
    author_association: associationOf(pull.repo, comment.author),
    created_at: iso(comment.createdAt),
    updated_at: iso(comment.editedAt ?? comment.createdAt),
    reactions: reactionsJson(url, comment.reactions),
  };
  if (!inline) {
    return {
      ...shared,
      issue_url: pullApi(world, pull, "issues"),
      performed_via_github_app: viaApp(world, comment.author),
    };
  }
  const { thread, review } = inline;
  const ranged = thread.original !== undefined && thread.original.first !== thread.original.last;
  const top = thread.comments[0];
  return {
    ...shared,
    ...(top && top.id < comment.id && { in_reply_to_id: top.id }),
    pull_request_review_id: review.id,
    pull_request_url: pullApi(world, pull),
    path: thread.path,
    diff_hunk: thread.diffHunk,
    commit_id: thread.outdated ? thread.commit : pull.head,
    original_commit_id: thread.commit,
    subject_type: thread.original ? "line" : "file",
    position: thread.outdated ? null : 1,
    original_position: 1,
    side: thread.side,
    start_side: ranged ? thread.side : null,
    line: thread.current?.last ?? null,
    start_line: (ranged && thread.current?.first) || null,
    original_line: thread.original?.last ?? null,
    original_start_line: (ranged && thread.original?.first) || null,
    _links: hrefs({ self: url, html: shared.html_url, pull_request: pullApi(world, pull) }),
  };
}

export function reviewPage(world: World, review: Review): string {
  return `${pullPage(world, review.pull)}#pullrequestreview-${review.id}`;
}

export function reviewJson(world: World, review: Review): Json {
  return {
    id: review.id,
    node_id: nodeId("PRR", review.id),
    user: userJson(world, review.author),
    body: review.body,
    state: review.state,
    commit_id: review.commit,
    html_url: reviewPage(world, review),
    pull_request_url: pullApi(world, review.pull),
    author_association: associationOf(review.pull.repo, review.author),
    ...(review.state !== "PENDING" && { submitted_at: iso(review.createdAt) }),
    _links: hrefs({ html: reviewPage(world, review), pull_request: pullApi(world, review.pull) }),
  };
}

export function eventJson(world: World, repo: Repo, { id, event, actor, at, label, reviewer }: IssueEvent): Json {
  return {
    id,
    node_id: nodeId("E", id),
    url: `${repoApi(world, repo)}/issues/events/${id}`,
    actor: userJson(world, actor),
    event,
    commit_id: null,
    commit_url: null,
    created_at: iso(at),
    performed_via_github_app: null,
    ...(label && { label: { name: label.name, color: label.color } }),
    ...(reviewer && { review_requester: userJson(world, actor), requested_reviewer: shortNamedJson(world, reviewer) }),
  };
}
