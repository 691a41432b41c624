import type { Account, Installation, Repo, RepoIdentity, World } from "./model.ts";
import type { Role } from "./types.ts";

export const COPILOT = "copilot-pull-request-reviewer[bot]";
export const ACTIONS = "github-actions";

/** An answer other than success, as GitHub words it. */
export class Refusal extends Error {
  override readonly name = "Refusal";
  readonly status: number;
  readonly errors: unknown[] | undefined;
  readonly headers: Record<string, string>;

  constructor(status: number, message: string, errors?: unknown[], headers: Record<string, string> = {}) {
    super(message);
    this.status = status;
    this.errors = errors;
    this.headers = headers;
  }
}

export function found<T>(value: T | undefined | null): T {
  if (value === undefined || value === null) throw new Refusal(404, "Not Found");
  return value;
}

export function nextId(world: World): number {
  world.lastId += 1;
  return world.lastId;
}

export function account(world: World, login: string, type?: Account["type"]): Account {
  const known = world.accounts.get(login.toLowerCase());
  if (known) return known;
  const made: Account = { id: nextId(world), login, type: type ?? (login.endsWith("[bot]") ? "Bot" : "User") };
  world.accounts.set(login.toLowerCase(), made);
  return made;
}

export function appBot(world: World): Account {
  return account(world, world.app.login);
}

export function fullName(repo: RepoIdentity): string {
  return `${repo.owner.login}/${repo.name}`;
}

export function roleOf(repo: Repo, user: Account): Role {
  return repo.roles.get(user.login.toLowerCase()) ?? (user.type === "Bot" ? "none" : "read");
}

export function reposOf(world: World, installation: Installation): Repo[] {
  return [...world.repos.values()].filter((repo) => repo.installation === installation && repo.installed);
}

/** GitHub's timestamps have no fraction of a second. */
export function iso(at: number): string;
export function iso(at: number | undefined): string | null;
export function iso(at: number | undefined): string | null {
  return at === undefined ? null : `${new Date(at).toISOString().slice(0, 19)}Z`;
}

export function nodeId(prefix: string, id: number | string): string {
  return `${prefix}_${Buffer.from(`stand-in:${id}`).toString("base64url")}`;
}

export function reportError(world: World, error: unknown): void {
  if (!world.closing.signal.aborted) world.options.observer?.({ kind: "error", error });
}

/** Runs work that no request waits for, but `idle` does. */
export function inBackground(world: World, work: Promise<unknown>): void {
  const tracked = work.catch((error) => reportError(world, error)).finally(() => world.pending.delete(tracked));
  world.pending.add(tracked);
}

/** Makes `close` wait for work that holds a process. */
export async function holdingProcess<T>(world: World, work: () => Promise<T>): Promise<T> {
  world.closing.signal.throwIfAborted();
  const running = work();
  world.processes.add(running);
  try {
    return await running;
  } finally {
    world.processes.delete(running);
  }
}
