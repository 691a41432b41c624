/** A formatter or lint fixer that we know how to call. To add one, add a row. */
export interface FixerTool {
  name: string;
  kind: "format" | "lint";
  files: RegExp;
  /** Finds it in a command, or in the name of a tool. */
  mention: RegExp;
  /** The program, then the arguments that make it write. */
  command: [string, ...string[]];
  /** False for a tool that works on a whole package. */
  takesPaths: boolean;
  /** Whether it needs the repository's dependencies. */
  installs: boolean;
  /** It runs in the closest folder that holds one of these. */
  projectFiles: string[];
  /** Any of these files shows that the repository uses it. */
  configs: string[];
  /** So does this npm package as a dependency, */
  npmPackage?: string;
  /** or this text in a Python project's files. */
  pythonMark?: RegExp;
  /** Options that decide the result, and so are copied from the repository's own command: without and with a value. */
  switches?: string[];
  settings?: string[];
}

const endings = (stem: string, list: string): string[] => list.split(" ").map((ending) => `${stem}.${ending}`);
const SCRIPT_ENDINGS = "js cjs mjs ts cts mts";
const NODE = { takesPaths: true, installs: true, projectFiles: ["package.json"] };
const PYTHON = { takesPaths: true, installs: true, projectFiles: ["pyproject.toml", "setup.cfg"], files: /\.pyi?$/ };
const RUST = { takesPaths: false, projectFiles: ["Cargo.toml"], configs: ["Cargo.toml"], files: /\.rs$/ };
const RUFF = { ...PYTHON, configs: ["ruff.toml", ".ruff.toml"], pythonMark: /\bruff\b/ };
const BIOME = {
  ...NODE,
  files: /\.([cm]?[jt]sx?|jsonc?|css|graphql|gql|vue|svelte|astro|html)$/,
  configs: ["biome.json", "biome.jsonc", ".biome.json", ".biome.jsonc"],
  npmPackage: "@biomejs/biome",
  settings: ["--config-path", "--indent-style", "--indent-width", "--line-width"],
};
const BIOME_OPTIONS = ["--write", "--no-errors-on-unmatched", "--files-ignore-unknown=true"];

/** Lint fixers come first, since what they write may need formatting. */
export const FIXER_TOOLS: FixerTool[] = [
  {
    ...NODE,
    name: "ESLint",
    kind: "lint",
    files: /\.([cm]?[jt]sx?|vue|svelte|astro)$/,
    mention: /\beslint\b/i,
    command: ["eslint", "--fix"],
    configs: [
      ".eslintrc",
      ...endings(".eslintrc", "js cjs json yml yaml"),
      ...endings("eslint.config", SCRIPT_ENDINGS),
    ],
    npmPackage: "eslint",
    settings: ["-c", "--config", "--rule", "--ignore-path", "--ignore-pattern"],
  },
  {
    ...BIOME,
    name: "Biome",
    kind: "lint",
    mention: /\bbiome\b(?!(?:@\S{1,40})? format)/i,
    command: ["biome", "check", ...BIOME_OPTIONS],
  },
  {
    ...RUST,
    name: "cargo clippy",
    kind: "lint",
    mention: /\bclippy\b/i,
    command: ["cargo", "clippy", "--fix", "--allow-dirty", "--allow-staged", "--allow-no-vcs", "--all-targets"],
    installs: true,
  },
  {
    ...RUFF,
    name: "ruff check",
    kind: "lint",
    mention: /\bruff\b(?!(?:@\S{1,40})?[ -]format)/i,
    command: ["ruff", "check", "--fix", "--force-exclude"],
    switches: ["--preview"],
    settings: ["--config", "--select", "--extend-select", "--ignore", "--line-length", "--target-version"],
  },
  {
    ...NODE,
    name: "Prettier",
    kind: "format",
    files: /\.([cm]?[jt]sx?|json[c5]?|css|scss|less|html|vue|svelte|astro|mdx?|ya?ml|graphql|gql|hbs)$|\.\w+rc$/,
    mention: /\bprettier\b/i,
    command: ["prettier", "--write", "--ignore-unknown"],
    configs: [
      ".prettierrc",
      ...endings(".prettierrc", `json json5 yml yaml toml ${SCRIPT_ENDINGS}`),
      ...endings("prettier.config", SCRIPT_ENDINGS),
    ],
    npmPackage: "prettier",
    switches: ["--single-quote", "--no-semi", "--use-tabs", "--no-bracket-spacing", "--no-config", "--no-editorconfig"],
    settings: [
      "--config",
      "--ignore-path",
      "--plugin",
      "--print-width",
      "--tab-width",
      "--trailing-comma",
      "--arrow-parens",
      "--prose-wrap",
      "--end-of-line",
    ],
  },
  {
    ...BIOME,
    name: "Biome format",
    kind: "format",
    mention: /\bbiome\b(?!(?:@\S{1,40})? lint)/i,
    command: ["biome", "format", ...BIOME_OPTIONS],
  },
  {
    ...RUST,
    name: "cargo fmt",
    kind: "format",
    mention: /\brustfmt\b|\bcargo (?:\+\S{1,40} )?fmt\b/i,
    command: ["cargo", "fmt", "--all", "--"],
    installs: false,
    settings: ["--config", "--config-path"],
  },
  {
    name: "gofmt",
    kind: "format",
    files: /\.go$/,
    mention: /\bgo ?fmt\b/i,
    command: ["gofmt", "-w"],
    takesPaths: true,
    installs: false,
    projectFiles: ["go.mod"],
    configs: ["go.mod"],
    switches: ["-s"],
  },
  {
    ...RUFF,
    name: "ruff format",
    kind: "format",
    mention: /\bruff\b(?!(?:@\S{1,40})? check)/i,
    command: ["ruff", "format", "--force-exclude"],
    switches: ["--preview"],
    settings: ["--config", "--line-length", "--target-version"],
  },
  {
    ...PYTHON,
    name: "Black",
    kind: "format",
    mention: /\bblack\b(?![-"'])/i,
    command: ["black"],
    configs: [],
    pythonMark: /^\[tool\.black\]|^black\b|["']black[<>=~[ ]|psf\/black|[[,] *"black"|^ +"black"/m,
    switches: ["-S", "--skip-string-normalization", "-C", "--skip-magic-trailing-comma", "--preview"],
    settings: ["-l", "--line-length", "-t", "--target-version", "--config"],
  },
];
