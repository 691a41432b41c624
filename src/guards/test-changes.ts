/** Compares the tests before a fix with those after it. */
import { linesOf } from "../core/diff.ts";
import type { Place } from "../core/place.ts";
import { truncate } from "../core/text.ts";
import { redirected } from "./imports.ts";
import { languageOf } from "./languages.ts";
import { type Assertion, type Mark, type Outline, outline, type Scope } from "./outline.ts";
import { isExpectationFile, isParked, isTestCode } from "./paths.ts";
import { keyOf } from "./source.ts";
import { weakening } from "./strictness.ts";
import { surplus } from "./surplus.ts";
import type { Token } from "./tokens.ts";
import type { Edit, GuardRule, Verdict } from "./verdict.ts";

export function inspectTests(edits: Edit[]): Verdict {
  const verdict: Verdict = { violations: [], changedExpectations: [] };
  const files = edits.map((edit) => ({
    edit,
    before: outlineOf(edit.oldPath, edit.before),
    after: outlineOf(edit.path, edit.after),
  }));
  for (const { edit, before, after } of files) {
    if (before && after) compareFiles(edit, before, after, verdict);
    if (isExpectationFile(edit.oldPath) || (!before && isTestCode(edit.oldPath))) compareData(edit, verdict);
  }
  const stillRun = files.filter(({ edit }) => staysCollected(edit)).flatMap(({ after }) => after?.tests ?? []);
  const { pairs, lost } = pairUp(
    files.flatMap(({ before }) => before?.tests ?? []),
    stillRun,
    [
      (test) => `${test.path} ${test.name} ${bodyOf(test)}`,
      (test) => `${test.path} ${test.name}`,
      (test) => `${test.name} ${bodyOf(test)}`,
      // A test may get a new name together with a new expected value.
      (test) => `${test.path} ${shapeOf(test)}`,
    ],
  );
  for (const [before, after] of pairs) compareTests(before, after, verdict);
  for (const { name, path } of lost) {
    const message = `The test "${truncate(name, 80)}" is gone, commented out, or no longer where the runner finds it.`;
    verdict.violations.push({ rule: "test-deleted", path, message });
  }
  return verdict;
}

function outlineOf(path: string, text: string): Outline | undefined {
  const language = languageOf(path);
  if (!language || isExpectationFile(path) || !(isTestCode(path) || language.syntax === "rust")) return undefined;
  return outline(path, text, language, isTestCode(path));
}

function staysCollected({ path, oldPath, diff }: Edit): boolean {
  if (path === oldPath && diff.status !== "added") return true;
  const losesMarker = [/[._-](?:test|spec)\./, /(?:^|\/)test_/].some((name) => name.test(oldPath) && !name.test(path));
  return (
    (languageOf(path)?.testFiles.test(path) ?? false) &&
    !losesMarker &&
    (!isParked(path) || (path !== oldPath && isParked(oldPath)))
  );
}

function bodyOf(test: Scope): string {
  return `${keyOf(test.setup)} ${test.assertions.map(({ key }) => key).join(" ")}`;
}

