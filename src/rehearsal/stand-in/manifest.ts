import { randomBytes } from "node:crypto";
import { readFile } from "node:fs/promises";
import { parse } from "yaml";
import { z } from "zod";
import type { Incoming, Reply } from "./http.ts";
import type { World } from "./model.ts";
import { account, appBot, found, Refusal } from "./world.ts";

const CODE_LIFE = 3_600_000;

export const permissionsSchema = z.record(z.string(), z.enum(["read", "write"]));
const grantsSchema = z.object({ default_permissions: permissionsSchema, default_events: z.array(z.string()) });
const manifestSchema = grantsSchema.partial().extend({
  name: z.string().max(34).optional(),
  url: z.url(),
  redirect_url: z.url(),
  hook_attributes: z.object({ url: z.url() }).optional(),
});

export async function readAppGrants(): Promise<z.infer<typeof grantsSchema>> {
  return grantsSchema.parse(parse(await readFile(new URL("../../../app.yml", import.meta.url), "utf8")));
}

/** The account on which this address registers an app. */
export function manifestOwner(path: string): string | undefined {
  const match = /^(?:\/organizations\/([^/]+))?\/settings\/apps\/new$/.exec(path);
  return match ? (match[1] ?? "maintainer") : undefined;
}

function parseManifest(text: string): z.infer<typeof manifestSchema> {
  try {
    return manifestSchema.parse(JSON.parse(text));
  } catch (error) {
    const problems =
      error instanceof z.ZodError
        ? error.issues.map(({ path, message }) => `${path.join(".")}: ${message}`)
        : undefined;
    throw new Refusal(422, "Invalid GitHub App configuration", problems);
  }
}

/** Stands for the form and for the person who confirms it. */
export function acceptManifest(world: World, incoming: Incoming, owner: string): Reply {
  const form = new URLSearchParams(incoming.bytes.toString());
  const manifest = parseManifest(form.get("manifest") ?? "");
  const code = randomBytes(20).toString("hex");
  world.manifests.set(code, { manifest, owner, expiresAt: world.now() + CODE_LIFE });
  const target = new URL(manifest.redirect_url);
  target.searchParams.set("code", code);
  const state = incoming.url.searchParams.get("state") ?? form.get("state");
  if (state !== null) target.searchParams.set("state", state);
  return { status: 302, headers: { location: target.href } };
}

/** Makes the stand-in's one app into the app that the manifest describes. A code works once. */
export function convertManifest(world: World, code: string): void {
  const entry = world.manifests.get(code);
  world.manifests.delete(code);
  const { manifest, owner } = found(entry && entry.expiresAt > world.now() ? entry : undefined);
  const { app } = world;
  app.name = manifest.name ?? app.name;
  app.slug = app.name.toLowerCase().replace(/[^a-z0-9]+/g, "-");
  app.login = `${app.slug}[bot]`;
  app.owner = account(world, owner, "Organization");
  app.permissions = { ...manifest.default_permissions, metadata: "read" };
  app.events = manifest.default_events ?? [];
  appBot(world);
  for (const installation of world.installations) installation.permissions = app.permissions;
  world.hooks.webhookUrl = manifest.hook_attributes?.url;
}
