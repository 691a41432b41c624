import { setTimeout as sleep } from "node:timers/promises";
import { LRUCache } from "lru-cache";
import { RetryLater, UNSTATED_LIMIT_MS } from "../../core/errors.ts";
import type { Clock } from "../../core/ports.ts";
import type { Failure } from "./failure.ts";

const LONGEST_BACKOFF_MS = 15 * 60_000;
const WRITE_GAP_MS = 1000;
const LONGEST_WRITE_QUEUE_MS = 20_000;
const MOST_BUDGETS = 10_000;

function isRateLimit({ status, reason, headers }: Failure): boolean {
  if (status === 429) return true;
  if (status === 422) return /submitted too quickly/i.test(reason);
  if (status !== 403) return false;
  const spent = String(headers["x-ratelimit-remaining"]) === "0";
  return spent || headers["retry-after"] !== undefined || /rate limit|abuse detection/i.test(reason);
}

function statedTime({ headers }: Failure, now: number): number {
  const after = headers["retry-after"];
  if (after !== undefined) return Number.isNaN(Number(after)) ? Date.parse(`${after}`) : now + Number(after) * 1000;
  return String(headers["x-ratelimit-remaining"]) === "0" ? Number(headers["x-ratelimit-reset"]) * 1000 : Number.NaN;
}

/** Keeps to GitHub's rate limits. A budget is what GitHub counts together, such as one installation's calls. */
export class Pacing {
  readonly #holds = new LRUCache<string, { until: number; strikes: number }>({ max: MOST_BUDGETS });
  readonly #nextWrite = new LRUCache<string, number>({ max: MOST_BUDGETS });
  readonly #clock: Clock;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  /** Calling on while limited can get an app banned. */
  throwIfLimited(budget: string): void {
    const until = this.#holds.get(budget)?.until ?? 0;
    if (until > this.#clock()) {
      throw new RetryLater(`GitHub's rate limit for ${budget} lasts until ${new Date(until).toISOString()}`, until);
    }
  }

  /** Throws RetryLater when the failure is a rate limit. */
  noteFailure(budget: string, failure: Failure): void {
    if (!isRateLimit(failure)) return;
    const now = this.#clock();
    const last = this.#holds.get(budget) ?? { until: 0, strikes: 0 };
    // Calls that were under way together are one strike, and a quiet spell forgives.
    const strikes = now > last.until + LONGEST_BACKOFF_MS ? 1 : last.strikes + (now >= last.until ? 1 : 0);
    const stated = statedTime(failure, now);
    const backoff = now + Math.min(UNSTATED_LIMIT_MS * 2 ** (strikes - 1), LONGEST_BACKOFF_MS);
    this.#holds.set(budget, {
      until: Math.max(Number.isNaN(stated) ? backoff : stated, now + 1000, last.until),
      strikes,
    });
    this.throwIfLimited(budget);
  }

  /** GitHub asks for a second between writes. Where the queue is long the job is parked, so that no worker waits. */
  async awaitWriteTurn(budget: string): Promise<void> {
    const now = performance.now();
    const wait = Math.max(0, (this.#nextWrite.get(budget) ?? 0) - now);
    if (wait > LONGEST_WRITE_QUEUE_MS) {
      throw new RetryLater(`Too many writes to GitHub are waiting for ${budget}`, this.#clock() + Math.ceil(wait));
    }
    this.#nextWrite.set(budget, now + wait + WRITE_GAP_MS);
    if (wait > 0) await sleep(wait);
  }
}
