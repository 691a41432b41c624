// Everything that goes wrong in a chaos run.
import { setTimeout as sleep } from "node:timers/promises";
import type { DeliveryHook, Fault } from "../../src/rehearsal/stand-in/types.ts";
import type { Reply } from "../../test/support/scripted-model.ts";
import type { Cluster } from "./cluster.ts";
import { randomFor } from "./random.ts";

const FAILING_SHARE = 0.1;

export function createFaults(seed: number) {
  const counts: Record<string, number> = {};
  const count = (what: string): void => {
    counts[what] = (counts[what] ?? 0) + 1;
  };
  const [hooks, calls, answers, kills] = ["webhooks", "github", "model", "kills"].map((each) => randomFor(seed, each));
  let active = false;

  const delivery: DeliveryHook = () => {
    if (!active) return undefined;
    if (hooks.chance(FAILING_SHARE)) {
      count("webhooks dropped");
      return "drop";
    }
    const doubled = hooks.chance(FAILING_SHARE);
    count(doubled ? "webhooks doubled" : "webhooks delayed at random");
    return Array.from({ length: doubled ? 2 : 1 }, () => hooks.between(0, 1000));
  };

  function github(): Fault | undefined {
    if (!active || !calls.chance(FAILING_SHARE)) return undefined;
    count("GitHub calls failed");
    // A rate limit parks the whole installation, so it is the rare one.
    if (calls.chance(0.02)) return { status: 429, retryAfter: 1, message: "You have exceeded a secondary rate limit" };
    return { status: calls.chance(0.5) ? 502 : 503, afterWrite: calls.chance(0.5) };
  }

  function model(): Reply | undefined {
    if (!active || !answers.chance(FAILING_SHARE)) return undefined;
    count("model calls failed");
    return { error: answers.chance(0.5) ? { status: 529, type: "overloaded_error" } : { status: 500 } };
  }

  /** Runs `work` while processes die. Every fourth blow, from the second on, hits Redis. */
  async function during<Result>(cluster: Cluster, work: () => Promise<Result>): Promise<Result> {
    const over = new AbortController();
    const killing = async (): Promise<void> => {
      for (let blow = 0; ; blow++) {
        await sleep(kills.between(1000, blow < 2 ? 4000 : 20_000), undefined, over).catch(() => undefined);
        if (over.signal.aborted) return;
        count(blow % 4 === 1 ? "Redis restarts" : "workers killed");
        if (blow % 4 === 1) await cluster.restartRedis(kills.between(100, 2000));
        else await cluster.killWorker(Number(kills.chance(0.5)));
      }
    };
    active = true;
    const working = work().finally(() => over.abort());
    const [result] = await Promise.all([working, killing()]);
    active = false;
    return result;
  }

  return { counts, count, delivery, github, model, during };
}
