/** `npm run eval`: measures repair and review with the operator's model. See docs/evaluation.md. */
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { Command, CommanderError } from "commander";
import { type Environment, savedEnvironment } from "../../src/cli/environment.ts";
import { stopSignal } from "../../src/cli/signals.ts";
import { InputError, messageOf } from "../../src/core/errors.ts";
import { readModels } from "../../src/crew/models.ts";
import { checkKeepFolder } from "../../src/rehearsal/own-repository.ts";
import { chooseCases, loadRepairCases, loadReviewCases, type ReviewCase } from "./cases.ts";
import { describeCases, describeRepairs, describeReviews, modelName } from "./describe.ts";
import { loadGolden } from "./golden.ts";
import { proveRepairs, runRepairs } from "./repair.ts";
import { runReviews } from "./review.ts";
import { isScored, oneLine, type Run } from "./run.ts";
import { scoreRepairs, scoreReviews } from "./score.ts";

interface Options {
  case?: string[];
  cases?: string;
  keep?: string;
  json?: boolean;
}

interface RepairOptions extends Options {
  check?: boolean;
  timeout: string;
}

interface ReviewOptions extends Options {
  golden?: string;
  clones?: string;
}

interface Summary {
  cases: { verdict: string }[];
  score?: object;
  lines: string[];
}

const BAD_VERDICTS = ["false-green", "damaged", "error"];

const bundled = (kind: string): string => fileURLToPath(new URL(`cases/${kind}`, import.meta.url));
/** npm runs a script in the package's folder, and the user means the one that they are in. */
const userPath = (path: string): string => resolve(process.env.INIT_CWD ?? ".", path);

/** Takes the model and sandbox settings from `.env`, and leaves the app's own credentials there. */
function environment(): Environment {
  const saved = Object.entries(savedEnvironment()).filter(([name]) => /^CI_DANCE_|_API_KEY$/.test(name));
  return { ...Object.fromEntries(saved), ...process.env };
}

async function repair(options: RepairOptions): Promise<void> {
  if (!/^[1-9]\d*$/.test(options.timeout)) throw new InputError("--timeout must be a whole number of minutes");
  const cases = chooseCases(await loadRepairCases(options.cases ?? bundled("repair")), options.case);
  await evaluate("repair", options, async (run) => {
    if (options.check) {
      const proofs = await proveRepairs(cases, run);
      return { cases: proofs, lines: describeCases(proofs) };
    }
    const results = await runRepairs(cases, run, options.timeout);
    return { cases: results, score: scoreRepairs(results), lines: describeRepairs(results, modelName(run.models)) };
  });
}

async function review(options: ReviewOptions): Promise<void> {
  const cases = chooseCases(await reviewCases(options), options.case);
  await evaluate("review", options, async (run) => {
    if (!run.models) throw new InputError("the review eval needs a model, to review and to judge: set CI_DANCE_MODEL");
    const results = await runReviews(cases, run, run.models);
    return { cases: results, score: scoreReviews(results), lines: describeReviews(results, modelName(run.models)) };
  });
}

function reviewCases({ cases, golden, clones }: ReviewOptions): Promise<ReviewCase[]> {
  if (golden === undefined && clones === undefined) return loadReviewCases(cases ?? bundled("review"));
  if (golden === undefined || clones === undefined) throw new InputError("--golden and --clones go together");
  if (cases !== undefined) throw new InputError("give either --cases or --golden");
  return loadGolden(golden, clones);
}

async function evaluate(kind: string, { keep, json }: Options, measure: (run: Run) => Promise<Summary>): Promise<void> {
  const env = environment();
  const models = readModels(env);
  if (keep !== undefined) await checkKeepFolder(keep);
  const folder = keep ?? (await mkdtemp(join(tmpdir(), "ci-dance-eval-")));
  const progress = (line: string): void => void process.stderr.write(`${oneLine(line)}\n`);
  try {
    const { cases, score, lines } = await measure({ folder, env, models, signal: stopSignal(), progress });
    const report = { format: 1, eval: kind, model: modelName(models), score, cases };
    process.stdout.write(`${json ? JSON.stringify(report, null, 2) : lines.join("\n")}\n`);
    if (!cases.some(isScored) || cases.some(({ verdict }) => BAD_VERDICTS.includes(verdict))) process.exitCode = 1;
  } finally {
    await rm(keep === undefined ? folder : join(folder, ".workspaces"), { recursive: true, force: true });
  }
}

function withCommonOptions(command: Command): Command {
  return command
    .option("--case <name...>", "run only these cases")
    .option("--cases <dir>", "a folder of your own case files (default: the bundled ones)", userPath)
    .option("--keep <dir>", "leave each case's repositories and report here", userPath)
    .option("--json", "print the results as JSON");
}

const program = new Command("npm run eval --").exitOverride().showSuggestionAfterError(false);
withCommonOptions(program.command("repair", { isDefault: true }))
  .description("dance on failing commits, and let hidden tests judge the result (the default)")
  .option("--check", "only prove that the cases are sound")
  .option("--timeout <minutes>", "the deadline of each dance", "30")
  .action(repair);
withCommonOptions(program.command("review"))
  .description("review changes, and let the model match the findings to golden comments")
  .option("--golden <file>", "golden comments, a JSON line for each pull request", userPath)
  .option("--clones <dir>", "holds a clone of each repository in --golden, as OWNER/NAME", userPath)
  .action(review);

try {
  await program.parseAsync();
} catch (error) {
  if (!(error instanceof CommanderError)) process.stderr.write(`eval: ${oneLine(messageOf(error))}\n`);
  process.exitCode = error instanceof CommanderError && error.exitCode === 0 ? 0 : 2;
}
