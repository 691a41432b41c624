/**
 * Settings of tests, linters and type checkers. No table could say which edit loosens which tool, so a fix may not
 * change their meaning at all. Each row picks out the part of a file that is such a setting.
 */
import { parse } from "yaml";
import { essence, keyOf, Source } from "./source.ts";
import { type Syntax, tokenize } from "./tokens.ts";
import type { Edit, Violation } from "./verdict.ts";

type Extract = (text: string, path: string) => string[];

const CONFIG_FILES = [
  /\.(?:eslint|prettier|stylelint|mocha|nyc|c8|jshint|pylint|coverage|shellcheck|secretlint|oxlint)rc(?:\.\w+)?/,
  /(?:eslint|prettier|stylelint|jest|vitest|playwright|cypress|ava|xo|commitlint|knip)\.(?:config|workspace)(?:\.\w+){1,2}/,
  /\.(?:eslint|prettier|stylelint|markdownlint|semgrep|trivy|gitleaks|git|codespell)?ignore|\.editorconfig|\.gitattributes/,
  /biome\.jsonc?|tslint\.json|knip\.jsonc?|karma\.conf\.js|\.markdownlint[\w.-]*|\.yamllint[\w.]*|\.?codecov\.ya?ml/,
  /\.?ruff\.toml|\.flake8|\.?mypy\.ini|\.?pytest\.(?:ini|toml)|pylintrc|pyrightconfig\.json|\.isort\.cfg|\.bandit/,
  /sitecustomize\.py|\.pre-commit-config\.ya?ml|\.?(?:clippy|rustfmt|deny|nextest|audit|tarpaulin|gitleaks|_?typos)\.toml/,
  /\.golangci\.\w+|staticcheck\.conf|\.?revive\.toml|\.cargo\/config(?:\.toml)?|\.husky\/[^/]+|\.?lefthook\.ya?ml/,
  /(?:checkstyle|spotbugs|findbugs|pmd|suppressions|testng)[\w-]*\.xml|junit-platform\.properties|maven\.config/,
  /sonar-project\.properties|\.rubocop\w*\.yml|\.rspec|phpunit\.xml[\w.]*|phpstan[\w.-]*|\.clang-(?:tidy|format)/,
  /eslint-suppressions\.json|\.secrets\.baseline|\.nsprc|\.?audit-ci\.jsonc?/,
];

const CHECKERS =
  /\b(?:tests?|lint|check|verify|typecheck|coverage|pytest|unittest|tox|nox|jest|vitest|mocha|eslint|biome|prettier|tsc|ruff|flake8|mypy|pyright|pylint|black|clippy|fmt|gofmt|vet|staticcheck|shellcheck|audit)\b/i;
const CHECK_COMMAND =
  /\b(?:pytest|unittest|tox|jest|vitest|mocha|eslint|biome|prettier|tsc|ruff|flake8|mypy|pyright|pylint|clippy|golangci-lint|staticcheck|(?:go|cargo|npm|pnpm|yarn|make|mvn|gradlew?|node|run) (?:--)?(?:test|vet|lint|check|fmt|verify))\b|-Werror|-D ?warnings/;
const LENIENCY = /\|\| ?(?:true|:|echo|exit 0)|\bexit 0|^\t@?-|set [+-]\w*e|^\.IGNORE|^MAKEFLAGS/;

