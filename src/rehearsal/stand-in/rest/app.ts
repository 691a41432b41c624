import { randomBytes } from "node:crypto";
import { z } from "zod";
import { canSee, issueToken } from "../auth.ts";
import type { Reply } from "../http.ts";
import { appJson, installationJson, repositoryJson, userJson } from "../json/accounts.ts";
import { convertManifest, permissionsSchema } from "../manifest.ts";
import type { Installation, Json, World } from "../model.ts";
import { rateOf } from "../rate-limit.ts";
import type { DeliveryRecord } from "../types.ts";
import { deliver } from "../webhooks.ts";
import { found, iso, Refusal, reposOf } from "../world.ts";
import { type Call, linkTo, paged, pageSize, type Route } from "./route.ts";

const REDELIVERY_WINDOW = 3 * 24 * 3_600_000;

const tokenRequest = z.object({
  repositories: z.array(z.string()).max(500).optional(),
  repository_ids: z.array(z.int()).max(500).optional(),
  permissions: permissionsSchema.optional(),
});
const hookConfig = z.object({ url: z.url().optional(), secret: z.string().optional() });
const reference = z.object({ id: z.number() }).nullable().catch(null);

function installations(world: World): Installation[] {
  return world.installations.filter((installation) => !installation.removed);
}

function installationOf({ world, param }: Call): Installation {
  return found(installations(world).find(({ id }) => id === Number(param("installation_id"))));
}

function createToken(call: Call): Reply {
  const { world } = call;
  const installation = installationOf(call);
  if (installation.suspendedAt !== undefined) throw new Refusal(403, "This installation has been suspended");
  const { repositories = [], repository_ids = [], permissions } = call.body(tokenRequest);
  const visible = reposOf(world, installation);
  const chosen = [...repositories, ...repository_ids].map((key) => {
    const repo = visible.find(({ id, name }) => id === key || name.toLowerCase() === String(key).toLowerCase());
    if (repo) return repo;
    throw new Refusal(
      422,
      "There is at least one repository that does not exist or is not accessible to the parent installation.",
    );
  });
  const repositoryIds = chosen.length > 0 ? chosen.map((repo) => repo.id) : undefined;
  const { secret, token } = issueToken(world, installation, { permissions, repositoryIds });
  const json = {
    token: secret,
    expires_at: iso(token.expiresAt),
    permissions: token.permissions,
    repository_selection: "selected",
    ...(repositoryIds && { repositories: chosen.map((repo) => repositoryJson(world, repo)) }),
  };
  return { status: 201, json };
}

function recentDeliveries(world: World): DeliveryRecord[] {
  return world.deliveries.filter(({ at }) => world.now() - at <= REDELIVERY_WINDOW);
}

function succeeded({ status }: DeliveryRecord): boolean {
  return status >= 200 && status < 400;
}

function deliveryJson(delivery: DeliveryRecord): Json {
  const { id, guid, event, action, redelivery, status, payload } = delivery;
  const failure = status === 0 ? "failed to connect to host" : `Invalid HTTP Response: ${status}`;
  return {
    id: String(id),
    guid,
    delivered_at: iso(delivery.at),
    redelivery,
    duration: 0.01,
    status: succeeded(delivery) ? "OK" : failure,
    status_code: status,
    event,
    action,
    installation_id: reference.parse(payload.installation)?.id ?? null,
    repository_id: reference.parse(payload.repository)?.id ?? null,
  };
}

