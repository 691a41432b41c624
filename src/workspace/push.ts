import { InputError } from "../core/errors.ts";
import { truncate } from "../core/text.ts";
import { type Git, GitError, isLocal } from "./git.ts";
import { isObjectId, isRefName, quoted } from "./names.ts";
import type { CloneGit, PushResult, Remote } from "./types.ts";

type Target = Parameters<CloneGit["push"]>[0];

const MOVED = /\(stale info\)|but expected [0-9a-f]{40}|unable to resolve reference|incorrect old value/;
const UNSIGNED = /must have (?:verified|valid) signatures/i;
const REFUSED =
  /refusing to allow [^\n]{0,300}|Permission to \S+ denied[^\n]*|Write access to [^\n]*|[^\n]{0,80}was archived[^\n]*/;

export async function push(git: Git, remote: Remote, target: Target): Promise<PushResult> {
  const { branch, expected, commit } = target;
  const ref = `refs/heads/${branch}`;
  const short = (name: string): string => name.replace(/^(?:refs\/)?heads\//, "");
  if (!target.defaultBranch || branch === "HEAD" || short(branch) === short(target.defaultBranch)) {
    throw new Error(`Refusing to push to the default branch, ${quoted(target.defaultBranch)}`);
  }
  if (isLocal(remote)) throw new Error("Refusing to push: a local repository is never changed");
  if (!isRefName(ref)) throw new InputError(`${quoted(branch)} is not a branch name`);
  if (!isObjectId(expected) || !isObjectId(commit)) throw new InputError("A push takes full commit ids");
  // The lease makes the push conditional, and this check keeps it a fast-forward.
  if ((await git(["merge-base", "--is-ancestor", expected, commit], { accept: [1] })).exitCode !== 0) {
    throw new Error(`Refusing to push: ${commit} does not descend from ${expected}`);
  }
  const options = ["--porcelain", "--no-verify", "--no-follow-tags", `--force-with-lease=${ref}:${expected}`];
  const result = await git(["push", ...options, "--", remote.url, `${commit}:${ref}`], {
    remote: { of: remote, access: "write" },
    accept: [1, 128],
  });
  if (result.exitCode === 0) return { kind: "pushed" };
  const said = `${result.stderr}\n${result.text}`;
  const refusal = classify(said);
  if (!refusal) throw new GitError("push", said);
  return refusal;
}

/** Undefined for a fault that may pass, such as a server error. */
function classify(said: string): PushResult | undefined {
  if (MOVED.test(said)) return { kind: "moved" };
  const remoteLines = said
    .split("\n")
    .filter((line) => line.startsWith("remote:"))
    .map((line) => line.slice("remote:".length).replace("error:", "").trim())
    .filter(Boolean);
  const rejected = (rule: string): PushResult => ({ kind: "rejected", rule: truncate(rule, 500) });
  const listed = remoteLines.filter((line) => line.startsWith("- ")).map((line) => line.slice(2));
  // Signing helps only when no other rule stands in the way.
  const others = listed.filter((rule) => !UNSIGNED.test(rule));
  if (UNSIGNED.test(said) && others.length === 0) return { kind: "unsigned" };
  const coded = remoteLines.find((line) => /^GH\d{3}:/.test(line));
  if (coded)
    return rejected([coded, ...(others.length > 0 ? others : remoteLines.filter((line) => line !== coded))].join(" "));
  const refused = REFUSED.exec(said)?.[0];
  if (refused) return rejected(refused.trim().replace(/\)$/, ""));
  const declined = /\[remote rejected\] \(([^\n]*declined[^\n]*)\)/.exec(said)?.[1];
  return declined ? rejected(remoteLines.join(" ") || declined) : undefined;
}
