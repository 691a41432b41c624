import type { Redis } from "ioredis";
import { z } from "zod";
import { type Report, reportSchema } from "../review/report/schema.ts";
import { KEEP_SECONDS, keys } from "./keys.ts";
import { parseRecord } from "./records.ts";

const listingSchema = z.object({
  format: z.literal(1),
  /** What `get` takes: the id of a dance's grumpy task, or the run's own id for a requested review. */
  id: z.string(),
  round: z.number(),
  at: z.number(),
  commit: z.string().optional(),
  findings: z.number(),
});
export type ReportListing = z.infer<typeof listingSchema>;

const storedSchema = z.object({ format: z.literal(1), report: reportSchema });

/** The full reports of reviews. They expire with the dance or request that they belong to. */
export class Reports {
  readonly #redis: Redis;

  constructor(redis: Redis) {
    this.#redis = redis;
  }

  async put(run: string, made: Pick<ReportListing, "id" | "round" | "at">, report: Report): Promise<void> {
    const { commit } = report.metadata;
    const listing: ReportListing = { format: 1, ...made, commit, findings: report.summary_statistics.total_findings };
    await this.#redis.set(keys.report(made.id), JSON.stringify({ format: 1, report }), "EX", KEEP_SECONDS);
    await this.#redis.hset(keys.reports(run), made.id, JSON.stringify(listing));
    await this.#redis.expire(keys.reports(run), KEEP_SECONDS);
  }

  async get(id: string): Promise<Report | undefined> {
    const json = await this.#redis.get(keys.report(id));
    return json === null ? undefined : parseRecord(storedSchema, json, "report").report;
  }

  /** The reports of one dance or request, oldest first. */
  async list(run: string): Promise<ReportListing[]> {
    const stored = await this.#redis.hvals(keys.reports(run));
    return stored.map((json) => parseRecord(listingSchema, json, "report listing")).sort((a, b) => a.at - b.at);
  }
}
