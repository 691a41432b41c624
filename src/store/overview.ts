import type { Redis } from "ioredis";
import { z } from "zod";
import { roleSchema, type Tally } from "../core/roles.ts";
import { truncate } from "../core/text.ts";
import type { Usage } from "../core/usage.ts";
import { pullRefSchema } from "../dance/facts.ts";
import { openFindings } from "../dance/rounds.ts";
import { type Dance, type OutcomeKind, outcomeKindSchema } from "../dance/state.ts";
import { KEEP_SECONDS, keys } from "./keys.ts";
import { script } from "./script.ts";
import { accountId, Spending } from "./spending.ts";

const summarySchema = z.object({
  format: z.literal(1),
  id: z.string(),
  ref: pullRefSchema,
  title: z.string(),
  by: z.string(),
  startedAt: z.number(),
  round: z.number(),
  commits: z.number(),
  openFindings: z.number(),
  /** What it is doing, or why it ended. */
  line: z.string(),
  waitsFor: pullRefSchema.optional(),
  outcome: z.object({ kind: outcomeKindSchema, at: z.number() }).optional(),
  /** It will never change again. */
  final: z.boolean(),
});
/** A few hundred bytes, written with the state, so that a list never reads whole dances. */
export type DanceSummary = z.infer<typeof summarySchema>;

export interface DayFigures {
  day: string;
  outcomes: Record<OutcomeKind, number>;
  tally: Tally;
  usage: Usage;
}

export function summaryOf(dance: Dance): DanceSummary {
  const { id, ref, title, startedAt, outcome, after } = dance;
  return {
    format: 1,
    id,
    ref,
    title,
    by: dance.consent.by,
    startedAt,
    round: dance.round.number,
    commits: dance.commits.length,
    openFindings: openFindings(dance).length,
    line: truncate(outcome ? (outcome.reasons[0] ?? "") : dance.status.doing, 240),
    waitsFor: outcome || after?.satisfied ? undefined : after?.ref,
    outcome: outcome && { kind: outcome.kind, at: outcome.at },
    final: outcome !== undefined && outcome.pushingTask === undefined,
  };
}

/** As one string, which costs far less to receive and to compare than thousands. */
const members = script<string>(`return table.concat(redis.call('ZREVRANGE', KEYS[1], 0, -1), ' ')`);

function split(joined: string): string[] {
  return joined === "" ? [] : joined.split(" ");
}

/** Small enough that a webhook on the same connection hardly waits. */
const BATCH = 250;

/** All dances at once, for the dashboard and the metrics. */
export class Overview {
  readonly #redis: Redis;
  readonly #spending: Spending;
  #index = "";
  #known = new Map<string, DanceSummary | undefined>();

  constructor(redis: Redis) {
    this.#redis = redis;
    this.#spending = new Spending(redis);
  }

  /** Newest first. A finished dance is read once. One from a later release is left out. */
  async summaries(): Promise<DanceSummary[]> {
    const index = await members(this.#redis, [keys.dances], []);
    if (index !== this.#index) {
      const before = this.#known;
      this.#known = new Map(split(index).map((id) => [id, before.get(id)]));
      this.#index = index;
    }
    const known = this.#known;
    const stale = [...known.keys()].filter((id) => !known.get(id)?.final);
    for (let from = 0; from < stale.length; from += BATCH) {
      const batch = stale.slice(from, from + BATCH);
      const answers = await this.#redis.pipeline(batch.map((id) => ["hget", keys.dance(id), "summary"])).exec();
      for (const [at, id] of batch.entries()) {
        const [fault, json] = answers?.[at] ?? [];
        if (fault) throw fault;
        known.set(id, typeof json === "string" ? summarySchema.safeParse(JSON.parse(json)).data : undefined);
      }
    }
    return [...known.values()].filter((summary) => summary !== undefined);
  }

  countDancing(): Promise<number> {
    return this.#redis.zcard(keys.dancing);
  }

  /** Ids of the dances that an operator has marked as seen to. */
  async handled(): Promise<Set<string>> {
    return new Set(split(await members(this.#redis, [keys.seenTo], [])));
  }

  async setHandled(danceId: string, handled: boolean, now: number): Promise<void> {
    await (handled ? this.#redis.zadd(keys.seenTo, now, danceId) : this.#redis.zrem(keys.seenTo, danceId));
    await this.#redis.zremrangebyscore(keys.seenTo, "-inf", now - KEEP_SECONDS * 1000);
  }

  async figures(day: string): Promise<DayFigures> {
    const [hash, usage] = await Promise.all([
      this.#redis.hgetall(keys.day(day)),
      this.#spending.usage(accountId.day(day)),
    ]);
    const read = (field: string, of: string): number => Number(hash[`${field}:${of}`] ?? 0);
    const outcomes = Object.fromEntries(outcomeKindSchema.options.map((kind) => [kind, read("outcome", kind)]));
    const tally: Tally = {};
    for (const role of roleSchema.options.filter((one) => `candies:${one}` in hash)) {
      tally[role] = {
        candies: read("candies", role),
        confirmed: read("confirmed", role),
        rejected: read("rejected", role),
      };
    }
    return { day, outcomes: outcomes as DayFigures["outcomes"], tally, usage };
  }
}
