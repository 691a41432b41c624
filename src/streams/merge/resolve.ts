import { z } from "zod";
import { isLockFile } from "../../core/lock-file.ts";
import { escalate } from "../../crew/escalate.ts";
import type { Conversation, Crew } from "../../crew/types.ts";
import type { Verification } from "../../dance/finding.ts";
import { consult, expectationsSection, objectionsSchema, opinionFrom } from "../fix/advisers.ts";
import { evidence, joinSections, rolePrompt, section, sharedBrief } from "../fix/briefs.ts";
import { subjectOf } from "../fix/commit-message.ts";
import { describeViolations, ruleAgainst } from "../fix/guard.ts";
import { noWorse } from "../fix/verify.ts";
import { watchEdits } from "../fix/workshop.ts";
import { type Conflict, commitResolution, guardResolution, type Resolution, withMarkers } from "./resolution.ts";

const RESOLVING = rolePrompt("bilby-conflicts");
const CHECKING = rolePrompt("marvin-conflicts");
const MOST_SETBACKS = 2;
const SAVED = "update:resolution";

const answerSchema = z.object({ resolved: z.boolean(), summary: z.string(), files: z.array(z.string()).default([]) });
type Answer = z.infer<typeof answerSchema>;

/** Contents are in base64. */
const savedSchema = z.object({
  base: z.string(),
  summary: z.string(),
  files: z.array(z.tuple([z.string(), z.string().nullable()])),
});

export interface Resolved {
  commit: string;
  verification: Verification;
  notice: string | undefined;
  /** Lines that neither side had. */
  addedLines: number;
}

/** `fault` completes "the merge conflicts, and". */
type Judged = Resolved | { fault: string; output?: string | undefined };

type MessageFor = (summary: string) => Promise<string>;

async function sidesSection({ site, base, mergeBase, paths }: Conflict): Promise<string> {
  const { git } = site.clone;
  const side = async (name: string, tip: string): Promise<string> => {
    const subjects = new Set<string>();
    for (const path of paths) {
      for (const { message } of await git.log(`${mergeBase}..${tip}`, { path, limit: 10 }))
        subjects.add(subjectOf(message));
    }
    return section(
      `What ${name} did to them (commit ${tip})`,
      evidence(site, "commit subjects", [...subjects].join("\n"), 0.02),
      evidence(site, "diff", await git.patch(mergeBase, tip, paths), 0.2),
    );
  };
  return joinSections(
    section("The files in conflict", evidence(site, "paths", paths.join("\n"), 0.02)),
    await side("the pull request", site.head),
    await side("the base", base),
  );
}

async function novelLines({ site, base }: Conflict, resolution: Resolution): Promise<number> {
  let count = 0;
  for (const [path, content] of resolution) {
    const linesOf = (bytes: Uint8Array | undefined): string[] =>
      Buffer.from(bytes ?? [])
        .toString("latin1")
        .split("\n");
    const known = new Set([
      ...linesOf(await site.clone.git.readAt(site.head, path)),
      ...linesOf(await site.clone.git.readAt(base, path)),
    ]);
    count += linesOf(content).filter((line) => !known.has(line)).length;
  }
  return count;
}

