import { html } from "../../review/report/markup.ts";
import type { Site } from "../site.ts";
import { document, logo } from "./layout.ts";

export function signInPage(site: Site, next: string, wrongToken: boolean): string {
  return document(
    site,
    "Sign in",
    html`<body class="sign-in"><main class="card">
<h1 class="brand">${logo(site)} ci-dance</h1>
<form method="post" action="${site.base}/sign-in">
<input type="hidden" name="next" value="${next}">
<label class="field">Dashboard token
<input type="password" name="token" autocomplete="current-password" aria-describedby="hint" required autofocus></label>
${wrongToken && html`<p class="remark stuck" role="alert">That is not the token.</p>`}
<button class="primary">Sign in</button>
<p id="hint" class="quiet">Ask whoever runs this app for its <code>CI_DANCE_DASHBOARD_TOKEN</code>.</p>
</form>
</main></body>`,
  );
}
