import type { Tally } from "../../core/roles.ts";
import { plural } from "../../core/text.ts";
import type { AgentFailure, Crew } from "../../crew/types.ts";
import type { Change } from "../change/change.ts";
import { type Sources, sourcesOf } from "../change/sources.ts";
import type { Judged } from "../consolidate/judge.ts";
import type { AgentOutput, Candidate, Prepared } from "../consolidate/prepare.ts";
import type { DroppedFinding } from "../report/schema.ts";
import type { ReviewRequest } from "../types.ts";
import { allFinished, cleanerOf, createAgents } from "./ask.ts";
import { writeBriefs } from "./briefs.ts";
import { awardCandies } from "./candies.ts";
import { type Defence, defend } from "./defenders.ts";
import { judge } from "./judge.ts";
import { checkQuotes } from "./locate.ts";
import { type Reviewed, runReviewers } from "./reviewers.ts";
import { sizeOf } from "./roster.ts";

export interface CrewReview {
  judged: Judged;
  /** By candidate key. */
  confirmed: ReadonlyMap<string, Defence>;
  misquoted: DroppedFinding[];
  failed: { agent: string; failure: AgentFailure }[];
  /** Files of which some part was read by nobody. */
  missed: ReadonlySet<string>;
  tally: Tally;
  notes: string[];
}

/** The models' share of a review: reviewers, the quote check, defenders, the judge. */
export async function reviewWithCrew(
  crew: Crew,
  request: ReviewRequest,
  change: Change,
  prepareWith: (outputs: AgentOutput[]) => Promise<Prepared>,
): Promise<CrewReview> {
  const clean = cleanerOf(request.redact);
  const agents = createAgents(crew, request);
  const size = sizeOf(change.toRead);
  const briefs = await writeBriefs(request, change, { size, limit: crew.briefLimit, clean });
  const reviewed = await runReviewers(agents, briefs, size);

  const locator = { change, clean, seen: asSeen(sourcesOf(request.clone), clean) };
  const checked = await allFinished(
    reviewed.finished.map(({ assignment, sections }) => checkQuotes({ agent: assignment.label, sections }, locator)),
  );
  const misquoted = checked.flatMap(({ dropped }) => dropped);
  const assignments = new Map(reviewed.finished.map(({ assignment }) => [assignment.label, assignment]));
  // A defender starts from the same text as the reviewer did, which the provider has cached.
  const sharedFor = ({ agent }: Candidate): string => {
    const part = assignments.get(agent)?.part;
    return (part && briefs.shared.get(part)) ?? briefs.common;
  };
  const defended = await defend(agents, await prepareWith(checked.map(({ output }) => output)), sharedFor);

  const [only = "", ...others] = briefs.shared.values();
  const shared = others.length === 0 && only.length < crew.briefLimit / 2 ? only : briefs.common;
  const { judged, notes } = await judge(agents, defended, { shared, limit: crew.briefLimit });
  if (defended.unchallenged > 0) {
    notes.push(
      `${plural(defended.unchallenged, "finding is", "findings are")} shown unchallenged: the defender failed.`,
    );
  }
  const roles = new Map([...assignments].map(([label, { role }]) => [label, role]));
  return {
    judged,
    confirmed: defended.confirmed,
    misquoted,
    failed: reviewed.failed.map(({ assignment, failure }) => ({ agent: assignment.label, failure })),
    missed: missedBy(reviewed),
    tally: awardCandies(roles, defended, judged, misquoted),
    notes: [...reviewed.notes, ...notes],
  };
}

function asSeen(sources: Sources, clean: (text: string) => string): Sources {
  const known = new Map<string, Promise<string | undefined>>();
  return (path) => {
    const text = known.get(path) ?? sources(path).then((raw) => raw && clean(raw));
    known.set(path, text);
    return text;
  };
}

function missedBy({ finished, failed }: Reviewed): Set<string> {
  const firstWave = failed.map(({ assignment }) => assignment).filter(({ question }) => !question);
  return new Set(
    firstWave.flatMap(({ part, paths }) => {
      const others = finished.filter(({ assignment }) => assignment.part === part && !assignment.question);
      return paths.filter((path) => !others.some(({ assignment }) => assignment.paths.includes(path)));
    }),
  );
}
