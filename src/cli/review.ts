import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { basename, join, relative, resolve } from "node:path";
import { Command } from "commander";
import { InputError } from "../core/errors.ts";
import { stripInvisible } from "../core/hidden-text.ts";
import { createRedactor } from "../core/redact.ts";
import { parseSeverity, type Severity, severityName } from "../core/severity.ts";
import { plural, shortSha } from "../core/text.ts";
import type { Usage } from "../core/usage.ts";
import { createCrew } from "../crew/crew.ts";
import { createLocalMeter } from "../crew/meter.ts";
import { type Models, readModels } from "../crew/models.ts";
import type { AgentStep } from "../crew/types.ts";
import { type Checkout, openCheckout } from "../review/checkout.ts";
import { greeting } from "../review/greeting.ts";
import { writeReports } from "../review/report/files.ts";
import { parseFormat, REPORT_FORMATS } from "../review/report/render.ts";
import { findingsOf, isOpen, type Report } from "../review/report/schema.ts";
import { type Review, runReview } from "../review/run.ts";
import { resolveScope } from "../review/scope.ts";
import { rememberDismissals } from "../review/triage/remember.ts";
import { readSettings } from "../settings/read.ts";
import { DEFAULT_SETTINGS, type Settings } from "../settings/schema.ts";
import { readWorkspaceLimits } from "../workspace/limits.ts";
import type { Clone } from "../workspace/types.ts";
import { createWorkspaces } from "../workspace/workspaces.ts";
import { stopSignal } from "./signals.ts";

interface Options {
  base?: string;
  out: string;
  format: string;
  failOn?: string;
}

interface Job {
  checkout: Checkout;
  words: string[];
  base: string | undefined;
  models: Models | undefined;
  signal: AbortSignal;
}

const SETTINGS_FILES = [".github/ci-dance.yml", ".github/ci-dance.yaml"];

export function command(): Command {
  return new Command("review")
    .description("review the commits of the current checkout, and write a report")
    .argument("[scope...]", 'paths, a branch, or "last N commits" (default: the whole change)')
    .option("--base <ref>", "what to compare with (default: the default branch)")
    .option("--out <dir>", "where to write report.<format>", "grumpy-review")
    .option("--format <list>", `any of ${REPORT_FORMATS.join(",")}`, "json,md,html")
    .option("--fail-on <level>", "exit with 1 for a finding at or above: critical, high, medium, low or info")
    .action((words: string[], options: Options) => review(words, options, stopSignal()));
}

async function review(words: string[], options: Options, signal: AbortSignal): Promise<void> {
  const formats = options.format.split(",").map(parseFormat);
  const failOn = readLevel(options.failOn);
  const models = readModels(process.env);
  const checkout = await openCheckout(process.cwd(), process.env, signal);
  const job = { checkout, words, base: options.base && (await checkout.base(options.base)), models, signal };
  const out = `${relative(checkout.root, resolve(options.out))}/`;
  const uncommitted = (await checkout.uncommitted()).filter((path) => !path.startsWith(out));
  const caveat = `Uncommitted changes (${plural(uncommitted.length, "path")}) are not reviewed.`;
  const result = await inClone(job, (clone) => reviewClone(clone, job)).catch((error: unknown) => {
    const empty = error instanceof InputError && error.message.startsWith("Nothing to review");
    throw empty && uncommitted.length > 0 ? new InputError(`${error.message}. ${caveat}`) : error;
  });
  const report = await rememberDismissals(options.out, result.report);
  const files = await writeReports(options.out, report, formats);
  const lines = [...describe(report, result), ...(uncommitted.length > 0 ? [caveat] : []), "", ...files];
  process.stdout.write(`${lines.map(oneLine).join("\n")}\n`);
  const reached = findingsOf(report).some((one) => failOn !== undefined && one.severity >= failOn && isOpen(one));
  if (reached || result.incomplete) process.exitCode = 1;
}

function readLevel(name: string | undefined): Severity | undefined {
  const level = parseSeverity(name);
  if (name === undefined || level) return level;
  throw new InputError(`Unknown --fail-on level "${name}": use critical, high, medium, low or info`);
}