function listDeliveries(call: Call): Reply {
  const cursor = /^v1_(\d+)$/.exec(call.query("cursor") ?? "")?.[1];
  const status = call.query("status");
  const rest = recentDeliveries(call.world)
    .filter(
      (delivery) =>
        (!cursor || delivery.id < BigInt(cursor)) && (!status || succeeded(delivery) === (status === "success")),
    )
    .reverse();
  const page = rest.slice(0, pageSize(call));
  // The ids go out as bare numbers, which JSON.stringify cannot write at this size.
  const raw = JSON.stringify(page.map(deliveryJson)).replace(/\{"id":"(\d+)"/g, '{"id":$1');
  const headers =
    rest.length > page.length ? { link: linkTo(call, "cursor", `v1_${page.at(-1)?.id}`, "next") } : undefined;
  return { raw, json: JSON.parse(raw), headers };
}

function redeliver({ world, param }: Call): Reply {
  const { guid, event, action, payload } = found(
    recentDeliveries(world).find(({ id }) => id === BigInt(param("delivery_id"))),
  );
  deliver(world, { guid, event, action, payload }, true);
  return { status: 202, json: {} };
}

function showHookConfig({ world }: Call): Reply {
  return { json: { content_type: "json", insecure_ssl: "0", secret: "********", url: found(world.hooks.webhookUrl) } };
}

function changeHookConfig(call: Call): Reply {
  const { hooks, app } = call.world;
  const { url = hooks.webhookUrl, secret = app.webhookSecret } = call.body(hookConfig);
  hooks.webhookUrl = url;
  app.webhookSecret = secret;
  return showHookConfig(call);
}

function convert({ world, param }: Call): Reply {
  convertManifest(world, param("code"));
  const secrets = {
    pem: world.app.privateKey,
    webhook_secret: world.app.webhookSecret,
    client_secret: randomBytes(20).toString("hex"),
  };
  return { status: 201, json: { ...appJson(world), ...secrets } };
}

function showUser({ world, param }: Call): Reply {
  const user = found(world.accounts.get(param("username").toLowerCase()));
  const profile = { name: null, company: null, blog: "", location: null, email: null, hireable: null, bio: null };
  const counts = { public_repos: 0, public_gists: 0, followers: 0, following: 0 };
  const created = iso(world.startedAt);
  return { json: { ...userJson(world, user), ...profile, ...counts, created_at: created, updated_at: created } };
}

export const appRoutes: Route[] = [
  {
    spec: "GET /app",
    access: "app",
    handle: ({ world }) => ({ json: { ...appJson(world), installations_count: installations(world).length } }),
  },
  {
    spec: "GET /app/installations",
    access: "app",
    handle: (call) => paged(call, installations(call.world), (each) => installationJson(call.world, each)),
  },
  {
    spec: "GET /app/installations/{installation_id}",
    access: "app",
    handle: (call) => ({ json: installationJson(call.world, installationOf(call)) }),
  },
  {
    spec: "GET /repos/{owner}/{repo}/installation",
    access: "app",
    handle: ({ world, param }) => {
      const repo = world.repos.get(`${param("owner")}/${param("repo")}`.toLowerCase());
      return {
        json: installationJson(
          world,
          found(installations(world).find((each) => repo?.installed && each === repo.installation)),
        ),
      };
    },
  },
  { spec: "POST /app/installations/{installation_id}/access_tokens", access: "app", handle: createToken },
  { spec: "GET /app/hook/deliveries", access: "app", handle: listDeliveries },
  { spec: "POST /app/hook/deliveries/{delivery_id}/attempts", access: "app", handle: redeliver },
  { spec: "GET /app/hook/config", access: "app", handle: showHookConfig },
  { spec: "PATCH /app/hook/config", access: "app", handle: changeHookConfig },
  { spec: "POST /app-manifests/{code}/conversions", access: "anyone", handle: convert },
  { spec: "GET /users/{username}", access: "anyone", handle: showUser },
  {
    spec: "GET /user",
    access: "installation",
    handle: () => {
      throw new Refusal(403, "Resource not accessible by integration");
    },
  },
  {
    spec: "GET /rate_limit",
    access: "installation",
    handle: ({ world, token }) => {
      const [core, search, graphql] = (["core", "search", "graphql"] as const).map((each) =>
        rateOf(world, token.installation, each),
      );
      return { json: { resources: { core, search, graphql }, rate: core } };
    },
  },
  {
    spec: "GET /installation/repositories",
    access: "installation",
    handle: (call) =>
      paged(
        call,
        [...call.world.repos.values()].filter((repo) => canSee(call.token, repo)),
        (repo) => repositoryJson(call.world, repo),
        (repositories, total_count) => ({ total_count, repository_selection: "selected", repositories }),
      ),
  },
];
