import type { Redis } from "ioredis";
import { z } from "zod";
import { type PullRef, pullRefSchema } from "../dance/facts.ts";
import { type Decision, decisionSchema } from "../dance/finding.ts";
import { KEEP_SECONDS, keys, type PullId, pullKey } from "./keys.ts";
import { parseRecord, parseRecords } from "./records.ts";
import { script } from "./script.ts";

const startRequestSchema = z.object({
  commentId: z.number(),
  at: z.number(),
  by: z.string(),
  timeoutMinutes: z.number().optional(),
  after: pullRefSchema.optional(),
});
export type StartRequest = z.infer<typeof startRequestSchema>;

export interface PullRecord {
  /** The latest dance, finished or not. */
  danceId: string | undefined;
  /** It has a dance whose end is not published yet. */
  dancing: boolean;
  /** An accepted `/ci-dance` that has not become a dance yet. */
  request: StartRequest | undefined;
  /** Who asked the current dance to stop. */
  stoppedBy: string | undefined;
  /** The newest labelling that has been answered. One labelling starts one dance at most. */
  labelEvent: number | undefined;
  lastPush: { sha: string; by: "person" | "bot" } | undefined;
  /** Reviewers' comments are read again when `stirred` has moved past `feedbackRead`. */
  stirred: number;
  feedbackRead: number;
}

type Command = Pick<StartRequest, "commentId" | "at" | "by">;

/** Inline and conversation comments are numbered apart, so ids only settle a tie within one second. */
function orderOf({ at, commentId }: Command): string {
  return [at, commentId].map((part) => String(part).padStart(16, "0")).join("");
}

/** The later of a start and a stop wins in whatever order they arrive. */
const recordCommand = script<number>(`
  if (redis.call('HGET', KEYS[1], 'lastCommand') or '') > ARGV[1] then return 0 end
  redis.call('HDEL', KEYS[1], 'request')
  redis.call('HSET', KEYS[1], 'lastCommand', ARGV[1], ARGV[2], ARGV[3])
  if redis.call('HEXISTS', KEYS[1], 'dancing') == 0 then redis.call('EXPIRE', KEYS[1], ARGV[4]) end
  return 1`);

const setFields = script<number>(`
  redis.call('HSET', KEYS[1], unpack(ARGV, 2))
  if redis.call('HEXISTS', KEYS[1], 'dancing') == 0 then redis.call('EXPIRE', KEYS[1], ARGV[1]) end`);

const stir = script<number>(`
  if redis.call('HEXISTS', KEYS[1], 'dancing') == 0 then return 0 end
  redis.call('HINCRBY', KEYS[1], 'stirred', 1)
  if ARGV[1] ~= '' then redis.call('HSET', KEYS[1], 'lastPush', ARGV[1]) end
  return 1`);

const dropRequest = script<number>(`
  local request = redis.call('HGET', KEYS[1], 'request')
  if request and cjson.decode(request).commentId == tonumber(ARGV[1]) then redis.call('HDEL', KEYS[1], 'request') end`);

const putOffWake = script<number>(`
  if tonumber(redis.call('ZSCORE', KEYS[1], ARGV[1])) ~= tonumber(ARGV[2]) then return 0 end
  redis.call('ZADD', KEYS[1], ARGV[3], ARGV[1])
  return 1`);

/** What is known about pull requests apart from their dances' state. */
export class Pulls {
  readonly #redis: Redis;

  constructor(redis: Redis) {
    this.#redis = redis;
  }

  async read(pull: PullId): Promise<PullRecord> {
    const hash = await this.#redis.hgetall(keys.pull(pullKey(pull)));
    const [sha, by] = hash.lastPush?.split(" ") ?? [];
    return {
      danceId: hash.dance,
      dancing: hash.dancing !== undefined,
      request: hash.request ? parseRecord(startRequestSchema, hash.request, "start request") : undefined,
      stoppedBy: hash.stoppedBy,
      labelEvent: hash.labelEvent ? Number(hash.labelEvent) : undefined,
      lastPush: sha ? { sha, by: by === "bot" ? "bot" : "person" } : undefined,
      stirred: Number(hash.stirred ?? 0),
      feedbackRead: Number(hash.feedbackRead ?? -1),
    };
  }

