import { basename, dirname, join } from "node:path/posix";
import type { FileDiff } from "../../core/diff.ts";
import { isLockFile } from "../../core/lock-file.ts";
import { plural } from "../../core/text.ts";
import type { Finding } from "../../dance/finding.ts";
import type { Diagnosis, PackageManager } from "../../diagnosis/diagnose.ts";
import { findLockFiles, regenerateLockFile } from "../../workspace/lock-files.ts";
import type { Fixer } from "../../workspace/types.ts";
import { assess } from "./assess.ts";
import type { MessageParts } from "./commit-message.ts";
import { awaitingCiEdit, land } from "./land.ts";
import { pathsOf } from "./lines.ts";
import { leftOpen, withTried } from "./outcomes.ts";
import type { Failure } from "./types.ts";
import type { Verifier } from "./verify.ts";
import { outcomeOf, settle, type Workbench } from "./workbench.ts";

const LOCK_NAMES: Partial<Record<PackageManager, string[]>> = {
  npm: ["package-lock.json", "npm-shrinkwrap.json"],
  pnpm: ["pnpm-lock.yaml"],
  yarn: ["yarn.lock"],
  cargo: ["Cargo.lock"],
  go: ["go.sum"],
  poetry: ["poetry.lock"],
  uv: ["uv.lock"],
};

export interface ToolJob {
  findings: Finding[];
  failure: Failure;
  /** How the command fails on the tip, where it fails as in CI. */
  run: Diagnosis | undefined;
  verify: Verifier;
  /** Names of the tools that have had their turn. Those that run here are added. */
  spent: Set<string>;
}

/** Something of the repository's own that edits the working tree. */
interface Tool {
  name: string;
  kind: Fixer["kind"] | "lock";
  /** Says why, if it could not run. */
  apply(): Promise<string | undefined>;
}

/** `tried` says what came of a try that settled nothing. */
type Result = { settled: Finding[] } | { tried: string; changed: boolean };

async function lockTools(bench: Workbench, manager: PackageManager, folder: string): Promise<Tool[]> {
  const { clone } = bench;
  const isOurs = (path: string): boolean => LOCK_NAMES[manager]?.includes(basename(path)) ?? false;
  const all = (await findLockFiles(clone)).filter(isOurs);
  const touched = (await findLockFiles(clone, pathsOf(await bench.change()))).filter(isOurs);
  const locks =
    touched.length > 0 ? touched : all.filter((path) => all.length === 1 || dirname(path) === join(folder, "."));
  const apply = async (): Promise<string | undefined> => {
    for (const lock of locks) {
      const attempt = await regenerateLockFile(clone, lock);
      if (!attempt.ok) return attempt.reason;
    }
    return undefined;
  };
  return locks.length > 0 ? [{ name: manager, kind: "lock", apply }] : [];
}

/** The files of the change and of the failure, less those whose fault is not ours to fix now. */
async function scopeOf(bench: Workbench, { findings, failure, run }: ToolJob): Promise<string[]> {
  const shown = run ?? failure.seen;
  const own = findings.flatMap(({ place }) => place?.path ?? []);
  const others = failure.findingsIn(shown).filter(({ id }) => !findings.some((finding) => finding.id === id));
  const isLeft = ({ id, next }: Finding): boolean => next !== undefined || outcomeOf(bench, id)?.status === "open";
  const left = others.filter(isLeft).flatMap(({ place }) => place?.path ?? []);
  const changed = (await bench.change()).filter(({ kind, status }) => kind === "text" && status !== "deleted");
  const wider = [
    ...others.flatMap(({ place }) => place?.path ?? []),
    ...shown.unformatted,
    ...changed.map(({ path }) => path),
  ];
  return [...new Set([...own, ...wider.filter((path) => !left.includes(path) && !isLockFile(path))])];
}

/** The tools worth a try, likeliest first. */
async function toolsFor(bench: Workbench, job: ToolJob): Promise<Tool[]> {
  const { command, seen } = job.failure;
  const shown = job.run ?? seen;
  if (shown.cause?.kind === "lock-file") return lockTools(bench, shown.cause.manager, command?.folder ?? ".");
  const kinds = new Set([shown.category, ...shown.findings.map(({ category }) => category)]);
  if (shown.unformatted.length > 0) kinds.add("format");
  const mayBeStyle = kinds.has("format") || kinds.has("lint") || (kinds.has("unknown") && job.run !== undefined);
  const complained = (fixer: Fixer): boolean => shown.findings.some(({ tool }) => fixer.fits(tool));
  const likelihood = (fixer: Fixer): number =>
    4 * Number(complained(fixer)) +
    2 * Number(kinds.has(fixer.kind)) +
    Number(fixer.fits(command?.run ?? seen.action ?? ""));
  const fixers = (await bench.fixers(command?.run))
    // With no run to judge it, a fixer must be the plain answer to what CI said.
    .filter((fixer) => (job.run ? mayBeStyle || complained(fixer) : likelihood(fixer) >= 3))
    .sort((a, b) => likelihood(b) - likelihood(a) || Number(a.kind === "format") - Number(b.kind === "format"));
  const scope = fixers.length > 0 ? await scopeOf(bench, job) : [];
  return fixers.flatMap((fixer) => {
    const paths = scope.filter((path) => fixer.handles(path));
    const apply = async (): Promise<string | undefined> => {
      const result = await fixer.apply(bench.clone, paths);
      if (!result.ran) return result.reason;
      return result.exitCode === 127 ? "it is not installed here" : undefined;
    };
    return paths.length > 0 ? [{ name: fixer.name, kind: fixer.kind, apply }] : [];
  });
}

