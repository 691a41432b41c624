import type { Files } from "../../src/rehearsal/stand-in/types.ts";

export const CHECK = "npm run format:check";
export const FIXER = "npm run format";

/** It does little but read, so that a slow tool cannot hide what ci-dance adds. */
const FORMATTER = `import { readdirSync, readFileSync, writeFileSync } from "node:fs";
for (const name of readdirSync("src", { recursive: true }).filter((path) => path.endsWith(".js"))) {
  const text = readFileSync("src/" + name, "utf8");
  if (!text.includes(" \\n")) continue;
  if (process.argv.includes("--write")) writeFileSync("src/" + name, text.replace(/ +$/gm, ""));
  else {
    console.log("[warn] src/" + name + "\\n[warn] Code style issues found in the above file.");
    process.exitCode = 1;
  }
}
`;

const WORKFLOW = `name: CI
on: [push, pull_request]
jobs:
  format:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - run: ${CHECK}
`;

export function moduleText(seed: number): string {
  const step = (at: number): string =>
    `export function step${seed}x${at}(total, count) {\n  return (total + ${(seed * 7919 + at) % 9973}) / count;\n}\n`;
  return Array.from({ length: 20 }, (_, at) => step(at)).join("\n");
}

/** A repository of this many files, whose CI checks their format. */
export function projectFiles(count: number): Files {
  const scripts = { format: "node format.js --write", "format:check": "node format.js" };
  const files: Files = {
    "package.json": JSON.stringify({ name: "shop", type: "module", scripts }),
    "format.js": FORMATTER,
    ".github/workflows/ci.yml": WORKFLOW,
  };
  for (let at = Object.keys(files).length; at < count; at++) {
    files[`src/part-${Math.floor(at / 20)}/module-${at}.js`] = moduleText(at);
  }
  return files;
}

export const UNTIDY_PATH = "src/added.js";

export function untidyChange(seed: number): Files {
  return { [UNTIDY_PATH]: `export const added = ${seed};  \n` };
}

/** What the check says of a commit. The stand-in's CI would otherwise take the processor from what is measured. */
export async function formatResult(read: (path: string) => Promise<string | undefined>) {
  if (!(await read(UNTIDY_PATH))?.includes(" \n")) return { conclusion: "success" as const, command: CHECK };
  const log = `\n> format:check\n> node format.js\n\n[warn] ${UNTIDY_PATH}\n[warn] Code style issues found in the above file.`;
  return { conclusion: "failure" as const, command: CHECK, log };
}
