import type { Redis } from "ioredis";
import { z } from "zod";
import type { Memo } from "../core/ports.ts";
import { usageSchema } from "../core/usage.ts";
import type { Bundles } from "../streams/context.ts";
import { DAY_SECONDS, KEEP_SECONDS, keys } from "./keys.ts";
import { parseRecord } from "./records.ts";

const timelineEntrySchema = z.object({
  at: z.number(),
  round: z.number(),
  /** A stream, `merge`, or `dance` for the conductor. */
  lane: z.string(),
  text: z.string(),
  /** Only on a model call. */
  step: z.object({ agent: z.string(), model: z.string(), usage: usageSchema }).optional(),
});
export type TimelineEntry = z.infer<typeof timelineEntrySchema>;

const MOST_TIMELINE_ENTRIES = 5000;
/** Longer than the longest dance. */
const SCRATCH_SECONDS = 8 * DAY_SECONDS;

/** What a dance, or a requested review, writes down as it goes. */
export class Runs {
  readonly #redis: Redis;

  constructor(redis: Redis) {
    this.#redis = redis;
  }

  async record(run: string, entry: TimelineEntry): Promise<void> {
    const key = keys.timeline(run);
    await this.#redis
      .multi()
      .rpush(key, JSON.stringify(entry))
      .ltrim(key, -MOST_TIMELINE_ENTRIES, -1)
      .expire(key, KEEP_SECONDS)
      .exec();
  }

  async timeline(run: string, from = 0): Promise<TimelineEntry[]> {
    const stored = await this.#redis.lrange(keys.timeline(run), from, -1);
    return stored.map((json) => parseRecord(timelineEntrySchema, json, "timeline entry"));
  }

  bundles(run: string): Bundles {
    return {
      put: (name, bundle) => this.#keep(run, `bundle:${name}`, bundle),
      get: async (name) => (await this.#redis.hgetBuffer(keys.scratch(run), `bundle:${name}`)) ?? undefined,
    };
  }

  memo(run: string, job: string): Memo {
    return {
      set: (key, value) => this.#keep(run, `memo:${job}:${key}`, JSON.stringify(value)),
      get: async (key) => {
        const json = await this.#redis.hget(keys.scratch(run), `memo:${job}:${key}`);
        return json ? JSON.parse(json) : undefined;
      },
    };
  }

  async #keep(run: string, field: string, value: string | Buffer): Promise<void> {
    await this.#redis.hset(keys.scratch(run), field, value);
    await this.#redis.expire(keys.scratch(run), SCRATCH_SECONDS);
  }
}
