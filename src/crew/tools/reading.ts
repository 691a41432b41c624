import picomatch from "picomatch";
import { z } from "zod";
import { InputError } from "../../core/errors.ts";
import { shortSha, truncate } from "../../core/text.ts";
import type { Clone } from "../../workspace/types.ts";
import type { Screen } from "../screen.ts";
import { readableText } from "./text-file.ts";
import { type AgentTool, defineTool, pathSchema } from "./tool.ts";

const PAGE_CHARACTERS = 24_000;
const MOST_PATHS = 400;
const MOST_HITS = 80;

const lineSchema = z.number().int().min(1).optional();
const globSchema = z.string().min(1).max(200).optional().describe("Such as src/**/*.ts");

/** Tools that change nothing and run nothing of the repository's. */
export function readingTools(clone: Clone, screen: Screen): AgentTool[] {
  return [readFile(clone, screen), listFiles(clone), search(clone, screen), history(clone)];
}

async function commitOf(clone: Clone, revision: string): Promise<string> {
  const commit = await clone.git.resolve(revision);
  if (!commit) throw new InputError(`There is no commit ${revision}.`);
  return commit;
}

function readFile(clone: Clone, screen: Screen): AgentTool {
  return defineTool(
    "read_file",
    "Reads a file with line numbers, as it is now or, with `commit`, as it was then.",
    z.object({ path: pathSchema, first: lineSchema, last: lineSchema, commit: z.string().optional() }),
    async ({ path, first = 1, last, commit }) => {
      const bytes = commit ? await clone.git.readAt(await commitOf(clone, commit), path) : await clone.files.read(path);
      if (!bytes) throw new InputError(`There is no file ${path}.`);
      if (bytes.length === 0) return "The file is empty.";
      const lines = screen.cleanLines(readableText(bytes).replace(/\n$/, ""));
      if (first > lines.length) throw new InputError(`The file has only ${lines.length} lines.`);
      return page(lines, first, Math.min(last ?? lines.length, lines.length));
    },
  );
}

function page(lines: string[], first: number, last: number): string {
  const shown: string[] = [];
  let next = first;
  for (let size = 0; next <= last && size < PAGE_CHARACTERS; next++) {
    const line = `${next}\t${truncate(lines[next - 1] ?? "", 2000)}`;
    shown.push(line);
    size += line.length + 1;
  }
  if (next <= lines.length) shown.push(`[The file goes on from line ${next} to line ${lines.length}.]`);
  return shown.join("\n");
}

function listFiles(clone: Clone): AgentTool {
  return defineTool(
    "list_files",
    "Lists the repository's files: all, those in a folder, or those that match a glob.",
    z.object({ glob: globSchema }),
    async ({ glob = "**" }) => {
      const pattern = glob.replace(/^\.(\/|$)/, "").replace(/\/$/, "") || "**";
      // Each wildcard multiplies the work of a failing match.
      if ((pattern.match(/\*+/g)?.length ?? 0) > 5) throw new InputError("Use at most 5 wildcards.");
      const matches = picomatch([pattern, `${pattern}/**`], { dot: true, noextglob: true });
      const paths = (await clone.files.list()).filter((path) => matches(path));
      const more = paths.length > MOST_PATHS ? `\n[${paths.length - MOST_PATHS} more. Narrow the glob.]` : "";
      return paths.length === 0 ? "No file matches." : paths.slice(0, MOST_PATHS).join("\n") + more;
    },
  );
}

function search(clone: Clone, screen: Screen): AgentTool {
  return defineTool(
    "search",
    "Finds lines in all files by regular expression, or by exact text with `literal`. Use it to find callers.",
    z.object({ pattern: z.string().min(1).max(500), glob: globSchema, literal: z.boolean().optional() }),
    async ({ pattern, glob, literal }) => {
      const hits = await clone.files.search(pattern, { glob, literal, limit: MOST_HITS + 1 });
      const files = new Map<string, string[]>();
      const shown: string[] = [];
      for (const { path, line } of hits.slice(0, MOST_HITS)) {
        if (!files.has(path)) files.set(path, await cleanFile(clone, screen, path));
        shown.push(`${path}:${line}: ${truncate(files.get(path)?.[line - 1]?.trim() ?? "(not shown)", 240)}`);
      }
      if (hits.length > MOST_HITS) shown.push("[There are more. Narrow the search.]");
      return shown.join("\n") || "No line matches.";
    },
  );
}

/** A line of a private key looks harmless alone, so hits are shown from the cleaned file. */
async function cleanFile(clone: Clone, screen: Screen, path: string): Promise<string[]> {
  try {
    return screen.cleanLines(readableText((await clone.files.read(path)) ?? Buffer.alloc(0)));
  } catch {
    return [];
  }
}

function history(clone: Clone): AgentTool {
  return defineTool(
    "history",
    "Lists recent commits with their messages, for the repository or for one file. With `commit`, shows that commit's patch.",
    z.object({ path: pathSchema.optional(), commit: z.string().optional() }),
    async ({ path, commit }) => {
      if (!commit) {
        const commits = await clone.git.log("HEAD", { limit: 20, path });
        const entries = commits.map(({ sha, message }) => `${shortSha(sha)} ${message.trim()}`);
        return entries.join("\n\n") || "No commit touches this path.";
      }
      const [info] = await clone.git.log(await commitOf(clone, commit), { limit: 1 });
      if (!info?.parents[0]) return "This is the first commit. Read its files with read_file.";
      return `${info.message}\n\n${await clone.git.patch(info.parents[0], info.sha, path ? [path] : undefined)}`;
    },
  );
}
