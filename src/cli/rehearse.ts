import { randomBytes } from "node:crypto";
import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Command } from "commander";
import { InputError } from "../core/errors.ts";
import { LABEL } from "../dance/facts.ts";
import { buildReport } from "../dance/report.ts";
import { isSuccessful } from "../dance/state.ts";
import { checkKeepFolder, keepClone, ownRepository, type RepositoryChoice } from "../rehearsal/own-repository.ts";
import { sample } from "../rehearsal/sample.ts";
import type { Scene, Stage } from "../rehearsal/scene.ts";
import { startStandIn } from "../rehearsal/stand-in/stand-in.ts";
import type { StandIn } from "../rehearsal/stand-in/types.ts";
import { forTerminal, progressLine } from "../rehearsal/terminal.ts";
import type { StoredDance } from "../store/dances.ts";
import { readConfig } from "./config.ts";
import type { Environment } from "./environment.ts";
import { type Service, startService } from "./service.ts";
import { stopSignal, untilAborted } from "./signals.ts";

interface Options extends RepositoryChoice {
  keep?: string;
  json?: boolean;
  dashboard?: boolean;
  timeout: string;
}

type Say = (lane: string, text: string) => void;

const WATCH_MS = 100;

export function command(): Command {
  return new Command("rehearse")
    .description("run a whole dance on this machine, against a local stand-in for GitHub")
    .option("--repo <dir>", "a git repository, which is only read (default: a bundled sample)")
    .option("--base <ref>", "the base of the pull request (default: main or master)")
    .option("--head <ref>", "the head of the pull request (default: HEAD)")
    .option("--ci <command>", "the command that stands for CI; it runs on this machine, outside the sandbox")
    .option("--keep <dir>", "leave a clone here, with the final head checked out")
    .option("--timeout <minutes>", "the deadline of the dance", "300")
    .option("--dashboard", "serve the dashboard, and keep it open until Ctrl-C")
    .option("--json", "print the final report as JSON")
    .action(rehearse);
}

async function rehearse(options: Options): Promise<void> {
  if (!/^\d+(\.\d+)?$/.test(options.timeout) || Number(options.timeout) === 0) {
    throw new InputError("--timeout must be a number of minutes above zero");
  }
  const { repo, base, head, ci } = options;
  const scene = [repo, base, head, ci].every((given) => given === undefined) ? sample : await ownRepository(options);
  if (options.keep !== undefined) await checkKeepFolder(options.keep);

  const stopped = stopSignal();
  const startedAt = Date.now();
  const say: Say = (lane, text) =>
    process.stderr.write(progressLine(Date.now() - startedAt, lane, text, process.stderr));
  const folder = await mkdtemp(join(tmpdir(), "ci-dance-rehearsal-"));
  let standIn: StandIn | undefined;
  let service: Service | undefined;
  try {
    standIn = await startStandIn({ ciEnv: ciEnvironment(process.env) });
    const config = readConfig(await appEnvironment(standIn, scene, folder, options));
    service = await startService(config, { role: "all", logTo: { write: (line) => say("app", logText(line)) } });
    standIn.webhookUrl = `${service.url}${config.webhookPath}`;
    say(
      "set-up",
      config.models ? `Model: ${config.models.tiers.routine.name}` : "No model is configured, so none will run",
    );
    if (config.dashboardToken) say("set-up", `Dashboard: ${service.url}/dashboard?token=${config.dashboardToken}`);

    const stage = await scene.open(standIn);
    say("set-up", "Opened the pull request. CI is running on it and on its base");
    await Promise.race([standIn.idle(), untilAborted(stopped)]);
    stopped.throwIfAborted();
    for (const { name, conclusion } of stage.repository.checkRuns(stage.pull.head))
      say("set-up", `Check ${name}: ${conclusion}`);
    stage.pull.label(LABEL);
    say("set-up", `Added the label ${LABEL}`);

    await conclude(await watch(stage, service, say, stopped), stage, service, options);
    if (options.dashboard) {
      say("set-up", "The dashboard stays open until Ctrl-C");
      await untilAborted(stopped);
    }
  } finally {
    await service?.stop();
    await standIn?.close();
    await rm(folder, { recursive: true, force: true, maxRetries: 3 });
  }
}

