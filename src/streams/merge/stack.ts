import { type FileDiff, linesOf } from "../../core/diff.ts";
import type { Finding, Fix } from "../../dance/finding.ts";
import type { PushedCommit } from "../../dance/task.ts";
import { subjectOf } from "../fix/commit-message.ts";
import { pathsOf } from "../fix/lines.ts";
import type { Site } from "../fix/site.ts";
import { tidy } from "../fix/tidy.ts";
import { unverified } from "../fix/verify.ts";
import { withTrailer } from "./push.ts";

/** A fix whose commit is in the clone. */
export interface Candidate {
  fix: Fix;
  message: string;
  paths: string[];
  /** Each line that it adds or removes, with its file. */
  edits: Set<string>;
  /** How many of its stream's fixes lie under it. */
  depth: number;
  /** The severities of its findings, summed: it grows with more findings, and with worse ones. */
  weight: number;
}

/** Fixes picked onto the head. */
export interface Stack {
  tip: string;
  commits: PushedCommit[];
  /** The fixes that went in. One whose change was there already is named by the commit that has it. */
  picked: Candidate[];
  conflicted: Candidate[];
  /** Fixes that change nothing at all. */
  idle: Candidate[];
}

function editsIn(file: FileDiff): string[] {
  return [...linesOf(file, "removed"), ...linesOf(file, "added")].map(
    ({ kind, text }) => `${file.path} ${kind} ${text}`,
  );
}

export async function loadCandidate(site: Site, fix: Fix, findings: Finding[]): Promise<Candidate | undefined> {
  const { git } = site.clone;
  const bundle = await site.context.bundles.get(fix.bundle);
  if (!bundle) return undefined;
  await git.unbundle(bundle);
  const chain = await git.log(`${site.head}..${fix.commit}`);
  const change = await git.diff(`${fix.commit}^`, fix.commit);
  const severityOf = (id: string): number => findings.find((finding) => finding.id === id)?.severity ?? 1;
  return {
    fix,
    message: chain[0]?.message ?? fix.subject,
    paths: pathsOf(change),
    edits: new Set(change.flatMap(editsIn)),
    depth: chain.length,
    weight: fix.findings.reduce((sum, id) => sum + severityOf(id), 0),
  };
}

export function describeFix({
  subject,
  stream,
  findings,
  by,
  verification,
  addedLines,
  notice,
}: Fix): Omit<PushedCommit, "sha"> {
  return {
    subject,
    stream,
    findings: [...findings],
    by,
    verification,
    addedLines,
    ...(notice !== undefined && { notice }),
  };
}

export function sharesPath(a: Candidate, b: Candidate): boolean {
  return a.paths.some((path) => b.paths.includes(path));
}

/** Commits a fix on `tip`, where the clone stands, and moves there. Undefined when it changes nothing. */
async function placeOn(site: Site, tip: string, fix: Fix, message: string): Promise<string | "conflict" | undefined> {
  const { git } = site.clone;
  const { author } = site.context.identity;
  const tree = await git.treeOf(tip);
  if (tree !== (await git.treeOf(`${fix.commit}^`)) || tree === (await git.treeOf(fix.commit))) {
    return (await git.pick(fix.commit)) === "conflict" ? "conflict" : git.commit(message, author);
  }
  // It was made on this very tree, so there is nothing to merge, and no need for any file.
  const sha = await git.commitTree(fix.commit, tip, message, author);
  await git.reset(sha);
  return sha;
}

export async function stackUp(site: Site, taskId: string, candidates: Candidate[]): Promise<Stack> {
  const { git } = site.clone;
  const stack: Stack = { tip: site.head, commits: [], picked: [], conflicted: [], idle: [] };
  const made: { candidate: Candidate; commit: PushedCommit }[] = [];
  await git.reset(site.head);
  for (const candidate of candidates) {
    const { fix, message } = candidate;
    const sha = await placeOn(site, stack.tip, fix, withTrailer(message, taskId));
    if (sha === "conflict") {
      stack.conflicted.push(candidate);
      continue;
    }
    const inCommon = (other: Candidate): number => [...candidate.edits].filter((edit) => other.edits.has(edit)).length;
    const near = sha === undefined ? made.filter((each) => sharesPath(each.candidate, candidate)) : [];
    const twin = near.sort((a, b) => inCommon(b.candidate) - inCommon(a.candidate))[0]?.commit;
    if (sha !== undefined) made.push({ candidate, commit: { ...describeFix(fix), sha } });
    else if (twin) twin.findings = [...new Set([...twin.findings, ...fix.findings])];
    (sha !== undefined || twin ? stack.picked : stack.idle).push(candidate);
    stack.tip = sha ?? stack.tip;
  }
  return { ...stack, commits: made.map(({ commit }) => commit) };
}

/** The stack with one more commit, if the repository's formatter has anything to say about the lines that we wrote. */
export async function withFormatting(site: Site, taskId: string, stack: Stack): Promise<Stack> {
  const paths = stack.picked.filter(({ fix }) => !fix.byFormatter).flatMap((candidate) => candidate.paths);
  const isWorthIt = paths.length > 0 && (await site.fixers()).some(({ kind }) => kind === "format");
  const used = isWorthIt ? await tidy(site, site.head, stack.tip, paths) : [];
  if (used.length === 0) return stack;
  const by = used.join(" and ");
  const message = await site.message({
    type: "style",
    subject: `Format the fixes with ${by}`,
    paragraphs: [],
    findings: [],
  });
  const sha = await site.clone.git.commit(withTrailer(message, taskId), site.context.identity.author);
  if (sha === undefined) return stack;
  const verification = unverified("no command was run on it");
  const commit: PushedCommit = {
    sha,
    subject: subjectOf(message),
    stream: "merge",
    findings: [],
    by,
    verification,
    addedLines: 0,
  };
  return { ...stack, tip: sha, commits: [...stack.commits, commit] };
}
