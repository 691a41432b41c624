import { streamNameSchema } from "../../dance/finding.ts";
import type { Dance } from "../../dance/state.ts";
import { duration } from "../../github/wording/parts.ts";
import { spans } from "../../review/report/html.ts";
import { type Content, html, type Markup } from "../../review/report/markup.ts";
import type { TimelineEntry } from "../../store/runs.ts";
import { groupBy } from "../listing.ts";
import { percent, stopwatch } from "./parts.ts";
import { commitLink } from "./work.ts";

const LANES = [...streamNameSchema.options, "merge"];
/** Marks closer together than this share of the width would only cover each other. */
const MARKS_ACROSS = 200;

interface Round {
  number: number;
  head: string;
  startedAt: number;
  endedAt: number;
  ending: string;
}

export function timeline(dance: Dance, entries: TimelineEntry[], now: number): Content {
  const rounds = roundsOf(dance, Math.max(dance.outcome?.at ?? now, entries.at(-1)?.at ?? 0));
  const byRound = new Map(groupBy(entries, ({ round }) => round));
  return [lanes(dance, rounds, entries), rounds.map((round) => fold(dance, round, byRound.get(round.number) ?? []))];
}

function roundsOf({ pastRounds, round, head, outcome }: Dance, end: number): Round[] {
  const ending = outcome ? `ended as ${outcome.kind}` : "under way";
  const all = [...pastRounds, { number: round.number, head: head.sha, startedAt: round.startedAt, ending }];
  return all.map((one, at) => ({ ...one, endedAt: all[at + 1]?.startedAt ?? end }));
}

/** Each round gets the same width: a long wait for CI would otherwise squeeze all the work into one dot. */
function lanes(dance: Dance, rounds: Round[], entries: TimelineEntry[]): Markup {
  const column = (round: Round): Markup => {
    const share = (at: number): number =>
      Math.min(1, Math.max(0, (at - round.startedAt) / Math.max(1, round.endedAt - round.startedAt)));
    const own = entries.filter((entry) => entry.round === round.number);
    const marks = (lane: string): number[] => {
      const places = own.filter((entry) => entry.lane === lane).map(({ at }) => Math.round(share(at) * MARKS_ACROSS));
      return [...new Set(places)].sort((a, b) => a - b);
    };
    const running = !dance.outcome && round === rounds.at(-1);
    return html`<div class="round${running && " running"}"><span><b>${round.number}</b> ${duration(round.endedAt - round.startedAt)}</span>
${LANES.map((lane) => track(lane, marks(lane)))}</div>`;
  };
  return html`<div class="card lanes" role="img" aria-label="When each stream was at work in each round. The lists below say the same.">
<div><span>Round</span>${LANES.map((lane) => html`<span class="lane ${lane}">${lane}</span>`)}</div>${rounds.map(column)}</div>`;
}

function track(lane: string, marks: number[]): Markup {
  const x = (mark: number | undefined): string => percent(mark ?? 0, MARKS_ACROSS);
  return html`<svg class="${lane}"><line class="rail" x2="100%" y1="50%" y2="50%"/>
${marks.length > 0 && html`<line class="busy" x1="${x(marks[0])}" x2="${x(marks.at(-1))}" y1="50%" y2="50%"/>`}
${marks.map((mark) => html`<circle cx="${x(mark)}" cy="50%" r="3"/>`)}</svg>`;
}

function fold(dance: Dance, { number, head, ending }: Round, events: TimelineEntry[]): Markup {
  return html`<details id="round-${number}" class="card fold"${number === dance.round.number && " open"}>
<summary><b>Round ${number}</b> <span class="grow quiet">${ending}</span></summary>
<p class="about quiet">On commit ${commitLink(dance, head)}.${events.length === 0 && " No event is on record."}</p>
${eventList(events, dance.startedAt)}</details>`;
}

/** Model calls are left to the list of agents. */
export function eventList(entries: TimelineEntry[], start: number): Markup {
  const lines = entries.map(
    ({ at, lane, text, step }) =>
      !step &&
      html`<li class="${lane}">${stopwatch(at, start)}<span class="lane">${lane}</span><span>${spans(text)}</span></li>`,
  );
  return html`<ol class="events">${lines}</ol>`;
}
