import { z } from "zod";
import { digest, truncate } from "../../core/text.ts";
import { escalate } from "../../crew/escalate.ts";
import type { AgentTask } from "../../crew/types.ts";
import type { Finding } from "../../dance/finding.ts";
import type { Sound } from "./assess.ts";
import { changeSection, evidence, findingsSection, joinSections, rolePrompt, section, sharedBrief } from "./briefs.ts";
import type { Site } from "./site.ts";
import type { Workbench } from "./workbench.ts";

const CHECKING = rolePrompt("marvin");
const DISPUTING = rolePrompt("marvin-dispute");
const PLANNING = rolePrompt("nagatha");

export const objectionsSchema = z.object({ objections: z.array(z.string()), intent: z.string().optional() });
const disputeSchema = z.object({ stands: z.boolean(), reason: z.string() });
const planSchema = z.object({ steps: z.array(z.string()), needsPerson: z.string().optional() });

export interface Opinion {
  objections: string[];
  /** For the report, when he agrees to a changed test expectation. */
  notice: string | undefined;
}

interface Consultation<Result> extends Pick<AgentTask<Result>, "role" | "job" | "result"> {
  prompt: string;
  own: string;
  /** The commit that the agent reads. */
  commit: string;
}

/** Asks an agent that only reads. A retried job gets the same answer without paying for it again. */
export async function consult<Result>(site: Site, ask: Consultation<Result>): Promise<Result> {
  const { context, clone } = site;
  if (!context.crew) throw new Error(`${ask.role} was asked with no model configured.`);
  const key = `fix:${ask.job}:${await clone.git.treeOf(ask.commit)}:${digest(ask.own)}`;
  const saved = ask.result.safeParse(await context.memo.get(key));
  if (saved.success) return saved.data;
  await clone.git.reset(ask.commit);
  const { result } = await escalate(context.crew, {
    role: ask.role,
    label: ask.role,
    job: ask.job,
    tier: "deep",
    brief: { shared: await sharedBrief(site, ask.prompt), own: ask.own },
    result: ask.result,
    workspace: { clone, access: "read" },
  });
  await context.memo.set(key, result);
  return result;
}

export function expectationsSection(site: Site, expectations: string[]): string {
  return section(
    "Test expectations",
    expectations.length === 0 ? "None is changed." : "These are changed:",
    expectations.length > 0 && evidence(site, "changed expectations", expectations.join("\n"), 0.03),
  );
}

/** Silence is no agreement: a changed expectation needs his stated evidence. */
export function opinionFrom({ objections, intent }: z.infer<typeof objectionsSchema>, expectations: string[]): Opinion {
  if (objections.length > 0 || expectations.length === 0) return { objections, notice: undefined };
  const changed = expectations.join("; ");
  if (intent?.trim()) {
    return {
      objections,
      notice: `Changes what a test expects (${truncate(changed, 300)}). Marvin agreed: ${truncate(intent, 400)}`,
    };
  }
  const objection = `It changes what a test expects (${changed}), and nothing shows that the pull request meant that.`;
  return { objections: [objection], notice: undefined };
}

export async function askMarvin(bench: Workbench, sound: Sound, account: string): Promise<Opinion> {
  const { expectations, proof, commit } = sound;
  if (!bench.context.crew) {
    const objection = `it changes what a test expects (${expectations.join("; ")}), and no model is configured to judge that`;
    return { objections: [objection], notice: undefined };
  }
  bench.context.progress(`Marvin is checking the fix for ${sound.mended.map(({ id }) => id).join(", ")}`);
  const { level, reason } = proof.verification;
  const ran = {
    verified: "The failing command passes with it.",
    checked: "The repository's own checks do no worse with it.",
  };
  const own = joinSections(
    findingsSection(bench, sound.mended),
    await changeSection(bench, sound.mended),
    section(
      "The fix",
      evidence(bench, "diff of the fix", await bench.clone.git.patch(bench.tip, commit), 0.25),
      evidence(bench, "the fixer's account", account, 0.03),
      level === "unverified" ? `No run proves it:\n${evidence(bench, "reason", reason ?? "", 0.01)}` : ran[level],
    ),
    proof.uncovered &&
      section(
        "A different failure now shows",
        "Object if the fix caused it. If it was only hidden behind the first, it is mended separately.",
        evidence(bench, "output", proof.uncovered.excerpt, 0.07),
      ),
    expectationsSection(bench, expectations),
  );
  const answer = await consult(bench, {
    role: "Marvin",
    job: "check",
    prompt: CHECKING,
    own,
    commit,
    result: objectionsSchema,
  });
  return opinionFrom(answer, expectations);
}

export async function settleDispute(
  bench: Workbench,
  finding: Finding,
  denial: string,
): Promise<z.infer<typeof disputeSchema>> {
  bench.context.progress(`Bilby disputes ${finding.id}, so Marvin is looking`);
  const own = joinSections(
    findingsSection(bench, [finding]),
    section("Why the fixer calls it false", evidence(bench, "the fixer's answer", denial, 0.03)),
    await changeSection(bench, [finding]),
  );
  return consult(bench, {
    role: "Marvin",
    job: "dispute",
    prompt: DISPUTING,
    own,
    commit: bench.tip,
    result: disputeSchema,
  });
}

export async function askForPlan(
  bench: Workbench,
  findings: Finding[],
  account: string,
): Promise<z.infer<typeof planSchema>> {
  bench.context.progress(`Nagatha is planning the fix for ${findings.map(({ id }) => id).join(", ")}`);
  const own = joinSections(
    findingsSection(bench, findings),
    section("What the fixer has found so far", evidence(bench, "the fixer's account", account, 0.05)),
    await changeSection(bench, findings),
  );
  return consult(bench, { role: "Nagatha", job: "plan", prompt: PLANNING, own, commit: bench.tip, result: planSchema });
}
