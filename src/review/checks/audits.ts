import { posix } from "node:path";
import { type FileDiff, linesOf } from "../../core/diff.ts";
import { formatPlace } from "../../core/place.ts";
import { plural, truncate } from "../../core/text.ts";
import type { Clone } from "../../workspace/types.ts";
import { unreadByName } from "../change/file-kinds.ts";
import type { AgentOutput } from "../consolidate/prepare.ts";
import type { ReviewerFinding } from "../consolidate/reviewer-output.ts";
import { type Advisory, AUDIT_TOOLS, type AuditTool } from "./audit-tools.ts";

export interface Audits {
  outputs: AgentOutput[];
  skipped: { tool: string; reason: string }[];
}

type Outcome = { advisories: Advisory[] } | { skipped: string };

const NOT_AUDITED = /(^|\/)(yarn\.lock|pnpm-lock\.yaml|bun\.lockb?|poetry\.lock|uv\.lock|Pipfile\.lock)$/;
const IF_INSTALLED = 'command -v "$0" >/dev/null || exit 127; exec "$0" "$@"';
const AUDIT_MS = 300_000;
const MOST_AUDITS = 20;

/** Audits the clone as it is now, in the sandbox. */
export async function audit(clone: Clone, tool: AuditTool, path: string): Promise<Outcome> {
  const command = ["bash", "-c", IF_INSTALLED, ...tool.command(posix.basename(path))];
  const result = await clone.run(command, { folder: posix.dirname(path), timeoutMs: AUDIT_MS });
  if (!result.ran) return { skipped: result.reason };
  if (result.exitCode === 127) return { skipped: "it is not installed" };
  if (result.cutOff) return { skipped: `it hit the limit on ${result.cutOff} for ${path}` };
  try {
    return { advisories: tool.parse(result.stdout) };
  } catch {
    const said = result.output.split("\n").find((line) => /error|warn|fail/i.test(line)) ?? "";
    return { skipped: `it gave no report for ${path}${said && `: ${truncate(said.trim(), 200)}`}` };
  }
}

/** Reports the advisories that the head has and the base does not. It leaves the clone at `head`. */
export async function auditChange(clone: Clone, files: FileDiff[], base: string, head: string): Promise<Audits> {
  const changed = files.filter((file) => file.status !== "deleted" && file.added > 0 && !isVendored(file.path));
  const due = changed.flatMap((file) =>
    AUDIT_TOOLS.filter((tool) => tool.reads.test(file.path)).map((tool) => ({ tool, file })),
  );
  const audits: Audits = { outputs: [], skipped: [] };
  for (const { path } of changed.filter((file) => NOT_AUDITED.test(file.path))) {
    audits.skipped.push({ tool: `audit of ${path}`, reason: "none of the audit tools reads this kind of lock file" });
  }
  for (const [index, { tool, file }] of due.entries()) {
    const outcome =
      index < MOST_AUDITS
        ? await broughtIn(clone, tool, file, base).finally(() => clone.git.reset(head))
        : { skipped: `a review runs at most ${MOST_AUDITS} audits` };
    if ("advisories" in outcome) {
      const findings = findingsOf(outcome.advisories, file);
      const sections = [{ title: "Dependencies", category: "dependencies" as const, findings }];
      audits.outputs.push({ agent: tool.name, exact: true, sections });
    } else if (!audits.skipped.some((known) => known.tool === tool.name && known.reason === outcome.skipped)) {
      audits.skipped.push({ tool: tool.name, reason: outcome.skipped });
    }
  }
  return audits;
}

function isVendored(path: string): boolean {
  return unreadByName(`${posix.dirname(path)}/`) !== undefined;
}

async function broughtIn(clone: Clone, tool: AuditTool, file: FileDiff, base: string): Promise<Outcome> {
  const now = await audit(clone, tool, file.path);
  if ("skipped" in now || now.advisories.length === 0 || file.status === "added") return now;
  await clone.git.reset(base);
  const before = await audit(clone, tool, file.oldPath ?? file.path);
  if ("skipped" in before) return { skipped: `on the base, which is needed to tell what is new, ${before.skipped}` };
  const known = new Set(before.advisories.map((advisory) => `${advisory.package} ${advisory.id}`));
  return { advisories: now.advisories.filter((advisory) => !known.has(`${advisory.package} ${advisory.id}`)) };
}

/** One finding for each package. */
function findingsOf(advisories: Advisory[], file: FileDiff): ReviewerFinding[] {
  const mildestFirst = advisories.toSorted((a, b) => a.severity - b.severity);
  return [...new Map(mildestFirst.map((advisory) => [advisory.package, advisory])).values()].map((worst) => {
    const name = worst.package;
    const own = [...new Map(mildestFirst.filter((one) => one.package === name).map((one) => [one.id, one])).values()];
    const list = own.toReversed().map(({ id, title, fixedIn }) => {
      return `${id}: ${truncate(title.replace(/\s+/g, " "), 160)}${fixedIn ? ` (fixed in ${fixedIn})` : ""}`;
    });
    const line = lineNaming(name, file);
    return {
      id: "audit",
      severity: worst.severity,
      title: `${name} has a known vulnerability`,
      location: formatPlace({ path: file.path, first: line, last: line }),
      description: `The change brings in ${name} with ${plural(own.length, "advisory", "advisories")}.\n${list.join("\n")}`,
      recommendation: `Move ${name}, or the dependency that pulls it in, to a version that is not affected.`,
      tags: ["A06 Vulnerable and Outdated Components"],
    };
  });
}

/** The added line that names the package, or else the first added line after one that does. */
function lineNaming(name: string, file: FileDiff): number {
  const plain = (text: string): string => text.toLowerCase().replaceAll("_", "-");
  const names = (text: string): boolean =>
    plain(text)
      .split(/[^\w@/.-]+/)
      .some((word) => word === plain(name) || word.endsWith(`node-modules/${plain(name)}`));
  const added = linesOf(file, "added");
  const lines = file.hunks.flatMap((hunk) => hunk.lines);
  const mention = lines.findIndex((line) => names(line.text));
  const following = lines.slice(Math.max(0, mention)).find((line) => line.kind === "added");
  return (added.find((line) => names(line.text)) ?? following ?? added[0])?.newLine ?? 1;
}
