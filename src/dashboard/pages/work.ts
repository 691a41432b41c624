import { formatPlace } from "../../core/place.ts";
import { severityName } from "../../core/severity.ts";
import { digest, plural, shortSha, truncate } from "../../core/text.ts";
import type { Finding } from "../../dance/finding.ts";
import { openFindings } from "../../dance/rounds.ts";
import type { Dance } from "../../dance/state.ts";
import { prose, spans } from "../../review/report/html.ts";
import { type Content, html, type Markup } from "../../review/report/markup.ts";
import type { Claim } from "../../store/claims.ts";
import { dancePath, type Site } from "../site.ts";
import { dotted, empty, outsideLink, pill, rows } from "./parts.ts";

const LONGEST_SHOWN_PATCH = 20_000;

export function commitLink({ repositoryUrl }: Dance, sha: string): Content {
  return outsideLink(`${repositoryUrl}/commit/${sha}`, html`<code>${shortSha(sha)}</code>`);
}

function findingLink(id: string): Markup {
  return html`<a class="id" href="#finding-${encodeURIComponent(id)}">${id}</a>`;
}

/** What stands in the way of success comes first, then the worst. */
export function findingList(dance: Dance): Content {
  if (dance.findings.length === 0)
    return empty(dance.outcome ? "Nothing was reported." : "Nothing has been reported yet.");
  const open = new Set(openFindings(dance));
  return dance.findings
    .toSorted((a, b) => Number(open.has(b)) - Number(open.has(a)) || b.severity - a.severity)
    .map((finding) => findingFold(dance, finding));
}

function findingFold(dance: Dance, finding: Finding): Markup {
  const { id, title, status, stream, source, place, attempts, commit, note, detail, quote } = finding;
  const severity = severityName(finding.severity);
  const facts = [
    place && html`<code>${formatPlace(place)}</code>`,
    html`${stream} stream, from ${outsideLink(finding.url, source)}`,
    attempts > 0 && plural(attempts, "fix attempt"),
    commit && html`fixed in ${commitLink(dance, commit)}`,
  ];
  return html`<details id="finding-${id}" class="card fold finding ${severity}">
<summary><span class="badge">${severity}</span> <span class="grow"><span class="id quiet">${id}</span> <bdi>${spans(title)}</bdi></span> ${pill(status)}</summary>
<p class="about quiet">${dotted(facts)}</p>
${note && html`<p class="remark">${spans(note)}</p>`}
${detail && (stream === "ci" ? html`<pre><code>${detail}</code></pre>` : prose(detail))}
${quote && html`<pre><code>${quote}</code></pre>`}</details>`;
}

export function claimList(claims: Claim[]): Markup {
  if (claims.length === 0)
    return empty("No lines are claimed. A stream claims the lines of a finding before it fixes it.");
  return rows(
    claims.map(
      ({ round, stream, findingId, title, places, status, handOvers }) => html`<li>${pill(status)}<div>
${findingLink(findingId)} <bdi>${spans(title)}</bdi>
<p class="about quiet">${dotted([`round ${round}`, ...[...new Set(places.map(formatPlace))].map((place) => html`<code>${place}</code>`)])}</p>
${handOvers.length > 0 && html`<p class="tie">Was handed ${dotted(handOvers.map((other) => findingLink(other.findingId)))}</p>`}
</div><span class="lane ${stream}">${stream}</span></li>`,
    ),
  );
}

export function commitList(dance: Dance): Markup {
  if (dance.commits.length === 0) return empty(dance.outcome ? "Nothing was pushed." : "Nothing has been pushed yet.");
  return rows(
    dance.commits.map(({ sha, subject, stream, round, by, findings, verification, notice }) => {
      const commands = verification.commands.map(({ run }) => html`<code>${truncate(run, 120)}</code>`);
      const facts = [`round ${round}`, `by ${by}`, ...findings.map(findingLink), ...commands, verification.reason];
      return html`<li>${pill(verification.level)}<div>${commitLink(dance, sha)} <bdi>${subject}</bdi>
<p class="about quiet">${dotted(facts)}</p>${notice && html`<p class="remark"><b>Please check:</b> ${notice}</p>`}
</div><span class="lane ${stream}">${stream}</span></li>`;
    }),
  );
}

/** Every change that we made and did not push. Its name comes from its content, so a link to it stays true. */
export function patchesOf({ unpushed, findings }: Dance): (Dance["unpushed"][number] & { name: string })[] {
  const withheld = findings.flatMap(({ id, note, patch }) =>
    patch ? [{ subject: `A fix for ${id}`, reason: note ?? "", patch }] : [],
  );
  return [...unpushed, ...withheld].map((work) => ({ ...work, name: `${digest(work.patch)}.patch` }));
}

export function patchList(site: Site, dance: Dance): Markup[] {
  const { redact } = site;
  return patchesOf(dance).map(
    ({ subject, reason, patch, name }, at) => html`<details id="patch-${at}" class="card fold">
<summary><span class="grow"><b><bdi>${redact(subject)}</bdi></b> <span class="quiet">${redact(reason)}</span></span></summary>
${patch ? html`<p><a href="${dancePath(site, dance.id)}/patches/${name}">Download the whole patch</a>, for <code>git apply</code>.</p>${diff(redact(patch))}` : html`<p class="quiet">No patch was kept.</p>`}
</details>`,
  );
}

function diff(patch: string): Markup {
  const kindOf = (line: string): string =>
    /^(diff |index |@@|--- |\+\+\+ )/.test(line) ? "quiet" : ({ "+": "added", "-": "removed" }[line.charAt(0)] ?? "");
  const lines = truncate(patch, LONGEST_SHOWN_PATCH).trimEnd().split(/\r?\n/);
  return html`<pre class="diff"><code>${lines.map((line) => html`<span class="${kindOf(line)}">${line}\n</span>`)}</code></pre>`;
}
