import { allows } from "../auth.ts";
import { latestCheckRuns } from "../ci/checks.ts";
import type { Repo, Token } from "../model.ts";

export interface RefUpdate {
  ref: string;
  /** Undefined for a new ref. */
  before: string | undefined;
  /** Undefined for a deletion. */
  after: string | undefined;
}

export interface Rejection {
  /** What git shows in brackets after `[remote rejected]`. */
  reason: string;
  /** What git shows after `remote:`. */
  lines: string[];
  /** The same refusal through the API. */
  api: { status: number; message: string };
}

export function branchOf(ref: string): string {
  return ref.slice("refs/heads/".length);
}

function plainly(reason: string, status = 422, message = reason): Rejection {
  return { reason, lines: [], api: { status, message } };
}

/** Why GitHub would refuse the app this update, whether it comes by git or through the API. */
export async function rejectionOf(repo: Repo, token: Token, update: RefUpdate): Promise<Rejection | undefined> {
  const { ref, after } = update;
  if (ref.startsWith("refs/pull/")) return plainly("deny updating a hidden ref");
  if (!ref.startsWith("refs/heads/") || (await repo.git.attempt(["check-ref-format", ref])).exitCode !== 0) {
    return plainly("funny refname");
  }
  if (!after && branchOf(ref) === repo.defaultBranch) return plainly(`refusing to delete the current branch: ${ref}`);
  const workflow = after && !allows(token.permissions, "workflows:write") && (await changedWorkflow(repo, after));
  if (workflow) {
    const reason = `refusing to allow a GitHub App to create or update workflow \`${workflow}\` without \`workflows\` permission`;
    return plainly(reason, 403, "Resource not accessible by integration");
  }
  const broken = await brokenRules(repo, update);
  if (broken.length === 0) return undefined;
  const listed = broken.flatMap((rule) => [`- ${rule}`, ""]);
  if (repo.rules.get(branchOf(ref))?.classic) {
    const lines = [`error: GH006: Protected branch update failed for ${ref}.`, "", ...listed];
    return { reason: "protected branch hook declined", lines, api: { status: 422, message: broken.join(" ") } };
  }
  return {
    reason: "push declined due to repository rule violations",
    lines: [`error: GH013: Repository rule violations found for ${ref}.`, "", ...listed],
    api: { status: 422, message: `Repository rule violations found\n\n${broken.join("\n\n")}\n\n` },
  };
}

/** A merge that only brings in another branch's workflow file changes none. */
async function changedWorkflow(repo: Repo, after: string): Promise<string | undefined> {
  const args = ["log", "-c", "--name-only", "--format=", "-z", after, "--not", "--branches", "--", ".github/workflows"];
  return (await repo.git.run(args)).split(/[\0\n]/).find(Boolean);
}

async function brokenRules(repo: Repo, { ref, before, after }: RefUpdate): Promise<string[]> {
  const rules = repo.rules.get(branchOf(ref));
  if (!rules) return [];
  if (!after) return ["Cannot delete this branch"];
  const broken: string[] = [];
  if (before && !(await repo.git.isAncestor(before, after))) broken.push("Cannot force-push to this branch");
  if (rules.pullRequestsOnly) broken.push("Changes must be made through a pull request.");
  if (rules.signedCommits && (await repo.git.log([after, "--not", "--branches"])).some((commit) => !commit.verified)) {
    broken.push("Commits must have verified signatures.");
  }
  const missing = (rules.requiredChecks ?? []).filter((name) => !passed(repo, after, name));
  return [...broken, ...missing.map((name) => `Required status check "${name}" is expected.`)];
}

function passed(repo: Repo, sha: string, name: string): boolean {
  const ci = repo.ci.get(sha);
  const run = ci?.suites.flatMap(latestCheckRuns).findLast((each) => each.name === name);
  if (run) return ["success", "neutral", "skipped"].includes(run.conclusion ?? "");
  return ci?.statuses.findLast((status) => status.context === name)?.state === "success";
}
