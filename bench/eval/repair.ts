import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { InputError } from "../../src/core/errors.ts";
import type { FinalReport } from "../../src/dance/report.ts";
import { createWorkspaces } from "../../src/workspace/workspaces.ts";
import type { RepairCase } from "./cases.ts";
import { Examiner } from "./examiner.ts";
import { BASE, buildRepository, CHANGE } from "./repository.ts";
import { ciDance, eachCase, oneLine, type Run, type Unscored } from "./run.ts";
import { breakdownIn, type RepairResult, repairVerdict } from "./score.ts";

/** `timeout` is the deadline of each dance, in minutes. */
export function runRepairs(cases: RepairCase[], run: Run, timeout: string): Promise<(RepairResult | Unscored)[]> {
  return eachProvenCase(cases, run, async (one, own, examiner) => {
    const result = join(own.folder, "result");
    const pull = ["--repo", repositoryOf(own), "--base", BASE, "--head", CHANGE, "--ci", one.ci];
    const json = await ciDance(
      ["rehearse", ...pull, "--timeout", timeout, "--keep", result, "--json"],
      own.folder,
      own,
    );
    await writeFile(join(own.folder, "report.json"), json);
    const { outcome, reasons, rounds, seconds, usage } = JSON.parse(json) as FinalReport;
    const breakdown = breakdownIn(reasons);
    if (breakdown) throw new Error(breakdown);
    const failure = await examiner.examine(result);
    const verdict = repairVerdict(one.expect, outcome, failure === undefined);
    const blamesCode = verdict === "false-green" || verdict === "damaged";
    const detail = oneLine((blamesCode && failure) || reasons.join(" "));
    own.progress(verdict);
    return { name: one.name, expect: one.expect, verdict, outcome, rounds, seconds, usage, detail };
  });
}

export function proveRepairs(
  cases: RepairCase[],
  run: Run,
): Promise<({ name: string; verdict: "sound" } | Unscored)[]> {
  return eachProvenCase(cases, run, async ({ name }) => ({ name, verdict: "sound" }));
}

function repositoryOf({ folder }: Run): string {
  return join(folder, "project");
}

async function eachProvenCase<Result>(
  cases: RepairCase[],
  run: Run,
  play: (one: RepairCase, run: Run, examiner: Examiner) => Promise<Result>,
): Promise<(Result | Unscored)[]> {
  const workspaces = createWorkspaces({ dataDir: join(run.folder, ".workspaces"), hostEnv: run.env });
  try {
    const fault = await workspaces.sandboxFault();
    if (fault) throw new InputError(`the repair eval needs the sandbox: ${fault}`);
    return await eachCase(cases, run, async (one, own) => {
      await buildRepository(one.source, repositoryOf(own));
      const examiner = new Examiner(one, repositoryOf(own), workspaces, own);
      await examiner.requireTools();
      await examiner.prove();
      own.progress("the case is sound");
      return play(one, own, examiner);
    });
  } finally {
    await workspaces.close();
  }
}
