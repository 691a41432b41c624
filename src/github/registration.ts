import { z } from "zod";
import { InputError } from "../core/errors.ts";
import { hasStatus, unless } from "./http/failure.ts";
import { shaped, Transport } from "./http/transport.ts";
import type { AppDetails } from "./types.ts";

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
