import type { Redis } from "ioredis";
import type { RepoRef } from "../dance/facts.ts";
import { DAY_SECONDS, keys } from "./keys.ts";
import { LUA_NOW, script } from "./script.ts";

export interface JobLimits {
  perRepository: number;
  perInstallation: number;
}

const LOWEST_PRIORITY = 2 ** 21 - 1;
const HOUR_MS = 3_600_000;

const joinLine = script<number>(`
  local place = redis.call('HGET', KEYS[1], ARGV[1])
  if place then return tonumber(place) end
  place = redis.call('HINCRBY', KEYS[1], '#', 1)
  redis.call('HSET', KEYS[1], ARGV[1], place)
  if place == 1 then redis.call('EXPIRE', KEYS[1], ARGV[2]) end
  return place`);

const leaveLine = script<null>(`
  redis.call('HDEL', KEYS[1], ARGV[1])
  if redis.call('HLEN', KEYS[1]) == 1 then redis.call('DEL', KEYS[1]) end`);

const takeSlot = script<number>(`${LUA_NOW}
  for at, key in ipairs(KEYS) do
    redis.call('ZREMRANGEBYSCORE', key, '-inf', now)
    if not redis.call('ZSCORE', key, ARGV[1]) and redis.call('ZCARD', key) >= tonumber(ARGV[at + 2]) then return 0 end
  end
  for _, key in ipairs(KEYS) do
    redis.call('ZADD', key, now + ARGV[2], ARGV[1])
    redis.call('PEXPIRE', key, ARGV[2])
  end
  return 1`);

const countCommand = script<number>(`
  if not redis.call('ZSCORE', KEYS[1], ARGV[1]) then redis.call('ZADD', KEYS[1], redis.call('ZCARD', KEYS[1]) + 1, ARGV[1]) end
  redis.call('PEXPIRE', KEYS[1], ARGV[2])
  return tonumber(redis.call('ZSCORE', KEYS[1], ARGV[1]))`);

/** Keeps one repository, installation or person from crowding out the rest. */
export class Fairness {
  readonly #redis: Redis;

  constructor(redis: Redis) {
    this.#redis = redis;
  }

  /** The job's place among its repository's waiting jobs. Used as its priority, it makes repositories take turns. */
  async joinLine(queue: string, repositoryId: number, job: string): Promise<number> {
    return Math.min(await joinLine(this.#redis, [keys.line(queue, repositoryId)], [job, DAY_SECONDS]), LOWEST_PRIORITY);
  }

  async leaveLine(queue: string, repositoryId: number, job: string): Promise<void> {
    await leaveLine(this.#redis, [keys.line(queue, repositoryId)], [job]);
  }

  /** Takes or renews a place among the running jobs of a repository and its installation. */
  async takeSlot(ref: RepoRef, job: string, limits: JobLimits, leaseMs: number): Promise<boolean> {
    return (
      (await takeSlot(this.#redis, slotKeys(ref), [job, leaseMs, limits.perRepository, limits.perInstallation])) === 1
    );
  }

  async freeSlot(ref: RepoRef, job: string): Promise<void> {
    await Promise.all(slotKeys(ref).map((key) => this.#redis.zrem(key, job)));
  }

  /** Which of this person's commands in this hour the comment is, from 1. Asking again gives the same answer. */
  countCommand(installationId: number, login: string, comment: string, now: number): Promise<number> {
    return countCommand(
      this.#redis,
      [keys.commands(installationId, login, Math.floor(now / HOUR_MS))],
      [comment, HOUR_MS],
    );
  }

  async wasHandled(comment: string): Promise<boolean> {
    return (await this.#redis.exists(keys.handled(comment))) === 1;
  }

  /** Remembered for longer than GitHub can send a webhook again. */
  async markHandled(comment: string): Promise<void> {
    await this.#redis.set(keys.handled(comment), 1, "EX", 7 * DAY_SECONDS);
  }
}

function slotKeys(ref: RepoRef): string[] {
  return [keys.slots(`repository:${ref.repositoryId}`), keys.slots(`installation:${ref.installationId}`)];
}
