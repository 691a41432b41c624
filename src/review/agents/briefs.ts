import { stripHidden } from "../../core/hidden-text.ts";
import { truncate } from "../../core/text.ts";
import { fence, loadPrompt, type Prompt } from "../../crew/prompts.ts";
import type { Change } from "../change/change.ts";
import { type Part, showPath, splitChange } from "../change/parts.ts";
import type { ReviewRequest } from "../types.ts";
import { generalGuidance, guidanceFor } from "./guidance.ts";
import type { Assignment, Size } from "./roster.ts";

export function prompt(name: string): Prompt {
  return loadPrompt(new URL(`../prompts/${name}.md`, import.meta.url));
}

/** Characters kept free for an agent's own part of the brief, with its schema. */
const OWN_ROOM = 14_000;
/** Each of these takes at most this share of a brief. */
const SHARES = { description: 0.04, overview: 0.05, guidance: 0.12, pathGuidance: 0.07 };
const MOST_LESSONS = 5;
const MOST_LISTED = 2000;

export interface Briefs {
  /** What every agent of this review is told, whatever its part. */
  common: string;
  /** For each part of the change: `common`, then that part's guidance and diff. */
  shared: Map<Part, string>;
}

/** Splits the change, and writes the beginning that all briefs on one part have in common. */
export async function writeBriefs(
  request: ReviewRequest,
  change: Change,
  options: { size: Size; limit: number; clean(text: string): string },
): Promise<Briefs> {
  const { limit, clean } = options;
  const room = (name: keyof typeof SHARES): number => Math.floor(limit * SHARES[name]);
  const source = { ...request, commit: request.guidanceCommit ?? request.base, clean };
  const stated = clean(`${stripHidden(request.title ?? "")}\n\n${stripHidden(request.description ?? "")}`).trim();
  const lessons = (request.lessons ?? []).slice(0, MOST_LESSONS).map((lesson) => `- ${truncate(clean(lesson), 400)}`);
  const common = prompt("common")({
    rubric: prompt("rubric")(),
    head: request.head,
    base: change.mergeBase,
    intent: stated ? fence("title and description", truncate(stated, room("description"))) : "Nothing was stated.",
    overview: fence("changed files", fitLines(overviewOf(change), room("overview"))),
    guidance: (await generalGuidance(source, room("guidance"))) || "There is none.",
    lessons:
      lessons.length > 0 ? `\n## Lessons from earlier reviews here\n${fence("lessons", lessons.join("\n"))}` : "",
  }).trim();

  const narrowed = change.since ? prompt("since")({ since: change.since }) : "";
  const diffPrompt = prompt("diff");
  const sharedWith = (guidance: string, diff: string): string =>
    `${common}\n\n${diffPrompt({ guidance, narrowed, diff: fence("diff", diff) })}`.replace(
      /\n+(?=\n\n# The diff)/,
      "",
    );
  const characters = limit - OWN_ROOM - room("pathGuidance") - sharedWith("", "").length;
  const shared = new Map<Part, string>();
  for (const part of splitChange(change.toRead, { characters, large: options.size === "large", clean })) {
    const guidance = await guidanceFor(source, part.paths, room("pathGuidance") - 50);
    shared.set(part, sharedWith(guidance && `## Guidance for these files\n${guidance}`, part.diff));
  }
  return { common, shared };
}

/** Deletions and renames come first: the diff does not show them, and they break code that it does not show. */
function overviewOf(change: Change): string[] {
  const reasons = new Map(change.unread.map(({ path, reason }) => [path, `, not shown: ${reason}`]));
  const isGone = (status: string): number => Number(status === "deleted" || status === "renamed");
  return change.whole
    .toSorted((a, b) => isGone(b.status) - isGone(a.status))
    .map(({ path, oldPath, status, added, removed }) => {
      const what = oldPath ? `renamed from ${showPath(oldPath)}` : status;
      return `${showPath(path)} (${what}, +${added} -${removed}${status === "deleted" ? "" : (reasons.get(path) ?? "")})`;
    });
}

function fitLines(lines: string[], limit: number): string {
  let size = 0;
  const shown = lines.filter((line) => {
    size += line.length + 1;
    return size <= limit;
  });
  return [...shown, ...(shown.length < lines.length ? [`and ${lines.length - shown.length} more`] : [])].join("\n");
}

export function reviewerBrief({ role, part, paths, checklists, question }: Assignment): string {
  const all = paths.length === part.paths.length;
  return prompt("review")({
    role: prompt(`roles/${role.toLowerCase()}`)(),
    files: all
      ? "You answer for every file in the diff."
      : `You answer for these files. The rest of the diff is context.\n${fence("files", fitLines(paths.map(showPath), MOST_LISTED))}`,
    checklists: checklists.map((name) => prompt(`checklists/${name}`)()).join("\n\n"),
    closing: question ? prompt("second-wave")({ question: fence("question", question) }) : prompt("first-wave")(),
  });
}
