import type { Redis } from "ioredis";
import { z } from "zod";
import { placeSchema } from "../core/place.ts";
import { type Decision, decisionSchema } from "../dance/finding.ts";
import type { Recognisable } from "../review/consolidate/identity.ts";
import { emptyLedger, type Ledger, ledgerSchema } from "../review/ledger.ts";
import type { Dismissal, PullLedger } from "../streams/context.ts";
import { DAY_SECONDS, keys, type PullId, pullKey } from "./keys.ts";
import { Pulls } from "./pulls.ts";
import { parseRecord, parseRecords } from "./records.ts";
import { script } from "./script.ts";

/** A pull request can sleep for months, and its threads still show the old ids when it wakes. */
const LEDGER_SECONDS = 400 * DAY_SECONDS;

const dismissalSchema = z.object({
  format: z.literal(1),
  title: z.string(),
  detail: z.string(),
  place: placeSchema.optional(),
  quote: z.string().optional(),
  decision: decisionSchema,
});

const save = script<number>(`
  if (redis.call('HGET', KEYS[1], 'version') or '0') ~= ARGV[1] then return 0 end
  redis.call('HSET', KEYS[1], 'state', ARGV[2], 'version', ARGV[1] + 1)
  redis.call('EXPIRE', KEYS[1], ARGV[3])
  redis.call('EXPIRE', KEYS[2], ARGV[3])
  return 1`);

/** One pull request's findings and people's rulings on them, which outlast any dance. */
export class StoredLedger implements PullLedger {
  readonly #redis: Redis;
  readonly #pull: PullId;
  readonly #key: string;
  readonly #decisionsKey: string;

  constructor(redis: Redis, pull: PullId) {
    this.#redis = redis;
    this.#pull = pull;
    this.#key = keys.ledger(pullKey(pull));
    this.#decisionsKey = keys.decisions(pullKey(pull));
  }

  async read(): Promise<Ledger> {
    return (await this.#load()).ledger;
  }

  async update<Result>(change: (ledger: Ledger) => Result): Promise<Result> {
    for (;;) {
      const { ledger, version } = await this.#load();
      const result = change(ledger);
      const args = [version, JSON.stringify(ledger), LEDGER_SECONDS];
      if (await save(this.#redis, [this.#key, this.#decisionsKey], args)) return result;
    }
  }

  decisions(): Promise<Record<string, Decision>> {
    return new Pulls(this.#redis).decisions(this.#pull);
  }

  /** Without a decision, it takes the earlier one back. */
  async decide(findingId: string, decision: Decision | undefined): Promise<void> {
    if (decision) await new Pulls(this.#redis).decide(this.#pull, findingId, decision);
    else await this.#redis.hdel(this.#decisionsKey, findingId);
    await this.#redis.expire(this.#decisionsKey, LEDGER_SECONDS);
  }

  /** Keeps what it takes to know a dismissed finding again in other pull requests, for as long as its lesson is kept. */
  async rememberDismissal(lessonId: string, finding: Recognisable, decision: Decision): Promise<void> {
    const { title, detail, place, quote } = finding;
    const record = JSON.stringify({ format: 1, title, detail, place, quote, decision });
    await this.#redis.hset(keys.dismissals(this.#pull.repositoryId), lessonId, record);
  }

  async dismissals(): Promise<Dismissal[]> {
    const key = keys.dismissals(this.#pull.repositoryId);
    const stored = parseRecords(dismissalSchema, await this.#redis.hgetall(key), "dismissal");
    const lessons = new Set(await this.#redis.hkeys(keys.memory(this.#pull.repositoryId)));
    const forgotten = Object.keys(stored).filter((id) => !lessons.has(id));
    if (forgotten.length > 0) await this.#redis.hdel(key, ...forgotten);
    return Object.entries(stored).flatMap(([id, dismissal]) => (lessons.has(id) ? [dismissal] : []));
  }

  async #load(): Promise<{ ledger: Ledger; version: string }> {
    const [state, version] = await this.#redis.hmget(this.#key, "state", "version");
    return { ledger: state ? parseRecord(ledgerSchema, state, "ledger") : emptyLedger(), version: version ?? "0" };
  }
}
