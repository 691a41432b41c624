import { z } from "zod";
import { digest } from "../../core/text.ts";
import type { Conversation, Crew } from "../../crew/types.ts";
import type { Finding } from "../../dance/finding.ts";
import type { Diagnosis } from "../../diagnosis/diagnose.ts";
import type { HandOver } from "../context.ts";
import { noteUntouched } from "./assess.ts";
import {
  changeSection,
  codeSection,
  evidence,
  findingsSection,
  joinSections,
  rolePrompt,
  section,
  sharedBrief,
} from "./briefs.ts";
import { sortPaths } from "./guard.ts";
import { pathsOf } from "./lines.ts";
import type { Failure } from "./types.ts";
import type { Verifier } from "./verify.ts";
import { ownChange, type Workbench } from "./workbench.ts";
import { watchEdits } from "./workshop.ts";

const FIXING = rolePrompt("bilby");

const answerSchema = z.object({
  verdicts: z.array(
    z.object({
      id: z.string(),
      verdict: z.enum(["gave-up", "fixed", "false", "needs-person", "needs-plan"]),
      reason: z.string(),
    }),
  ),
  files: z.array(z.string()).default([]),
  subject: z.string().default(""),
  covered: z.array(z.string()).default([]),
});
export type Answer = z.infer<typeof answerSchema>;

const savedSchema = z.object({
  answer: answerSchema,
  commit: z.string().optional(),
  /** Files that he changed and that no commit of ours may hold. */
  untouched: z.array(z.string()),
});

export interface Assignment {
  /** Claimed, and each with attempts left. */
  findings: Finding[];
  verify: Verifier;
  failure?: Failure;
  /** The failing command's output on the bench's tip, where it fails here as in CI. */
  run?: Diagnosis;
}

export interface Proposal extends z.infer<typeof savedSchema> {
  /** Absent when the proposal was paid for before a crash: that conversation is gone. */
  reply?(message: string): Promise<Proposal>;
}

export function handOverSection(bench: Workbench, notes: HandOver[]): string {
  return section(
    "Hand-over notes",
    notes.length > 0 &&
      "Other reviewers raised these on the lines that you hold, and nobody else may edit those lines now. Mend each one that is real and belongs with your fix, and list its id in `covered`.",
    ...notes.map(
      ({ findingId, title, detail }) =>
        `### ${findingId}\n${evidence(bench, "note", `${title}\n${detail}`, 0.08 / notes.length)}`,
    ),
  );
}

async function checkSection(bench: Workbench, { findings, failure, run }: Assignment): Promise<string> {
  const shown = ({ run: script, folder }: { run: string; folder: string }): string =>
    evidence(bench, `command, run in ${folder}`, script, 0.02);
  if (!failure) {
    const commands = await bench.checkCommands(findings.flatMap(({ place }) => place?.path ?? []));
    return section(
      "How your fix is checked",
      commands.length > 0
        ? "These commands may do no worse than they do now:"
        : "We know no command that checks it, so take extra care.",
      ...commands.map(shown),
    );
  }
  return section(
    "The failure",
    failure.doubt === undefined
      ? "This command failed in CI and fails in your clone. Your findings must be gone from its output. Leave any other failure in it alone."
      : `It failed in CI, but we could not reproduce it, so CI will be the first real test of your fix. Edit only if the log and the code show you the cause.\n${evidence(bench, "why not", failure.doubt, 0.01)}`,
    failure.command && shown(failure.command),
    evidence(bench, run ? "its output here" : "CI's log", (run ?? failure.seen).excerpt, 0.08),
    failure.searchLog && "You have a tool to search CI's whole log.",
  );
}

function triedSection(bench: Workbench, findings: Finding[], attempts: number): string {
  const tried = findings.flatMap(({ id, note }) => (note ? [`${id}: ${note}`] : []));
  const advice =
    attempts >= 2
      ? "Others have failed at this, so their reading of the cause is probably wrong. Start again from the evidence."
      : "None of this closed the finding. Work out why before you edit, and do not repeat it.";
  return section(
    "What was tried",
    tried.length > 0 && `${advice}\n${evidence(bench, "earlier attempts", tried.join("\n"), 0.05)}`,
  );
}

