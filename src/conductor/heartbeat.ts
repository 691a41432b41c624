import { setTimeout as sleep } from "node:timers/promises";

/** Runs `work`, and `beat` every so often beside it. A beat that fails is made good by the next one. */
export async function withHeartbeat<Result>(
  everyMs: number,
  beat: () => Promise<unknown>,
  work: () => Promise<Result>,
): Promise<Result> {
  const done = new AbortController();
  const beating = (async () => {
    while (await sleep(everyMs, true, { signal: done.signal }).catch(() => false)) await beat().catch(() => undefined);
  })();
  try {
    return await work();
  } finally {
    done.abort();
    await beating;
  }
}
