import { setTimeout as sleep } from "node:timers/promises";
import type { ProbotOctokit } from "probot";
import type { z } from "zod";
import type { Clock, Log, Redactor } from "../../core/ports.ts";
import type { Route } from "./allow-list.ts";
import { GitHubError, isOutage, type ResponseHeaders, readFailure } from "./failure.ts";
import { GRAPHQL, type Operation } from "./graphql.ts";
import { type AppCredentials, createOctokit, RequestForbidden } from "./octokit.ts";
import { Pacing } from "./pacing.ts";

const REQUEST_TIMEOUT_MS = 30_000;
const READ_RETRY_PAUSES_MS = [100, 400];
export const PAGE_SIZE = 100;

export interface TransportOptions {
  /** `https://api.github.com`, or `PROTOCOL://HOST/api/v3` for an Enterprise Server. */
  baseUrl: string;
  redact: Redactor;
  clock: Clock;
  log?: Log;
  /** Spaces writes as GitHub asks. */
  throttle: boolean;
  requestTimeoutMs?: number;
}

export type Parameters = Record<string, unknown>;

export interface Answer {
  status: number;
  headers: ResponseHeaders;
  data: unknown;
}

export type Caller = "app" | "nobody" | { installationId: number; token: string };

export interface Call<T> {
  target: { route: Route } | { operation: Operation };
  parameters?: Parameters;
  headers?: Record<string, string>;
  /** Hands over the body as a stream, or a redirect as it is. */
  request?: { parseSuccessResponseBody?: false; redirect?: "manual" };
  /** Runs within the time limit and the retries, so that a body that breaks off is fetched again. */
  read(answer: Answer): T | Promise<T>;
}

/** A reader that checks the body against a schema. */
export function shaped<T>(schema: z.ZodType<T>): (answer: Answer) => T {
  return ({ data }) => {
    const result = schema.safeParse(data);
    if (result.success) return result.data;
    throw new Error(
      `what came is not what GitHub's API sends (at ${result.error.issues[0]?.path.join(".") || "the top"})`,
    );
  };
}

function isWrite({ target }: Call<unknown>): boolean {
  if ("operation" in target) return GRAPHQL[target.operation].startsWith("mutation");
  // A token that is made twice does no harm.
  return !target.route.startsWith("GET ") && !target.route.endsWith("/access_tokens");
}

function describe({ target, parameters = {} }: Call<unknown>): string {
  if ("operation" in target) return `the GraphQL operation ${target.operation}`;
  // A manifest code can be traded for the app's key.
  return target.route.replace(/\{(\w+)\}/g, (whole, name: string) => (name === "code" ? whole : `${parameters[name]}`));
}

function budgetOf(caller: Caller, { target }: Call<unknown>): string {
  if (typeof caller === "string") return caller === "app" ? "the app" : "calls without a token";
  const search = "route" in target && target.route === "GET /search/issues";
  return `${search ? "searches of " : ""}installation ${caller.installationId}`;
}

/** Sends one call: within a time limit, never while rate-limited, and more than once only if it is a read. */
export class Transport {
  readonly #options: TransportOptions;
  readonly #pacing: Pacing;
  readonly #asApp: ProbotOctokit;
  readonly #plain: ProbotOctokit;

  constructor(options: TransportOptions, credentials?: AppCredentials) {
    const baseUrl = options.baseUrl.replace(/\/$/, "");
    this.#options = options;
    this.#pacing = new Pacing(options.clock);
    this.#asApp = createOctokit(baseUrl, credentials);
    this.#plain = createOctokit(baseUrl);
  }

  throwIfLimited(installationId: number): void {
    this.#pacing.throwIfLimited(`installation ${installationId}`);
  }

  async send<T>(caller: Caller, call: Call<T>): Promise<T> {
    const budget = budgetOf(caller, call);
    if (isWrite(call)) {
      this.#pacing.throwIfLimited(budget);
      if (this.#options.throttle) await this.#pacing.awaitWriteTurn(budget);
      return this.#attempt(caller, call, budget);
    }
    for (const pause of READ_RETRY_PAUSES_MS) {
      try {
        return await this.#attempt(caller, call, budget);
      } catch (error) {
        if (!isOutage(error)) throw error;
        await sleep(pause);
      }
    }
    return this.#attempt(caller, call, budget);
  }

  async #attempt<T>(caller: Caller, call: Call<T>, budget: string): Promise<T> {
    this.#pacing.throwIfLimited(budget);
    const { redact, log, requestTimeoutMs = REQUEST_TIMEOUT_MS } = this.#options;
    const limit = new AbortController();
    const timer = setTimeout(() => limit.abort(new Error(`timed out after ${requestTimeoutMs} ms`)), requestTimeoutMs);
    try {
      return await call.read(await this.#exchange(caller, call, limit.signal));
    } catch (error) {
      if (error instanceof RequestForbidden) throw error;
      const mask: Redactor = (text) =>
        redact(typeof caller === "string" ? text : text.replaceAll(caller.token, "[token]"));
      const failure = readFailure(error, mask);
      if (failure.status === 304) return call.read({ status: 304, headers: failure.headers, data: undefined });
      const what = redact(describe(call));
      log?.debug({ call: what, status: failure.status, reason: failure.reason }, "A call to GitHub failed");
      this.#pacing.noteFailure(budget, failure);
      throw new GitHubError(what, failure.status, failure.reason);
    } finally {
      clearTimeout(timer);
    }
  }

  async #exchange(caller: Caller, call: Call<unknown>, signal: AbortSignal): Promise<Answer> {
    const octokit = caller === "app" ? this.#asApp : this.#plain;
    const headers = { ...call.headers, ...(typeof caller === "object" && { authorization: `token ${caller.token}` }) };
    const options = { ...call.parameters, headers, request: { ...call.request, signal } };
    if ("route" in call.target) return octokit.request(call.target.route as string, options);
    return { status: 200, headers: {}, data: await octokit.graphql(GRAPHQL[call.target.operation], options) };
  }
}
