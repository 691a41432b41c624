import { deflateRawSync, inflateRawSync } from "node:zlib";
import { LRUCache } from "lru-cache";

const MOST_BYTES = 32 * 1024 * 1024;
const BYTES_PER_ENTRY = 250;

/** What we took from earlier answers, by request. Fifty checks differ in little, so values are kept compressed. */
export class EtagCache {
  readonly #entries: LRUCache<string, { etag: string; packed: string }>;

  constructor(mostBytes = MOST_BYTES) {
    this.#entries = new LRUCache({
      maxSize: mostBytes,
      sizeCalculation: ({ etag, packed }, key) => BYTES_PER_ENTRY + key.length + etag.length + packed.length,
    });
  }

  get<T>(key: string): { etag: string; value(): T } | undefined {
    const entry = this.#entries.get(key);
    if (!entry) return undefined;
    return {
      etag: entry.etag,
      value: () => JSON.parse(inflateRawSync(Buffer.from(entry.packed, "latin1")).toString()),
    };
  }

  set(key: string, etag: string, value: unknown): void {
    // A string, because zlib's buffer would keep its whole 16 KB chunk alive.
    this.#entries.set(key, { etag, packed: deflateRawSync(JSON.stringify(value)).toString("latin1") });
  }
}
