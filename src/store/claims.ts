import type { Redis } from "ioredis";
import { z } from "zod";
import { placeSchema } from "../core/place.ts";
import { truncate } from "../core/text.ts";
import { type StreamName, streamNameSchema } from "../dance/finding.ts";
import type { ClaimRequest, Claims, HandOver } from "../streams/context.ts";
import { KEEP_SECONDS, keys } from "./keys.ts";
import { parseRecord } from "./records.ts";
import { LUA_NOW, script } from "./script.ts";

/** Lua writes an empty list as an empty object. */
const luaList = <Item>(item: z.ZodType<Item>) =>
  z.preprocess((value) => (Array.isArray(value) ? value : []), z.array(item));

const claimSchema = z.object({
  round: z.number(),
  stream: streamNameSchema,
  task: z.string(),
  findingId: z.string(),
  title: z.string(),
  places: luaList(placeSchema),
  status: z.enum(["held", "fixed", "failed"]),
  /** When a held claim lapses unless it is renewed. */
  lease: z.number(),
  handOvers: luaList(z.object({ findingId: z.string(), title: z.string(), detail: z.string() })),
});
export type Claim = z.infer<typeof claimSchema>;

export interface Claimant {
  danceId: string;
  round: number;
  stream: StreamName;
  task: string;
  leaseMs: number;
}

const take = script<[StreamName, string] | null>(`${LUA_NOW}
  local wanted = cjson.decode(ARGV[2])
  local function overlaps(places)
    for _, a in ipairs(places) do
      for _, b in ipairs(wanted.places) do
        if a.path == b.path and a.first <= b.last and b.first <= a.last then return true end
      end
    end
    return false
  end
  local all = redis.call('HGETALL', KEYS[1])
  for at = 1, #all, 2 do
    local claim = cjson.decode(all[at + 1])
    local live = claim.status == 'fixed' or (claim.status == 'held' and claim.lease > now)
    if all[at] == ARGV[1] then
      wanted.handOvers = claim.handOvers
      if live and claim.task == wanted.task then wanted.kept = claim.places end
    elseif live and claim.round == wanted.round and claim.stream ~= wanted.stream and overlaps(claim.places) then
      local note, told = cjson.decode(ARGV[3]), false
      for _, earlier in ipairs(claim.handOvers) do told = told or earlier.findingId == note.findingId end
      if not told then table.insert(claim.handOvers, note) end
      redis.call('HSET', KEYS[1], all[at], cjson.encode(claim))
      return { claim.stream, claim.findingId }
    end
  end
  for _, place in ipairs(wanted.kept or {}) do
    local covered = false
    for _, other in ipairs(wanted.places) do
      covered = covered or (other.path == place.path and other.first <= place.first and place.last <= other.last)
    end
    if not covered then table.insert(wanted.places, place) end
  end
  wanted.kept = nil
  wanted.lease = now + ARGV[4]
  redis.call('HSET', KEYS[1], ARGV[1], cjson.encode(wanted))
  redis.call('EXPIRE', KEYS[1], ARGV[5])
  return nil`);

/** Sets the status of a task's claims. A claim that has lapsed may be another's by now, so it can only fail. */
const update = script<null>(`${LUA_NOW}
  local all = redis.call('HGETALL', KEYS[1])
  for at = 1, #all, 2 do
    local claim = cjson.decode(all[at + 1])
    local named = all[at] == ARGV[2] or (ARGV[2] == '' and claim.status == 'held')
    if claim.task == ARGV[1] and named then
      local live = claim.status == 'fixed' or (claim.status == 'held' and claim.lease > now)
      claim.status = live and ARGV[3] or 'failed'
      claim.lease = now + ARGV[4]
      redis.call('HSET', KEYS[1], all[at], cjson.encode(claim))
    end
  end`);

/** One task's hold on lines of code. Claims of one stream never collide: its tasks run one after another. */
export class TaskClaims implements Claims {
  readonly #redis: Redis;
  readonly #claimant: Claimant;
  readonly #key: string;

  constructor(redis: Redis, claimant: Claimant) {
    this.#redis = redis;
    this.#claimant = claimant;
    this.#key = keys.claims(claimant.danceId);
  }

  async take({ findingId, title, detail, places }: ClaimRequest): ReturnType<Claims["take"]> {
    const { round, stream, task, leaseMs } = this.#claimant;
    // Redis's JSON reader refuses half a surrogate pair.
    const clean = (text: string, limit: number): string => Buffer.from(truncate(text, limit)).toString();
    const note: HandOver = { findingId, title: clean(title, 200), detail: clean(detail, 2000) };
    const claim: Claim = {
      round,
      stream,
      task,
      findingId,
      title: note.title,
      places,
      status: "held",
      lease: 0,
      handOvers: [],
    };
    const args = [this.#field(findingId), JSON.stringify(claim), JSON.stringify(note), leaseMs, KEEP_SECONDS];
    const holder = await take(this.#redis, [this.#key], args);
    return holder ? { taken: false, holder: holder[0], findingId: holder[1] } : { taken: true };
  }

  async handOvers(findingId: string): Promise<HandOver[]> {
    const json = await this.#redis.hget(this.#key, this.#field(findingId));
    return json ? parseRecord(claimSchema, json, "claim").handOvers : [];
  }

  settle(findingId: string, status: "fixed" | "failed"): Promise<void> {
    return this.#update(this.#field(findingId), status);
  }

  renew(): Promise<void> {
    return this.#update("", "held");
  }

  /** Frees whatever the task still holds. */
  release(): Promise<void> {
    return this.#update("", "failed");
  }

  async #update(field: string, status: Claim["status"]): Promise<void> {
    await update(this.#redis, [this.#key], [this.#claimant.task, field, status, this.#claimant.leaseMs]);
  }

  #field(findingId: string): string {
    return `${this.#claimant.round} ${this.#claimant.stream} ${findingId}`;
  }
}

/** The task list of a dance. A claim whose holder died shows as failed. */
export async function listClaims(redis: Redis, danceId: string): Promise<Claim[]> {
  const [[seconds], stored] = await Promise.all([redis.time(), redis.hvals(keys.claims(danceId))]);
  return stored
    .map((json) => parseRecord(claimSchema, json, "claim"))
    .map(
      (claim): Claim =>
        claim.status === "held" && claim.lease <= Number(seconds) * 1000 ? { ...claim, status: "failed" } : claim,
    )
    .sort((a, b) => a.round - b.round || a.findingId.localeCompare(b.findingId));
}
