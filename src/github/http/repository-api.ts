import type { z } from "zod";
import { type Access, REPOSITORY_ROUTES, type RepositoryRoute } from "./allow-list.ts";
import type { EtagCache } from "./etag-cache.ts";
import { hasStatus, unless } from "./failure.ts";
import type { Operation } from "./graphql.ts";
import type { Scope, Tokens } from "./tokens.ts";
import { type Call, PAGE_SIZE, type Parameters, shaped } from "./transport.ts";

type ReadRoute = Extract<RepositoryRoute, `GET ${string}`>;
type WriteRoute = Exclude<RepositoryRoute, ReadRoute>;
type Reading<T> = Omit<Call<T>, "target" | "parameters">;

/** Calls in one repository, each with the token that its route needs. */
export class RepositoryApi {
  readonly owner: string;
  readonly repo: string;
  readonly #scope: Required<Scope>;
  readonly #tokens: Tokens;
  readonly #cache: EtagCache;

  constructor(place: Required<Scope> & { owner: string; repo: string }, tokens: Tokens, cache: EtagCache) {
    this.owner = place.owner;
    this.repo = place.repo;
    this.#scope = { installationId: place.installationId, repository: place.repository };
    this.#tokens = tokens;
    this.#cache = cache;
  }

  /** Another repository of the same owner, with tokens of its own. */
  sibling(repo: string): RepositoryApi {
    return new RepositoryApi({ ...this.#scope, repository: repo, owner: this.owner, repo }, this.#tokens, this.#cache);
  }

  async freshToken(access: Access): Promise<string> {
    return (await this.#tokens.mint(this.#scope, access)).token;
  }

  get<T>(route: ReadRoute, parameters: Parameters, schema: z.ZodType<T>): Promise<T> {
    return this.#confirmingAccess(this.conditional(route, parameters, { read: shaped(schema) }));
  }

  /** As `get`, for something that need not exist. */
  find<T>(route: ReadRoute, parameters: Parameters, schema: z.ZodType<T>): Promise<T | undefined> {
    return unless([404], this.conditional(route, parameters, { read: shaped(schema) }));
  }

  /** Every page. A full page means "look further", because an unchanged page says nothing of a new one behind it. */
  async list<T>(route: ReadRoute, parameters: Parameters, schema: z.ZodType<T[]>, most = Infinity): Promise<T[]> {
    const items: T[] = [];
    for (let page = 1; ; page++) {
      const found = await this.get(route, { ...parameters, per_page: PAGE_SIZE, page }, schema);
      items.push(...found);
      if (found.length < PAGE_SIZE || items.length >= most) return items;
    }
  }

  write<T>(route: WriteRoute, parameters: Parameters, schema: z.ZodType<T>): Promise<T> {
    return this.#confirmingAccess(this.send(route, parameters, { read: shaped(schema) }));
  }

  graphql<T>(access: Access, operation: Operation, parameters: Parameters, schema: z.ZodType<T>): Promise<T> {
    const call = { target: { operation }, parameters, read: shaped(schema) };
    return this.#confirmingAccess(this.#tokens.send(this.#scope, access, call));
  }

  /** A read that costs no quota while nothing has changed. What `read` returns is kept, and must be JSON. */
  conditional<T>(route: ReadRoute, parameters: Parameters, reading: Reading<T>): Promise<T> {
    const key = JSON.stringify([this.#scope.installationId, this.#scope.repository, route, parameters]);
    const kept = this.#cache.get<T>(key);
    return this.send(route, parameters, {
      ...reading,
      headers: { ...reading.headers, ...(kept && { "if-none-match": kept.etag }) },
      read: async (answer) => {
        if (kept && answer.status === 304) return kept.value();
        const value = await reading.read(answer);
        if (answer.headers.etag) this.#cache.set(key, `${answer.headers.etag}`, value);
        return value;
      },
    });
  }

  send<T>(route: RepositoryRoute, parameters: Parameters, reading: Reading<T>): Promise<T> {
    const call = { ...reading, target: { route }, parameters: { ...parameters, owner: this.owner, repo: this.repo } };
    return this.#tokens.send(this.#scope, REPOSITORY_ROUTES[route], call);
  }

  /** A 404 is also how GitHub hides a repository. Asking for a token tells the two apart: it throws AccessLost. */
  async #confirmingAccess<T>(request: Promise<T>): Promise<T> {
    try {
      return await request;
    } catch (error) {
      if (hasStatus(error, 404)) await this.freshToken("read");
      throw error;
    }
  }
}
