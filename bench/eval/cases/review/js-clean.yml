title: Show hours in long durations
base:
  src/duration.js: |
    const pad = (number) => String(number).padStart(2, "0");

    /** `seconds` is a whole number, zero or more. */
    export function formatDuration(seconds) {
      return `${Math.floor(seconds / 60)}:${pad(seconds % 60)}`;
    }
change:
  src/duration.js:
    - replace: return `${Math.floor(seconds / 60)}:${pad(seconds % 60)}`;
      with: |-
        const hours = Math.floor(seconds / 3600);
          const minutes = Math.floor(seconds / 60) % 60;
          const start = hours > 0 ? `${hours}:${pad(minutes)}` : minutes;
          return `${start}:${pad(seconds % 60)}`;
  test/duration.test.js: |
    import assert from "node:assert/strict";
    import { test } from "node:test";
    import { formatDuration } from "../src/duration.js";

    test("shows hours from one hour on", () => {
      assert.deepEqual([0, 3599, 3600, 36_061].map(formatDuration), ["0:00", "59:59", "1:00:00", "10:01:01"]);
    });
comments: []
