import { APICallError } from "ai";
import { messageOf } from "../core/errors.ts";

export type ModelError =
  | { kind: "quota" | "context" | "refused"; message: string }
  | { kind: "transient"; message: string; waitMs: number | undefined };

const SPENT =
  /insufficient_quota|exceeded your current quota|credit balance|billing_(error|hard_limit)|usage limits|spend_limit/i;
const OVERLONG = /context[ _](length|window|size|limit)|prompt is too long|too many (input )?tokens/i;
/** One request that is over the limit for a whole minute. Any other 429 that speaks of tokens passes by waiting. */
const NEVER_FITS = /request[ _]too[ _]large/i;

/** Sorts a failed call by the response that it needs. Providers report a spent quota as 400, 402 or 429. */
export function classifyError(error: unknown): ModelError {
  if (!APICallError.isInstance(error)) return { kind: "transient", message: messageOf(error), waitMs: undefined };
  const status = error.statusCode;
  const message = status === undefined ? error.message : `${error.message} (HTTP ${status})`;
  const said = `${error.message} ${error.responseBody?.slice(0, 4000) ?? ""}`;
  const clientError = status !== undefined && status >= 400 && status < 500;
  if (status === 402 || (clientError && SPENT.test(said))) return { kind: "quota", message };
  const overlong = NEVER_FITS.test(said) || (status !== 429 && OVERLONG.test(said));
  if (status === 413 || (clientError && overlong)) return { kind: "context", message };
  if (clientError && !error.isRetryable) return { kind: "refused", message };
  return { kind: "transient", message, waitMs: askedWait(error.responseHeaders ?? {}) };
}

function askedWait(headers: Record<string, string>): number | undefined {
  const after = headers["retry-after"] ?? "";
  const readings = [
    Number(headers["retry-after-ms"] || Number.NaN),
    Number(after || Number.NaN) * 1000,
    Date.parse(after) - Date.now(),
  ];
  return readings.find((wait) => Number.isFinite(wait) && wait >= 0);
}
