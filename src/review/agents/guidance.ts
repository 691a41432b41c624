import { posix } from "node:path";
import picomatch from "picomatch";
import { truncate } from "../../core/text.ts";
import { fence } from "../../crew/prompts.ts";
import type { Settings } from "../../settings/schema.ts";
import type { Clone } from "../../workspace/types.ts";
import { textOf } from "../change/sources.ts";

const TOP_FILES = ["AGENTS.md", "CLAUDE.md", "CONTRIBUTING.md", ".github/CONTRIBUTING.md"];
const NESTED_FILES = ["AGENTS.md", "CLAUDE.md"];
const MOST_FOLDERS = 30;
/** A fence and the note that a text was cut. */
const FRAME = 250;

interface Entry {
  name: string;
  text: string;
}

async function readAll(clone: Clone, commit: string, paths: string[]): Promise<Entry[]> {
  const entries: Entry[] = [];
  for (const name of await clone.git.present(commit, paths)) {
    const text = (await textOf(clone.git.readAt(commit, name)))?.trim();
    // One of them is often a copy of, or a link to, another.
    const repeats = entries.some((entry) => entry.text === text) || TOP_FILES.includes(text ?? "");
    if (text && !repeats) entries.push({ name, text });
  }
  return entries;
}

/** Short texts stay whole, and the long ones share what is left. */
function fit(entries: Entry[], limit: number, clean: (text: string) => string): string {
  let left = limit;
  const shortestFirst = entries.toSorted((a, b) => a.text.length - b.text.length).slice(0, limit / (2 * FRAME));
  return shortestFirst
    .map(({ name, text }, at) => {
      const room = Math.floor(left / (shortestFirst.length - at)) - FRAME;
      const whole = clean(text);
      const shown = whole.length > room ? `${truncate(whole, room)}\n[Cut short.]` : whole;
      left -= shown.length + FRAME;
      return fence(truncate(name, 120), shown);
    })
    .join("\n");
}

export interface GuidanceSource {
  clone: Clone;
  /** On the base branch: a change cannot rewrite the rules that it is reviewed by. */
  commit: string;
  settings: Settings;
  clean(text: string): string;
}

export async function generalGuidance({ clone, commit, clean }: GuidanceSource, limit: number): Promise<string> {
  return fit(await readAll(clone, commit, TOP_FILES), limit, clean);
}

/** What the settings, and files in the folders above these paths, say about them. */
export async function guidanceFor(source: GuidanceSource, paths: string[], limit: number): Promise<string> {
  const folders = new Set<string>();
  for (const path of paths) {
    for (let folder = posix.dirname(path); folder !== "."; folder = posix.dirname(folder)) folders.add(folder);
  }
  const nearestTop = [...folders].sort((a, b) => a.split("/").length - b.split("/").length).slice(0, MOST_FOLDERS);
  const files = nearestTop.flatMap((folder) => NESTED_FILES.map((name) => `${folder}/${name}`));
  const configured = source.settings.review.guidance
    .filter((rule) => paths.some((path) => picomatch.isMatch(path, rule.path, { dot: true })))
    .map((rule) => ({ name: `settings for ${rule.path}`, text: rule.text }));
  return fit([...configured, ...(await readAll(source.clone, source.commit, files))], limit, source.clean);
}