const ROWS: [files: RegExp, extract: Extract][] = [
  [new RegExp(CONFIG_FILES.map((form) => form.source).join("|")), everything],
  [
    /package\.json|deno\.jsonc?/,
    jsonKeys(
      /^(?:scripts|tasks|workspaces|jest|ava|mocha|tap|nyc|c8|xo|standard|prettier|stylelint|eslint\w+|lint|fmt|test|exclude|knip|config)\b/,
    ),
  ],
  [
    /[jt]sconfig[\w.-]*\.json/,
    jsonKeys(
      /^(?!\$schema|references|compilerOptions\.(?:types|lib|target|module\w*|paths|baseUrl|jsx\w*|outDir|esModuleInterop|resolveJsonModule)\b)/,
    ),
  ],
  [
    /pyproject\.toml/,
    sections(/^tool\.(?!(?:poetry|uv|setuptools\w*|pdm|hatch|flit|maturin)\b)|^tool\.(?:pdm|hatch)\..*\bscripts\b/),
  ],
  [/setup\.cfg|tox\.ini/, sections(/^(?!metadata|options|bdist|[^.]*\.deps$)/)],
  [
    /Cargo\.toml/,
    sections(
      /^(?:workspace\.)?lints\b|^test\.|\.(?:test|doctest|harness|autotests|required-features|debug-assertions|overflow-checks)$|^workspace\.(?:exclude|(?:default-)?members)$|^features\.default$/,
    ),
  ],
  [/\.npmrc/, lines(/script-shell|ignore-scripts|if-present|node-options|audit/)],
  [/vite\.config\.\w+/, blocks("javascript", /test :/)],
  [/conftest\.py/, blocks("python", /def pytest_\w+|collect_ignore\w*|pytest_plugins/)],
  [/noxfile\.py/, lines(/session\.(?:run|skip)|sessions|success_codes/)],
  [
    /build\.gradle(?:\.kts)?/,
    lines(
      /ignoreFailures|exclude|enabled|onlyIf|Werror|Xlint|abortOnError|minimum|useJUnit|maxWarnings|checkstyle|spotless/i,
    ),
  ],
  [/pom\.xml/, mavenSettings],
  [/(?:GNU)?[mM]akefile|[^/]+\.mk|[jJ]ustfile|Taskfile\.ya?ml/, recipes],
  [/[^/]+\.(?:sh|bash)/, script],
];
const TABLE = ROWS.map(([files, extract]) => ({ files: new RegExp(`(?:^|/)(?:${files.source})$`), extract }));

export function inspectCheckerSettings({ path, oldPath, before, after, diff }: Edit): Violation[] {
  const settingsOf = (name: string, text: string): string =>
    (TABLE.find(({ files }) => files.test(name))?.extract(text, name) ?? []).join("\n");
  const [old, now] = [settingsOf(oldPath, before), settingsOf(path, after)];
  // Even an empty configuration file overrides the one in the folder above it.
  const comesOrGoes = diff.status !== "modified" && [path, oldPath].some((name) => TABLE[0]?.files.test(name));
  if (old === now && !comesOrGoes && (path === oldPath || old === "")) return [];
  const line = diff.hunks.flatMap((hunk) => hunk.lines).find(({ kind }) => kind === "added")?.newLine;
  const message = "A fix may not change how tests, linters or type checks are set up or run.";
  return [{ rule: "checker-settings", path, ...(line !== undefined && { line }), message }];
}

