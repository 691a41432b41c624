import { isAbsolute, normalize } from "node:path/posix";
import { parse } from "yaml";
import { z } from "zod";
import { decodeText } from "../../core/decode.ts";

const WORKFLOW_BYTES = 500_000;
const EXPRESSION = /\$\{\{[^{}]{0,300}\}\}/;

const text = z.string().optional().catch(undefined);
const values = z.record(z.string(), z.unknown()).catch({});
const defaults = z
  .object({ run: z.object({ shell: text, "working-directory": text }) })
  .optional()
  .catch(undefined);
const stepSchema = z.object({ run: text, uses: text, shell: text, "working-directory": text, env: values });
const jobSchema = z.object({
  name: text,
  needs: z.unknown().optional(),
  env: values,
  defaults,
  strategy: z.object({ matrix: values }).optional().catch(undefined),
  steps: z.array(stepSchema).catch([]),
});
const workflowSchema = z.object({ env: values, defaults, jobs: z.record(z.string(), jobSchema) });
type Job = z.infer<typeof jobSchema>;

export interface StepSetting {
  folder: string;
  /** Plain values only: nothing that comes from a secret or from the runner. */
  env: Record<string, string>;
  shell: string | undefined;
}

export interface WorkflowJob {
  /** It only sums up the jobs that it needs, and never sees the code. */
  isGate: boolean;
  /** Where and how the job runs a script from its log. */
  settingOf(script: string): StepSetting | undefined;
}

function squeezed(script: string): string {
  return script.replace(/\s+/g, " ").trim();
}

/** The log shows a script with its expressions filled in. */
function fits(template: string | undefined, filled: string): boolean {
  if (template === undefined) return false;
  const [opening = "", ...pieces] = squeezed(template).split(EXPRESSION);
  const whole = squeezed(filled);
  if (pieces.length === 0) return whole === opening;
  let at = whole.startsWith(opening) ? opening.length : -1;
  for (const piece of pieces) at = at < 0 || !whole.includes(piece, at) ? -1 : whole.indexOf(piece, at) + piece.length;
  return at >= 0 && whole.endsWith(pieces.at(-1) ?? "");
}

/** A matrix job's name lists its values, which is all that tells us which one failed. */
function fillMatrix(value: string, job: Job, checkName: string): string | undefined {
  const { include, ...axes } = job.strategy?.matrix ?? {};
  const words = new Set(checkName.split(/[(),\s]+/));
  const filled = value.replace(/\$\{\{ ?matrix\.([\w-]{1,100}) ?\}\}/g, (expression, axis: string) => {
    const included = Array.isArray(include) ? include.map((entry) => Object(entry)[axis]) : [];
    const named = new Set(
      [axes[axis], ...included]
        .flat()
        .map(String)
        .filter((option) => words.has(option)),
    );
    return named.size === 1 ? [...named].join() : expression;
  });
  return filled.includes("${{") ? undefined : filled;
}

function readWorkflow(bytes: Uint8Array): z.infer<typeof workflowSchema> | undefined {
  if (bytes.length > WORKFLOW_BYTES) return undefined;
  try {
    return workflowSchema.safeParse(parse(decodeText(bytes), { logLevel: "error" })).data;
  } catch {
    return undefined;
  }
}

/** The job behind a check: the one that runs the failing script, and of several, the one with the check's name. */
export function findJob(bytes: Uint8Array, checkName: string, script: string | undefined): WorkflowJob | undefined {
  const workflow = readWorkflow(bytes);
  if (!workflow) return undefined;
  const isNamed = ([id, { name = id }]: [string, Job]): boolean =>
    fits(name, checkName) || checkName.startsWith(`${name} (`);
  const jobs = Object.entries(workflow.jobs);
  const running = jobs.filter(([, { steps }]) => script !== undefined && steps.some(({ run }) => fits(run, script)));
  const job = (running.find(isNamed) ?? running[0] ?? jobs.find(isNamed))?.[1];
  if (!job) return undefined;

  const settingOf = (wanted: string): StepSetting | undefined => {
    const step =
      job.steps.find(({ run }) => run !== undefined && squeezed(run) === squeezed(wanted)) ??
      job.steps.find(({ run }) => fits(run, wanted));
    if (!step) return undefined;
    const { shell, "working-directory": directory = "." } = { ...workflow.defaults?.run, ...job.defaults?.run };
    const relative = (step["working-directory"] ?? directory).replace(/^\$\{\{ ?github\.workspace ?\}\}/, ".");
    const folder = normalize(fillMatrix(relative, job, checkName) ?? ".").replace(/(?<=.)\/$/, "");
    const env = Object.entries({ ...workflow.env, ...job.env, ...step.env }).flatMap(([name, value]) => {
      const plain = typeof value === "object" ? undefined : fillMatrix(String(value), job, checkName);
      return plain !== undefined && /^[A-Za-z_]\w*$/.test(name) ? [[name, plain]] : [];
    });
    const isOutside = isAbsolute(folder) || folder.split("/")[0] === "..";
    return { folder: isOutside ? "." : folder, env: Object.fromEntries(env), shell: step.shell ?? shell };
  };
  const seesCode = job.steps.some(({ uses = "" }) => /checkout|download-artifact|^\./.test(uses));
  const readsResults = job.steps.some(({ run = "", uses }) => uses !== undefined || /\bexit\b|needs\b/.test(run));
  return { isGate: job.needs !== undefined && !seesCode && readsResults, settingOf };
}
