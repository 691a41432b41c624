import type { CauseKind, PackageManager } from "./types.ts";

export interface Special {
  cause: CauseKind;
  /** The line that shows it. */
  at: number;
}

interface Rule {
  pattern: RegExp;
  cause(match: RegExpExecArray): CauseKind;
}

const SERVICE_PORTS: Record<string, string> = {
  1433: "SQL Server",
  3306: "MySQL",
  5432: "PostgreSQL",
  5672: "RabbitMQ",
  6379: "Redis",
  9092: "Kafka",
  9200: "Elasticsearch",
  11211: "Memcached",
  27017: "MongoDB",
};
const PORT = `\\b(${Object.keys(SERVICE_PORTS).join("|")})\\b`;
const REFUSED = "(?:ECONNREFUSED|connection refused|can't reach|can(?:no|')t connect|could not connect|Error 111)";

const LOCK_FILES: Record<PackageManager, RegExp> = {
  npm: /can only install packages when your package\.json and package-lock\.json/,
  pnpm: /ERR_PNPM_(?:OUTDATED_LOCKFILE|LOCKFILE_CONFIG_MISMATCH|LOCKFILE_MISSING_DEPENDENCY)/,
  yarn: /Your lockfile needs to be updated|The lockfile would have been modified by this install/,
  bun: /lockfile had changes, but lockfile is frozen/,
  cargo: /lock file .{1,300}(?:needs to be updated but|because) --(?:locked|frozen) was passed/,
  go: /missing go\.sum entry|updates to go\.(?:mod|sum) needed/,
  poetry: /pyproject\.toml changed significantly since poetry\.lock|poetry\.lock is not (?:consistent|up to date)/,
  uv: /lockfile at `uv\.lock` needs to be updated/,
  pipenv: /Your Pipfile\.lock \(\w+\) is out of date/,
  bundler: /lockfile can't be updated because frozen mode|in deployment mode after changing/,
  composer: /Required package .{1,200} is not present in the lock file/,
};