/** Shows the timeline as it grows, until the end of the dance is published. */
async function watch(
  { repository, pull }: Stage,
  { store }: Service,
  say: Say,
  signal: AbortSignal,
): Promise<StoredDance> {
  let shown = 0;
  while (true) {
    const labelled = pull.labels().includes(LABEL);
    const { danceId, dancing } = await store.pulls.read({ repositoryId: repository.id, number: pull.number });
    if (!danceId && !labelled)
      throw new InputError(forTerminal(pull.comments().at(-1)?.body ?? "").split("\n")[0] ?? "");
    const entries = danceId ? await store.runs.timeline(danceId, shown) : [];
    shown += entries.length;
    for (const { lane, text, step } of entries) say(lane, step ? `${step.agent}: ${text}` : text);
    const finished = dancing ? undefined : await store.dances.read(danceId);
    if (finished) return finished;
    await sleep(WATCH_MS);
    signal.throwIfAborted();
  }
}

async function conclude(
  { dance, published }: StoredDance,
  stage: Stage,
  { store }: Service,
  options: Options,
): Promise<void> {
  if (!dance.outcome) throw new Error("the dance was retired without an outcome");
  if (options.keep !== undefined) await keepClone(stage, options.keep);
  const report = buildReport(dance, dance.outcome, await store.spending.usage(dance.id));
  const comment = stage.pull.comments().find(({ id }) => id === published.comment?.id);
  process.stdout.write(
    options.json ? `${JSON.stringify(report, null, 2)}\n` : `\n${forTerminal(comment?.body ?? "")}\n`,
  );
  process.exitCode = isSuccessful(report.outcome) ? 0 : 1;
}

/** The app is set up as an operator would set it up for an Enterprise Server, with short waits. */
async function appEnvironment(standIn: StandIn, scene: Scene, folder: string, options: Options): Promise<Environment> {
  const settings = {
    timeout_minutes: Number(options.timeout),
    ci: { settle_seconds: 1, no_checks_minutes: 0.5 },
    reviewers: { request_copilot: scene.hasReviewer, min_wait_minutes: 0, max_wait_minutes: 0.25 },
  };
  await writeFile(join(folder, "settings.yml"), JSON.stringify(settings));
  return {
    ...withoutNpmRun(process.env),
    APP_ID: String(standIn.app.id),
    PRIVATE_KEY: standIn.app.privateKey,
    WEBHOOK_SECRET: standIn.app.webhookSecret,
    GHE_HOST: new URL(standIn.url).host,
    GHE_PROTOCOL: "http",
    HOST: "127.0.0.1",
    PORT: "0",
    REDIS_URL: undefined,
    LOG_LEVEL: process.env.LOG_LEVEL ?? "warn",
    CI_DANCE_DATA_DIR: join(folder, "data"),
    CI_DANCE_SETTINGS: join(folder, "settings.yml"),
    CI_DANCE_THROTTLE: "off",
    CI_DANCE_RETRY_SECONDS: "0.25",
    CI_DANCE_PUBLIC_URL: undefined,
    CI_DANCE_DASHBOARD_TOKEN: options.dashboard ? randomBytes(16).toString("hex") : undefined,
  };
}

/** CI runs code that a model may have written, so it gets no variable that looks like a credential. */
function ciEnvironment(env: Environment): Environment {
  const isPrivate = ([name]: [string, unknown]): boolean =>
    /^CI_DANCE_|^REDIS_URL$|KEY|TOKEN|SECRET|PASSWORD|CREDENTIAL/i.test(name);
  return Object.fromEntries(Object.entries(withoutNpmRun(env)).filter((variable) => !isPrivate(variable)));
}

/** `npm run` puts this package's tools and settings in the environment, where another project must not find them. */
function withoutNpmRun(env: Environment): Environment {
  const kept = Object.entries(env).filter(
    ([name]) => !/^npm_(?!config_(registry|cafile|proxy|https_proxy|noproxy)$)/.test(name),
  );
  const path = env.PATH?.split(delimiter).filter((entry) => !/node_modules[\\/]\.bin$|node-gyp-bin$/.test(entry));
  return { ...Object.fromEntries(kept), PATH: path?.join(delimiter) };
}

function logText(line: string): string {
  const { msg, cause } = JSON.parse(line) as { msg: string; cause?: string };
  return cause ? `${msg}: ${cause}` : msg;
}
