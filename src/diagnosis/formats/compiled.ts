import { ANY_MESSAGE, type Format, PATH, pattern, THROWN } from "./format.ts";

const JAVA_FILE = String.raw`(?<path>(?:/?[A-Za-z]:)?[^:]{1,300}\.java)`;
const C_FILE = String.raw`(?<path>(?:[A-Za-z]:)?[^:]{1,300}\.(?:[ch](?:pp|xx|\+\+)?|cc|hh|mm?|cu|inl|inc|ipp))`;
const SYMBOL = /^(?:\[ERROR\] )?symbol: (?<within>.+)/;

export const JAVA: Format[] = [
  {
    tool: "javac",
    category: "build",
    start: pattern`^${JAVA_FILE}:(?<line>\d+): error: (?<message>.+)`,
    length: 4,
    below: [SYMBOL],
  },
  {
    tool: "javac",
    category: "build",
    start: pattern`^\[ERROR\] ${JAVA_FILE}:\[(?<line>\d+),\d+\] (?:error: )?(?<message>.+)`,
    length: 2,
    below: [SYMBOL],
  },
  {
    tool: "kotlinc",
    category: "build",
    start: pattern`^e: (?:file://)?${PATH}:(?<line>\d+):\d+ (?<message>.+)`,
  },
  {
    tool: "checkstyle",
    category: "lint",
    start: pattern`^(?:\[ant:checkstyle\] )?\[ERROR\] ${JAVA_FILE}:(?<line>\d+)(?::\d+)?: (?<message>.+) \[(?<rule>\w+)\]$`,
  },
  {
    tool: "maven",
    category: "test",
    start: /^(?:\[ERROR\] )?(?!Tests run)(?<name>\S+) (?:-- )?Time elapsed: .* <<< (?:FAILURE|ERROR)!$/,
    until: /^(?:\[(?:INFO|ERROR|WARNING)\]|Running |Results ?:)/,
    below: [ANY_MESSAGE],
  },
  {
    tool: "maven",
    category: "dependency",
    start:
      /^\[ERROR\] .{0,400}?(?<message>(?:Could not resolve dependencies|Non-resolvable parent POM|Plugin \S+ or one of).+)/,
  },
  {
    tool: "maven",
    category: "build",
    start: /^\[ERROR\] (?<message>Failed to execute goal .+?)(?: -> \[Help \d\])?$/,
    length: 3,
    rank: "likely",
  },
  {
    tool: "gradle",
    category: "test",
    start: /^(?!> Task)(?<name>\S.* > .+) FAILED$/,
    until: /^(?:> Task |\d+ tests? completed|FAILURE: |.+ (?:PASSED|SKIPPED|STARTED)$)/,
    below: [THROWN, ANY_MESSAGE],
  },
  {
    tool: "gradle",
    category: "dependency",
    start: /^> (?<message>Could not (?:find|resolve) [\w.-]+:[\w.-]+:\S+)/,
    length: 3,
  },
  {
    tool: "gradle",
    category: "build",
    start: /^\* What went wrong:$/,
    until: /^\* Try:/,
    below: [ANY_MESSAGE],
    rank: "likely",
  },
];

export const C: Format[] = [
  {
    tool: "gcc/clang",
    category: "build",
    start: pattern`^${C_FILE}:(?<line>\d+)(?::\d+)?: (?:fatal )?error: (?<message>.+?)(?: \[(?<rule>-W[^\]]+)\])?$`,
    length: 3,
  },
  {
    tool: "clang-format",
    category: "format",
    start: pattern`^${PATH}:(?<line>\d+):\d+: (?:error|warning): code should be clang-formatted`,
    length: 2,
  },
  {
    tool: "ld",
    category: "build",
    start: pattern`^(?:\S{0,100}ld: )?(?:${C_FILE}:(?<line>\d+))?.{0,400}?(?<message>(?:undefined reference to|multiple definition of|undefined symbol:) [^;]+)`,
  },
  {
    tool: "ld",
    category: "build",
    start:
      /^(?:\S{0,100}ld: (?<message>(?:cannot find|library .*not found).*)|Undefined symbols for architecture \w+:)$/,
    length: 3,
    below: [ANY_MESSAGE],
  },
  {
    tool: "cmake",
    category: "build",
    start: /^CMake Error(?: at (?<path>.+?):(?<line>\d+)(?: \(\w+\))?| in .+)?:(?: (?<message>.+))?$/,
    length: 5,
    below: [ANY_MESSAGE],
  },
  {
    tool: "ctest",
    category: "test",
    start: /^\d+\/\d+ Test #\d+: (?<name>.+?) ?\.{0,200} ?\*\*\*(?<message>Failed|Timeout|Exception: \w+|Not Run)/,
    length: 8,
  },
  {
    tool: "googletest",
    category: "test",
    start: /^\[ FAILED \] (?<name>[\w/]+\.[\w/]+)/,
    opening: /^\[ RUN \] (?<name>\S+)$/,
    messageAfter: /: Failure$/,
  },
  {
    tool: "make",
    category: "build",
    start: /^g?make(?:\[\d+\])?: \*\*\* (?<message>No (?:rule to make|targets).+)/,
    rank: "likely",
  },
  { tool: "make", category: "build", start: /^(?<path>\S*[Mm]akefile):(?<line>\d+): \*\*\* (?<message>.+)/ },
  { tool: "make", category: "build", start: /^g?make(?:\[\d+\])?: \*\*\* (?<message>.+)/, rank: "summary" },
];
