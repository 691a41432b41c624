import type { Redis } from "ioredis";
import MiniSearch from "minisearch";
import { type Lesson, lessonSchema } from "../dance/lessons.ts";
import { keys } from "./keys.ts";
import { parseRecord } from "./records.ts";

const MOST_LESSONS = 200;
const MOST_RECALLED = 5;
/** A lesson is clearly relevant when the task shares this many of its words, or a third of them if that is more. */
const LEAST_SHARED_WORDS = 3;
/** Words that lessons have in common whatever they are about. */
const FILLER = new Set(
  "the and for was with that this from not but then are has its same commit failed fails passed fixed fix flaky dismissed bilby src test tests".split(
    " ",
  ),
);

function wordsOf(text: string): string[] {
  const words = text.toLowerCase().match(/[\p{L}\p{N}_]{3,}/gu) ?? [];
  return [...new Set(words)].filter((word) => !FILLER.has(word));
}

/** What each repository has taught us. */
export class Memory {
  readonly #redis: Redis;

  constructor(redis: Redis) {
    this.#redis = redis;
  }

  /** Newest first. */
  async list(repositoryId: number): Promise<Lesson[]> {
    const stored = await this.#redis.hvals(keys.memory(repositoryId));
    return stored.map((json) => parseRecord(lessonSchema, json, "lesson")).sort((a, b) => b.at - a.at);
  }

  async teach(repositoryId: number, lessons: Lesson[]): Promise<void> {
    if (lessons.length === 0) return;
    const key = keys.memory(repositoryId);
    await this.#redis.hset(key, Object.fromEntries(lessons.map((lesson) => [lesson.id, JSON.stringify(lesson)])));
    // What a person taught outlasts what CI did.
    const byWorth = (await this.list(repositoryId)).sort(
      (a, b) => Number(b.kind === "dismissed") - Number(a.kind === "dismissed"),
    );
    const surplus = byWorth.slice(MOST_LESSONS).map(({ id }) => id);
    if (surplus.length > 0) await this.#redis.hdel(key, ...surplus);
  }

  /** `id` is a lesson's id in any letter case, or `all`. Returns how many lessons went. */
  async forget(repositoryId: number, id: string): Promise<number> {
    const wanted = id.toLowerCase();
    const ids = (await this.#redis.hkeys(keys.memory(repositoryId))).filter(
      (known) => wanted === "all" || known.toLowerCase() === wanted,
    );
    return ids.length > 0 ? this.#redis.hdel(keys.memory(repositoryId), ...ids) : 0;
  }

  async recall(repositoryId: number, about: string): Promise<string[]> {
    const lessons = await this.list(repositoryId);
    const index = new MiniSearch<Lesson>({ fields: ["text"], storeFields: ["text"], tokenize: wordsOf });
    index.addAll(lessons);
    return index
      .search(about)
      .filter(({ terms, text }) => {
        const words = wordsOf(text).length;
        return terms.length >= Math.min(words, Math.max(LEAST_SHARED_WORDS, Math.min(words / 3, 6)));
      })
      .slice(0, MOST_RECALLED)
      .map(({ text }) => String(text));
  }
}