async function ownBrief(bench: Workbench, job: Assignment, notes: HandOver[], attempts: number): Promise<string> {
  const { settings, recall } = bench.context;
  const lessons = await recall(job.findings.map(({ title, place }) => `${title} ${place?.path ?? ""}`).join("\n"));
  const since = await ownChange(bench);
  const inHand = bench.stack.map(({ subject }) => subject);
  const { protected: guarded, ignored } = settings.paths;
  return joinSections(
    findingsSection(bench, job.findings, since),
    await codeSection(bench, bench.tip, job.findings, since),
    await checkSection(bench, job),
    handOverSection(bench, notes),
    triedSection(bench, job.findings, attempts),
    await changeSection(bench, job.findings),
    section(
      "Our fixes that your clone already has",
      inHand.length > 0 && evidence(bench, "subjects", inHand.join("\n"), 0.01),
    ),
    section("Lessons from this repository", lessons.length > 0 && evidence(bench, "lessons", lessons.join("\n"), 0.03)),
    section(
      "Limits",
      `A fix that changes more than ${settings.fix.plan_above_lines} lines needs a plan first.`,
      guarded.length + ignored.length > 0 &&
        evidence(bench, "protected paths", [...guarded, ...ignored].join("\n"), 0.01),
    ),
  );
}

/**
 * Sets Bilby to work in his own clone. The proposal's commit lies on the bench's tip and is present in the bench's clone.
 * The first attempt is routine, the second is rebriefed on the deep tier, and later ones go to a fresh agent there.
 */
export async function propose(bench: Workbench, crew: Crew, job: Assignment, notes: HandOver[]): Promise<Proposal> {
  const { context, head, tip } = bench;
  const attempts = Math.max(...job.findings.map((finding) => finding.attempts));
  const ids = job.findings.map(({ id }) => id);
  const key = `draft-${digest([bench.taskId, await bench.clone.git.treeOf(tip), attempts, ...ids].join(" "))}`;
  const saved = savedSchema.safeParse(await context.memo.get(key)).data;
  const savedBundle = saved?.commit === undefined ? undefined : await context.bundles.get(`${key}-${saved.commit}`);
  if (savedBundle) await bench.clone.git.unbundle(savedBundle);
  if (saved && (saved.commit === undefined || savedBundle)) return saved;

  context.progress(`Bilby is working on ${ids.join(", ")}${attempts > 0 ? ` (attempt ${attempts + 1})` : ""}`);
  const workshop = await bench.workshop();
  const { git } = workshop;
  if (tip !== head) await git.unbundle(await bench.clone.git.bundle(head, tip));
  await git.reset(tip);
  await workshop.install(job.failure?.command?.folder);
  const watched = watchEdits(workshop);

  async function collect(conversation: Conversation<Answer>): Promise<Proposal> {
    const answer = conversation.result;
    const change = await git.diff(tip);
    const paths = watched.meant(change, answer.files);
    const untouchable = sortPaths(change, context.settings, false).untouchable.filter(({ path }) =>
      paths.includes(path),
    );
    noteUntouched(bench, untouchable);
    const untouched = pathsOf(untouchable);
    const commit = paths.length > 0 ? await git.commit("Draft", context.identity.author, paths) : undefined;
    if (commit !== undefined) {
      const bundle = await git.bundle(head, commit);
      await context.bundles.put(`${key}-${commit}`, bundle);
      await bench.clone.git.unbundle(bundle);
    }
    await context.memo.set(key, { answer, commit, untouched });
    const reply = async (message: string): Promise<Proposal> => {
      await git.reset(tip);
      if (commit !== undefined) await git.pick(commit);
      return collect(await conversation.reply(message));
    };
    return { answer, commit, untouched, reply };
  }

  return collect(
    await crew.run({
      role: "Bilby",
      label: `Bilby (${bench.stream})${["", ", rebriefed"][attempts] ?? ", reassigned"}`,
      job: "fix",
      tier: attempts === 0 ? "routine" : "deep",
      brief: { shared: await sharedBrief(bench, FIXING), own: await ownBrief(bench, job, notes, attempts) },
      result: answerSchema,
      workspace: { clone: watched.clone, access: "write" },
      searchLog: job.failure?.searchLog,
    }),
  );
}
