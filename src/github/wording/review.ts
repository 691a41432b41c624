/** The review that `/grumpy-review` posts. */
import { blockText, codeBlock, codeSpan, fitBlocks, folded, inlineText, suggestionBlock } from "../../core/markdown.ts";
import { formatPlace } from "../../core/place.ts";
import { MASK } from "../../core/redact.ts";
import { SEVERITIES, severityName } from "../../core/severity.ts";
import { plural, shortSha, truncate } from "../../core/text.ts";
import type { Entry } from "../../review/ledger.ts";
import { commitLink } from "./parts.ts";

/** Under GitHub's 65,536, with room for the marker, the footer, the folds and the note on what was left out. */
const BODY_LIMIT = 62_000;
const ROOM = { notes: 4000, earlier: 6000 };
const SMALL_SUGGESTION = { lines: 15, characters: 2000 };

export interface ReviewView {
  repositoryUrl: string;
  /** The commit that was reviewed. */
  commit: string;
  scope: string | undefined;
  greeting: string | undefined;
  /** Nothing was reviewed: these are the findings that an earlier review had no room for. */
  continued: boolean;
  /** Part of the change was read by no model. */
  partial: boolean;
  notes: string[];
  /** Findings that no review has shown yet, worst first. */
  serious: Entry[];
  minor: Entry[];
  preExisting: Entry[];
  /** Serious findings that an earlier review showed, and that are still open. */
  stillOpen: Entry[];
  /** Ids of findings that were open and no longer are. */
  closed: string[];
  /** How many are not shown because a person has ruled on them. */
  ruled: number;
  reportUrl: string | undefined;
}

export const NO_MORE_FINDINGS = "Every open finding has been shown. For a new review, comment `/grumpy-review`.";

function heading({ id, severity, title }: Entry): string {
  return `**${id} · ${severityName(severity)}: ${inlineText(truncate(title, 200))}**`;
}

function explanation({ description, impact, recommendation }: Entry): string[] {
  const texts = [truncate(description, 3000), truncate(impact ?? "", 1000), truncate(recommendation, 1500)];
  return texts.map(blockText).filter(Boolean);
}

function suggestedLines({ suggestion }: Entry): string[] | undefined {
  if (suggestion === undefined || suggestion.includes(MASK)) return undefined;
  const lines = suggestion === "" ? [] : suggestion.replace(/\r?\n$/, "").split(/\r?\n/);
  return lines.length <= SMALL_SUGGESTION.lines && suggestion.length <= SMALL_SUGGESTION.characters ? lines : undefined;
}

function placeLink({ place, commit }: Entry, repositoryUrl: string): string {
  const encode = (part: string): string =>
    encodeURIComponent(part).replace(/[()]/g, (sign) => (sign === "(" ? "%28" : "%29"));
  const lines = place.first === place.last ? `L${place.first}` : `L${place.first}-L${place.last}`;
  const path = place.path.split("/").map(encode).join("/");
  return `[${codeSpan(formatPlace(place))}](${repositoryUrl}/blob/${commit}/${path}#${lines})`;
}

export function inlineComment(entry: Entry): string {
  const lines = suggestedLines(entry);
  return [heading(entry), ...explanation(entry), ...(lines ? [suggestionBlock(lines)] : [])].join("\n\n");
}

function summaryBlock(entry: Entry, repositoryUrl: string): string {
  const lines = suggestedLines(entry) ?? [];
  const code = lines.length > 0 ? [codeBlock(lines.join("\n"))] : [];
  return [`${heading(entry)} (${placeLink(entry, repositoryUrl)})`, ...explanation(entry), ...code].join("\n\n");
}

