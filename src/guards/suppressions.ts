/** Comments and code that silence a checker. Whole files are compared, so a formatter may move what was there. */
import { languageOf } from "./languages.ts";
import type { Mark } from "./outline.ts";
import { isTestCode } from "./paths.ts";
import { keyOf, Source } from "./source.ts";
import { surplus } from "./surplus.ts";
import type { Comment } from "./tokens.ts";
import type { Edit, GuardRule, Violation } from "./verdict.ts";

const DIRECTIVE = new RegExp(
  [
    /(?:eslint|oxlint|stylelint|markdownlint)-disable(?:-next-line|-line)?|(?<=\/\* ?)(?:eslint|globals?)(?= )|tslint:disable/,
    /@ts-(?:ignore|nocheck|expect-error)|biome-ignore(?:-all|-start)?|prettier-ignore|deno-(?:lint|fmt)-ignore|\$FlowFixMe/,
    /(?:istanbul|c8|v8|node:coverage) (?:ignore|disable)|jshint ignore|cspell: ?(?:disable|ignore)|codespell:ignore/,
    /(?:(?:flake8|ruff): ?)?\bnoqa\b|(?:type|pyright|ty|pyrefly): ?ignore|pyre-(?:ignore|fixme)|pylint: ?(?:disable|skip-file)/,
    /(?<=# ?)(?:mypy|pyright):|pragma: ?no ?(?:cover|branch)|\bfmt: ?(?:off|skip)|isort: ?(?:skip|off)|yapf: ?disable/,
    /\bno(?:lint|sec|sonar|pmd|semgrep|inspection)\b|lint:(?:file-)?ignore|revive:disable|checkstyle[:.] ?off|spotless:off/,
    /@formatter:off|shellcheck disable|yamllint disable|hadolint ignore|rubocop:(?:disable|todo)|swiftlint:disable/,
    /phpcs:(?:ignore|disable)|@phpstan-ignore|pragma warning disable|clang-format off|NOLINTNEXTLINE|LCOV_EXCL/,
    /gitleaks:allow|secretlint-disable|allowlist secret|(?:codeql|lgtm) ?\[|Code generated .{0,80}DO NOT EDIT|@generated/,
  ]
    .map((form) => form.source)
    .join("|"),
  "gi",
);

/** Build constraints and markers that take a file or an example out of the test run. */
const EXCLUSIONS: Record<string, RegExp> = {
  go: /^\/\/ ?(?:go:build|\+build) .*/gm,
  rust: /^[ \t]*\/\/[/!] ?```.{0,20}\b(?:ignore|no_run|compile_fail|should_panic)\b/gm,
  python: /doctest: ?\+SKIP/g,
};
const TEST_DETECTION =
  /JEST_WORKER_ID|env\.VITEST|NODE_TEST_CONTEXT|NODE_ENV ?===? ?["']test["']|PYTEST_CURRENT_TEST|["']pytest["'] in sys\.modules|cfg!\(test\)|cfg\(not\(test\)\)|testing\.Testing\(\)|Lookup\("test\.v"\)/g;

export function inspectSuppressions(edit: Edit): Violation[] {
  const { path, oldPath, before, after } = edit;
  const added = (
    rule: GuardRule,
    find: (text: string, path: string) => Mark[],
    say: (key: string) => string,
  ): Violation[] =>
    surplus(find(after, path), find(before, oldPath))
      .filter((mark, at, all) => mark.line !== all[at - 1]?.line)
      .map(({ key, line }) => ({ rule, path, line, message: say(key) }));
  const exclusion = edit.diff.status === "added" ? undefined : EXCLUSIONS[languageOf(path)?.syntax ?? ""];
  return [
    ...added("suppression", suppressionsIn, (key) => `\`${key.slice(0, 80)}\` silences a checker and mends nothing.`),
    ...added(
      "intentional-comment",
      (text) => marksIn(text, /\bINTENTIONAL\b(?:\([^()\n]{0,200}\))?/g),
      () => "Only a person may declare a finding intentional.",
    ),
    ...added(
      "test-skipped",
      (text) => (exclusion ? marksIn(text, exclusion).filter(({ key }) => !repeatsConstraint(key, before)) : []),
      () => "This takes code out of the build or the test run.",
    ),
    ...added(
      "test-detection",
      (text) => (isTestCode(path) || !languageOf(path) ? [] : marksIn(text, TEST_DETECTION)),
      () => "The code may not behave differently when it is under test.",
    ),
  ];
}

/** gofmt adds the new form of a build constraint beside the old one. */
function repeatsConstraint(key: string, before: string): boolean {
  const tags = (line: string): string => line.replace(/^.*?build|[\s,&|()]/g, "");
  return key.includes("go:build") && marksIn(before, /^\/\/ \+build .*/gm).some((old) => tags(old.key) === tags(key));
}

function marksIn(text: string, pattern: RegExp): Mark[] {
  return text
    .split("\n")
    .flatMap((line, at) => [...line.matchAll(pattern)].map(([found]) => ({ key: found.trim(), line: at + 1 })));
}

function suppressionsIn(text: string, path: string): Mark[] {
  const language = languageOf(path);
  if (!language) {
    const comment = /\.(?:md|mdx|rst|txt)$/i.test(path) ? /<!--.*/g : /(?:#|\/\/|\/\*|--).*/g;
    return marksIn(text, comment).flatMap(({ key, line }) => directivesIn({ text: key, line }));
  }
  const source = new Source(text, language.syntax);
  const inCode = source.find(language.suppression).flatMap((span) => {
    const name = keyOf(source.slice(span)).replace(/ \($/, "");
    const items = source.text(span.end) === "(" ? source.items(span.end) : [];
    const rules = items.map((item) => keyOf(source.slice(item)).replaceAll(" ", ""));
    const reach = source.text(span.start - 2) === "!" ? "!" : "";
    return perRule(reach + name, rules, source.line(span.start));
  });
  return [...source.comments.flatMap(directivesIn), ...inCode];
}

function directivesIn({ text, line }: Comment): Mark[] {
  return [...text.matchAll(DIRECTIVE)].flatMap(({ 0: name, index }) => {
    const rest = text.slice(index + name.length, index + name.length + 300).split(/ --|\*\/|#|\/\/|(?<=\w): /)[0] ?? "";
    const rules = name.startsWith("@ts-") ? [] : (rest.match(/[\w@][\w@/.-]*/g) ?? []);
    return perRule(name.toLowerCase().replace(": ", ":"), rules, line);
  });
}

/** One mark for each silenced rule: a list may get shorter, but neither longer nor empty. */
function perRule(name: string, rules: string[], line: number): Mark[] {
  return rules.length === 0 ? [{ key: name, line }] : rules.map((rule) => ({ key: `${name} ${rule}`, line }));
}
