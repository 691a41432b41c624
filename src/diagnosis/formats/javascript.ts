import { ANY_MESSAGE, AT, type Format, PATH, pattern, THROWN } from "./format.ts";

const ESLINT_FILE = pattern`^${PATH}$`;
const BIOME_RULE = pattern`^${AT} (?<rule>(?:lint|assist|parse|syntax|suppressions)[\w/]*) (?:FIXABLE )?━`;
const BIOME_MESSAGE = /^[×✖!⚠] (?<message>.+)/;
const TEST_FILE = String.raw`(?<file>[^:]{1,300}?\.[cm]?[jt]sx?)`;

export const JAVASCRIPT: Format[] = [
  {
    tool: "tsc",
    category: "build",
    start: pattern`^${PATH}[(:](?<line>\d+)[,:]\d+(?:\):| -) error (?<rule>TS\d+): (?<message>.+)`,
    length: 3,
  },
  { tool: "tsc", category: "build", start: /^error (?<rule>TS\d+): (?<message>.+)/ },
  {
    tool: "vitest",
    category: "test",
    start: pattern`^FAIL (?:\|?[\w@/ -]{1,60}?\|? )??${TEST_FILE} (?:> (?<name>.+)|\[ .+ \])$`,
    until: /^(?:⎯{3}|Test Files )/,
    below: [THROWN],
  },
  {
    tool: "jest",
    category: "test",
    start: /^● (?!Console$|Validation Warning|Deprecation Warning)(?<name>.+)/,
    needs: /^(?:FAIL |Tests: )/,
    until: /^(?:PASS |FAIL |Test Suites: |Summary of all|● Console)/,
    above: pattern`^FAIL (?:[\w@/-]{1,60} )?${TEST_FILE}(?: \(.*\))?$`,
    below: [ANY_MESSAGE],
  },
  {
    tool: "mocha",
    category: "test",
    start: /^\d{1,4}\) (?<name>.+?):?$/,
    needs: /^\d+ failing$/,
    until: /^(?:\d+ (?:passing|failing)|[✓✔] |npm (?:ERR!|error))/,
    confirm: /^at |Error\b/,
    below: [/^(?<within>(?!.*Error\b).+):$/, THROWN],
  },
  {
    tool: "node:test",
    category: "test",
    start: /^✖ (?<name>.+) \([\d.]+ms\)$/,
    until: /^(?:[✔▶ℹ﹣] |✖ failing tests|test at )/,
    above: pattern`^test at ${TEST_FILE}:\d+:\d+$`,
    confirm: /./,
    echo: /^'\d+ subtests? failed'$/,
    below: [THROWN, ANY_MESSAGE],
  },
  {
    tool: "node:test",
    category: "test",
    start: /^not ok \d+ - (?!.* # (?:TODO|SKIP))(?<name>.+)/,
    needs: /^failureType: /,
    until: /^\.\.\.$/,
    echo: /^failureType: '(?:subtestsFailed|cancelledByParent)'/,
    messageAfter: /^error: \|-$/,
    below: [pattern`^location: '(?:file://)?(?<file>.+?):\d+:\d+'$`, /^error: ['"](?<message>.+)['"]$/],
  },
  {
    tool: "playwright",
    category: "test",
    start: pattern`^\d{1,4}\) (?:\[[^\]]{1,60}\] › )?${TEST_FILE}:\d+:\d+ › (?<name>[^─]+)`,
    until: /^\d+ (?:failed|passed|flaky)/,
    below: [THROWN],
  },
  {
    tool: "eslint",
    category: "lint",
    start: /^(?<line>\d+):\d+ error (?<message>Parsing error: .+)/,
    above: ESLINT_FILE,
  },
  {
    tool: "eslint",
    category: "lint",
    start: /^(?<line>\d+):\d+ (?:error|✖) (?<message>.+) (?<rule>[@\w/-]+)$/,
    above: ESLINT_FILE,
  },
  {
    tool: "eslint",
    category: "lint",
    start: /^(?<line>\d+):\d+ warning (?<message>.+) (?<rule>[@\w/-]+)$/,
    needs: /^ESLint found too many warnings/,
    above: ESLINT_FILE,
  },
  { tool: "biome", category: "lint", start: BIOME_RULE, length: 8, confirm: /^[×✖] /, below: [BIOME_MESSAGE] },
  {
    tool: "biome",
    category: "lint",
    start: BIOME_RULE,
    needs: /Some warnings were emitted/,
    length: 8,
    below: [BIOME_MESSAGE],
  },
  { tool: "biome", category: "format", start: pattern`^${PATH} (?:format|organizeImports) ━`, length: 8 },
  {
    tool: "prettier",
    category: "format",
    start: /^\[warn\] (?<path>\S+|[^:]{1,300}\.\w{1,10})$/,
    needs: /^(?:Checking formatting|\[warn\] Code style issues)/,
  },
  {
    tool: "prettier",
    category: "build",
    start: pattern`^\[error\] ${PATH}: (?<message>SyntaxError: .+) \((?<line>\d+):\d+\)$`,
    length: 4,
  },
  {
    tool: "npm",
    category: "dependency",
    start: /^npm (?:ERR!|error) code (?<rule>E(?!LIFECYCLE|NOENT)[A-Z\d_]+)$/,
    length: 10,
    below: [/^npm (?:ERR!|error) (?!errno|syscall|path)(?<message>.{12,})/],
  },
  {
    tool: "npm",
    category: "build",
    start: /^npm (?:ERR!|error) (?<message>[Mm]issing script: .+|enoent .+)/,
    rank: "likely",
  },
  {
    tool: "pnpm",
    category: "dependency",
    start: /^\[?(?<rule>ERR_PNPM_(?!RECURSIVE|NO_SCRIPT)\w+)\]? (?<message>.+)/,
    length: 4,
  },
  {
    tool: "yarn",
    category: "dependency",
    start:
      /^(?:➤ (?<rule>YN00(?:01|09|18|28|35|82)): (?:│ )?(?![-+@ ]|at )|error (?=Your lockfile|Couldn't find (?:any|package)|An unexpected error))(?<message>.+)/,
    rank: "likely",
  },
];