/** Agents and audits work in a temporary clone, never in the user's checkout. */
async function inClone<T>({ checkout, signal }: Job, work: (clone: Clone) => Promise<T>): Promise<T> {
  const dataDir = await mkdtemp(join(tmpdir(), "ci-dance-review-"));
  const workspaces = createWorkspaces({ dataDir, hostEnv: process.env, ...readWorkspaceLimits(process.env) });
  try {
    const remote = { key: checkout.root, url: checkout.root };
    const refs = ["HEAD", "refs/heads/*", "refs/remotes/*", "refs/tags/*"];
    return await work(await workspaces.open({ remote, refs, commit: checkout.head, cacheScope: "review", signal }));
  } finally {
    await workspaces.close();
    await rm(dataDir, { recursive: true, force: true });
  }
}

async function reviewClone(clone: Clone, { checkout, words, base, models, signal }: Job): Promise<Review> {
  const { head, folder } = checkout;
  const scope = await resolveScope(clone, words, { head, folder, base: async () => base ?? checkout.base() });
  const settings = await settingsAt(clone, scope.base);
  const redact = createRedactor(models?.secrets);
  // The greeting waits for the first progress, so that bad input gets its one line and no more.
  let opening = settings.persona ? `${greeting(scope.head)}\n` : "";
  const progress = (text: string): void => {
    process.stderr.write(`${opening}${oneLine(redact(text))}\n`);
    opening = "";
  };
  const onStep = ({ agent, action }: AgentStep): void => {
    if (action !== "answered") progress(`  ${agent}: ${action}`);
  };
  const meter = createLocalMeter({ tokens: settings.budget.review_tokens, cost: settings.budget.review_cost });
  const commits = await clone.git.log(`${scope.base}..${scope.head}`, { limit: 50 });
  const result = await runReview({
    ...{ clone, settings, redact, progress, signal },
    base: scope.base,
    head: scope.head,
    paths: scope.paths,
    description: commits
      .map(({ sha, message }) => `Commit ${shortSha(sha)}: ${message}`)
      .reverse()
      .join("\n\n"),
    authorTrusted: true,
    crew: models && createCrew({ models, redact, signal, meter, onStep }),
    about: { project: basename(checkout.root) || "/", branch: scope.branch ?? checkout.branch, scope: scope.label },
  });
  const candies = Object.entries(result.tally).filter(([, score]) => score.candies > 0);
  if (candies.length > 0) progress(`Candies: ${candies.map(([role, score]) => `${role} ${score.candies}`).join(", ")}`);
  if (models) progress(`${models.tiers.deep.name}: ${describeUsage(meter.spent())}`);
  return result;
}

async function settingsAt(clone: Clone, commit: string): Promise<Settings> {
  for (const name of SETTINGS_FILES) {
    const content = await clone.git.readAt(commit, name);
    const result = content && readSettings([{ name, content }]);
    if (result?.ok) return result.settings;
    if (result) throw new InputError(`${name}${result.line ? `:${result.line}` : ""} on the base: ${result.message}`);
  }
  return DEFAULT_SETTINGS;
}

function describe(report: Report, { notes, incomplete }: Review): string[] {
  const { overall_assessment, verdict_text } = report.executive_summary;
  const all = findingsOf(report).toSorted((a, b) => b.severity - a.severity);
  const dismissed = all.filter(({ triage }) => triage).length;
  const old = all.filter(({ pre_existing, triage }) => pre_existing && !triage).length;
  const unlisted = [old > 0 && `${old} pre-existing`, dismissed > 0 && `${dismissed} dismissed earlier`].filter(
    Boolean,
  );
  return [
    `${overall_assessment.replace(/\.$/, "")}. ${verdict_text}`,
    ...all
      .filter(isOpen)
      .map(({ id, severity, location, title }) => `  ${id} ${severityName(severity)} ${location} ${title}`),
    ...(unlisted.length > 0 ? [`Also in the report: ${unlisted.join(", ")}.`] : []),
    ...(incomplete ? [`Incomplete: ${incomplete}`] : []),
    ...notes,
  ];
}

function describeUsage({ inputTokens, cachedTokens, outputTokens, cost }: Usage): string {
  const [cached, output] = [cachedTokens, outputTokens].map((count) => count.toLocaleString("en-US"));
  const price = cost === undefined ? "" : `, cost ${cost.toFixed(4)}`;
  return `${plural(inputTokens, "input token")} (${cached} cached), ${output} output${price}`;
}

/** Text from a repository or a model must not steer the terminal. */
function oneLine(text: string): string {
  return stripInvisible(text).replace(/[\r\n]+/g, " ");
}
