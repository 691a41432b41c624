import { renderHtml } from "../report/html.ts";
import { html, type Markup } from "../report/markup.ts";
import { type Report, type ReportFinding, type TriageAction, triageActionSchema } from "../report/schema.ts";
import { wordingDigest } from "./decide.ts";

export const REASON_LIMIT = 1000;

const LABELS: Record<TriageAction, string> = { fix: "Fix", accept: "Accept", dismiss: "Dismiss", defer: "Defer" };

const INTRO = html`<div class="card intro">
<p>Decide on each finding. Move to it with <kbd>j</kbd> and <kbd>k</kbd>, choose with a key or a click, give a reason, and press <kbd>Enter</kbd> to save it in the report.</p>
<ul>
<li><kbd>f</kbd> <b>Fix</b> marks it for fixing, and applies its suggested code if that still fits.</li>
<li><kbd>a</kbd> <b>Accept</b> writes an <code>INTENTIONAL(reason)</code> comment in the code.</li>
<li><kbd>d</kbd> <b>Dismiss</b> says that it is wrong. The next review into this folder remembers that.</li>
<li><kbd>l</kbd> <b>Defer</b> leaves it for later.</li>
</ul>
<noscript><p class="remark">Saving a decision needs JavaScript.</p></noscript>
</div>`;

function decisionForm(finding: ReportFinding): Markup {
  const { id, triage } = finding;
  const choices = triageActionSchema.options.map(
    (action) => html`<label class="chip"><input type="radio" name="action" value="${action}" required
${triage?.action === action && "checked"}> ${LABELS[action]}</label>`,
  );
  return html`<form class="decide" aria-label="Decide on ${id}">
<input type="hidden" name="seen" value="${wordingDigest(finding)}">
<fieldset><legend>Decision</legend>${choices}</fieldset>
<label class="field wide">Reason
<input type="text" name="reason" maxlength="${REASON_LIMIT}" autocomplete="off" value="${triage?.reason}"></label>
<button>Save</button>
<output></output>
</form>`;
}

export function renderTriagePage(report: Report): string {
  return renderHtml(report, {
    style: new URL("./controls.css", import.meta.url),
    script: new URL("./controls.js", import.meta.url),
    intro: INTRO,
    belowFinding: decisionForm,
  });
}
