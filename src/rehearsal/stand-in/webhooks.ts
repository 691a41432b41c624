import { createHmac, randomUUID } from "node:crypto";
import { request as httpRequest } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import { allows, type Need } from "./auth.ts";
import { installationJson, organizationJson, repositoryJson, userJson } from "./json/accounts.ts";
import type { Account, Installation, Json, Repo, World } from "./model.ts";
import type { Webhook } from "./types.ts";
import { inBackground, nextId, nodeId } from "./world.ts";

const ANSWER_WITHIN = 10_000;
/** Real delivery ids are too large for a JavaScript number. */
const FIRST_DELIVERY_ID = 3_800_000_000_000_000_000n;

const NEEDS = {
  check_run: "checks:read",
  check_suite: "checks:read",
  issue_comment: "issues:read",
  pull_request: "pull_requests:read",
  pull_request_review: "pull_requests:read",
  pull_request_review_comment: "pull_requests:read",
  pull_request_review_thread: "pull_requests:read",
  status: "statuses:read",
  workflow_run: "actions:read",
} satisfies Record<string, Need>;

/** Tells the app of an event in a repository, if it may hear of it. */
export function emit(world: World, repo: Repo, event: keyof typeof NEEDS, sender: Account, fields: Json): void {
  const { installation } = repo;
  if (!repo.installed || installation.removed || installation.suspendedAt !== undefined) return;
  if (!world.app.events.includes(event) || !allows(installation.permissions, NEEDS[event])) return;
  dispatch(world, event, {
    ...fields,
    repository: repositoryJson(world, repo),
    ...(repo.owner.type === "Organization" && { organization: organizationJson(world, repo.owner) }),
    sender: userJson(world, sender),
    installation: { id: installation.id, node_id: nodeId("II", installation.id) },
  });
}

/** Every app gets these, unasked. */
export function emitInstallation(
  world: World,
  installation: Installation,
  event: "installation" | "installation_repositories",
  sender: Account,
  fields: Json,
): void {
  dispatch(world, event, {
    ...fields,
    installation: installationJson(world, installation),
    sender: userJson(world, sender),
  });
}

function dispatch(world: World, event: string, payload: Json): void {
  if (world.closing.signal.aborted) return;
  const action = typeof payload.action === "string" ? payload.action : null;
  const webhook: Webhook = { guid: randomUUID(), event, action, payload };
  world.options.observer?.({ kind: "webhook", webhook });
  deliver(world, webhook, false);
}

export function deliver(world: World, webhook: Webhook, redelivery: boolean): void {
  const url = world.hooks.webhookUrl;
  const record = (status: number): void => {
    const id = FIRST_DELIVERY_ID + BigInt(nextId(world));
    world.deliveries.push({ ...webhook, id, status, redelivery, at: world.now() });
  };
  const plan = world.hooks.onDelivery?.(webhook);
  if (!url || plan === "drop") {
    record(0);
    return;
  }
  const send = (): Promise<void> => post(world, url, webhook).then(record, () => record(0));
  if (plan) {
    for (const delay of plan) inBackground(world, sleep(delay, undefined, { signal: world.closing.signal }).then(send));
    return;
  }
  world.outbox = world.outbox.then(send);
  inBackground(world, world.outbox);
}

async function post(world: World, url: string, webhook: Webhook): Promise<number> {
  world.closing.signal.throwIfAborted();
  const body = JSON.stringify(webhook.payload);
  const sign = (hash: string): string =>
    `${hash}=${createHmac(hash, world.app.webhookSecret).update(body).digest("hex")}`;
  const headers = {
    "content-type": "application/json",
    "user-agent": "GitHub-Hookshot/stand-in",
    "x-github-event": webhook.event,
    "x-github-delivery": webhook.guid,
    "x-github-hook-installation-target-id": world.app.id,
    "x-github-hook-installation-target-type": "integration",
    "x-hub-signature": sign("sha1"),
    "x-hub-signature-256": sign("sha256"),
  };
  return new Promise((resolve, reject) => {
    const options = { method: "POST", headers, agent: false, timeout: ANSWER_WITHIN, signal: world.closing.signal };
    const request = httpRequest(url, options, (response) => {
      response
        .on("error", reject)
        .on("end", () => resolve(response.statusCode ?? 0))
        .resume();
    });
    request
      .on("timeout", () => request.destroy(new Error("timed out")))
      .on("error", reject)
      .end(body);
  });
}
