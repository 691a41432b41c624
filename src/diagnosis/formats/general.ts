import { ANY_MESSAGE, AT, type Format, PATH, pattern, THROWN } from "./format.ts";

/** Conventions that many tools share. They come last, so that a tool's own format wins. */
export const GENERAL: Format[] = [
  {
    tool: "tap",
    category: "test",
    start: /^not ok \d+ (?:- )?(?!.*# (?:TODO|SKIP))(?<name>.+)/,
    until: /^(?:ok \d|\.\.\.$|1\.\.\d)/,
    rank: "likely",
  },
  {
    tool: "unknown",
    category: "test",
    start: /^\d{1,4}\) (?<name>\S.+)/,
    needs:
      /^(?:Failures:$|\d+ doctests?, .*[1-9]\d* fail|There (?:was|were) \d+ (?:failure|error)|\d+ (?:tests?|examples?|specs?), .*[1-9]\d* fail)/,
    until: /^(?:Finished in|FAILURES!|ERRORS!|There (?:was|were) \d|Tests: )/,
    below: [/^(?<message>[^/]\D.*)/],
    rank: "likely",
  },
  {
    tool: "unknown",
    category: "test",
    start: /^(?:--- )?(?:FAIL|FAILED|\[FAIL(?:ED)?\]|[✗✘✕]):? (?<name>[^\s(].{3,}?)(?: \([\d.]+ ?m?s\))?$/,
    length: 8,
    below: [THROWN],
    rank: "likely",
  },
  {
    tool: "unknown",
    category: "build",
    start: pattern`^(?:\W{1,3} )?${AT}:? (?:- )?(?:[Ff]atal )?(?:[Ee]rror|ERROR)(?:[ \[](?<rule>[\w/-]+)\]?)?:(?: (?<message>.+))?$`,
    length: 4,
    below: [ANY_MESSAGE],
    rank: "likely",
  },
  {
    tool: "unknown",
    category: "build",
    start: pattern`^${PATH} ?\((?<line>\d+)(?:,\d+)?\) ?: (?:fatal )?error (?<rule>\w+): (?<message>.+?)(?: \[[^\]]+proj\])?$`,
    rank: "likely",
  },
  {
    tool: "unknown",
    category: "lint",
    start: pattern`^(?<path>[^\s:]{1,300}\.[A-Za-z]\w{0,9}):(?<line>\d+):\d+:? (?!\[?(?:[Ww]arning|note|info)\b)(?<message>\S+ .{6,})`,
    rank: "summary",
  },
  {
    tool: "git",
    category: "format",
    start: /^diff --git a\/.+ b\/(?<path>.+)$/,
    length: 8,
    needs: /\b(?:prettier|black|ruff|gofmt|go fmt|rustfmt|cargo fmt|clang-format)\b/,
    rank: "summary",
  },
];
