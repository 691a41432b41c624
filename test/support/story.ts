import { onTestFailed, onTestFinished, vi } from "vitest";
import { serveEnvironment } from "../../bench/support/environment.ts";
import { readConfig } from "../../src/cli/config.ts";
import { startService } from "../../src/cli/service.ts";
import { buildReport } from "../../src/dance/report.ts";
import { startStandIn } from "../../src/rehearsal/stand-in/stand-in.ts";
import { strictObserver } from "./github-schemas.ts";
import { scratchFolder } from "./repository.ts";
import { type Provider, type Script, startScriptedModel } from "./scripted-model.ts";

/** The operator's settings in every story: no waiting that the story is not about. */
const QUICK = {
  ci: { settle_seconds: 0.2 },
  reviewers: { request_copilot: false, min_wait_minutes: 0 },
};

/** Waits until `check` stops throwing. */
export function eventually(check) {
  return vi.waitFor(check, { timeout: 100_000, interval: 25 });
}

/** The variables that point the app at a stand-in. */
export function appEnvironment(github, folder, settings = {}) {
  const merged = { ...QUICK, ...settings };
  for (const group of Object.keys(QUICK)) merged[group] = { ...QUICK[group], ...settings[group] };
  return { ...serveEnvironment(github, folder, undefined, merged), CI_DANCE_RETRY_SECONDS: "0.05" };
}

interface StoryOptions {
  /** The operator's settings, over QUICK. */
  settings?: object;
  env?: Record<string, string>;
  /** Configures a scripted model. */
  model?: Script;
  provider?: Provider;
}

/** The whole app, with its own Redis, against a stand-in that is held to GitHub's schemas. It ends with the test. */
export async function startStory({ settings, env, model: script, provider }: StoryOptions = {}) {
  const folder = scratchFolder();
  let skipped = 0;
  const clock = () => Date.now() + skipped;
  const github = await startStandIn({ clock, observer: strictObserver() });
  onTestFinished(() => github.close());
  const model = script && (await startScriptedModel(script, provider));
  const config = readConfig({ ...appEnvironment(github, folder, settings), ...model?.env, ...env });
  const logs: string[] = [];
  const start = async () => {
    const service = await startService(config, { role: "all", clock, logTo: { write: (line) => logs.push(line) } });
    github.webhookUrl = `${service.url}${config.webhookPath}`;
    return service;
  };
  onTestFailed(() => console.error(logs.join("")));

  const refOf = (repository, pull) => ({
    installationId: repository.installationId,
    repositoryId: repository.id,
    owner: repository.owner,
    repo: repository.name,
    number: pull.number,
  });
  const story = {
    github,
    model,
    config,
    logs,
    app: await start(),
    /** The latest dance of a pull request, as it is stored. */
    async dance(repository, pull) {
      const { danceId } = await story.app.store.pulls.read(refOf(repository, pull));
      return (await story.app.store.dances.read(danceId))?.dance;
    },
    /** Waits until the dance says that it is doing this. */
    doing: (repository, pull, text) =>
      eventually(async () => {
        const doing = (await story.dance(repository, pull))?.status.doing;
        if (!doing?.includes(text)) throw new Error(`The dance is at "${doing}", not at "${text}"`);
      }),
    /** Waits until the end of the dance is published, and gives its report. */
    ended: (repository, pull) =>
      eventually(async () => {
        const dance = await story.dance(repository, pull);
        const { dancing } = await story.app.store.pulls.read(refOf(repository, pull));
        if (!dance?.outcome || dancing) throw new Error(`The dance has not ended: ${JSON.stringify(dance?.status)}`);
        return buildReport(dance, dance.outcome, await story.app.store.spending.usage(dance.id));
      }),
    /** Waits until no webhook is under way and no job is waiting or running. Jobs that are parked do not count. */
    async quiet() {
      await github.idle();
      await eventually(async () => {
        const busy = Object.values(story.app.queues.byName).map((queue) =>
          queue.getJobCountByTypes("waiting", "prioritized", "active"),
        );
        if ((await Promise.all(busy)).some(Boolean)) throw new Error("Jobs are still running");
      });
      await github.idle();
    },
    /** Moves the clock on, and makes delayed jobs due. */
    async skip(minutes) {
      await story.quiet();
      skipped += minutes * 60_000;
      for (const queue of Object.values(story.app.queues.byName)) await queue.promoteJobs();
    },
    /** Moves the clock on, and leaves the jobs alone. */
    advanceClock(minutes) {
      skipped += minutes * 60_000;
    },
    async restart() {
      await story.app.stop();
      story.app = await start();
    },
    /** Conversation comments by the app. */
    ourComments: (pull) => pull.comments().filter(({ author }) => author === github.app.login),
    ourCheckRuns: (pull) => pull.checkRuns().filter(({ app }) => app === github.app.slug),
    ourCommits: async (pull) => (await pull.commits()).filter(({ author }) => author.name === github.app.login),
  };
  onTestFinished(() => story.app.stop());
  return story;
}

const CHECK_SCRIPT = `grep -Hn ' $' src/*.txt | sed 's/: *[^:]*$/: error: trailing blank/' | grep . && exit 1 || exit 0`;

/** Works out what the script prints, which spares a checkout for each push. The sandbox runs the script itself. */
export const FORMAT_JOB = {
  name: "format",
  async run({ read }) {
    const lines = (await read("src/notes.txt")).split("\n");
    const log = lines.flatMap((line, at) =>
      line.endsWith(" ") ? `src/notes.txt:${at + 1}: error: trailing blank` : [],
    );
    return { conclusion: log.length > 0 ? "failure" : "success", command: "bash check-format.sh", log: log.join("\n") };
  },
};

/** The same check, really run, for a story about files other than src/notes.txt. */
export const REAL_FORMAT_JOB = { name: "format", run: "bash check-format.sh" };

/** A repository whose CI refuses trailing blanks, and whose own `format` script removes them. */
export function tidyRepository(github, options = {}) {
  const manifest = { name: "notes", private: true, scripts: { format: "sed -i 's/ *$//' src/*.txt" } };
  return github.createRepository({
    workflows: [{ name: "CI", on: ["pull_request"], jobs: [FORMAT_JOB] }],
    ...options,
    files: {
      "package.json": `${JSON.stringify(manifest, null, 2)}\n`,
      "check-format.sh": `${CHECK_SCRIPT}\n`,
      "src/notes.txt": "first\n",
      ...options.files,
    },
  });
}

/** Changes for a pull request to a `tidyRepository`. */
export const UNTIDY = { "src/notes.txt": "first\nsecond  \n" };
export const TIDY = { "src/notes.txt": "first\nsecond\n" };

/** A promise that the test resolves, to hold a job or a model call at a chosen point. */
export function gate() {
  let open = () => {};
  const opened = new Promise<void>((resolve) => {
    open = resolve;
  });
  onTestFinished(() => open());
  return { open, opened };
}