function everything(text: string, path: string): string[] {
  if (/\.ya?ml$/.test(path)) return [yamlMeaning(text)];
  if (/\.(?:[cm]?[jt]s|json[c5]?)$/.test(path) || text.trimStart().startsWith("{")) {
    const source = new Source(text, "javascript");
    const imports = source.find(/import(?! \(| \.)/).map(({ start }) => ({ start, end: source.statementEnd(start) }));
    const rest = source.tokens.filter((_, at) => !imports.some(({ start, end }) => start <= at && at <= end));
    const names = imports.flatMap((span) => essence(source.slice(span)).map((token) => token.text));
    return [keyOf(essence(rest)), ...names.sort()];
  }
  return /\.(?:toml|ini|cfg)$/.test(path) ? sections(/^/)(text, path) : lines(/^\s*[^\s#]/)(text, path);
}

function yamlMeaning(text: string): string {
  try {
    return JSON.stringify(parse(text, { logLevel: "error" }));
  } catch {
    return text;
  }
}

function lines(pattern: RegExp): Extract {
  return (text) => text.split("\n").flatMap((line) => (pattern.test(line) ? [line.trim()] : []));
}

/** The entries whose dotted path matches. It reads by tokens, because these files allow comments and stray commas. */
function jsonKeys(guarded: RegExp): Extract {
  return (text) => {
    const source = new Source(text, "javascript");
    const entries = (open: number, prefix: string, depth: number): string[] =>
      source.items(open).flatMap(({ start, end }) => {
        const name = prefix + source.text(start).slice(1, -1);
        if (depth < 2 && source.text(start + 2) === "{") return entries(start + 2, `${name}.`, depth + 1);
        // An escape in a key could spell a guarded one.
        const isGuarded = guarded.test(name) || name.includes("\\");
        return isGuarded ? [`${name} ${keyOf(source.slice({ start: start + 2, end }))}`] : [];
      });
    return entries(0, "", 0).sort();
  };
}

/** The entries of a TOML or INI file whose `section.key` matches. */
function sections(guarded: RegExp): Extract {
  return (text, path) => {
    const entries: { name: string; value: string }[] = [];
    const isToml = path.endsWith(".toml");
    let section = "";
    for (const line of text.split("\n")) {
      const header = /^\s*\[{1,2}([^[\],]+)\]{1,2}\s*(?:#.*)?$/.exec(line)?.[1];
      const key = (isToml ? /^\s*([\w."'-][\w."' -]*)=/ : /^([\w.-][\w. -]*)[=:]/).exec(line)?.[1];
      const last = entries.at(-1);
      if (header !== undefined) section = `${header}.`;
      else if (key !== undefined && !/^["'][^"']*$/.test(key)) {
        entries.push({ name: (section + key).replace(/["'\s]/g, ""), value: line.slice(line.search(/[=:]/) + 1) });
      } else if (last) last.value += `\n${line}`;
    }
    const meaning = (value: string): string => keyOf(essence(tokenize(value.replaceAll("\n", "\n "), "python").tokens));
    return entries
      .filter(({ name }) => guarded.test(name))
      .map(({ name, value }) => `${name} ${meaning(value)}`)
      .sort();
  };
}

/** The statements or functions that start with the pattern. */
function blocks(syntax: Syntax, start: RegExp): Extract {
  return (text) => {
    const source = new Source(text, syntax);
    return source.find(start).map((span) => {
      const end = source.blockAfter(span.end)?.end ?? source.statementEnd(span.end);
      return keyOf(essence(source.slice({ start: span.start, end })));
    });
  };
}

function mavenSettings(text: string): string[] {
  const tags = text.replace(/\s+/g, "").split(/(?=<[^/])/);
  const settings =
    /^<(?:[\w.]*(?:skip|ignore|fail|exclude|include|minimum|violation|configLocation|groups)[\w.]*>|(?:arg|goal|phase|test|module)>|artifactId>[\w-]*plugin<|!--<)/i;
  return tags.filter((tag) => settings.test(tag)).map((tag) => tag.split("</")[0] ?? "");
}

/** Targets that run checks, the variables that they use, and whatever makes a failure pass. */
function recipes(text: string): string[] {
  let inCheck = false;
  const all = text.split("\n").filter((line) => !/^\s*(?:#|$)|^\.PHONY/.test(line));
  const picked = all.filter((line) => {
    if (/^\S/.test(line)) inCheck = /^[^=]*:(?!=)/.test(line) && CHECKERS.test(line.replaceAll("_", " "));
    return inCheck || CHECK_COMMAND.test(line) || LENIENCY.test(line);
  });
  const used = new Set(picked.join("\n").match(/(?<=\$[({])\w+/g));
  const variables = all.filter((line) => used.has(/^(?:export )?(\w+) *[:?+]?=/.exec(line)?.[1] ?? ""));
  return [...picked, ...variables].map(commandMeaning);
}

function script(text: string, path: string): string[] {
  const all = text.split("\n").filter((line) => !/^\s*#/.test(line));
  const runsChecks = CHECKERS.test(path.replaceAll("_", " ")) || all.some((line) => CHECK_COMMAND.test(line));
  return runsChecks ? all.filter((line) => CHECK_COMMAND.test(line) || LENIENCY.test(line)).map(commandMeaning) : [];
}

/** Quoting a variable, as shell linters ask, changes no setting. */
function commandMeaning(line: string): string {
  return line
    .replace(/["'{}]/g, "")
    .replace(/\s+/g, " ")
    .trim();
}
