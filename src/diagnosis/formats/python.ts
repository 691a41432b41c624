import { AT, type Format, pattern, THROWN } from "./format.ts";

const PYTHON_FILE = String.raw`(?<path>(?:[A-Za-z]:)?[^:]{1,300}\.(?:pyi?|ipynb))`;

export const PYTHON: Format[] = [
  {
    tool: "pytest",
    category: "test",
    start: /^_+ (?:ERROR (?:at \w+ of|collecting) )?(?<name>[^_ ].*?) _+$/,
    needs: /^=+ (?:FAILURES|ERRORS) =+$/,
    until: /^(?:={3,} .+ ={3,}$|-{3,} (?:Captured|coverage|generated))/,
    confirm: /^E |Error|\.py:\d/,
    below: [/^E (?<message>(?!File "|\^).+)/],
    frame: /^(?:\S.*\.py:\d+:(?: in \S+| \w+)?$|(?:E )?File ")/,
    innermostLast: true,
  },
  {
    tool: "pytest",
    category: "test",
    start: /^(?:FAILED|ERROR) (?<file>[^:]{1,300}\.py)::(?<name>.+?)(?: - (?<message>.+))?$/,
  },
  {
    tool: "unittest",
    category: "test",
    start: /^(?:FAIL|ERROR): (?<name>\w+ \([\w.]+\)|\w+\.[\w.]+$)/,
    needs: /^(?:Ran \d+ tests? in|={70}$)/,
    until: /^(?:={70}$|Ran \d+ tests? in)/,
    below: [THROWN],
    innermostLast: true,
  },
  {
    tool: "mypy",
    category: "lint",
    start: pattern`^${PYTHON_FILE}:(?<line>\d+)(?::\d+)?: error: (?<message>.+?)(?: \[(?<rule>[a-z-]+)\])?$`,
  },
  {
    tool: "ruff",
    category: "lint",
    start: pattern`^${PYTHON_FILE}:(?<line>\d+):\d+: (?<rule>[A-Z]{1,5}\d{3,4}) (?:\[\*\] )?(?<message>.+)`,
    needs: /^Found \d+ errors?(?:\.| \(\d+ fixed.*)$/,
  },
  {
    tool: "ruff",
    category: "lint",
    start: /^(?<rule>[A-Z]{1,5}\d{3,4}) (?:\[\*\] )?(?<message>.+)/,
    length: 6,
    confirm: /^--> /,
    below: [pattern`^--> ${AT}$`],
  },
  {
    tool: "flake8",
    category: "lint",
    start: pattern`^${PYTHON_FILE}:(?<line>\d+):\d+: (?<rule>[A-Z]{1,5}\d{3,4}):? (?<message>.+)`,
  },
  { tool: "black", category: "format", start: /^would reformat (?<path>.+)/ },
  { tool: "ruff", category: "format", start: /^Would reformat: (?<path>.+)/ },
  { tool: "isort", category: "format", start: pattern`^ERROR: ${PYTHON_FILE} Imports are incorrectly sorted` },
  {
    tool: "pip",
    category: "dependency",
    start:
      /^ERROR: (?<message>(?:Could not find a version that satisfies the requirement \S+|Cannot install .+|Failed building wheel .+|Could not (?:open requirements|install packages) .+|Invalid requirement.+|Package .+ requires a different Python.+))/,
    length: 4,
  },
  {
    tool: "python",
    category: "unknown",
    start: /^Traceback \(most recent call last\):$/,
    until: /^(?!File "|raise )[\w.]+(?:Error|Exception|Exit)\b(?::|$)/,
    footer: THROWN,
    innermostLast: true,
    rank: "likely",
  },
];
