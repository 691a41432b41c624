import { relative } from "node:path/posix";
import picomatch from "picomatch";
import type { Command } from "../../dance/finding.ts";
import type { Settings } from "../../settings/schema.ts";
import type { Evidence } from "./evidence.ts";
import type { StepSetting, WorkflowJob } from "./workflow.ts";

const PLAIN_STEP: StepSetting = { folder: ".", env: {}, shell: undefined };
const MASKED = /\*\*\*|\[redacted/i;
const BUILDS = /\b(?:build|compile|generate|codegen|make|cmake|configure|tsc|protoc|pip3? install|go install)\b/;
const NEEDS_RUNNER = /\b(?:sudo|apt|apt-get|brew|choco|docker|rustup|curl|wget)\b/;
const RUNNER_FILES = ["GITHUB_OUTPUT", "GITHUB_ENV", "GITHUB_PATH", "GITHUB_STEP_SUMMARY"];

function quoted(text: string): string {
  return `'${text.replaceAll("'", `'\\''`)}'`;
}

function pathFrom(from: string, to: string): string {
  return quoted(`./${relative(`/${from}`, `/${to}`)}`);
}

/** The script with what Actions would have given it. The step itself comes last. */
function scriptFor(script: string, { folder, env, shell }: StepSetting): string[] {
  const variables = [
    ...Object.entries(env).map(([name, value]) => `${name}=${quoted(value)}`),
    ...RUNNER_FILES.filter((name) => script.includes(name)).map((name) => `${name}=/dev/null`),
    ...(script.includes("GITHUB_WORKSPACE") ? [`GITHUB_WORKSPACE="$(cd ${pathFrom(folder, ".")} && pwd)"`] : []),
  ];
  return [
    ...(shell === "bash" && script.includes("|") ? ["set -o pipefail"] : []),
    ...(variables.length > 0 ? [`export ${variables.join(" ")}`] : []),
    script.trim(),
  ];
}

function commandOf(lines: string[], folder: string): Command {
  return { run: lines.join("\n"), folder };
}

/**
 * Commands that may reproduce a check, quickest first: the failing step alone, then with the job's earlier build steps.
 * Without any, it says why.
 */
export function commandsFor(
  { check, diagnosis }: Evidence,
  job: WorkflowJob | undefined,
  settings: Settings,
): Command[] | string {
  const named = settings.ci.commands.find(
    ({ check: glob }) => glob === check.name || picomatch.isMatch(check.name, glob, { bash: true }),
  );
  if (named) return [{ run: named.run, folder: "." }];
  const { command: script, action, earlierCommands } = diagnosis;
  if (script === undefined) {
    const why = action ? `it runs the action ${action}` : "we do not know its command";
    return `${check.name} cannot run here, because ${why} (\`ci.commands\` in the settings can name one)`;
  }
  if (MASKED.test(script)) return `${check.name} cannot run here, because its command holds a secret`;
  const setting = job?.settingOf(script) ?? PLAIN_STEP;
  const isForBash = ({ shell = "bash" }: StepSetting): boolean => /^(?:ba)?sh\b/.test(shell);
  if (!isForBash(setting)) return `${check.name} cannot run here, because it is a ${setting.shell} script`;

  const step = scriptFor(script, setting);
  const builds = earlierCommands
    .filter((earlier) => BUILDS.test(earlier) && !NEEDS_RUNNER.test(earlier) && !MASKED.test(earlier))
    .flatMap((earlier) => {
      const own = job?.settingOf(earlier) ?? PLAIN_STEP;
      const move = own.folder === setting.folder ? [] : [`cd ${pathFrom(setting.folder, own.folder)}`];
      return isForBash(own) ? ["(", ...move, ...scriptFor(earlier, own), ")"] : [];
    });
  const alone = commandOf(step, setting.folder);
  return builds.length > 0 ? [alone, commandOf([...builds, ...step], setting.folder)] : [alone];
}
