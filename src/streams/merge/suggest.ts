import type { FileDiff } from "../../core/diff.ts";
import { digest } from "../../core/text.ts";
import type { PushedCommit } from "../../dance/task.ts";
import type { InlineComment } from "../../github/types.ts";
import { type Block, blocksOf, pathsOf } from "../fix/lines.ts";
import type { Site } from "../fix/site.ts";
import { type Barrier, reviewBody, suggestionBody } from "./wording.ts";

const MOST_SUGGESTIONS = 30;
const MOST_LINES = 100;

interface Replacement {
  first: number;
  last: number;
  lines: string[];
}

/** A suggestion replaces lines, so a pure insertion takes in the line before it or the line after. */
function replacementsFor({ oldFirst, removed, added }: Block, file: FileDiff): Replacement[] {
  if (removed.length > 0) return [{ first: oldFirst, last: oldFirst + removed.length - 1, lines: added }];
  const textAt = (line: number): string | undefined =>
    file.hunks.flatMap(({ lines }) => lines).find(({ oldLine }) => oldLine === line)?.text;
  const [above, below] = [textAt(oldFirst - 1), textAt(oldFirst)];
  return [
    ...(above === undefined ? [] : [{ first: oldFirst - 1, last: oldFirst - 1, lines: [above, ...added] }]),
    ...(below === undefined ? [] : [{ first: oldFirst, last: oldFirst, lines: [...added, below] }]),
  ];
}

/** GitHub takes an anchor only within one hunk of the pull request's own diff. */
function suggestionsIn(site: Site, file: FileDiff, theirs: FileDiff | undefined, subjects: string[]): InlineComment[] {
  if (!theirs || file.status !== "modified") return [];
  const comments: InlineComment[] = [];
  const isAnchored = ({ first, last }: Replacement): boolean =>
    first > (comments.at(-1)?.last ?? 0) &&
    theirs.hunks.some(({ newStart, newLines }) => newStart <= first && last < newStart + newLines);
  for (const block of blocksOf(file)) {
    const found = replacementsFor(block, file).find(isAnchored);
    if (!found || found.lines.length > MOST_LINES) continue;
    const plain = (lines: string[]): string[] => lines.map((line) => line.replace(/\r$/, ""));
    const text = plain(found.lines).join("\n");
    // A comment cannot carry a change of line endings, a masked secret or bytes that are not UTF-8.
    const isLossy =
      plain(block.added).join("\n") === plain(block.removed).join("\n") ||
      site.context.redact(text) !== text ||
      text.includes("\ufffd");
    if (!isLossy)
      comments.push({
        path: file.path,
        first: found.first,
        last: found.last,
        body: suggestionBody(subjects, plain(found.lines)),
      });
  }
  return comments;
}

/** Posts commits that we may not push as one review. The same change on the same head is never posted twice. */
export async function postSuggestions(
  site: Site,
  barrier: Barrier,
  commits: PushedCommit[],
  patch: string,
): Promise<void> {
  const { context, clone, head } = site;
  const tip = commits.at(-1)?.sha ?? head;
  const theirs = await site.change();
  const ours = await clone.git.diff(head, tip);
  const touched = await Promise.all(
    commits.map(async ({ sha, subject }) => ({ subject, paths: pathsOf(await clone.git.diff(`${sha}^`, sha)) })),
  );
  const comments = ours
    .flatMap((file) => {
      const subjects = touched.filter(({ paths }) => paths.includes(file.path)).map(({ subject }) => subject);
      return suggestionsIn(
        site,
        file,
        theirs.find(({ path }) => path === file.path),
        subjects,
      );
    })
    .slice(0, MOST_SUGGESTIONS);
  const changes = ours.reduce((sum, file) => sum + Math.max(1, blocksOf(file).length), 0);
  const body = (inline: number): string => reviewBody({ barrier, head, offers: commits, patch, inline, changes });
  await context.github.postReview(context.pull.number, {
    marker: `fixes-${digest(`${head} ${await clone.git.treeOf(tip)}`)}`,
    commit: head,
    body: body(comments.length),
    comments,
    fallbackBody: body(0),
  });
}
