import { readFileSync } from "node:fs";
import { parse } from "yaml";
import { z } from "zod";
import { InputError } from "../core/errors.ts";
import { hasStatus, unless } from "./http/failure.ts";
import { type AppCredentials, webUrlOf } from "./http/octokit.ts";
import { PAGE_SIZE, shaped, Transport, type TransportOptions } from "./http/transport.ts";
import type { AppDetails } from "./types.ts";

const manifestSchema = z.object({
  name: z.string(),
  description: z.string(),
  public: z.boolean(),
  default_permissions: z.record(z.string(), z.enum(["read", "write"])),
  default_events: z.array(z.string()),
});
export type Manifest = z.infer<typeof manifestSchema>;

/** What the app asks of GitHub, from app.yml. */
export function readManifest(): Manifest {
  return manifestSchema.parse(parse(readFileSync(new URL("../../app.yml", import.meta.url), "utf8")));
}

/** The page to which a browser posts a manifest. Without an organisation the app is the signed-in user's. */
export function registrationUrl(baseUrl: string, organisation: string | undefined, state: string): string {
  const owner = organisation ? `/organizations/${encodeURIComponent(organisation)}` : "";
  return `${webUrlOf(baseUrl)}${owner}/settings/apps/new?${new URLSearchParams({ state })}`;
}

const appSchema = z.object({
  id: z.number(),
  slug: z.string(),
  html_url: z.string(),
  permissions: z.record(z.string(), z.string()),
  events: z.array(z.string()),
});

export function readApp(transport: Transport): Promise<z.infer<typeof appSchema>> {
  return transport.send("app", { target: { route: "GET /app" }, read: shaped(appSchema) });
}

const hookSchema = z.object({ url: z.string().optional(), content_type: z.string().optional() });

export async function readAppDetails(transport: Transport): Promise<AppDetails> {
  const { id, slug, html_url, permissions, events } = await readApp(transport);
  const hook = await unless(
    [404],
    transport.send("app", { target: { route: "GET /app/hook/config" }, read: shaped(hookSchema) }),
  );
  const webhook = hook?.url ? { url: hook.url, contentType: hook.content_type } : undefined;
  return { appId: id, slug, url: html_url, permissions, events, webhook };
}

const deliveryOutcomeSchema = z.object({ delivered_at: z.string(), status: z.string(), status_code: z.number() });
export type DeliveryOutcome = z.infer<typeof deliveryOutcomeSchema>;

/** How the latest webhooks fared, newest first. */
export function readLatestDeliveries(options: TransportOptions, app: AppCredentials): Promise<DeliveryOutcome[]> {
  return new Transport(options, app).send("app", {
    target: { route: "GET /app/hook/deliveries" },
    parameters: { per_page: PAGE_SIZE },
    read: shaped(z.array(deliveryOutcomeSchema)),
  });
}

export interface RegisteredApp {
  appId: number;
  slug: string;
  /** The app's page, where it can be installed. */
  url: string;
  privateKey: string;
  /** Absent when the manifest named no webhook. */
  webhookSecret?: string;
}

const conversionSchema = appSchema
  .pick({ id: true, slug: true, html_url: true })
  .extend({ pem: z.string(), webhook_secret: z.string().nullable() });

/** Trades the code that GitHub gives for a registered manifest for the new app's credentials. It works once. */
export async function exchangeManifestCode(baseUrl: string, code: string): Promise<RegisteredApp> {
  const transport = new Transport({ baseUrl, redact: (text) => text, clock: Date.now, throttle: false });
  try {
    const app = await transport.send("nobody", {
      target: { route: "POST /app-manifests/{code}/conversions" },
      parameters: { code },
      read: shaped(conversionSchema),
    });
    return {
      appId: app.id,
      slug: app.slug,
      url: app.html_url,
      privateKey: app.pem,
      webhookSecret: app.webhook_secret ?? undefined,
    };
  } catch (error) {
    if (hasStatus(error, 404, 422))
      throw new InputError("GitHub does not know that code. It works once, within an hour.");
    throw error;
  }
}
