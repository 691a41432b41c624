import { z } from "zod";
import { unless } from "./http/failure.ts";
import { PAGE_SIZE, shaped, type Transport } from "./http/transport.ts";

const COMMENT_EVENTS = new Set(["issue_comment", "pull_request_review_comment"]);
const MOST_ATTEMPTS = 4;
const MOST_PAGES = 100;

const deliverySchema = z.object({
  // Ids pass 2^53, and Octokit then gives a BigInt.
  id: z.union([z.bigint(), z.number()]).transform(String),
  guid: z.string(),
  delivered_at: z.string().transform(Date.parse),
  status_code: z.number(),
  event: z.string(),
  action: z.string().nullable(),
});
type Delivery = z.infer<typeof deliverySchema>;
const readDeliveries = shaped(z.array(deliverySchema));

function nextCursor(link: string): string | undefined {
  const next = link.split(",").find((part) => part.includes('rel="next"'));
  const cursor = /[?&]cursor=([^&>]+)/.exec(next ?? "")?.[1];
  return cursor && decodeURIComponent(cursor);
}

/** Newest first. */
async function* deliveriesSince(transport: Transport, since: number): AsyncGenerator<Delivery> {
  // GitHub's times are whole seconds.
  const start = Math.floor(since / 1000) * 1000;
  let cursor: string | undefined;
  for (let count = 0; count < MOST_PAGES; count++) {
    const page = await transport.send("app", {
      target: { route: "GET /app/hook/deliveries" },
      parameters: { per_page: PAGE_SIZE, ...(cursor && { cursor }) },
      read: (answer) => ({ deliveries: readDeliveries(answer), next: nextCursor(`${answer.headers.link}`) }),
    });
    const recent = page.deliveries.filter((delivery) => delivery.delivered_at >= start);
    yield* recent;
    cursor = page.next;
    if (!cursor || recent.length < page.deliveries.length) return;
  }
}

/** A lost command is the one event that reading a pull request again does not bring back. */
export async function redeliverLostComments(transport: Transport, since: number): Promise<number> {
  const events = new Map<string, { id: string; attempts: number; arrived: boolean }>();
  for await (const { id, guid, event, action, status_code } of deliveriesSince(transport, since)) {
    if (!COMMENT_EVENTS.has(event) || action !== "created") continue;
    const { attempts = 0, arrived = false } = events.get(guid) ?? {};
    events.delete(guid);
    events.set(guid, { id, attempts: attempts + 1, arrived: arrived || (status_code >= 200 && status_code < 300) });
  }
  let asked = 0;
  // Oldest first, so that a `stop` still follows its `start`.
  for (const { id, attempts, arrived } of [...events.values()].reverse()) {
    if (arrived || attempts >= MOST_ATTEMPTS) continue;
    const request = transport.send("app", {
      target: { route: "POST /app/hook/deliveries/{delivery_id}/attempts" },
      parameters: { delivery_id: id },
      read: () => 1,
    });
    asked += (await unless([400, 404, 422], request)) ?? 0;
  }
  return asked;
}
