import { readdir, readFile } from "node:fs/promises";
import { join, relative } from "node:path";
import { fileURLToPath } from "node:url";
import type { Scene } from "./scene.ts";
import type { CopilotHook, ReviewComment } from "./stand-in/types.ts";

const SIMULATED = "(Simulated reviewer: this text ships with the sample.)";
const REVIEWED_FILE = "src/discount.js";

/** What the simulated reviewer says about a line, for as long as that line is there. */
const REMARKS = [
  {
    about: "quantity > tier.from",
    says: "Exactly 10 items get no discount, though the README promises one from 10 on. The comparison should include the boundary.",
    suggests: (line: string): string => line.replace("quantity > tier.from", "quantity >= tier.from"),
  },
  {
    about: "debugger;",
    says: "This `debugger` statement pauses every checkout that runs under an inspector.",
    suggests: (): string => "",
  },
];

const simulatedReviewer: CopilotHook = async ({ read }) => {
  const lines = (await read(REVIEWED_FILE))?.split("\n") ?? [];
  const comments = REMARKS.flatMap(({ about, says, suggests }): ReviewComment[] => {
    const at = lines.findIndex((line) => line.includes(about));
    return at < 0
      ? []
      : [{ path: REVIEWED_FILE, line: at + 1, body: `${says}\n\n${SIMULATED}`, suggestion: suggests(lines[at] ?? "") }];
  });
  const count = comments.length === 0 ? "no" : comments.length;
  return {
    kind: "review",
    body: `Copilot reviewed 4 out of 4 changed files in this pull request and generated ${count} comments.`,
    comments,
  };
};

async function filesIn(name: string): Promise<Record<string, Buffer>> {
  const root = fileURLToPath(new URL(`./sample/${name}`, import.meta.url));
  const entries = (await readdir(root, { recursive: true, withFileTypes: true })).filter((entry) => entry.isFile());
  const paths = entries.map((entry) => join(entry.parentPath, entry.name));
  return Object.fromEntries(await Promise.all(paths.map(async (path) => [relative(root, path), await readFile(path)])));
}

/** A small shop library whose pull request fails its format check, has leftovers from debugging, and a real bug. */
export const sample: Scene = {
  hasReviewer: true,
  async open(standIn) {
    standIn.onCopilotRequest = simulatedReviewer;
    const jobs = [
      { name: "format", run: "npm run format:check" },
      { name: "test", run: "npm test" },
    ];
    const repository = await standIn.createRepository({
      owner: "sample",
      name: "till",
      files: await filesIn("base"),
      workflows: [{ name: "CI", jobs }],
    });
    const title = "Add bulk discounts";
    const body =
      "Lines of 10 or more items get 5% off, and 50 or more get 12%. The receipt shows what was saved. The reviewer on this pull request is simulated.";
    const pull = await repository.openPull({
      branch: "bulk-discounts",
      title,
      message: title,
      body,
      files: await filesIn("change"),
    });
    return { repository, pull };
  },
};