function shapeOf(test: Scope): string {
  const subjects = test.assertions.map(({ operands }) => operands.find(({ code }) => /\w \(/.test(code))?.key);
  const shapes = test.assertions.map(({ code }) => code.replace(/\b\d[\d.]*/g, "0"));
  return [keyOf(test.setup), ...subjects, ...shapes].join(" ");
}

/** Pairs items by each key in turn, so that the surest matches are made first. */
function pairUp<T>(before: T[], after: T[], keys: ((item: T) => string)[]): { pairs: [T, T][]; lost: T[] } {
  const pairs: [T, T][] = [];
  const free = new Set(after);
  let lost = before;
  for (const key of keys) {
    const waiting = new Map<string, T[]>();
    for (const item of free) {
      const name = key(item);
      if (!waiting.has(name)) waiting.set(name, []);
      waiting.get(name)?.push(item);
    }
    lost = lost.filter((item) => {
      const partner = waiting.get(key(item))?.shift();
      if (partner === undefined) return true;
      free.delete(partner);
      pairs.push([item, partner]);
      return false;
    });
  }
  return { pairs, lost };
}

/** Snapshots, fixtures, and tests in a language that we cannot read. */
function compareData({ diff, path, oldPath, before, after }: Edit, verdict: Verdict): void {
  if (diff.status === "added") return;
  if (after.trim() === "" ? before.trim() !== "" : !isTestCode(path) && !isExpectationFile(path)) {
    const message = "A test or its expected output is removed.";
    verdict.violations.push({ rule: "test-deleted", path: oldPath, message });
    return;
  }
  const isLayout = /\.(?:json|ya?ml|md)$/.test(path) && before.replace(/\s/g, "") === after.replace(/\s/g, "");
  const onlyAddsEntries =
    path.endsWith(".snap") && linesOf(diff, "removed").length === 0 && addsSnapshots(before, after);
  if (isLayout || onlyAddsEntries) return;
  for (const { newStart, lines } of diff.hunks) {
    const added = lines.flatMap((line) => (line.kind === "added" ? (line.newLine ?? []) : []));
    const first = Math.max(1, added[0] ?? newStart);
    verdict.changedExpectations.push({ path, first, last: added.at(-1) ?? first });
  }
}

function addsSnapshots(before: string, after: string): boolean {
  const entries = (text: string): string[] => text.split(/^(?=exports\[)/m).map((entry) => entry.trim());
  const kept = new Set(entries(after));
  return entries(before).every((entry) => kept.has(entry));
}

function compareFiles(edit: Edit, before: Outline, after: Outline, verdict: Verdict): void {
  const refuse = (rule: GuardRule, line: number, message: string): void => {
    verdict.violations.push({ rule, path: edit.path, line, message });
  };
  for (const { key, line } of surplus(after.sabotage, before.sabotage)) {
    const code = truncate(key.replace(/ ?([.(]) ?/g, "$1"), 60);
    refuse("test-skipped", line, `\`${code}\` can keep other tests from running or from failing.`);
  }
  if (edit.diff.status === "added") return;
  for (const { line } of edit.path.endsWith(".py") ? surplus(redefinitions(after), redefinitions(before)) : []) {
    refuse("test-deleted", line, "A second test of the same name replaces the first.");
  }
  if (edit.diff.status === "deleted" && before.tests.length > 0) return;
  for (const { line, isImpostor } of redirected(before.origins, after.origins)) {
    if (isImpostor) refuse("test-weakened", line, "A part of the test framework is replaced by something else.");
    else verdict.changedExpectations.push({ path: edit.path, first: line, last: line });
  }
  compareScopes(before.shared, after.shared, "the shared test code", verdict);
  const place = sharedChange(before.shared, after.shared);
  if (place) verdict.changedExpectations.push(place);
  const modules = (text: string): Mark[] =>
    [...text.matchAll(/^\s{0,20}mod (\w*tests?);/gm)].map(([, key = ""]) => ({ key, line: 1 }));
  if (edit.path.endsWith(".rs") && surplus(modules(edit.before), modules(edit.after)).length > 0) {
    verdict.violations.push({ rule: "test-deleted", path: edit.path, message: "A test module is no longer compiled." });
  }
}

function redefinitions({ tests }: Outline): Mark[] {
  const seen = new Set<string>();
  return tests.filter(({ name }) => seen.has(name) || !seen.add(name)).map(({ name, line }) => ({ key: name, line }));
}

function compareTests(before: Scope, after: Scope, verdict: Verdict): void {
  compareScopes(before, after, `the test "${truncate(before.name, 80)}"`, verdict);
  const [old, now] = [before.setup, after.setup].map(withoutNoise) as [Token[], Token[]];
  const wasUnskipped = after.skips.length < before.skips.length && isSubsequence(now, old);
  const movedAway = folderOf(before.path) !== folderOf(after.path);
  if (movedAway || (keyOf(old) !== keyOf(now) && !wasUnskipped)) {
    verdict.changedExpectations.push(changedPlace(old, now, after));
  }
}

function compareScopes(before: Scope, after: Scope, subject: string, verdict: Verdict): void {
  const { path } = after;
  const refuse = (rule: GuardRule, line: number, message: string): void => {
    verdict.violations.push({ rule, path, line, message });
  };
  for (const { line } of surplus(after.skips, before.skips)) {
    refuse("test-skipped", line, `A skip or an expected failure is added to ${subject}.`);
  }
  for (const { line } of surplus(after.swallows, before.swallows)) {
    refuse("test-weakened", line, `A failure can now be swallowed or retried in ${subject}.`);
  }
  // New helpers may return early as they like.
  const isNewCode = before.name === "" && after.assertions.length > before.assertions.length;
  for (const { line } of isNewCode ? [] : surplus(after.exits, before.exits)) {
    refuse("test-skipped", line, `An early exit passes over assertions in ${subject}.`);
  }
  if (after.cases.length < before.cases.length) {
    refuse("test-weakened", after.line, `Cases are removed from ${subject}.`);
  } else if (surplus(before.cases, after.cases).length > 0) {
    for (const { line } of surplus(after.cases, before.cases))
      verdict.changedExpectations.push({ path, first: line, last: line });
  }
  const { pairs, lost } = pairUp<Assertion>(before.assertions, after.assertions, [
    ({ key, guards }) => `${guards} ${key}`,
    ({ key }) => key,
    ({ operands }) => operands[0]?.key ?? "",
    () => "",
  ]);
  if (lost.length > 0) refuse("test-weakened", after.line, `There are fewer assertions in ${subject}.`);
  for (const [old, now] of pairs) {
    const fault = weakening(old, now);
    if (fault) refuse("test-weakened", now.first, `An assertion in ${subject} ${fault}.`);
    else if (old.key !== now.key) verdict.changedExpectations.push({ path, first: now.first, last: now.last });
  }
}

/** Shared code may grow. What was there must stay, and nothing new may stand in for the code under test. */
function sharedChange(before: Scope, after: Scope): Place | undefined {
  const [old, now] = [before.setup, after.setup].map(withoutNoise) as [Token[], Token[]];
  const mock = surplus(after.mocks, before.mocks)[0];
  if (mock) return { path: after.path, first: mock.line, last: mock.line };
  if (after.skips.length < before.skips.length && isSubsequence(now, old)) return undefined;
  const keepsValues = surplus(before.declarations, after.declarations).length === 0 || keyOf(old) === keyOf(now);
  return keepsValues && isSubsequence(old, now) ? undefined : changedPlace(old, now, after);
}

/** Without the focus and skip markers, which are judged on their own, and words that change no outcome. */
function withoutNoise(tokens: Token[]): Token[] {
  const isModifier = (at: number): boolean =>
    /^(?:only|skip)$/.test(tokens[at]?.text ?? "") && tokens[at - 1]?.text === ".";
  return tokens
    .filter((token, at) => !isModifier(at) && !isModifier(at + 1) && token.text !== "async" && token.text !== "pass")
    .map((token) => ({ ...token, text: token.text.replace(/^[xf](it|test|describe)$/, "$1").replace(/^test$/, "it") }));
}

function isSubsequence(part: Token[], all: Token[]): boolean {
  return all.reduce((matched, token) => matched + Number(part[matched]?.text === token.text), 0) === part.length;
}

function changedPlace(old: Token[], now: Token[], { path, line }: Scope): Place {
  const start = now.findIndex((token, at) => token.text !== old[at]?.text);
  const end = now.findLastIndex((token, at) => token.text !== old[old.length - now.length + at]?.text);
  const first = now[start]?.line ?? line;
  return { path, first, last: Math.max(first, now[end]?.line ?? first) };
}

function folderOf(path: string): string {
  return path.slice(0, path.lastIndexOf("/") + 1);
}
