import type { Queues } from "../conductor/queues.ts";
import type { Clock, Log, Redactor } from "../core/ports.ts";
import type { Store } from "../store/store.ts";

export interface DashboardOptions {
  token: string;
  publicUrl: string | undefined;
  store: Store;
  queues: Queues;
  redact: Redactor;
  clock: Clock;
  log: Log;
}

/** Everything that the pages use. */
export interface Site extends DashboardOptions {
  /** The dashboard's path as a browser sees it: `/dashboard`, behind any path of the public URL. */
  base: string;
}

export function dancePath({ base }: Site, id: string): string {
  return `${base}/dances/${encodeURIComponent(id)}`;
}

/** The same record with every credential in it masked. */
export function masked<Record>(record: Record, { redact }: Site): Record {
  return JSON.parse(JSON.stringify(record), (_key, value) => (typeof value === "string" ? redact(value) : value));
}
