import type { Installation, World } from "./model.ts";
import { Refusal } from "./world.ts";

export type Resource = "core" | "graphql" | "search";

const MINUTE = 60_000;
const HOUR = 60 * MINUTE;

interface Meter {
  window: { used: number };
  limit: number;
  reset: number;
}

function meter(world: World, installation: Installation, name: string, limit: number, length: number): Meter {
  let window = installation.calls.get(name);
  if (!window || world.now() >= window.since + length) {
    window = { since: world.now(), used: 0 };
    installation.calls.set(name, window);
  }
  return { window, limit, reset: window.since + length };
}

function primary(world: World, installation: Installation, resource: Resource): Meter {
  if (resource === "search" && world.options.burstLimits) return meter(world, installation, resource, 30, MINUTE);
  return meter(world, installation, resource, world.options.rateLimit ?? 5000, HOUR);
}

export function rateOf(
  world: World,
  installation: Installation,
  resource: Resource,
): { limit: number; used: number; remaining: number; reset: number } {
  const { window, limit, reset } = primary(world, installation, resource);
  return { limit, used: window.used, remaining: limit - window.used, reset: Math.ceil(reset / 1000) };
}

export function rateHeaders(world: World, installation: Installation, resource: Resource): Record<string, string> {
  const fields = Object.entries({ ...rateOf(world, installation, resource), resource });
  return Object.fromEntries(fields.map(([name, value]) => [`x-ratelimit-${name}`, String(value)]));
}

/** Takes one call from the limit. Gives a function that hands it back, or undefined when none is left. */
export function spend(world: World, installation: Installation, resource: Resource): (() => void) | undefined {
  const { window, limit } = primary(world, installation, resource);
  if (window.used >= limit) return undefined;
  window.used += 1;
  return () => {
    window.used -= 1;
  };
}

export function spendOnContent(world: World, installation: Installation): void {
  if (!world.options.burstLimits) return;
  const meters = [
    meter(world, installation, "content/hour", 500, HOUR),
    meter(world, installation, "content/minute", 80, MINUTE),
  ];
  const spent = meters.find(({ window, limit }) => window.used >= limit);
  if (spent) {
    const message = "You have exceeded a secondary rate limit and have been temporarily blocked from content creation.";
    throw new Refusal(403, message, undefined, {
      "retry-after": String(Math.ceil((spent.reset - world.now()) / 1000)),
    });
  }
  for (const { window } of meters) window.used += 1;
}
