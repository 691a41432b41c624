import { execa } from "execa";
import type { StandInPull } from "../../src/rehearsal/stand-in/types.ts";
import { CHECK, FIXER, formatResult, projectFiles, UNTIDY_PATH, untidyChange } from "./project.ts";
import { atMost, median, type Row, spread } from "./row.ts";
import { refOf, tokenFor, until } from "./stage.ts";

const FILES = 4000;
const TURNS = 5;

const SCRIPT = `
git clone --quiet --depth 1 --branch "$BRANCH" "$URL" .
if ${CHECK}; then exit 1; fi
${FIXER}
${CHECK}
git -c user.name=script -c user.email=script@localhost commit --quiet --all --message Format
git push --quiet origin HEAD`;

/** Seconds from `start` until GitHub has the fix. */
async function untilPushed(pull: StandInPull, start: () => Promise<unknown>): Promise<number> {
  const [before, startedAt] = [pull.head, performance.now()];
  const pushed = until("the fix", () => pull.head !== before, 5).then(() => performance.now());
  const [endedAt] = await Promise.all([pushed, start()]);
  if ((await pull.read(UNTIDY_PATH))?.includes(" \n")) throw new Error("What was pushed does not mend the check");
  return (endedAt - startedAt) / 1000;
}

export const fix: Row = {
  title: "failed check to fix pushed, on a 4,000-file repository, warm cache",
  async measure(stage) {
    const { github, serve, rest, danceOf } = await stage.set();
    await serve("all");
    let held = Promise.resolve();
    const run = async ({ read }) => (await Promise.all([formatResult(read), held]))[0];
    const workflows = [{ name: "CI", jobs: [{ name: "format", run }] }];
    const repository = await github.createRepository({ files: projectFiles(FILES), workflows });
    const credentials = Buffer.from(`x-access-token:${await tokenFor(github, repository)}`).toString("base64");

    async function byScript(seed: number): Promise<number> {
      const pull = await repository.openPull({ files: untidyChange(seed) });
      await rest();
      const cwd = stage.newFolder();
      const env = {
        PATH: process.env.PATH,
        HOME: stage.newFolder(),
        URL: `${github.url}/${repository.owner}/${repository.name}.git`,
        BRANCH: pull.branch,
        GIT_CONFIG_PARAMETERS: `'http.extraHeader=Authorization: Basic ${credentials}'`,
        npm_config_update_notifier: "false",
      };
      return untilPushed(pull, () => execa("bash", ["-e", "-c", SCRIPT], { cwd, env, extendEnv: false }));
    }

    async function byDance(seed: number): Promise<number> {
      let fail = (): void => {};
      held = new Promise((resolve) => {
        fail = resolve;
      });
      const pull = await repository.openPull({ files: untidyChange(seed) });
      const dance = () => danceOf(refOf(repository, pull));
      pull.label("ci-dance");
      await until("the dance to wait for CI", async () => (await dance())?.tasks.length === 0);
      await rest();
      const seconds = await untilPushed(pull, async () => fail());
      await until("the push to be noted", async () => (await dance())?.commits.length);
      if ((await dance())?.commits[0].verification.level !== "verified") throw new Error("The fix was not verified");
      pull.unlabel("ci-dance");
      await rest();
      return seconds;
    }

    const [ours, theirs]: number[][] = [[], []];
    for (let turn = 0; turn <= TURNS; turn++) {
      theirs.push(await byScript(2 * turn));
      ours.push(await byDance(2 * turn + 1));
    }
    // The first turn warms the cache.
    for (const times of [ours, theirs]) times.shift();
    return {
      figures: [`ci-dance: ${spread(ours, "s")}`, `the shell script: ${spread(theirs, "s")}`],
      reaches: [atMost(2, median(ours) / median(theirs), "times the baseline")],
    };
  },
};
