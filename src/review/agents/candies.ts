import { addTallies, type Role, type Tally } from "../../core/roles.ts";
import { LOW } from "../../core/severity.ts";
import type { Judged } from "../consolidate/judge.ts";
import type { Candidate } from "../consolidate/prepare.ts";
import type { DroppedFinding } from "../report/schema.ts";
import type { Defended } from "./defenders.ts";

/** Reviewers earn a candy for each confirmed finding. Bilby earns his by disproving the others'. */
export function awardCandies(
  roles: ReadonlyMap<string, Role>,
  defended: Defended,
  judged: Judged,
  misquoted: readonly DroppedFinding[],
): Tally {
  let tally: Tally = {};
  const add = (role: Role, score: Partial<NonNullable<Tally[Role]>>): void => {
    tally = addTallies(tally, { [role]: { candies: 0, confirmed: 0, rejected: 0, ...score } });
  };
  const rolesOf = (candidates: Candidate[]): Role[] => [
    ...new Set(candidates.flatMap(({ agent }) => roles.get(agent) ?? [])),
  ];
  for (const role of new Set(roles.values())) add(role, {});
  for (const { severity, sources } of judged.findings) {
    const checked = judged.by === "model" || sources.some(({ key, exact }) => exact || defended.confirmed.has(key));
    if (severity < LOW || !checked) continue;
    for (const role of rolesOf(sources)) add(role, { confirmed: 1, candies: Number(role !== "Bilby") });
  }
  for (const { agent } of [...misquoted, ...judged.dropped]) {
    const role = roles.get(agent);
    if (role) add(role, { rejected: 1 });
  }
  for (const group of defended.disproved) {
    if (rolesOf(group).some((role) => role !== "Bilby")) add("Bilby", { candies: 1 });
  }
  return tally;
}
