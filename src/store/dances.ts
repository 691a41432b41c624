import type { Redis } from "ioredis";
import { z } from "zod";
import { type Dance, danceSchema, type Outcome } from "../dance/state.ts";
import { type TaskResult, taskResultSchema } from "../dance/task.ts";
import { DAY_SECONDS, dayOf, KEEP_SECONDS, keys, pullKey } from "./keys.ts";
import { summaryOf } from "./overview.ts";
import { parseRecord, parseRecords } from "./records.ts";
import { script } from "./script.ts";

/** What is on GitHub, so that an unchanged status costs no call. */
const publishedSchema = z.object({
  comment: z.object({ id: z.number(), url: z.string(), digest: z.string() }).optional(),
  /** `id` is absent from just before the run is created until GitHub has answered. */
  checkRun: z.object({ head: z.string(), id: z.number().optional(), digest: z.string().optional() }).optional(),
  /** When an edit that was put off is due. */
  dueAt: z.number().optional(),
});
export type Published = z.infer<typeof publishedSchema>;

export interface StoredDance {
  dance: Dance;
  version: number;
  published: Published;
}

const create = script<number>(`
  if redis.call('HEXISTS', KEYS[1], 'dancing') == 1 then return 0 end
  redis.call('HDEL', KEYS[1], 'stoppedBy', 'tasks', 'lastPush', 'feedbackRead')
  redis.call('HSET', KEYS[1], 'dancing', 1, 'dance', ARGV[1], 'ref', ARGV[3])
  if ARGV[6] ~= '' then redis.call('HSET', KEYS[1], 'labelEvent', ARGV[6]) end
  redis.call('PERSIST', KEYS[1])
  redis.call('HSET', KEYS[2], 'state', ARGV[2], 'summary', ARGV[7], 'version', 1)
  redis.call('ZADD', KEYS[3], ARGV[5], ARGV[4])
  redis.call('ZADD', KEYS[4], ARGV[5], ARGV[1])
  return 1`);

const save = script<number>(`
  if redis.call('HGET', KEYS[1], 'version') ~= ARGV[1] then return 0 end
  redis.call('HSET', KEYS[1], 'state', ARGV[2], 'summary', ARGV[5], 'version', ARGV[1] + 1)
  if redis.call('HGET', KEYS[2], 'dance') == ARGV[3] then redis.call('HSET', KEYS[2], 'tasks', ARGV[4]) end
  if #ARGV > 5 then redis.call('HDEL', KEYS[3], unpack(ARGV, 6)) end
  return 1`);

const retire = script<number>(`
  if redis.call('HGET', KEYS[1], 'dance') ~= ARGV[1] or redis.call('HDEL', KEYS[1], 'dancing') == 0 then return 0 end
  redis.call('ZREM', KEYS[2], ARGV[2])
  for field, amount in pairs(cjson.decode(ARGV[4])) do redis.call('HINCRBY', KEYS[3], field, amount) end
  redis.call('EXPIRE', KEYS[3], ARGV[5])
  redis.call('DEL', KEYS[4])
  redis.call('EXPIRE', KEYS[1], ARGV[3])
  for at = 5, #KEYS do redis.call('EXPIRE', KEYS[at], ARGV[3]) end
  return 1`);

const DAY_FIGURES_SECONDS = 400 * DAY_SECONDS;

export class Dances {
  readonly #redis: Redis;

  constructor(redis: Redis) {
    this.#redis = redis;
  }

  /** False when the pull request is dancing already. */
  async create(dance: Dance): Promise<boolean> {
    const key = pullKey(dance.ref);
    const created = await create(
      this.#redis,
      [keys.pull(key), keys.dance(dance.id), keys.dancing, keys.dances],
      [
        dance.id,
        JSON.stringify(dance),
        JSON.stringify(dance.ref),
        key,
        dance.startedAt,
        dance.consent.labelEvent ?? "",
        JSON.stringify(summaryOf(dance)),
      ],
    );
    return created === 1;
  }

  async read(id: string | undefined): Promise<StoredDance | undefined> {
    if (id === undefined) return undefined;
    const { state, version, published } = await this.#redis.hgetall(keys.dance(id));
    if (!state) return undefined;
    return {
      dance: parseRecord(danceSchema, state, "dance"),
      version: Number(version),
      published: parseRecord(publishedSchema, published ?? "{}", "publication"),
    };
  }

  /** False when someone else has written since `version` was read. The results that it absorbed go in the same step. */
  async save(dance: Dance, version: number, absorbed: string[]): Promise<boolean> {
    const saved = await save(
      this.#redis,
      [keys.dance(dance.id), keys.pull(pullKey(dance.ref)), keys.results(dance.id)],
      [
        version,
        JSON.stringify(dance),
        dance.id,
        dance.tasks.map(({ id }) => id).join(" "),
        JSON.stringify(summaryOf(dance)),
        ...absorbed,
      ],
    );
    return saved === 1;
  }

  async savePublished(id: string, published: Published): Promise<void> {
    await this.#redis.hset(keys.dance(id), "published", JSON.stringify(published));
  }

  async results(id: string): Promise<Record<string, TaskResult>> {
    return parseRecords(taskResultSchema, await this.#redis.hgetall(keys.results(id)), "task result");
  }

  async hasResult(id: string, taskId: string): Promise<boolean> {
    return (await this.#redis.hexists(keys.results(id), taskId)) === 1;
  }

  /** The first result of a task stands. */
  async saveResult(id: string, taskId: string, result: TaskResult): Promise<void> {
    await this.#redis.hsetnx(keys.results(id), taskId, JSON.stringify(result));
    await this.#redis.expire(keys.results(id), KEEP_SECONDS);
  }

  /** Once its end is published: counts it, frees the pull request, and lets the records expire. */
  async retire(dance: Dance, outcome: Outcome): Promise<void> {
    const { id, ref } = dance;
    const figures = Object.fromEntries([
      [`outcome:${outcome.kind}`, 1],
      ...Object.entries(dance.tally).flatMap(([role, score]) =>
        Object.entries(score).map(([field, amount]) => [`${field}:${role}`, amount]),
      ),
    ]);
    const expiring = [keys.dance(id), keys.results(id), keys.claims(id), keys.timeline(id), keys.spend(id)];
    await retire(
      this.#redis,
      [keys.pull(pullKey(ref)), keys.dancing, keys.day(dayOf(outcome.at)), keys.scratch(id), ...expiring],
      [id, pullKey(ref), KEEP_SECONDS, JSON.stringify(figures), DAY_FIGURES_SECONDS],
    );
  }

  /** Takes dances that have expired out of the index. */
  async prune(now: number): Promise<void> {
    const old = await this.#redis.zrangebyscore(keys.dances, "-inf", now - KEEP_SECONDS * 1000, "LIMIT", 0, 5000);
    for (const id of old) if (!(await this.#redis.exists(keys.dance(id)))) await this.#redis.zrem(keys.dances, id);
  }
}