function verdict({ serious, stillOpen, partial, continued, commit, scope, repositoryUrl }: ReviewView): string {
  if (continued) return "These findings have not been shown before. Nothing was reviewed anew.";
  const what = `${commitLink(repositoryUrl, commit)}${scope ? ` (${inlineText(truncate(scope, 200))})` : ""}`;
  const all = [...serious, ...stillOpen];
  if (all.length === 0) {
    return partial
      ? `**Partial review** of ${what}. The checks that ran found nothing serious, but they do not cover the whole change.`
      : `**Nothing serious** is open in ${what}.`;
  }
  const counts = SEVERITIES.flatMap((severity) => {
    const { length } = all.filter((entry) => entry.severity === severity);
    return length > 0 ? [`${length} ${severityName(severity)}`] : [];
  });
  const caveat = partial ? " The review is partial, so there may be more." : "";
  return `**${plural(all.length, "finding")} to see to** in ${what}: ${counts.join(", ")}.${caveat}`;
}

function list(lines: string[], room: number): string {
  return fitBlocks(lines, room, (count) => `- and ${count} more`).replaceAll("\n\n", "\n");
}

function history({ stillOpen, closed, ruled, repositoryUrl }: ReviewView): (string | false)[] {
  const line = (entry: Entry): string => {
    const id = entry.shown?.url ? `[${entry.id}](${entry.shown.url})` : entry.id;
    return `- ${id} ${inlineText(truncate(entry.title, 120))} (${placeLink(entry, repositoryUrl)})`;
  };
  return [
    stillOpen.length > 0 && `Still open from an earlier review:\n\n${list(stillOpen.map(line), ROOM.earlier)}`,
    closed.length > 0 && `No longer open: ${truncate(closed.join(", "), 500)}.`,
    ruled > 0 && `${plural(ruled, "finding is", "findings are")} not shown, having been settled earlier.`,
  ];
}

/** The review's own text, and the ids that it shows. `inline` are serious findings that go out as comments instead. */
export function reviewSummary(view: ReviewView, inline: Entry[]): { body: string; shown: string[] } {
  const { repositoryUrl, reportUrl } = view;
  const notes = view.notes.map((note) => `- ${inlineText(truncate(note, 1500))}`);
  const opening = [view.greeting && `_${view.greeting}_`, verdict(view), list(notes, ROOM.notes)];
  const example = view.serious[0] ?? view.stillOpen[0] ?? view.minor[0];
  const closing = [
    reportUrl && `[The full report of ${shortSha(view.commit)}](${reportUrl})`,
    example &&
      `To decide on a finding, comment \`/grumpy-review fix ${example.id}\`, or \`accept\`, \`dismiss\` or \`defer\` with a reason after the id.`,
  ];

  const waiting = [...view.serious.filter((entry) => !inline.includes(entry)), ...view.minor, ...view.preExisting];
  const blocks = new Map<Entry, string>();
  let room = BODY_LIMIT - [...opening, ...history(view), ...closing].join("\n\n").length;
  for (const entry of waiting) {
    const block = summaryBlock(entry, repositoryUrl);
    room -= block.length + 2;
    if (room < 0) break;
    blocks.set(entry, block);
  }
  const textOf = (entries: Entry[]): string[] => entries.flatMap((entry) => blocks.get(entry) ?? []);
  const fold = (entries: Entry[], noun: string): string | false => {
    const texts = textOf(entries);
    return texts.length > 0 && folded(plural(texts.length, noun), texts.join("\n\n"));
  };
  const leftOut = waiting.length - blocks.size;
  const body = [
    ...opening,
    inline.length > 0 && textOf(view.serious).length > 0 && `Beside the ${plural(inline.length, "inline comment")}:`,
    ...textOf(view.serious),
    ...history(view),
    fold(view.minor, "minor finding"),
    fold(view.preExisting, "pre-existing finding"),
    leftOut > 0 &&
      `**${plural(leftOut, "more finding")} did not fit.** Comment \`/grumpy-review more\` to see the next ones, at no cost.`,
    ...closing,
  ];
  return { body: body.filter(Boolean).join("\n\n"), shown: [...inline, ...blocks.keys()].map(({ id }) => id) };
}
