import { ProbotOctokit } from "probot";
import { refusalOf } from "./allow-list.ts";

export interface AppCredentials {
  appId: number;
  privateKey: string;
}

export class RequestForbidden extends Error {
  override readonly name = "RequestForbidden";
}

/** GitHub's public API, or that of the Enterprise Server that Probot's `GHE_HOST` and `GHE_PROTOCOL` name. */
export function apiUrlOf(host?: string, protocol?: string): string {
  return host ? `${protocol || "https"}://${host}/api/v3` : "https://api.github.com";
}

/** Where the pages and git repositories behind an API live. */
export function webUrlOf(baseUrl: string): string {
  const { protocol, host, pathname } = new URL(baseUrl);
  return `${protocol}//${pathname === "/" ? host.replace(/^api\./, "") : host}`;
}

/**
 * An Octokit that sends only what the allow-list names. With credentials it signs as the app.
 * Its own retries and throttling are off: they repeat writes and sleep through rate limits.
 */
export function createOctokit(baseUrl: string, credentials?: AppCredentials): ProbotOctokit {
  // Probot's request log holds request bodies, so it goes nowhere.
  const drop = (): void => undefined;
  const octokit = new ProbotOctokit({
    baseUrl,
    userAgent: "ci-dance",
    retry: { enabled: false },
    throttle: { enabled: false },
    log: { debug: drop, info: drop, warn: drop, error: drop },
    ...(credentials ? { auth: credentials } : { authStrategy: undefined }),
  });
  const graphqlUrl = baseUrl.replace(/\/api\/v3$/, "/api/graphql");
  octokit.hook.before("request", (options) => {
    const route = `${options.method} ${options.url === graphqlUrl ? "/graphql" : options.url}`;
    const { body } = octokit.request.endpoint.parse(options);
    const refusal = options.baseUrl === baseUrl ? refusalOf(route, body) : "a request to another host";
    if (refusal !== undefined) throw new RequestForbidden(`ci-dance never sends ${refusal}`);
  });
  return octokit;
}