const POLICIES: [RegExp, string][] = [
  [
    /No release type found in pull request title|Unknown release type .{1,80} in pull request title|\b(?:PR|pull request) title\b.{0,120}\b(?:must|should|does not|doesn't|is not|invalid|fail)|\binvalid (?:PR|pull request) title/i,
    "Edit the pull request's title to follow the repository's rule.",
  ],
  [
    /\b(?:missing|no|without|lacks?|not have|must (?:have|include|contain)|incorrect)\b.{0,40}\b(?:signed-off-by|sign-?off)\b|\b(?:sign-?off|signed-off-by)\b.{0,30}\b(?:missing|required)|not signed.off|\bDCO\b.{0,30}\bfail/i,
    "The author must sign off the commits (git rebase --signoff) and push them again.",
  ],
  [
    /\b(?:not|must|have to|please|need to) sign(?:ed)?\b.{0,30}\b(?:CLA|Contributor License Agreement)\b|\bCLA\b.{0,30}\b(?:not signed|missing|required)/i,
    "The author must sign the contributor licence agreement.",
  ],
  [
    /\[(?:subject|type|header|scope|body|footer)-(?:empty|enum|case|max-length|max-line-length|full-stop)\]|\bcommit messages?\b.{0,60}\b(?:must|does not|invalid)/,
    "The author must reword the commit messages to follow the repository's rule.",
  ],
  [
    /^(?!.*changelog).*?(?:\bLabel error\. Requires|\b(?:PR|pull request)\b.{0,60}\b(?:must have|missing|needs|requires|has no|not have)\b.{0,40}\b(?:label|milestone)s?\b|\bmissing (?:a )?required (?:PR )?labels?\b|\bplease add\b.{0,40}\blabel\b)/i,
    "A maintainer must give the pull request the label or milestone that the check asks for.",
  ],
  [
    /\b(?:PR|pull request) (?:description|body)\b.{0,60}\b(?:empty|missing|must|required|too short)|\b(?:PR|pull request)\b.{0,40}\b(?:must|not) (?:be )?(?:link|referenc)\w+.{0,20}\bissue/i,
    "Edit the pull request's description as the check asks.",
  ],
  [
    /Input required and not supplied: \S*(?:token|key|secret|password)|\b[Ss]ecret \S+ (?:is )?(?:required|not set|missing|empty)|\b[A-Z][A-Z_]{0,40}(?:TOKEN|SECRET|API_KEY)\b(?: \w+){0,3} (?:not set|missing|required|empty)|Username and password required/,
    "A maintainer must give the workflow the secret that it needs. Pull requests from forks get none.",
  ],
  [
    /Resource not accessible by integration/,
    "A maintainer must give the workflow's token the permission that it needs.",
  ],
  [
    /\b(?:requires?|needs?|waiting for)\b.{0,30}\b(?:maintainer|code ?owner|manual)s?'?s? (?:approval|review)|\b(?:commits?|pushes|changes|PRs?|pull requests?) (?:from|by) .{0,40}\b(?:not (?:allowed|permitted|accepted)|forbidden)|\b(?:do[ -]not[ -]merge|work in progress|merge freeze)\b.{0,40}\b(?:label|block|effect)/i,
    "A maintainer must lift or satisfy the guard that this check enforces.",
  ],
];

function fixed(pattern: RegExp, cause: CauseKind): Rule {
  return { pattern, cause: () => cause };
}

const RULES: Rule[] = [
  fixed(/^The (?:hosted |self-hosted )?runner\b.{0,100}(?:received a shutdown signal|lost communication)/, {
    kind: "infrastructure",
    reason: "runner",
  }),
  ...Object.entries(LOCK_FILES).map(([manager, pattern]) =>
    fixed(pattern, { kind: "lock-file", manager: manager as PackageManager }),
  ),
  fixed(/No space left on device|ENOSPC|not enough space on the disk/i, { kind: "infrastructure", reason: "disk" }),
  fixed(
    /heap out of memory|OutOfMemoryError|Cannot allocate memory|fatal error: (?:runtime: )?out of memory|OOMKilled|^Killed$|\d Killed\b|signal: (?:killed|9, SIGKILL)|Killed signal terminated|(?:exit code|exited with) 137\b/,
    { kind: "infrastructure", reason: "memory" },
  ),
  {
    pattern: new RegExp(`${REFUSED}.{0,100}?${PORT}|${PORT}.{0,100}?${REFUSED}`, "i"),
    cause: (match) => ({ kind: "needs-service", service: SERVICE_PORTS[match[1] ?? match[2] ?? ""] ?? "a service" }),
  },
  fixed(/Cannot connect to the Docker daemon|Could not find a valid Docker environment/, {
    kind: "needs-service",
    service: "Docker",
  }),
  fixed(/Is the server running (?:locally|on)/, { kind: "needs-service", service: "PostgreSQL" }),
  fixed(/Can't connect to (?:local )?MySQL server/, { kind: "needs-service", service: "MySQL" }),
  fixed(
    /ECONNREFUSED (?:127\.0\.0\.1|::1|localhost)|(?:127\.0\.0\.1|\[::1\]|localhost):\d+: connect: connection refused/,
    {
      kind: "needs-service",
      service: "a local server",
    },
  ),
  fixed(
    /\b(?:ETIMEDOUT|ECONNRESET|EAI_AGAIN|ENOTFOUND|ENETUNREACH|ESOCKETTIMEDOUT|UnknownHostException|ReadTimeoutError)\b|socket hang up|Could not resolve host|Temporary failure (?:in name resolution|resolving)|TLS handshake timeout|i\/o timeout|[Cc]onnect(?:ion)? (?:timed out|reset by peer)|Read timed out|[Nn]etwork is unreachable|: no such host|\b(?:502 Bad Gateway|503 Service (?:Temporarily )?Unavailable|504 Gateway Time-?out|429 Too Many Requests)|(?:returned error|HTTP response|[Ss]tatus code):? (?:50[234]|429)\b|toomanyrequests|API rate limit exceeded|remote end hung up unexpectedly|stream error: stream ID|": (?:unexpected )?EOF$/,
    { kind: "infrastructure", reason: "network" },
  ),
  {
    pattern:
      /command not found: (\S+)|(?:^|: )([^\s:]{1,100}): command not found|sh: (?:line )?(?:\d+: )?([^\s:]{1,100}): not found$|^'([^']{1,100})' is not recognized as|The term '([^']{1,100})' is not recognized|env: ['‘]?([^\s:'’]{1,100})['’]?: No such file|^make(?:\[\d+\])?: ([^\s:]{1,100}): (?:No such file|Command not found)|exec: "([^"]{1,100})": executable file not found|^error: no such command: `([^`]{1,100})`|python[\d.]*: No module named (\S+)|^error: '(cargo-\w+)' is not installed/,
    cause: (match) => ({ kind: "missing-tool", tool: match.slice(1).find(Boolean) ?? "" }),
  },
  ...POLICIES.map(([pattern, advice]) => fixed(pattern, { kind: "policy", advice })),
];

/** The special cause that one of the lines `among` shows. Earlier rules win, then earlier lines. */
export function causeAmong(
  lines: string[],
  among: number[],
  accepts: (cause: CauseKind) => boolean = () => true,
): Special | undefined {
  for (const rule of RULES) {
    for (const at of among) {
      const match = rule.pattern.exec(lines[at] ?? "");
      const cause = match && rule.cause(match);
      if (cause && accepts(cause)) return { cause, at };
    }
  }
  return undefined;
}