  /** Whether a running task is still wanted. Cheap enough to ask every second. */
  async wantsTask(pull: PullId, taskId: string): Promise<boolean> {
    const [tasks, stoppedBy] = await this.#redis.hmget(keys.pull(pullKey(pull)), "tasks", "stoppedBy");
    return !stoppedBy && (tasks?.split(" ").includes(taskId) ?? false);
  }

  /** Notes that something happened, and says whether the pull request is dancing. If not, nothing is stored. */
  async stir(pull: PullId, push?: PullRecord["lastPush"]): Promise<boolean> {
    return (await stir(this.#redis, [keys.pull(pullKey(pull))], [push ? `${push.sha} ${push.by}` : ""])) === 1;
  }

  async note(pull: PullId, field: "labelEvent" | "feedbackRead", value: number): Promise<void> {
    await setFields(this.#redis, [keys.pull(pullKey(pull))], [KEEP_SECONDS, field, value]);
  }

  async requestStart(pull: PullId, request: StartRequest): Promise<void> {
    const args = [orderOf(request), "request", JSON.stringify(request), KEEP_SECONDS];
    await recordCommand(this.#redis, [keys.pull(pullKey(pull))], args);
  }

  async requestStop(pull: PullId, stop: Command): Promise<void> {
    await recordCommand(this.#redis, [keys.pull(pullKey(pull))], [orderOf(stop), "stoppedBy", stop.by, KEEP_SECONDS]);
  }

  async dropRequest(pull: PullId, request: StartRequest): Promise<void> {
    await dropRequest(this.#redis, [keys.pull(pullKey(pull))], [request.commentId]);
  }

  async decisions(pull: PullId): Promise<Record<string, Decision>> {
    return parseRecords(decisionSchema, await this.#redis.hgetall(keys.decisions(pullKey(pull))), "decision");
  }

  async decide(pull: PullId, findingId: string, decision: Decision): Promise<void> {
    const key = keys.decisions(pullKey(pull));
    await this.#redis.hset(key, findingId, JSON.stringify(decision));
    await this.#redis.expire(key, KEEP_SECONDS);
  }

  async addWaiter(awaited: PullId, waiter: PullRef): Promise<void> {
    const key = keys.waiters(pullKey(awaited));
    await this.#redis.sadd(key, JSON.stringify(waiter));
    await this.#redis.expire(key, KEEP_SECONDS);
  }

  async waiters(awaited: PullId): Promise<PullRef[]> {
    const members = await this.#redis.smembers(keys.waiters(pullKey(awaited)));
    return members.map((json) => parseRecord(pullRefSchema, json, "waiter"));
  }

  /** Dancing pull requests whose next wake-up is due by this time. */
  async dancing(dueBy: number | "+inf" = "+inf"): Promise<PullRef[]> {
    const members = await this.#redis.zrangebyscore(keys.dancing, "-inf", dueBy);
    const refs = await Promise.all(members.map((member) => this.#redis.hget(keys.pull(member), "ref")));
    return refs.flatMap((json) => (json ? [parseRecord(pullRefSchema, json, "pull request")] : []));
  }

  async nextWake(pull: PullId): Promise<number | undefined> {
    const score = await this.#redis.zscore(keys.dancing, pullKey(pull));
    return score === null ? undefined : Number(score);
  }

  async setNextWake(pull: PullId, at: number): Promise<void> {
    await this.#redis.zadd(keys.dancing, "XX", at, pullKey(pull));
  }

  /** False when a wake-up has set another time meanwhile. */
  async putOffWake(pull: PullId, from: number, to: number): Promise<boolean> {
    return (await putOffWake(this.#redis, [keys.dancing], [pullKey(pull), from, to])) === 1;
  }
}
