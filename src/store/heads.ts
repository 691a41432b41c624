import type { Redis } from "ioredis";
import type { Check } from "../dance/facts.ts";
import { DAY_SECONDS, KEEP_SECONDS, keys, type PullId, pullKey } from "./keys.ts";
import { script } from "./script.ts";

/** News of one check. `token` names it as `tokenOf` does. */
export interface CheckNews {
  repositoryId: number;
  sha: string;
  token: string;
  result: "started" | "passed" | "other";
}

export const checkToken = {
  run: (id: number): string => `run:${id}`,
  checkRun: (id: number): string => `check:${id}`,
  status: (context: string): string => `status:${context}`,
};

/** The webhook that says that this check is over. Actions' jobs are over when their workflow run is. */
function tokenOf(check: Check): string {
  if (check.run) return checkToken.run(check.run.id);
  return check.checkRunId === undefined ? checkToken.status(check.name) : checkToken.checkRun(check.checkRunId);
}

/** Longer than the longest gap between two looks at a head. */
const HEAD_SECONDS = DAY_SECONDS;

const LUA_ALL_PASSED = `
  local function allPassed(awaited)
    for _, token in ipairs(cjson.decode(awaited)) do
      if redis.call('HEXISTS', KEYS[1], 'passed:' .. token) == 0 then return false end
    end
    return true
  end`;

const watch = script<null>(`
  for _, field in ipairs(redis.call('HKEYS', KEYS[1])) do
    if string.sub(field, 1, 7) == 'passed:' then redis.call('HDEL', KEYS[1], field) end
  end
  local numbers = cjson.decode(redis.call('HGET', KEYS[1], 'pulls') or '{}')
  numbers[ARGV[1]] = true
  redis.call('HSET', KEYS[1], 'pulls', cjson.encode(numbers))
  redis.call('EXPIRE', KEYS[1], ARGV[2])
  if redis.call('HEXISTS', KEYS[2], 'dancing') == 1 then redis.call('HSET', KEYS[2], 'watched', ARGV[3]) end
  redis.call('HDEL', KEYS[2], 'heard')`);

const expect = script<number>(`${LUA_ALL_PASSED}
  redis.call('HSET', KEYS[1], 'awaited:' .. ARGV[1], ARGV[2])
  redis.call('EXPIRE', KEYS[1], ARGV[3])
  return (ARGV[2] ~= '[]' and allPassed(ARGV[2])) and 1 or 0`);

const hear = script<string[]>(`${LUA_ALL_PASSED}
  local pulls = redis.call('HGET', KEYS[1], 'pulls')
  if not pulls then return {} end
  if ARGV[2] == 'passed' then redis.call('HSET', KEYS[1], 'passed:' .. ARGV[1], 1) end
  local wake = {}
  for number in pairs(cjson.decode(pulls)) do
    local dancing, watched = unpack(redis.call('HMGET', ARGV[3] .. number, 'dancing', 'watched'))
    if dancing and watched == ARGV[4] then
      redis.call('HSET', ARGV[3] .. number, 'heard', 1)
      if ARGV[2] == 'other' or allPassed(redis.call('HGET', KEYS[1], 'awaited:' .. number) or '[]') then
        table.insert(wake, number)
      end
    end
  end
  return wake`);

/**
 * Maps commits to dancing pull requests, since many check events name none, and keeps fifty passing checks from
 * costing fifty looks at GitHub: only a failure, or the last of the awaited checks, is worth a wake-up.
 * The checks of a commit that a pull request has left are worth none.
 */
export class Heads {
  readonly #redis: Redis;

  constructor(redis: Redis) {
    this.#redis = redis;
  }

  /** Call it before reading the checks, so that no news falls between the reading and `expect`. */
  async watch(pull: PullId, sha: string): Promise<void> {
    await watch(
      this.#redis,
      [keys.head(pull.repositoryId, sha), keys.pull(pullKey(pull))],
      [pull.number, HEAD_SECONDS, sha],
    );
  }

  /** Whether news of the head's checks has come since `watch`, or since this was last asked. */
  async takeHeard(pull: PullId): Promise<boolean> {
    return (await this.#redis.hdel(keys.pull(pullKey(pull)), "heard")) === 1;
  }

  /** True when all of these checks have passed since `watch`. */
  async expect(pull: PullId, sha: string, checks: Check[]): Promise<boolean> {
    const tokens = JSON.stringify([...new Set(checks.map(tokenOf))]);
    return (await expect(this.#redis, [keys.head(pull.repositoryId, sha)], [pull.number, tokens, HEAD_SECONDS])) === 1;
  }

  /** The numbers of the pull requests that this news should wake. */
  async hear({ repositoryId, sha, token, result }: CheckNews): Promise<number[]> {
    const pullKeyStem = keys.pull(pullKey({ repositoryId, number: 0 })).slice(0, -1);
    return (await hear(this.#redis, [keys.head(repositoryId, sha)], [token, result, pullKeyStem, sha])).map(Number);
  }

  /** Learns how long passing checks take, and returns what is known for these checks, in milliseconds by key. */
  async durations(repositoryId: number, checks: Check[]): Promise<Record<string, number>> {
    if (checks.length === 0) return {};
    const key = keys.durations(repositoryId);
    const measured = checks.flatMap(({ key: name, state, startedAt, completedAt }) =>
      state === "pass" && startedAt !== undefined && completedAt !== undefined ? [name, completedAt - startedAt] : [],
    );
    if (measured.length > 0)
      await this.#redis
        .multi()
        .hset(key, ...measured)
        .expire(key, KEEP_SECONDS)
        .exec();
    const known = await this.#redis.hmget(key, ...checks.map((check) => check.key));
    return Object.fromEntries(checks.flatMap((check, at) => (known[at] ? [[check.key, Number(known[at])]] : [])));
  }
}
