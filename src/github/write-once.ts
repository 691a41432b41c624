import { isOutage } from "./http/failure.ts";
import type { Session } from "./session.ts";

/**
 * Creates something unless `find` shows that it exists. When GitHub fails to answer, the write may still have happened,
 * so we look again and never send it twice. Writes with the same key take turns.
 */
export function writeOnce<T>(
  { ref, writesUnderWay }: Session,
  key: string,
  steps: { find(): Promise<T | undefined>; create(): Promise<T> },
): Promise<T> {
  const run = async (): Promise<T> => {
    const existing = await steps.find();
    if (existing !== undefined) return existing;
    try {
      return await steps.create();
    } catch (error) {
      const landed = isOutage(error) ? await steps.find() : undefined;
      if (landed === undefined) throw error;
      return landed;
    }
  };
  const turn = `${ref.repositoryId} ${key}`;
  const result: Promise<T> = (writesUnderWay.get(turn) ?? Promise.resolve()).then(run, run).finally(() => {
    if (writesUnderWay.get(turn) === result) writesUnderWay.delete(turn);
  });
  writesUnderWay.set(turn, result);
  return result;
}
