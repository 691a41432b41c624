import { pino } from "pino";
import { messageOf } from "../../core/errors.ts";
import { plural } from "../../core/text.ts";
import { createGitHubApp } from "../../github/app.ts";
import { hasStatus } from "../../github/http/failure.ts";
import { type DeliveryOutcome, readLatestDeliveries, readManifest } from "../../github/registration.ts";
import type { AppDetails, Installation } from "../../github/types.ts";
import { readPublicUrl, readWebhookPath } from "../config.ts";
import { readApiUrl, readAppId, readPrivateKey, readWebhookSecret } from "../credentials.ts";
import type { Environment } from "../environment.ts";
import { type Context, examine, fail, ifValid, ok, type Remark, skip, type Verdict, warn } from "./check.ts";

const SHORTEST_GOOD_SECRET = 16;
const LEVELS = ["read", "write", "admin"];

type Grants = Pick<Installation, "permissions" | "events">;

export async function checkGitHub(context: Context): Promise<Verdict[]> {
  const { env } = context;
  const key = await examine(
    "private key",
    "`ci-dance setup` writes one, and the app's settings can make a new one.",
    () => {
      readPrivateKey(env);
      return ok("a valid RSA key");
    },
  );
  const secret = await examine("webhook secret", "Set the same random value here and in the app's settings.", () =>
    readWebhookSecret(env).length < SHORTEST_GOOD_SECRET
      ? warn("short enough to guess", "Set the output of `openssl rand -hex 32` here and in the app's settings.")
      : ok("set"),
  );
  return [
    ...key,
    ...secret,
    ...(await checkApp(context).catch((error) => examine("app", undefined, () => appFault(error)))),
  ];
}

async function checkApp({ env, redact }: Context): Promise<Verdict[]> {
  const [appId, baseUrl] = [readAppId(env), readApiUrl(env)];
  const privateKey = ifValid(() => readPrivateKey(env));
  if (!privateKey) return examine("app", undefined, () => skip("the private key"));
  const options = { baseUrl, redact, clock: Date.now, throttle: false, log: pino({ level: "silent" }) };
  const github = createGitHubApp({ appId, privateKey, ...options });
  const app = await github.details();
  const again = "Try again in a moment.";
  const verdicts = await Promise.all([
    examine("app", undefined, () => judgeApp(app)),
    examine("installations", again, async () => judgeInstallations(await github.installations(), app)),
    examine("webhook", undefined, () => judgeWebhook(app, env)),
    examine("deliveries", again, async () =>
      app.webhook ? judgeDeliveries(await readLatestDeliveries(options, { appId, privateKey })) : skip("a webhook"),
    ),
  ]);
  return verdicts.flat();
}

function appFault(error: unknown): Remark {
  if (hasStatus(error, 401, 404)) {
    return fail(
      error.message,
      "Check that the key belongs to APP_ID on this GitHub (GHE_HOST), and that the clock is right.",
    );
  }
  return fail(messageOf(error), hasStatus(error, 0) ? "Check GHE_HOST, GHE_PROTOCOL and the network." : undefined);
}

function isAbove(level: string | undefined, other: string | undefined): boolean {
  return LEVELS.indexOf(level ?? "") > LEVELS.indexOf(other ?? "");
}

function lacking({ permissions, events }: Grants): string {
  const needed = readManifest();
  return [
    ...Object.entries(needed.default_permissions)
      .filter(([name, level]) => isAbove(level, permissions[name]))
      .map(([name, level]) => `the permission ${name} (${level})`),
    ...needed.default_events.filter((event) => !events.includes(event)).map((event) => `the event ${event}`),
  ].join(", ");
}

function judgeApp(app: AppDetails): Remark {
  const where = "in the app's settings, under Permissions & events.";
  const lacks = lacking(app);
  if (lacks) return fail(`${app.slug} lacks ${lacks}`, `Add that ${where}`);
  const needed = readManifest().default_permissions;
  const spare = Object.entries(app.permissions)
    .filter(([name, level]) => isAbove(level, needed[name]))
    .map(([name, level]) => `${name} (${level})`);
  if (spare.length > 0)
    return warn(`${app.slug} may do more than it needs: ${spare.join(", ")}`, `Reduce that ${where}`);
  return ok(`GitHub accepts the key of ${app.slug}, which has the permissions and events that it needs`);
}

function judgeInstallations(installations: Installation[], app: AppDetails): Remark[] {
  if (installations.length === 0) return [warn("none is active", `Install the app: ${app.url}/installations/new`)];
  return installations.map((installation) => {
    const { account } = installation;
    const lacks = lacking(installation);
    if (!lacks) return ok(`${account} has granted all that the app needs`);
    return fail(
      `${account} has not granted ${lacks}`,
      `An owner of ${account} must accept the app's request, under Settings, GitHub Apps.`,
    );
  });
}

function judgeWebhook({ webhook }: AppDetails, env: Environment): Remark {
  const path = readWebhookPath(env);
  const publicUrl = ifValid(() => readPublicUrl(env));
  const remedy = `Set the webhook URL to ${publicUrl ?? "https://YOUR-SERVER"}${path} in the app's settings.`;
  if (!webhook) return fail("the app has none", remedy);
  if (webhook.contentType === "form") return fail("GitHub sends forms, not JSON", "Set its content type to json.");
  // A query can hold a proxy's token.
  const url = webhook.url.replace(/[?#].*/, "");
  if (!url.endsWith(path)) return fail(`GitHub posts to ${url}, but serve listens at ${path} (WEBHOOK_PATH)`, remedy);
  if (publicUrl && url !== `${publicUrl}${path}`) {
    return warn(`GitHub posts to ${url}, which is not at CI_DANCE_PUBLIC_URL`, `Unless that is meant: ${remedy}`);
  }
  return ok(`GitHub posts to ${url}`);
}

function judgeDeliveries(deliveries: DeliveryOutcome[]): Remark {
  const [latest] = deliveries;
  if (!latest) return ok("GitHub lists none");
  const failed = deliveries.filter(({ status_code }) => status_code < 200 || status_code >= 300);
  if (failed[0] !== latest) {
    return ok(`the latest arrived; ${failed.length} of the last ${plural(deliveries.length, "webhook")} failed`);
  }
  // A warning, since it tells of the past: the cause may be mended by now.
  return warn(
    `the latest failed at ${latest.delivered_at} (${latest.status}), as did ${failed.length - 1} more of the last ${deliveries.length}`,
    latest.status_code === 400
      ? "Check that WEBHOOK_SECRET is the one in the app's settings."
      : "Check that `ci-dance serve` is running and ready, and that GitHub can reach it.",
  );
}
