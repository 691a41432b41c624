import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import type { Redis } from "ioredis";
import type { Usage } from "../core/usage.ts";
import { AgentFailure, type Meter } from "../crew/types.ts";
import { KEEP_SECONDS, keys } from "./keys.ts";
import { LUA_NOW, script } from "./script.ts";

/** Something that spends: a dance, a review, an installation on one day. */
export interface Account {
  id: string;
  /** For the message when a ceiling is reached: `this dance`. */
  name: string;
  tokens?: number;
  cost?: number;
}

export const accountId = {
  installationDay: (installationId: number, day: string): string => `installation:${installationId}:${day}`,
  day: (day: string): string => `all:${day}`,
};

/** Longer than any model call may take. It frees the reservation of a worker that died. */
const RESERVATION_MS = 15 * 60_000;
const PAUSE_MS = 200;

/** A call may start only while what is spent and reserved is under every ceiling, so one call at most goes over. */
const reserve = script<["spent" | "reserved", number] | null>(`${LUA_NOW}
  local waiting = nil
  for at, ceiling in ipairs(cjson.decode(ARGV[1])) do
    local tokens, cost, heldTokens, heldCost = 0, 0, 0, 0
    local all = redis.call('HGETALL', KEYS[at])
    for i = 1, #all, 2 do
      local field, value = all[i], all[i + 1]
      if field == 'inputTokens' or field == 'outputTokens' then tokens = tokens + value
      elseif field == 'cost' then cost = tonumber(value)
      elseif string.sub(field, 1, 5) == 'call:' and field ~= ARGV[2] then
        local held = cjson.decode(value)
        if held[3] <= now then redis.call('HDEL', KEYS[at], field)
        else heldTokens, heldCost = heldTokens + held[1], heldCost + held[2] end
      end
    end
    local function reached(t, c) return (ceiling.tokens and t >= ceiling.tokens) or (ceiling.cost and c >= ceiling.cost) end
    if reached(tokens, cost) then return { 'spent', at - 1 } end
    if reached(tokens + heldTokens, cost + heldCost) then waiting = at - 1 end
  end
  if waiting then return { 'reserved', waiting } end
  for _, key in ipairs(KEYS) do
    redis.call('HSET', key, ARGV[2], cjson.encode({ tonumber(ARGV[3]), tonumber(ARGV[4]), now + ARGV[5] }))
    redis.call('EXPIRE', key, ARGV[6])
  end
  return nil`);

const settle = script<null>(`
  for _, key in ipairs(KEYS) do
    redis.call('HDEL', key, ARGV[1])
    redis.call('HINCRBY', key, 'inputTokens', ARGV[2])
    redis.call('HINCRBY', key, 'cachedTokens', ARGV[3])
    redis.call('HINCRBY', key, 'outputTokens', ARGV[4])
    if ARGV[5] ~= '' then redis.call('HINCRBYFLOAT', key, 'cost', ARGV[5]) end
    redis.call('EXPIRE', key, ARGV[6])
  end`);

/** Tokens and cost, shared by all workers. */
export class Spending {
  readonly #redis: Redis;

  constructor(redis: Redis) {
    this.#redis = redis;
  }

  /** `accounts` is asked before each call, since a job may run past midnight. */
  meter(accounts: () => Account[], signal: AbortSignal): Meter {
    return { reserve: (estimate) => this.#reserve(accounts(), estimate, signal) };
  }

  async usage(account: string): Promise<Usage> {
    const fields = ["inputTokens", "cachedTokens", "outputTokens", "cost"];
    const [input, cached, output, cost] = await this.#redis.hmget(keys.spend(account), ...fields);
    const tokens = { inputTokens: Number(input), cachedTokens: Number(cached), outputTokens: Number(output) };
    return cost ? { ...tokens, cost: Number(cost) } : tokens;
  }

  async #reserve(accounts: Account[], estimate: Usage, signal: AbortSignal): ReturnType<Meter["reserve"]> {
    const call = `call:${randomUUID()}`;
    const limited = accounts.filter(({ tokens, cost }) => tokens !== undefined || cost !== undefined);
    const keysOf = (some: Account[]): string[] => some.map(({ id }) => keys.spend(id));
    const ceilings = JSON.stringify(limited.map(({ tokens, cost }) => ({ tokens, cost })));
    const size = [estimate.inputTokens + estimate.outputTokens, estimate.cost ?? 0];
    while (limited.length > 0) {
      const refusal = await reserve(this.#redis, keysOf(limited), [
        ceilings,
        call,
        ...size,
        RESERVATION_MS,
        KEEP_SECONDS,
      ]);
      if (!refusal) break;
      if (refusal[0] === "spent") {
        throw new AgentFailure("budget", `the model budget of ${limited[refusal[1]]?.name} is spent`);
      }
      // Calls under way may turn out smaller than their estimates.
      await sleep(PAUSE_MS, undefined, { signal });
    }
    return {
      settle: async ({ inputTokens, cachedTokens, outputTokens, cost }) => {
        const tokens = [inputTokens, cachedTokens, outputTokens].map(Math.round);
        await settle(this.#redis, keysOf(accounts), [call, ...tokens, cost?.toFixed(10) ?? "", KEEP_SECONDS]);
      },
    };
  }
}
