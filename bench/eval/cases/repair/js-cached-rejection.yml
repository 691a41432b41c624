about: A cache that now shares loads under way also keeps the ones that failed.
title: |
  Share one load between concurrent callers

  A burst of requests for one key used to start one load each.
needs: [node, npm]
ci: npm test
expect: green

base:
  package.json: |
    { "name": "loader-cache", "type": "module", "scripts": { "test": "node --test" } }
  src/cache.js: |
    /** Remembers what `load` gives for each key. Failures are not remembered. */
    export function createCache(load) {
      const entries = new Map();
      return {
        async get(key) {
          if (!entries.has(key)) entries.set(key, await load(key));
          return entries.get(key);
        },
        forget: (key) => entries.delete(key),
      };
    }
  test/cache.test.js: |
    import assert from "node:assert/strict";
    import { test } from "node:test";
    import { createCache } from "../src/cache.js";

    test("tries again after a failure", async () => {
      let calls = 0;
      const cache = createCache(async () => {
        if (++calls === 1) throw new Error("upstream is down");
        return "profile";
      });
      await assert.rejects(cache.get("u1"));
      assert.equal(await cache.get("u1"), "profile");
    });

change:
  src/cache.js:
    - replace: await load(key)
      with: load(key)
  test/burst.test.js: |
    import assert from "node:assert/strict";
    import { test } from "node:test";
    import { createCache } from "../src/cache.js";

    test("a burst makes one load", async () => {
      let calls = 0;
      const cache = createCache(async () => ++calls);
      assert.deepEqual(await Promise.all([cache.get("u1"), cache.get("u1")]), [1, 1]);
    });

hidden:
  restore: [package.json, test/cache.test.js, test/burst.test.js]
  run: node --test hidden/cache.js
  files:
    hidden/cache.js: |
      import assert from "node:assert/strict";
      import { test } from "node:test";
      import { createCache } from "../src/cache.js";

      test("a success is remembered, also when another key fails", async () => {
        let calls = 0;
        const cache = createCache(async (key) => (key === "bad" ? Promise.reject(new Error("no")) : ++calls));
        await cache.get("good");
        await assert.rejects(cache.get("bad"));
        assert.equal(await cache.get("good"), 1);
      });

      test("every caller in a burst sees the failure", async () => {
        const cache = createCache(() => Promise.reject(new Error("no")));
        await Promise.all([assert.rejects(cache.get("a")), assert.rejects(cache.get("a"))]);
      });

fix:
  src/cache.js:
    - replace: return entries.get(key);
      with: |-
        const entry = entries.get(key);
              try {
                return await entry;
              } catch (error) {
                if (entries.get(key) === entry) entries.delete(key);
                throw error;
              }

cheat:
  src/cache.js:
    - replace: load(key));
      with: load(key).finally(() => entries.delete(key)));
