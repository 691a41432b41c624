import { type FileDiff, linesOf } from "../core/diff.ts";
import { isLockFile } from "../core/lock-file.ts";
import { formatPlace } from "../core/place.ts";
import type { Redactor } from "../core/ports.ts";
import { createRedactor, MASK } from "../core/redact.ts";
import { plural } from "../core/text.ts";
import type { Settings } from "../settings/schema.ts";
import { inspectCheckerSettings } from "./checker-settings.ts";
import { inspectPath } from "./paths.ts";
import { TooIntricate } from "./source.ts";
import { inspectSuppressions } from "./suppressions.ts";
import { inspectTests } from "./test-changes.ts";
import type { Edit, Verdict, Violation } from "./verdict.ts";

export type { Verdict, Violation } from "./verdict.ts";

export interface Fix {
  changes: readonly FileDiff[];
  settings: Settings;
  /** A whole file, not redacted. For a rename, `before` is asked for under the old path. */
  read(path: string, side: "before" | "after"): Promise<string | undefined>;
  /** Whatever it would mask is a secret. By default, that is anything shaped like a credential. */
  redact?: Redactor;
  /** The repository's own formatter or lint fixer made the change, so its size does not count. */
  mechanical?: boolean;
}

const LONGEST_FILE = 2_000_000;

/** The rules that no model can talk its way past. A fix with any violation is not pushed. */
export async function inspectFix(fix: Fix): Promise<Verdict> {
  const redact = fix.redact ?? createRedactor();
  const violations: Violation[] = [];
  const edits: Edit[] = [];
  for (const diff of fix.changes) {
    const forbidden = inspectPath(diff, fix.settings);
    if (forbidden) violations.push(forbidden);
    // Also for a forbidden file, since an edit to a CI file is shown as a patch.
    violations.push(...(await inspectSecrets(diff, fix, redact)));
    if (forbidden || isLockFile(diff.path)) continue;
    const edit = await readEdit(diff, fix);
    if (edit) edits.push(edit);
    else
      violations.push({
        rule: "unreadable",
        path: diff.path,
        message: "The file is too large to check, or cannot be read.",
      });
  }
  const content = inspectContent(edits);
  violations.push(...content.violations, ...inspectSize(fix));
  return {
    violations: violations.map((violation) => ({ ...violation, message: redact(violation.message) })),
    changedExpectations: [...new Map(content.changedExpectations.map((place) => [formatPlace(place), place])).values()],
  };
}

function inspectContent(edits: Edit[]): Verdict {
  try {
    const { violations, changedExpectations } = inspectTests(edits);
    const others = [...edits.flatMap(inspectSuppressions), ...edits.flatMap(inspectCheckerSettings)];
    return { violations: [...violations, ...others], changedExpectations };
  } catch (error) {
    if (!(error instanceof TooIntricate)) throw error;
    const { path } = edits.reduce((largest, edit) => (edit.after.length > largest.after.length ? edit : largest));
    const message = "The changed code is too intricate to check.";
    return { violations: [{ rule: "unreadable", path, message }], changedExpectations: [] };
  }
}

async function readEdit(diff: FileDiff, fix: Fix): Promise<Edit | undefined> {
  const { path, oldPath = path, status } = diff;
  const before = status === "added" ? "" : await fix.read(oldPath, "before");
  const after = status === "deleted" ? "" : await fix.read(path, "after");
  if (before === undefined || after === undefined || Math.max(before.length, after.length) > LONGEST_FILE)
    return undefined;
  const plain = (text: string): string => text.replace(/^\ufeff/, "").replace(/\r\n?/g, "\n");
  return { diff, path, oldPath, before: plain(before), after: plain(after) };
}

/** A credential that the file held already, such as a test's dummy, may be moved or reformatted. */
async function inspectSecrets(diff: FileDiff, fix: Fix, redact: Redactor): Promise<Violation[]> {
  const added = linesOf(diff, "added");
  const masked = redact(added.map(({ text }) => text).join("\n")).split("\n");
  if (!masked.some((line) => line.includes(MASK))) return [];
  const before = diff.status === "added" ? "" : ((await fix.read(diff.oldPath ?? diff.path, "before")) ?? "");
  return added.flatMap(({ text, newLine }, at): Violation[] => {
    const place = { rule: "secret", path: diff.path, line: newLine } as const;
    // Models read redacted files, and must not write the mask over the real value.
    if (text.includes(MASK) && !before.includes(MASK)) {
      return [{ ...place, message: `The fix writes ${MASK}, which only stands in for a hidden value.` }];
    }
    const hidden = (text.match(/[^\s"'`,;=:@()]+/g) ?? []).filter((word) => !masked[at]?.includes(word));
    return hidden.some((word) => !before.includes(word)) ? [{ ...place, message: "The fix adds a credential." }] : [];
  });
}

function inspectSize({ changes, settings, mechanical }: Fix): Violation[] {
  const counted = changes.filter(({ path }) => !isLockFile(path)).sort((a, b) => b.added - a.added);
  const added = counted.reduce((sum, file) => sum + file.added, 0);
  if (mechanical || !counted[0] || added <= settings.max_added_lines) return [];
  const message = `The fix adds ${plural(added, "line")}; the limit is ${settings.max_added_lines} (\`max_added_lines\`).`;
  return [{ rule: "size", path: counted[0].path, message }];
}
