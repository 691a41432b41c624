import { z } from "zod";
import type { FileDiff } from "../../core/diff.ts";
import { addTallies, type Tally, tallySchema } from "../../core/roles.ts";
import { type Finding, type Fix, findingSchema, fixSchema, type StreamName } from "../../dance/finding.ts";
import type { ResultOf, TaskOf } from "../../dance/task.ts";
import type { Clone } from "../../workspace/types.ts";
import type { TaskContext } from "../context.ts";
import { openSite, type Site } from "./site.ts";

const CHECKPOINT = "fix:checkpoint";
const progressSchema = z.object({
  /** Fixes made or amended by this task. */
  fixes: z.array(fixSchema),
  /** Findings that the fix path is done with. */
  settled: z.array(findingSchema),
  tally: tallySchema,
  notes: z.array(z.string()),
});

/** One stream task's place of work: a clone, and the fixes stacked in it. */
export interface Workbench extends Site, z.infer<typeof progressSchema> {
  taskId: string;
  stream: StreamName;
  lookOnly: boolean;
  /** The head with this stream's unpushed fixes on top. The next fix is made on it. */
  tip: string;
  /** The fixes in `tip`, oldest first. */
  stack: Fix[];
  /** Set once the model can do no more work in this task. */
  incomplete?: string;
}

async function stackFix(bench: Workbench, fix: Fix): Promise<void> {
  const { git } = bench.clone;
  const bundle = await bench.context.bundles.get(fix.bundle);
  if (!bundle) return;
  await git.unbundle(bundle);
  if ((await git.resolve(`${fix.commit}^`)) === bench.tip) bench.tip = fix.commit;
  else {
    await git.reset(bench.tip);
    if ((await git.pick(fix.commit)) === "conflict") return;
    bench.tip = (await git.commit(fix.subject, bench.context.identity.author)) ?? bench.tip;
  }
  bench.stack.push(fix);
}

/**
 * Stacks the round's earlier fixes, and those that this task made before a crash, on the head.
 * A clone that is passed in is taken over: its working tree is moved, and uncommitted changes are lost.
 */
export async function openWorkbench(task: TaskOf<StreamName>, context: TaskContext, clone?: Clone): Promise<Workbench> {
  const saved = progressSchema.safeParse(await context.memo.get(CHECKPOINT)).data;
  const bench: Workbench = {
    ...(await openSite(context, task.head, clone)),
    ...(saved ?? { fixes: [], settled: [], tally: {}, notes: [] }),
    taskId: task.id,
    stream: task.kind,
    lookOnly: task.lookOnly ?? false,
    tip: task.head,
    stack: [],
  };
  const fixes = new Map([...task.earlier, ...bench.fixes].map((fix) => [fix.commit, fix]));
  for (const fix of fixes.values()) await stackFix(bench, fix);
  return bench;
}

function upsert<Item>(items: Item[], item: Item, key: keyof Item): void {
  const at = items.findIndex((other) => other[key] === item[key]);
  items[at < 0 ? items.length : at] = item;
}

/** Adds a fix, or amends the one with the same commit. */
export function keepFix(bench: Workbench, fix: Fix): void {
  upsert(bench.fixes, fix, "commit");
  upsert(bench.stack, fix, "commit");
}

export function fixFor(bench: Workbench, findingId: string): Fix | undefined {
  return bench.stack.find((fix) => fix.findings.includes(findingId));
}

export function outcomeOf(bench: Workbench, findingId: string): Finding | undefined {
  return bench.settled.find((finding) => finding.id === findingId);
}

/** Saves the work so far with these findings' outcomes, then keeps or frees their claims. */
export async function settle(bench: Workbench, findings: Finding[]): Promise<void> {
  for (const finding of findings) upsert(bench.settled, finding, "id");
  const { fixes, settled, tally, notes, context } = bench;
  await context.memo.set(CHECKPOINT, { fixes, settled, tally, notes });
  for (const { id } of findings) await context.claims.settle(id, fixFor(bench, id) ? "fixed" : "failed");
}

export function addNote(bench: Workbench, note: string): void {
  if (!bench.notes.includes(note)) bench.notes.push(note);
}

export function award(bench: Workbench, tally: Tally): void {
  bench.tally = addTallies(bench.tally, tally);
}

/** What our own unpushed fixes have changed. */
export async function ownChange(bench: Workbench): Promise<FileDiff[]> {
  return bench.tip === bench.head ? [] : bench.clone.git.diff(bench.head, bench.tip);
}

/** The task's result: what the fix path did, joined with the stream's own findings, tally and notes. */
export function streamResult(
  bench: Workbench,
  own: Partial<Pick<ResultOf<"stream">, "findings" | "tally" | "notes" | "incomplete">> = {},
): ResultOf<"stream"> {
  const { redact } = bench.context;
  const findings = new Map([...(own.findings ?? []), ...bench.settled].map((finding) => [finding.id, finding]));
  const incomplete = own.incomplete ?? bench.incomplete;
  return {
    kind: "stream",
    findings: [...findings.values()].map((each) => (each.note ? { ...each, note: redact(each.note) } : each)),
    fixes: bench.fixes,
    tally: addTallies(bench.tally, own.tally ?? {}),
    notes: [...(own.notes ?? []), ...bench.notes].map((note) => redact(note)),
    ...(incomplete !== undefined && { incomplete: redact(incomplete) }),
  };
}
