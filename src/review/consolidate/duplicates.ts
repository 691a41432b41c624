import { overlaps, type Place } from "../../core/place.ts";
import { dot, tellApart, type Vector, type Worded, type Wording, wordingsOf } from "./wording.ts";

export interface Groupable extends Worded {
  agent: string;
  exact?: boolean;
  /** Findings with no place are compared by wording alone. */
  place?: Place;
}

/** Reviewers point at one fault from a few lines apart: the function's head, the statement, its use. */
const NEARBY_LINES = 5;

/** Two groups stay apart when this share of their pairs can be told apart. */
const MOSTLY = 0.75;

/** These three bound the work for each finding, so that time grows in step with their number. */
const FINDINGS_COMPARED = 20;
const FINDINGS_PER_TERM = 6;
const MEMBERS_COMPARED = 12;

interface Entry {
  finding: Groupable;
  wording: Wording;
  group: Group;
}

interface Group {
  members: Entry[];
  /** The members' vectors added up: one dot product then gives the mean likeness between two groups. */
  sum: Vector;
}

/** Groups findings that report one fault: near each other in one file, and alike in wording. */
export function groupDuplicates<F extends Groupable>(findings: readonly F[]): F[][] {
  return collect(findings, (finding) => finding.place?.path).flatMap((inFile) => {
    const entries = wordingsOf(inFile).map((wording, index): Entry => {
      const group: Group = { members: [], sum: wording.vector };
      const entry = { finding: inFile[index] as F, wording, group };
      group.members.push(entry);
      return entry;
    });
    const needed = likenessNeeded(entries.length);
    for (const { a, b } of likelyPairs(entries, needed)) {
      if (a.group !== b.group && belongTogether(a.group, b.group, needed)) join(a.group, b.group);
    }
    return collect(entries, (entry) => entry.group).map((group) => group.map((entry) => entry.finding as F));
  });
}

/** Among few findings, nothing shows which words are everyday ones in this file, so it takes more to convince. */
function likenessNeeded(findings: number): number {
  return Math.min(0.32, 0.22 + 0.4 / findings);
}

function collect<T>(items: readonly T[], keyOf: (item: T) => unknown): T[][] {
  const lists = new Map<unknown, T[]>();
  for (const item of items) {
    const list = lists.get(keyOf(item)) ?? [];
    lists.set(keyOf(item), list);
    list.push(item);
  }
  return [...lists.values()];
}

function linesBetween(a: Groupable, b: Groupable): number {
  return a.place && b.place ? Math.max(0, a.place.first - b.place.last, b.place.first - a.place.last) : 0;
}

/** Nearby findings that share a telling term, the likeliest pair first. */
function likelyPairs(inFile: Entry[], needed: number): { a: Entry; b: Entry }[] {
  const pairs: { a: Entry; b: Entry; likeness: number }[] = [];
  const latest = new Map<string, Entry[]>();
  for (const a of inFile.toSorted((x, y) => (x.finding.place?.first ?? 0) - (y.finding.place?.first ?? 0))) {
    const others = new Set<Entry>();
    for (const [term] of [...a.wording.vector].sort((x, y) => y[1] - x[1])) {
      const holders = latest.get(term) ?? [];
      if (holders.length === 0) latest.set(term, holders);
      // They are in line order, so one that is too far from this finding is too far from every later one.
      let kept = 0;
      for (const b of holders) if (linesBetween(a.finding, b.finding) <= NEARBY_LINES) holders[kept++] = b;
      holders.length = kept;
      if (others.size < FINDINGS_COMPARED) for (const b of holders) others.add(b);
      if (holders.unshift(a) > FINDINGS_PER_TERM) holders.pop();
    }
    for (const b of others) {
      if (areSeparate(a.finding, b.finding)) continue;
      const likeness = dot(a.wording.vector, b.wording.vector);
      if (likeness >= needed) pairs.push({ a, b, likeness: likeness / (1 + linesBetween(a.finding, b.finding)) });
    }
  }
  return pairs.sort((x, y) => y.likeness - x.likeness);
}

function belongTogether(a: Group, b: Group, needed: number): boolean {
  const [xs, ys] = [a.members.slice(0, MEMBERS_COMPARED), b.members.slice(0, MEMBERS_COMPARED)];
  // The cheapest test comes first: in a crowded file it settles most pairs.
  if (xs.some((x) => ys.some((y) => areSeparate(x.finding, y.finding)))) return false;
  if (dot(a.sum, b.sum) / (a.members.length * b.members.length) < needed) return false;
  let apart = 0;
  for (const x of xs) for (const y of ys) apart += Number(tellApart(x.wording, y.wording));
  return apart < xs.length * ys.length * MOSTLY;
}

/** One agent who names two places means two faults, however alike they sound. */
function areSeparate(a: Groupable, b: Groupable): boolean {
  if (linesBetween(a, b) > 2 * NEARBY_LINES) return true;
  if (a.agent !== b.agent) return false;
  return a.exact === true || (a.place !== undefined && b.place !== undefined && !overlaps(a.place, b.place));
}

function join(a: Group, b: Group): void {
  const [large, small] = a.members.length >= b.members.length ? [a, b] : [b, a];
  if (large.members.length === 1) large.sum = new Map(large.sum);
  for (const [term, weight] of small.sum) large.sum.set(term, (large.sum.get(term) ?? 0) + weight);
  for (const member of small.members) {
    member.group = large;
    large.members.push(member);
  }
}