function describe(tools: Tool[], by: string, change: FileDiff[]): Pick<MessageParts, "type" | "subject"> {
  const files = change.length === 1 ? basename(change[0]?.path ?? "") : plural(change.length, "file");
  if (tools.every(({ kind }) => kind === "lock")) return { type: "build", subject: `Regenerate ${files} with ${by}` };
  if (tools.every(({ kind }) => kind === "format")) return { type: "style", subject: `Format ${files} with ${by}` };
  return { type: "fix", subject: `Fix lint in ${files} with ${by}` };
}

/** With no run to tell, a tool mends the findings in the files that it changed. */
function verifierFor({ verify, run, findings }: ToolJob, tools: Tool[]): Verifier {
  return async (commit, change, byTool) => {
    const verdict = await verify(commit, change, byTool);
    if (!verdict.holds || run || tools[0]?.kind === "lock") return verdict;
    const mended = findings.filter(({ place }) => !place || change.some(({ path }) => path === place.path));
    return mended.length > 0
      ? { ...verdict, mended }
      : { holds: false, reason: "it changed none of the failing files" };
  };
}

async function tryTools(bench: Workbench, job: ToolJob, tools: Tool[]): Promise<Result> {
  const { findings } = job;
  const by = tools.map(({ name }) => name).join(" and ");
  bench.context.progress(`Trying ${by}`);
  await bench.clone.git.reset(bench.tip);
  for (const tool of tools) {
    const fault = await tool.apply();
    if (fault !== undefined)
      return { tried: `${tool.name} could not run: ${fault.replace(/\.$/, "")}.`, changed: false };
  }
  const assessment = await assess(bench, { findings, by, byTool: true, verify: verifierFor(job, tools) });
  switch (assessment.kind) {
    case "empty":
      return {
        tried: `${by} changed nothing${assessment.untouched.length > 0 ? " that we may push" : ""}.`,
        changed: false,
      };
    case "refused":
      return { tried: `The change by ${by} was not used, because ${assessment.reason}.`, changed: true };
    case "claimed":
      await settle(
        bench,
        findings.map((finding) => leftOpen(finding, assessment.note, "retry")),
      );
      return { settled: findings };
    case "withheld": {
      const { withheld } = assessment;
      const there = findings.filter(({ place }) => place !== undefined && withheld.paths.includes(place.path));
      await settle(
        bench,
        there.map((finding) => awaitingCiEdit(bench, finding, withheld)),
      );
      return there.length > 0 ? { settled: there } : { tried: `${by} did not mend it.`, changed: false };
    }
    case "sound":
      if (assessment.expectations.length > 0) {
        return {
          tried: `The change by ${by} was not used: it alters what a test expects (${assessment.expectations[0]}).`,
          changed: false,
        };
      }
      await land(bench, assessment, {
        ...describe(tools, by, assessment.change),
        paragraphs: [],
        by,
        byFormatter: tools.every(({ kind }) => kind === "format"),
      });
      return { settled: assessment.mended };
  }
}

/**
 * The ladder's first rung: each of the repository's own tools alone, then together. Stops at the first that settles
 * anything, and returns the findings that are still open, with what was tried.
 */
export async function fixWithTools(bench: Workbench, job: ToolJob): Promise<Finding[]> {
  const tools = (await toolsFor(bench, job)).filter(({ name }) => !job.spent.has(name));
  const tries = tools.map((tool) => [tool]);
  const helped: Tool[] = [];
  const tried: string[] = [];
  for (const some of tries) {
    for (const { name } of some) job.spent.add(name);
    const result = await tryTools(bench, job, some);
    if ("settled" in result) return job.findings.filter((finding) => !result.settled.includes(finding));
    tried.push(result.tried);
    if (result.changed && some.length === 1) helped.push(...some);
    if (some.length === 1 && some[0] === tools.at(-1) && helped.length > 1) {
      tries.push(helped.toSorted((a, b) => Number(a.kind === "format") - Number(b.kind === "format")));
    }
  }
  return tried.length === 0 ? job.findings : job.findings.map((finding) => withTried(finding, tried.join(" ")));
}
