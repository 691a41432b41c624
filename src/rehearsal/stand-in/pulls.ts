import { labelJson, pullJson } from "./json/pulls.ts";
import type { Account, IssueEvent, Json, Label, Pull, Repo, World } from "./model.ts";
import { emit } from "./webhooks.ts";
import { nextId } from "./world.ts";

export function announcePull(world: World, pull: Pull, action: string, actor: Account, fields: Json = {}): void {
  pull.updatedAt = world.now();
  emit(world, pull.repo, "pull_request", actor, {
    action,
    number: pull.number,
    ...fields,
    pull_request: pullJson(world, pull),
  });
}

export function recordEvent(
  world: World,
  pull: Pull,
  event: string,
  actor: Account,
  details: Pick<IssueEvent, "label" | "reviewer"> = {},
): void {
  pull.events.push({ id: nextId(world), event, actor, at: world.now(), ...details });
}

export function defineLabel(world: World, repo: Repo, name: string, color = "ededed", description?: string): Label {
  const label = repo.labels.get(name.toLowerCase()) ?? {
    id: nextId(world),
    name,
    color,
    description: description ?? null,
  };
  repo.labels.set(name.toLowerCase(), label);
  return label;
}

/** Adding a label that is already there makes no event. */
export function addLabel(world: World, pull: Pull, name: string, actor: Account): void {
  const label = defineLabel(world, pull.repo, name);
  if (pull.labels.includes(label)) return;
  pull.labels.push(label);
  recordEvent(world, pull, "labeled", actor, { label });
  announcePull(world, pull, "labeled", actor, { label: labelJson(world, pull.repo, label) });
}

export function removeLabel(world: World, pull: Pull, name: string, actor: Account): boolean {
  const label = pull.repo.labels.get(name.toLowerCase());
  if (!label || !pull.labels.includes(label)) return false;
  pull.labels = pull.labels.filter((each) => each !== label);
  recordEvent(world, pull, "unlabeled", actor, { label });
  announcePull(world, pull, "unlabeled", actor, { label: labelJson(world, pull.repo, label) });
  return true;
}

export function closePull(world: World, pull: Pull, actor: Account, state: "closed" | "merged"): void {
  if (pull.state !== "open") return;
  pull.state = state;
  pull.closedAt = world.now();
  if (state === "merged") recordEvent(world, pull, "merged", actor);
  recordEvent(world, pull, "closed", actor);
  announcePull(world, pull, "closed", actor);
}
