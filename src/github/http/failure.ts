import { z } from "zod";
import { messageOf } from "../../core/errors.ts";
import type { Redactor } from "../../core/ports.ts";
import { truncate } from "../../core/text.ts";

export type ResponseHeaders = Record<string, string | number | undefined>;

/** A request that failed. Unlike Octokit's errors it keeps nothing of the request, which holds the token. */
export class GitHubError extends Error {
  override readonly name = "GitHubError";
  /** 0 when no usable answer came. A GraphQL error has the status that REST would give. */
  readonly status: number;
  /** GitHub's own words. */
  readonly reason: string;

  constructor(what: string, status: number, reason: string) {
    super(
      status === 0 ? `No answer from GitHub to ${what}: ${reason}` : `GitHub answered ${status} to ${what}: ${reason}`,
    );
    this.status = status;
    this.reason = reason;
  }
}

export function hasStatus(error: unknown, ...statuses: number[]): error is GitHubError {
  return error instanceof GitHubError && statuses.includes(error.status);
}

/** GitHub or the network failed. A write that ends so may have happened all the same. */
export function isOutage(error: unknown): boolean {
  return error instanceof GitHubError && (error.status === 0 || error.status >= 500);
}

/** Undefined where GitHub answers with one of these statuses. */
export async function unless<T>(statuses: number[], request: Promise<T>): Promise<T | undefined> {
  try {
    return await request;
  } catch (error) {
    if (hasStatus(error, ...statuses)) return undefined;
    throw error;
  }
}

const GRAPHQL_STATUSES: Record<string, number> = {
  FORBIDDEN: 403,
  NOT_FOUND: 404,
  RATE_LIMIT: 429,
  RATE_LIMITED: 429,
  INTERNAL: 500,
  SERVICE_UNAVAILABLE: 503,
};

const headersSchema = z.record(z.string(), z.union([z.string(), z.number()]).optional());
const detailSchema = z.union([
  z.string().transform((message) => ({ message, type: undefined, code: undefined })),
  z.object({ message: z.string().optional(), type: z.string().optional(), code: z.string().optional() }),
]);
const graphqlErrorSchema = z.object({ errors: z.array(detailSchema), headers: headersSchema });
const restErrorSchema = z.object({
  response: z.object({
    status: z.number(),
    headers: headersSchema,
    data: z.object({ message: z.string().optional(), errors: z.array(detailSchema).catch([]) }).catch({ errors: [] }),
  }),
});

export interface Failure {
  status: number;
  reason: string;
  headers: ResponseHeaders;
}

/** What an Octokit error says, as one redacted line. */
export function readFailure(error: unknown, redact: Redactor): Failure {
  const line = (parts: (string | undefined)[]): string =>
    truncate(redact(parts.filter(Boolean).join(": ")).replace(/\s+/g, " ").trim(), 400) || "no reason given";

  const rest = restErrorSchema.safeParse(error).data?.response;
  if (rest) {
    const details = rest.data.errors.map((detail) => detail.message ?? detail.code);
    return { status: rest.status, headers: rest.headers, reason: line([rest.data.message, ...details]) };
  }
  const graphql = graphqlErrorSchema.safeParse(error).data;
  if (!graphql) return { status: 0, headers: {}, reason: line([messageOf(error)]) };
  const reason = line(graphql.errors.map((detail) => detail.message));
  const known = graphql.errors.map((detail) => GRAPHQL_STATUSES[detail.type ?? ""]).find(Boolean);
  return { status: known ?? (/^something went wrong/i.test(reason) ? 500 : 422), headers: graphql.headers, reason };
}
