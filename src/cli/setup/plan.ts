import { InputError } from "../../core/errors.ts";
import { type RegisteredApp, readManifest } from "../../github/registration.ts";
import { parsePublicUrl } from "../config.ts";

/** GitHub's limit. */
const LONGEST_APP_NAME = 34;

/** The operator's choices for the app. */
export interface Plan {
  organisation: string | undefined;
  publicUrl: string;
  webhookUrl: string;
}

export function readOrganisation(text: string | undefined, what: string): string | undefined {
  const name = text?.trim() || undefined;
  if (name === undefined || /^[a-z\d][\w-]{0,38}$/i.test(name)) return name;
  throw new InputError(`${what} must be the organisation's login, such as acme in github.com/acme`);
}

/** Takes the server's address, or that of its webhook. */
export function readServerUrl(text: string, webhookPath: string, what: string): string {
  const url = parsePublicUrl(text, what);
  return url.endsWith(webhookPath) ? url.slice(0, -webhookPath.length) : url;
}

export function manifestOf({ organisation, publicUrl, webhookUrl }: Plan, redirectUrl: string): object {
  const manifest = readManifest();
  // A name is unique across GitHub. The operator can change it before confirming.
  const name = organisation ? `${manifest.name}-${organisation}`.slice(0, LONGEST_APP_NAME) : manifest.name;
  return {
    ...manifest,
    name,
    url: publicUrl,
    redirect_url: redirectUrl,
    hook_attributes: { url: webhookUrl, active: true },
  };
}

export function installUrl(app: RegisteredApp): string {
  return `${app.url}/installations/new`;
}
