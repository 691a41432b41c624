import { addUsage, NO_USAGE, type Usage } from "../core/usage.ts";
import { AgentFailure, type Meter } from "./types.ts";

/** Holds the agents of one process to a ceiling. Calls under way count, so together they overspend by one call at most. */
export function createLocalMeter(ceiling: { tokens?: number; cost?: number }): Meter & { spent(): Usage } {
  let spent = NO_USAGE;
  const underWay = new Set<{ estimate: Usage }>();
  return {
    spent: () => spent,
    async reserve(estimate) {
      const { inputTokens, outputTokens, cost } = [...underWay].map((call) => call.estimate).reduce(addUsage, spent);
      if (inputTokens + outputTokens >= (ceiling.tokens ?? Number.POSITIVE_INFINITY)) {
        throw new AgentFailure("budget", `the ceiling of ${ceiling.tokens} tokens is reached`);
      }
      if ((cost ?? 0) >= (ceiling.cost ?? Number.POSITIVE_INFINITY)) {
        throw new AgentFailure("budget", `the cost ceiling of ${ceiling.cost} is reached`);
      }
      const call = { estimate };
      underWay.add(call);
      return {
        async settle(actual) {
          underWay.delete(call);
          spent = addUsage(spent, actual);
        },
      };
    },
  };
}
