import { RetryLater } from "../../core/errors.ts";
import { LOW, MEDIUM } from "../../core/severity.ts";
import { plural, truncate } from "../../core/text.ts";
import { fence } from "../../crew/prompts.ts";
import { applyJudgement, type Judged, type Judgement, judgeByRules, judgementSchema } from "../consolidate/judge.ts";
import type { Candidate } from "../consolidate/prepare.ts";
import type { Agents } from "./ask.ts";
import { prompt } from "./briefs.ts";
import { type Defended, describeCandidate } from "./defenders.ts";

/** The judge's instructions and schema. */
const INSTRUCTIONS_ROOM = 6000;

/** Has the coordinator merge, confirm and rate. If it cannot, the rules do, and the reviewers' work is kept. */
export async function judge(
  agents: Agents,
  defended: Defended,
  brief: { shared: string; limit: number },
): Promise<{ judged: Judged; notes: string[] }> {
  const { prepared } = defended;
  if (prepared.groups.flat().every(({ exact }) => exact)) return { judged: judgeByRules(prepared), notes: [] };
  const docket = docketOf(defended, brief.limit - brief.shared.length - INSTRUCTIONS_ROOM);
  const own = prompt("judge")({ findings: fence("candidates", docket.join("\n\n")) });
  const answer = await agents
    .ask({
      role: "Coordinator",
      label: "Coordinator",
      job: "judge",
      brief: { shared: brief.shared, own },
      result: judgementSchema,
      once: true,
    })
    .catch((error: unknown) => {
      if (error instanceof RetryLater) return { failure: error };
      throw error;
    });
  if ("failure" in answer) {
    const note = `The judging model failed (${answer.failure.message}), so findings were merged by fixed rules.`;
    return { judged: judgeByRules(prepared), notes: [note] };
  }
  const judgement = withoutUntriedRaises(answer.result, defended);
  const left = prepared.groups.length - docket.length;
  if (left === 0) return { judged: applyJudgement(prepared, judgement), notes: [] };
  return {
    judged: applyJudgement(prepared, { findings: judgement.findings }),
    notes: [`${plural(left, "finding")} did not fit the judge's brief, so fixed rules judged them.`],
  };
}

/** One entry for each group, worst first, as many as fit. */
function docketOf({ prepared, confirmed }: Defended, room: number): string[] {
  const worst = (group: Candidate[]): number => Math.max(...group.map(({ severity }) => severity));
  const standing = ({ key, exact, intentional }: Candidate): string => {
    const defence = confirmed.get(key);
    if (intentional) return "marked INTENTIONAL in the code";
    if (exact) return "a tool's result";
    if (!defence) return "unchecked";
    const age = defence.caused_by_change === false ? " as older than the change" : "";
    return `confirmed by a defender${age}: ${truncate(defence.reason, 400)}`;
  };
  let size = 0;
  return prepared.groups
    .toSorted((a, b) => worst(b) - worst(a))
    .map((group, at) => {
      const entries = group.map((one) => `[${one.key}] ${describeCandidate(one)}\nBy ${one.agent}; ${standing(one)}`);
      return `Group ${at + 1}\n${entries.join("\n")}`;
    })
    .filter((entry) => {
      size += entry.length + 2;
      return size <= room;
    });
}

/** Nothing reaches MEDIUM without having faced a defender. */
function withoutUntriedRaises(judgement: Judgement, { prepared, confirmed }: Defended): Judgement {
  const eligible = prepared.groups.flat().filter(({ key, severity }) => severity >= MEDIUM || confirmed.has(key));
  const keys = new Set(eligible.map(({ key }) => key));
  const findings = judgement.findings.map((ruling): Judgement["findings"][number] =>
    (ruling.severity ?? LOW) >= MEDIUM && !ruling.keys.some((key) => keys.has(key))
      ? { ...ruling, severity: LOW }
      : ruling,
  );
  return { ...judgement, findings };
}
