import type { Place } from "../../core/place.ts";
import type { Finding } from "../../dance/finding.ts";
import type { HandOver } from "../context.ts";
import { leftOpen } from "./outcomes.ts";
import { settle, type Workbench } from "./workbench.ts";

/** Claims the finding's own place and `more`, all as lines of the head. Says who holds them when it cannot. */
export async function claim(bench: Workbench, finding: Finding, more: Place[] = []): Promise<string | undefined> {
  const { id, title, detail, place } = finding;
  const places = place ? [place, ...more] : more;
  const answer = await bench.context.claims.take({ findingId: id, title, detail, places });
  if (answer.taken) return undefined;
  bench.context.progress(`Passed ${id} to the ${answer.holder} stream, which holds those lines`);
  return `The ${answer.holder} stream holds these lines for ${answer.findingId}, and was told of this finding.`;
}

/** Returns the findings that are ours to fix. The others wait for the next round. */
export async function claimEach(bench: Workbench, findings: Finding[]): Promise<Finding[]> {
  const ours: Finding[] = [];
  for (const finding of findings) {
    const held = await claim(bench, finding);
    if (held === undefined) ours.push(finding);
    else await settle(bench, [leftOpen(finding, held, "retry")]);
  }
  return ours;
}

export async function handOversFor(bench: Workbench, findings: Finding[]): Promise<HandOver[]> {
  const notes = await Promise.all(findings.map(({ id }) => bench.context.claims.handOvers(id)));
  return [...new Map(notes.flat().map((note) => [note.findingId, note])).values()];
}
