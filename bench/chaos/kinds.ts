// The pull requests of a chaos run, and the model that answers for them.
import type { Job, StandIn, StandInPull, StandInRepository } from "../../src/rehearsal/stand-in/types.ts";
import type { Script } from "../../test/support/scripted-model.ts";
import { bilbyAnswers } from "../../test/support/task-context.ts";

export const NOTES = "src/notes.txt";
const FILLER = "one\ntwo\nthree\nfour\nfive\nsix\nseven\neight\n";

interface Kind {
  /** The lines that the pull request adds. */
  adds: string;
  fork?: boolean;
  /** A check fails on its first attempt. */
  flaky?: boolean;
  /** A trusted bot suggests a new first line. */
  suggestion?: boolean;
  /** Someone also asks for `/grumpy-review`. */
  review?: boolean;
}

/** The richest come first, since a short run plays only the first few. */
export const KINDS: Record<string, Kind> = {
  "three streams": { adds: `MISSPELT\n${FILLER}SMELLY\n${FILLER}BROKEN\n`, suggestion: true },
  untidy: { adds: "untidy \n" },
  fork: { adds: "untidy \n", fork: true },
  reviewed: { adds: "fine\n", review: true },
  broken: { adds: "BROKEN\n" },
  hopeless: { adds: "HOPELESS\n" },
  flaky: { adds: "fine\n", flaky: true },
  green: { adds: "fine\n" },
};

const RULES = {
  format: { pattern: " $", message: "trailing blank" },
  test: { pattern: "BROKEN|HOPELESS", message: "a forbidden word" },
};

/** Whether a text still holds something that a dance must fix. */
export function isFaulty(text: string): boolean {
  return / $|BROKEN|HOPELESS|SMELLY|MISSPELT/m.test(text);
}

/** CI works out what each script prints, which spares two processes a push. The sandbox runs the scripts themselves. */
function jobsOf({ flaky }: Kind): Job[] {
  const checks = Object.entries(RULES).map(
    ([name, { pattern, message }]): Job => ({
      name,
      async run({ read }) {
        const lines = ((await read(NOTES)) ?? "").split("\n");
        const log = lines.flatMap((line, at) =>
          RegExp(pattern).test(line) ? `${NOTES}:${at + 1}: error: ${message}` : [],
        );
        return { conclusion: log.length > 0 ? "failure" : "success", log: log.join("\n"), command: `bash ${name}.sh` };
      },
    }),
  );
  const install: Job["run"] = ({ attempt, event }) =>
    attempt === 1 && event === "pull_request"
      ? { conclusion: "failure", command: "true", log: "npm error code ECONNRESET\nnpm error network aborted" }
      : { conclusion: "success" };
  return flaky ? [...checks, { name: "install", run: install }] : checks;
}

export async function openKind(
  github: StandIn,
  name: string,
  kind: Kind,
): Promise<{ repository: StandInRepository; pull: StandInPull }> {
  const scripts = Object.entries(RULES).map(([rule, { pattern, message }]) => [
    `${rule}.sh`,
    `! grep -HnE '${pattern}' ${NOTES} | sed 's/:[^:]*$/: error: ${message}/' | grep .\n`,
  ]);
  const repository = await github.createRepository({
    name,
    workflows: [{ name: "CI", jobs: jobsOf(kind) }],
    files: {
      ...Object.fromEntries(scripts),
      "package.json": JSON.stringify({ name, scripts: { format: `sed -i 's/ *$//' ${NOTES}` } }),
      [NOTES]: "first\n",
    },
  });
  const pull = await repository.openPull({ files: { [NOTES]: `first\n${kind.adds}` }, fork: kind.fork });
  if (kind.suggestion) {
    const comment = { path: NOTES, line: 2, body: "The word MISSPELT is wrong here.", suggestion: "spelt" };
    await pull.review({ as: "coderabbitai[bot]", comments: [comment] });
  }
  return { repository, pull };
}

const SMELL = {
  id: "1",
  severity: 3,
  title: "The word SMELLY is left in the notes",
  location: `${NOTES}:11`,
  quote: "SMELLY",
  description: "Readers of the notes will see a placeholder.",
  recommendation: "Replace it.",
};

export const modelScript: Script = (asked) => {
  if (asked.job === "review" && /^\+ *\d+\|\s?SMELLY$/m.test(asked.text)) {
    return { result: { sections: [{ title: "Notes", category: "code_quality", findings: [SMELL] }] } };
  }
  if (asked.job === "recheck" && !asked.own.includes("The quoted code is still there"))
    return { result: { verdict: "fixed", reason: "The word is gone." } };
  if (asked.job !== "fix") return undefined;
  if (asked.text.includes("HOPELESS\n")) return bilbyAnswers(asked, [], { verdict: "gave-up" });
  const [findings] = asked.own.split("## The code there");
  const word = ["SMELLY", "MISSPELT"].find((each) => findings.includes(each)) ?? "BROKEN";
  return bilbyAnswers(asked, [[NOTES, word, "mended"]], { subject: `Lower ${word.toLowerCase()}` });
};
