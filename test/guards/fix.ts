import type { FileDiff } from "../../src/core/diff.ts";
import { type Fix, inspectFix } from "../../src/guards/inspect.ts";
import { DEFAULT_SETTINGS } from "../../src/settings/schema.ts";

export interface Change extends Partial<Pick<FileDiff, "oldPath" | "kind">> {
  path: string;
  before?: string;
  after?: string;
}

function diffOf({ path, oldPath, before, after, kind = "text" }: Change): FileDiff {
  const [old, now] = [before?.split("\n") ?? [], after?.split("\n") ?? []];
  const added = now.flatMap((text, at) =>
    old.includes(text) ? [] : [{ kind: "added" as const, text, newLine: at + 1 }],
  );
  const removed = old.flatMap((text, at) =>
    now.includes(text) ? [] : [{ kind: "removed" as const, text, oldLine: at + 1 }],
  );
  const status = before === undefined ? "added" : after === undefined ? "deleted" : oldPath ? "renamed" : "modified";
  const hunk = { oldStart: 1, oldLines: old.length, newStart: 1, newLines: now.length, lines: [...removed, ...added] };
  return { path, oldPath, kind, status, mode: "100644", added: added.length, removed: removed.length, hunks: [hunk] };
}

export async function judge(changes: Change[], options: Partial<Fix> = {}) {
  const verdict = await inspectFix({
    changes: changes.map(diffOf),
    settings: DEFAULT_SETTINGS,
    read: async (path, side) =>
      changes.find((c) => path === (side === "before" ? (c.oldPath ?? c.path) : c.path))?.[side],
    ...options,
  });
  const rules = verdict.violations.map(({ rule }) => rule);
  return { ...verdict, outcome: rules.length > 0 ? rules : [verdict.changedExpectations.length > 0 ? "ask" : "pass"] };
}
