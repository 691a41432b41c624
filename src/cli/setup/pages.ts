import { type RegisteredApp, readManifest } from "../../github/registration.ts";
import { html, type Markup } from "../../review/report/markup.ts";
import { ENV_FILE } from "../environment.ts";
import { installUrl, type Plan } from "./plan.ts";

function page(title: string, body: Markup): Markup {
  return html`<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${title}</title>
<style>
:root { color-scheme: light dark; font: 1rem/1.5 system-ui, sans-serif; }
body { max-width: 38rem; margin: 3rem auto; padding: 0 1rem; overflow-wrap: anywhere; }
dt, label { display: block; margin-top: 1rem; font-weight: 600; }
dd { margin: 0; }
input, button { font: inherit; padding: .5rem .75rem; box-sizing: border-box; }
input { width: 100%; }
button { margin-top: 1.5rem; }
[role=alert] { border-left: 4px solid #d1242f; padding-left: .75rem; }
</style>
<main><h1>${title}</h1>${body}</main>
</html>`;
}

export function questionsPage(state: string, given: { url?: string; org?: string }, fault?: string): Markup {
  return page(
    "Set up ci-dance",
    html`${fault && html`<p role="alert">${fault}</p>`}
<form method="get" action="/">
<input type="hidden" name="state" value="${state}">
<label for="url">Address at which GitHub will reach this server</label>
<input id="url" name="url" type="url" required placeholder="https://ci-dance.example.com" value="${given.url}">
<label for="org">Organisation (empty for your own account)</label>
<input id="org" name="org" value="${given.org}">
<button>Continue</button>
</form>`,
  );
}

export function registerPage(plan: Plan, target: string, manifest: object): Markup {
  const permissions = Object.entries(readManifest().default_permissions).map(([name, level]) => `${name}: ${level}`);
  return page(
    "Register ci-dance",
    html`<p>The app is private: only its owner can install it. GitHub asks you to confirm its name, then sends you back here.</p>
<dl>
<dt>Owner</dt><dd>${plan.organisation ?? "Your own account"}, on ${new URL(target).host}</dd>
<dt>Webhooks go to</dt><dd>${plan.webhookUrl}</dd>
<dt>Permissions</dt><dd>${permissions.join(", ")}</dd>
</dl>
<form method="post" action="${target}">
<input type="hidden" name="manifest" value="${JSON.stringify(manifest)}">
<button>Continue on GitHub</button>
</form>`,
  );
}

export function registeredPage(app: RegisteredApp): Markup {
  return page(
    `${app.slug} is registered`,
    html`<p>Its credentials are in <code>${ENV_FILE}</code>, and the terminal lists the next steps.</p>
<p>Start <code>ci-dance serve</code>, then <a href="${installUrl(app)}">install the app</a> on your repositories.</p>`,
  );
}

export function faultPage(fault: string, advice: string): Markup {
  return page("Set-up did not finish", html`<p role="alert">${fault}</p><p>${advice}</p>`);
}
