import { decodeText } from "../../core/decode.ts";
import type { FileDiff } from "../../core/diff.ts";
import { stripHidden } from "../../core/hidden-text.ts";
import { isLockFile } from "../../core/lock-file.ts";
import { formatPlace, isWholeFile } from "../../core/place.ts";
import { severityName } from "../../core/severity.ts";
import { plural, truncate } from "../../core/text.ts";
import { fence, loadPrompt } from "../../crew/prompts.ts";
import { Screen } from "../../crew/screen.ts";
import type { Finding } from "../../dance/finding.ts";
import { followPlace } from "./lines.ts";
import type { Site } from "./site.ts";

const GUIDANCE_FILES = ["AGENTS.md", "CLAUDE.md", "CONTRIBUTING.md", ".github/CONTRIBUTING.md"];
/** More than this costs every step tokens, and an agent can read the rest with its tools. */
const USEFUL_BRIEF = 120_000;
const FILES_LISTED = 60;
const PLACES_SHOWN = 5;
const LINES_AROUND = 10;

export function rolePrompt(name: string): string {
  return loadPrompt(new URL(`../../crew/prompts/fix/${name}.md`, import.meta.url))();
}

/** Fenced text that takes at most `share` of a brief. It is redacted first, so that a cut cannot split a secret. */
export function evidence(site: Site, name: string, text: string, share: number): string {
  const limit = Math.floor(Math.min(site.context.crew?.briefLimit ?? 0, USEFUL_BRIEF) * share);
  const clean = site.context.redact(text).trimEnd();
  const cut = clean.length > limit ? `\nOnly the first ${plural(limit, "character")} are shown.` : "";
  return fence(name, truncate(clean, limit)) + cut;
}

export function section(title: string, ...parts: (string | false | undefined)[]): string {
  const body = parts.filter(Boolean).join("\n\n");
  return body === "" ? "" : `## ${title}\n\n${body}`;
}

export function joinSections(...sections: (string | false | undefined)[]): string {
  return sections.filter(Boolean).join("\n\n");
}

async function guidance(site: Site): Promise<string> {
  const { tip } = await site.base();
  const found: string[] = [];
  for (const path of await site.clone.git.present(tip, GUIDANCE_FILES)) {
    const bytes = await site.clone.git.readAt(tip, path);
    if (bytes) found.push(evidence(site, path, stripHidden(decodeText(bytes)), 0.04));
  }
  return section("The repository's guidance, from the base branch", ...found);
}

/** The part of a brief that is the same for every agent in one role on this head. */
export async function sharedBrief(site: Site, role: string): Promise<string> {
  const { pull } = site.context;
  const { mergeBase } = await site.base();
  const change = await site.change();
  const files = change
    .slice(0, FILES_LISTED)
    .map((file) => `${file.status} ${file.path} (+${file.added} -${file.removed})`);
  if (change.length > files.length) files.push(`and ${plural(change.length - files.length, "more file")}`);
  return joinSections(
    role,
    await guidance(site),
    section(
      "The pull request",
      `Its head is commit ${site.head}. It left the base branch at commit ${mergeBase}.`,
      evidence(site, "title and description", stripHidden(`${pull.title}\n\n${pull.body}`), 0.04),
      evidence(site, "changed files", files.join("\n"), 0.04),
    ),
  );
}

/** The pull request's own diff, with the files that the findings name first. */
export async function changeSection(site: Site, findings: Finding[]): Promise<string> {
  const { mergeBase } = await site.base();
  const readable = (await site.change()).filter(({ kind, path }) => kind === "text" && !isLockFile(path));
  const isNamed = ({ path }: FileDiff): boolean => findings.some(({ place }) => place?.path === path);
  const groups = [readable.filter(isNamed), readable.filter((file) => !isNamed(file)).slice(0, FILES_LISTED)];
  let patch = "";
  for (const group of groups.filter(({ length }) => length > 0)) {
    patch += await site.clone.git.patch(
      mergeBase,
      site.head,
      group.flatMap((file) => [file.path, file.oldPath ?? file.path]),
    );
  }
  return section("What the pull request changed", patch !== "" && evidence(site, "diff", patch, 0.25));
}

/** The code around each finding as it stands at `commit`, which saves the fixer his first step. */
export async function codeSection(site: Site, commit: string, findings: Finding[], since: FileDiff[]): Promise<string> {
  const places = findings
    .flatMap(({ place }) => (place && !isWholeFile(place) && followPlace(place, since)) || [])
    .slice(0, PLACES_SHOWN);
  const shown: string[] = [];
  for (const path of new Set(places.map((place) => place.path))) {
    const here = places.filter((place) => place.path === path);
    const bytes = await site.clone.git.readAt(commit, path);
    if (!bytes) continue;
    // Masked as a whole, since a range could hold the middle of a private key.
    const lines = new Screen(site.context.redact).cleanLines(decodeText(bytes));
    const isNear = (line: number): boolean =>
      here.some(({ first, last }) => first - LINES_AROUND <= line && line <= last + LINES_AROUND);
    const numbered = lines.flatMap((line, at) => (isNear(at + 1) ? `${at + 1}\t${line}` : []));
    shown.push(evidence(site, path, numbered.join("\n"), (0.06 * here.length) / places.length));
  }
  return section("The code there", ...shown);
}

/** `since` is what we have changed on top of the head, which may have moved the findings' lines. */
export function findingsSection(site: Site, findings: Finding[], since: FileDiff[] = []): string {
  const described = findings.map((finding) => {
    const place = finding.place && (followPlace(finding.place, since) ?? finding.place);
    const text = [
      `Title: ${finding.title}`,
      `Raised by: ${finding.source}`,
      place && `Place: ${formatPlace(place)}`,
      finding.quote && `Code: ${finding.quote}`,
      finding.detail,
    ].filter(Boolean);
    const heading = `### ${finding.id} (${severityName(finding.severity)})`;
    return `${heading}\n${evidence(site, "finding", text.join("\n"), 0.2 / findings.length)}`;
  });
  return section(findings.length === 1 ? "The finding" : "The findings", ...described);
}