async function judge(
  conflict: Conflict,
  resolution: Resolution,
  summary: string,
  messageFor: MessageFor,
): Promise<Judged> {
  const { site, base } = conflict;
  const paths = [...resolution.keys()];
  const marked = await withMarkers(conflict, resolution);
  if (marked.length > 0) return { fault: `conflict markers were left in ${marked.join(", ")}` };
  const forbidden = paths.filter((path) => ruleAgainst(path, site.context.settings));
  if (forbidden.length > 0) return { fault: `the resolution edits ${forbidden.join(", ")}, which no fix may change` };
  const made = await commitResolution(conflict, resolution, await messageFor(summary));
  if ("fault" in made) return made;
  const { commit } = made;
  const { refusals, expectations } = await guardResolution(conflict, paths, commit);
  if (refusals.length > 0) return { fault: `the guards refused the resolution: ${describeViolations(refusals)}` };
  const verdict = await noWorse(site, commit, [site.head, base], await site.checkCommands(paths));
  if (!verdict.holds)
    return { fault: `the resolution was not used, because ${verdict.reason}`, output: verdict.run?.excerpt };

  site.context.progress("Marvin is checking that the merge lost nothing");
  const own = joinSections(
    await sidesSection(conflict),
    section(
      "The resolution",
      evidence(site, "diff from the base's side to the result", await site.clone.git.patch(base, commit, paths), 0.2),
      evidence(site, "the fixer's account", summary, 0.03),
    ),
    expectationsSection(site, expectations),
  );
  const answer = await consult(site, {
    role: "Marvin",
    job: "check-merge",
    prompt: CHECKING,
    own,
    commit,
    result: objectionsSchema,
  });
  const { objections, notice } = opinionFrom(answer, expectations);
  if (objections.length > 0) return { fault: `Marvin objected to the resolution: ${objections.join(" ")}` };
  return { commit, verification: verdict.verification, notice, addedLines: await novelLines(conflict, resolution) };
}

/** A resolution that was paid for before a crash, if it still holds. */
async function resume(conflict: Conflict, messageFor: MessageFor): Promise<Resolved | undefined> {
  const saved = savedSchema.safeParse(await conflict.site.context.memo.get(SAVED)).data;
  if (saved?.base !== conflict.base) return undefined;
  const resolution: Resolution = new Map(
    saved.files.map(([path, content]) => [path, content === null ? undefined : Buffer.from(content, "base64")]),
  );
  const judged = await judge(conflict, resolution, saved.summary, messageFor);
  return "fault" in judged ? undefined : judged;
}

/** Bilby resolves the conflicts in his own clone; the guards, the repository's checks and Marvin judge the result. */
export async function resolveWithModel(conflict: Conflict, crew: Crew, messageFor: MessageFor): Promise<Judged> {
  const resumed = await resume(conflict, messageFor);
  if (resumed) return resumed;
  const { site, base } = conflict;
  const { context } = site;
  context.progress(`Bilby is resolving ${conflict.paths.join(", ")}`);
  const workshop = await site.workshop();
  await workshop.install();
  // The base may have moved on since the first clone was made, but its old tip is still in the history.
  await workshop.git.merge(base);
  const merged = await workshop.git.checkpoint();
  const watched = watchEdits(workshop);
  let conversation: Conversation<Answer> = await escalate(
    crew,
    {
      role: "Bilby",
      label: "Bilby (merge)",
      job: "resolve",
      tier: "routine",
      brief: { shared: await sharedBrief(site, RESOLVING), own: await sidesSection(conflict) },
      result: answerSchema,
      workspace: { clone: watched.clone, access: "write" },
    },
    { beforeRetry: () => workshop.git.rollBack(merged) },
  );
  for (let setbacks = 0; ; setbacks++) {
    const { resolved, summary, files } = conversation.result;
    if (!resolved) return { fault: `it takes a person's choice: ${summary}` };
    const extra = watched.meant(await workshop.git.diff(merged), files).filter((path) => !isLockFile(path));
    const resolution: Resolution = new Map();
    for (const path of [...conflict.paths, ...extra]) resolution.set(path, await workshop.files.read(path));
    const encoded = [...resolution].map(([path, content]) => [
      path,
      content ? Buffer.from(content).toString("base64") : null,
    ]);
    await context.memo.set(SAVED, { base, summary, files: encoded });

    const judged = await judge(conflict, resolution, summary, messageFor);
    if (!("fault" in judged) || setbacks === MOST_SETBACKS) return judged;
    conversation = await conversation.reply(
      joinSections(
        "Your resolution was not accepted. Your edits are still in your clone: mend them, or say that it cannot be resolved.",
        evidence(site, "reason", judged.fault, 0.05),
        judged.output && evidence(site, "output", judged.output, 0.08),
      ),
    );
  }
}
