import type { ReviewComment } from "./types.ts";

export interface RequestInfo {
  kind: "rest" | "graphql" | "git" | "web";
  method: string;
  /** Without `/api/v3` and the query. */
  path: string;
  /** Such as `POST /repos/{owner}/{repo}/issues/{issue_number}/comments`. For git, `git fetch` or `git push`. */
  route: string;
  query: Record<string, string>;
  /** Parsed JSON. */
  body: unknown;
}

export interface RequestRecord extends Omit<RequestInfo, "body"> {
  status: number;
  /** Whether it used up some of an installation's rate limit. */
  counted: boolean;
  at: number;
}

export interface Fault {
  status: number;
  message?: string;
  /** Seconds, sent as `retry-after`. */
  retryAfter?: number;
  headers?: Record<string, string>;
  /** The request takes effect, and only its answer is lost. */
  afterWrite?: boolean;
}

/** Called before each request is handled. It may wait, or change the world, first. */
export type FaultHook = (request: RequestInfo) => Fault | undefined | Promise<Fault | undefined>;

export interface Webhook {
  guid: string;
  event: string;
  action: string | null;
  payload: Record<string, unknown>;
}

/**
 * `drop` is logged as a failed delivery, which the app may ask for again. Otherwise one copy is sent after each of the
 * delays, in milliseconds: `[0, 0]` doubles a webhook, and random delays shuffle them. Undefined sends it once, in order.
 */
export type DeliveryHook = (webhook: Webhook) => "drop" | number[] | undefined;

export interface DeliveryRecord extends Webhook {
  id: bigint;
  /** 0 when nothing answered. */
  status: number;
  redelivery: boolean;
  at: number;
}

export type CopilotAnswer =
  /** The request shows on the timeline, and a review follows. With a promise, it follows when that resolves. */
  | { kind: "review"; body?: string; comments?: ReviewComment[]; after?: Promise<unknown> }
  /** The request shows on the timeline, and no review ever comes. */
  | { kind: "silent" }
  /** 422. */
  | { kind: "refuse" }
  /** 201, and nothing happens. */
  | { kind: "no-op" };

export type CopilotHook = (request: {
  repository: string;
  number: number;
  head: string;
  /** 1 for the first request on this pull request. */
  count: number;
  read(path: string): Promise<string | undefined>;
}) => CopilotAnswer | Promise<CopilotAnswer>;

export type Observation =
  | { kind: "exchange"; request: RequestInfo; status: number; response: unknown; injected: boolean }
  | { kind: "webhook"; webhook: Webhook }
  /** A fault of the stand-in itself, or of a hook. */
  | { kind: "error"; error: unknown };

export type Observer = (observation: Observation) => void;
