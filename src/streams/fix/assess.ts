import type { FileDiff } from "../../core/diff.ts";
import { wholeFile } from "../../core/place.ts";
import type { Finding } from "../../dance/finding.ts";
import { claim } from "./claims.ts";
import { describeViolations, guard, sortPaths } from "./guard.ts";
import { editedPlaces, pathsOf, placeBefore } from "./lines.ts";
import { tidy } from "./tidy.ts";
import type { Proof, Verdict, Verifier } from "./verify.ts";
import { addNote, ownChange, type Workbench } from "./workbench.ts";

export interface Draft {
  /** What the edit is meant to fix. */
  findings: Finding[];
  by: string;
  /** One of the repository's own tools wrote it. A tool claims whole files. */
  byTool: boolean;
  verify: Verifier;
}

/** Edits to CI configuration, taken out of a fix because only a person may make them. */
export interface Withheld {
  paths: string[];
  patch: string;
}

export interface Sound {
  kind: "sound";
  commit: string;
  change: FileDiff[];
  proof: Proof;
  /** The findings that it fixes. */
  mended: Finding[];
  /** Test expectations that it changes. It may land only if Marvin agrees. */
  expectations: string[];
  withheld?: Withheld;
}

export type Assessment =
  | Sound
  | { kind: "refused"; reason: string; output?: string }
  | { kind: "claimed"; note: string }
  /** Nothing that we may push is left, or what is left does not work without the CI edit. */
  | { kind: "withheld"; withheld: Withheld }
  /** `untouched` lists the paths that it wanted to change and may not. */
  | { kind: "empty"; untouched: string[] };

function commitDraft(bench: Workbench): Promise<string | undefined> {
  return bench.clone.git.commit("Draft", bench.context.identity.author);
}

export function noteUntouched(bench: Workbench, files: FileDiff[]): void {
  const reasons: Record<string, string> = { lfs: "it is stored in Git LFS", submodule: "it is a submodule" };
  for (const { path, kind } of files)
    addNote(bench, `Left ${path} untouched: ${reasons[kind] ?? "no fix may change it"}.`);
}

/** Takes what we never push out of the working tree. */
async function setAside(bench: Workbench, byTool: boolean): Promise<{ untouched: string[]; withheld?: Withheld }> {
  const { git } = bench.clone;
  const sorted = sortPaths(await git.diff(bench.tip), bench.context.settings, byTool);
  const untouched = pathsOf(sorted.untouchable);
  const paths = pathsOf(sorted.ci);
  const withheld = paths.length > 0 ? { paths, patch: await git.patch(bench.tip, undefined, paths) } : undefined;
  noteUntouched(bench, sorted.untouchable);
  if (untouched.length + paths.length > 0) await git.restore([...untouched, ...paths]);
  return { untouched, ...(withheld && { withheld }) };
}

/** The draft with the repository's formatting, as one commit. Undefined when the formatters change nothing. */
async function formatted(bench: Workbench, commit: string): Promise<string | undefined> {
  const { git } = bench.clone;
  if ((await tidy(bench, bench.tip, commit)).length === 0) return undefined;
  const neat = await git.checkpoint();
  await git.reset(bench.tip);
  await git.rollBack(neat);
  return commitDraft(bench);
}

async function claimEdits(
  bench: Workbench,
  finding: Finding,
  change: FileDiff[],
  byTool: boolean,
): Promise<string | undefined> {
  const own = await ownChange(bench);
  const places = byTool ? pathsOf(change).map(wholeFile) : editedPlaces(change, "old");
  return claim(
    bench,
    finding,
    places.map((place) => placeBefore(place, own)),
  );
}

async function examine(bench: Workbench, draft: Draft, commit: string, mayFormat: boolean): Promise<Assessment> {
  const change = await bench.clone.git.diff(bench.tip, commit);
  const { refusals, expectations } = await guard(bench, { from: bench.tip, to: commit, change, byTool: draft.byTool });
  if (refusals.length > 0) {
    const reason = `the guards refused it: ${describeViolations(refusals)}`;
    const ids = draft.findings.map(({ id }) => id).join(", ");
    addNote(bench, `A fix for ${ids} by ${draft.by} was not used, because ${reason}`);
    bench.context.progress(`The guards refused a fix for ${ids}`);
    return { kind: "refused", reason };
  }
  const proof: Verdict = await draft.verify(commit, change, draft.byTool);
  if (!proof.holds) {
    const isUntidy = proof.run?.category === "format" || Boolean(proof.run?.unformatted.length);
    const neater = mayFormat && isUntidy ? await formatted(bench, commit) : undefined;
    if (neater !== undefined) return examine(bench, draft, neater, false);
    return { kind: "refused", reason: proof.reason, ...(proof.run && { output: proof.run.excerpt }) };
  }
  const mended = proof.mended ?? draft.findings;
  const note = mended[0] && (await claimEdits(bench, mended[0], change, draft.byTool));
  return note ? { kind: "claimed", note } : { kind: "sound", commit, change, proof, mended, expectations };
}

/**
 * Guards, verifies and claims the uncommitted edit that lies on the bench's tip. It is committed before anything runs,
 * so the tree that is verified is the tree that lands, whatever the commands leave behind.
 */
export async function assess(bench: Workbench, draft: Draft): Promise<Assessment> {
  const { untouched, withheld } = await setAside(bench, draft.byTool);
  const commit = await commitDraft(bench);
  if (commit === undefined) return withheld ? { kind: "withheld", withheld } : { kind: "empty", untouched };
  const assessment = await examine(bench, draft, commit, !draft.byTool);
  if (withheld && assessment.kind === "sound") return { ...assessment, withheld };
  if (!withheld || assessment.kind !== "refused" || assessment.output === undefined) return assessment;
  const rest = await bench.clone.git.patch(bench.tip, commit);
  return { kind: "withheld", withheld: { ...withheld, patch: withheld.patch + rest } };
}
