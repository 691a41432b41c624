import { AT, type Format, pattern } from "./format.ts";

const RUST_PLACE = pattern`^--> ${AT}$`;
const GO_AT = String.raw`(?<path>(?:[A-Za-z]:)?[^\s:]{1,300}\.go):(?<line>\d+)`;

export const RUST: Format[] = [
  {
    tool: "clippy",
    category: "lint",
    start: /^error: (?<message>.+)/,
    length: 24,
    confirm: /rust-clippy\/.*#\w+$/,
    below: [RUST_PLACE, /rust-clippy\/.*#(?<rule>\w+)$/],
  },
  {
    tool: "rustc",
    category: "build",
    start: /^error(?:\[(?<rule>E\d+)\])?: (?<message>.+)/,
    length: 12,
    confirm: /^--> .+\.rs:/,
    below: [RUST_PLACE],
  },
  {
    tool: "cargo test",
    category: "test",
    start: /^---- (?<name>.+?)(?: \(line \d+\))? stdout ----$/,
    until: /^(?:failures:$|test result: )/,
    messageAfter: /panicked at .+:\d+:$/,
    below: [pattern`panicked at (?:'(?<message>.*)', )?${AT}:?$`, /^(?<message>[Ee]rror: .+)/],
  },
  { tool: "cargo test", category: "test", start: /^test (?<name>.+?)(?: \(line \d+\))? \.\.\. FAILED$/ },
  {
    tool: "cargo test",
    category: "test",
    start: /^FAIL \[ ?[\d.]+s\] (?:\( ?\d+\/\d+\) )?\S+ (?<name>\S+)$/,
  },
  { tool: "rustfmt", category: "format", start: /^Diff in (?<path>.+\.rs)(?::| at line )(?<line>\d+):$/, length: 8 },
  {
    tool: "cargo",
    category: "dependency",
    start:
      /^error: (?<message>(?:failed to (?:select a version|get|download|load source|parse manifest)|no matching package|the lock file|cannot update the lock file).+)/,
    length: 6,
  },
];

export const GO: Format[] = [
  {
    tool: "go test",
    category: "test",
    start: /^--- FAIL: (?<name>\S+)/,
    until: /^(?:--- (?:PASS|SKIP)|=== |FAIL\b|ok |PASS$)/,
    opening: /^=== (?:RUN|CONT|NAME) (?<name>\S+)$/,
    footer: /^FAIL (?<folder>\S+) [\d.]+s$/,
    below: [
      /^Error: (?<message>.+)/,
      pattern`^${GO_AT}:(?: (?<message>.+))?$`,
      /^(?<message>panic: .+?)(?: \[recovered.*)?$/,
    ],
  },
  {
    tool: "go",
    category: "dependency",
    start: pattern`^(?:go: |${GO_AT}:\d+: )(?<message>.*(?:missing go\.sum entry|no required module|updates to go\.mod needed|unknown revision|inconsistent vendoring|invalid version|@v\S+: (?:Get|read|verifying)).*)`,
  },
  {
    tool: "golangci-lint",
    category: "lint",
    start: pattern`^${GO_AT}(?::\d+)?: (?<message>.+) \((?<rule>[a-z][a-z\d]+)\)$`,
    needs: /golangci|^\d+ issues?:|issues found/,
    length: 2,
  },
  {
    tool: "go vet",
    category: "lint",
    start: pattern`^${GO_AT}:\d+: (?<message>.+)`,
    needs: /^# \[\S+\]$|^\$? ?go vet\b/,
  },
  { tool: "go build", category: "build", start: pattern`^(?:vet: )?${GO_AT}:\d+: (?<message>.+)` },
  { tool: "gofmt", category: "format", start: /^diff (?:-u )?\S+\.go\.orig (?<path>\S+\.go)$/, length: 8 },
  {
    tool: "gofmt",
    category: "format",
    start: /^(?<path>[^\s:]+\.go)$/,
    needs: /\b(?:gofmt|goimports|gofumpt|go fmt)\b/,
  },
  {
    tool: "go",
    category: "test",
    start: /^(?<message>(?:panic|fatal error): .+)/,
    needs: /^goroutine \d+ /,
    until: /^(?:FAIL\b|exit status)/,
    rank: "likely",
  },
  { tool: "go test", category: "test", start: /^FAIL (?<name>\S+) [\d.]+s$/, rank: "summary" },
];
