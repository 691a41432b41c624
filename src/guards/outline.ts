/** Reads a file as tests, their assertions and the code round them. */
import { type Origin, originsOf } from "./imports.ts";
import type { Language } from "./languages.ts";
import { innermost, type Region, regionsOf } from "./regions.ts";
import { codeOf, contains, essence, keyOf, Source, type Span } from "./source.ts";
import type { Token } from "./tokens.ts";

export interface Assertion {
  /** Equal for two assertions that differ only in layout. */
  key: string;
  /** For the rule tables. */
  code: string;
  /** The code is the condition under which the test fails, as in Go's `if got != want`. */
  failsIf: boolean;
  operands: { key: string; code: string }[];
  /** How many conditions, handlers and uncalled functions stand round it. */
  guards: number;
  first: number;
  last: number;
}

export interface Mark {
  key: string;
  line: number;
}

/** One test, or all of a file's test code that is outside its tests. */
export interface Scope {
  name: string;
  path: string;
  line: number;
  assertions: Assertion[];
  /** All else that matters: inputs, expected values in variables, calls. */
  setup: Token[];
  declarations: Mark[];
  skips: Mark[];
  swallows: Mark[];
  mocks: Mark[];
  /** Jumps that can pass over an assertion. */
  exits: Mark[];
  /** Rows in tables of test cases. */
  cases: Mark[];
}

export interface Outline {
  tests: Scope[];
  shared: Scope;
  sabotage: Mark[];
  origins: Map<string, Origin>;
}

/** The rule tables look at no more of one assertion than this many tokens from each end. */
const LONGEST_ASSERTION = 150;

export function outline(path: string, text: string, language: Language, isAllTestCode: boolean): Outline {
  const source = new Source(text, language.syntax);
  const regions = regionsOf(source);
  const tests = source.find(language.test).flatMap((head) => testAt(source, head) ?? []);
  // Each statement of interest is looked up among the regions, tests and assertions, at a small cost per pair.
  const lookedUp = [language.assertion, language.declaration, /return|continue|break|goto|yield/];
  const statements = lookedUp.reduce((sum, pattern) => sum + source.find(pattern).length, 0);
  source.spend((statements * (statements + regions.length + tests.length)) / 100);
  for (const test of tests) source.spend(test.end - test.start);
  // Which scope each token belongs to: a test's index, the shared scope, or none for product code.
  const SHARED = tests.length;
  const owners = new Int32Array(source.tokens.length).fill(isAllTestCode ? SHARED : -1);
  for (const module of testModules(source)) owners.fill(SHARED, module.start, module.end + 1);
  for (const [index, test] of tests.entries()) owners.fill(index, test.start, test.end + 1);

  const scopes = tests.map((test) => emptyScope(test.name, path, source.line(test.start)));
  const shared = emptyScope("", path, 1);
  const scopeAt = (at: number): Scope | undefined => (owners[at] === SHARED ? shared : scopes[owners[at] ?? -1]);
  const assertions = assertionSpans(source, language, regions);
  for (const span of assertions) scopeAt(span.start)?.assertions.push(assertionAt(source, span, regions));

  const marks = {
    skips: source.find(language.skip),
    swallows: source.find(language.swallow),
    mocks: source.find(language.mock),
    exits: exitsOf(source, regions, assertions),
  };
  for (const kind of ["skips", "swallows", "mocks", "exits"] as const) {
    for (const span of marks[kind]) scopeAt(span.start)?.[kind].push(markAt(source, span));
  }
  const { used, unused } = declarationsOf(source, language, tests);
  for (const span of used) {
    scopeAt(span.start)?.declarations.push({ key: keyOf(essence(source.slice(span))), line: source.line(span.start) });
  }
  const imports = source.find(language.imports).map(({ start }) => ({ start, end: source.statementEnd(start) }));
  const sabotage = source.find(language.sabotage).filter(({ start }) => scopeAt(start));
  for (const { start, end } of [
    ...assertions,
    ...imports,
    ...unused,
    ...failureMessages(source),
    ...tests.map((test) => test.label),
  ]) {
    owners.fill(-1, start, end + 1);
  }
  for (const { end } of source.find(language.table)) {
    const scope = scopeAt(end);
    for (const row of scope ? source.items(end) : []) {
      scope?.cases.push({ key: keyOf(essence(source.slice(row))), line: source.line(row.start) });
      owners.fill(-1, row.start, row.end + 1);
    }
  }
  for (const [at, token] of source.tokens.entries()) scopeAt(at)?.setup.push(token);
  for (const scope of [...scopes, shared]) scope.setup = essence(scope.setup);
  return {
    tests: scopes,
    shared,
    origins: originsOf(source, imports),
    sabotage: sabotage.map((span) => markAt(source, span)),
  };
}

function emptyScope(name: string, path: string, line: number): Scope {
  const marks = { declarations: [], skips: [], swallows: [], mocks: [], exits: [] };
  return { name, path, line, assertions: [], setup: [], cases: [], ...marks };
}

/** The name that follows is part of the key, so that a skip cannot move from one group of tests to another. */
function markAt(source: Source, span: Span): Mark {
  const name = source.slice({ start: span.end + 1, end: span.end + 2 }).filter((token) => token.kind === "string");
  return { key: keyOf([...source.slice(span), ...name]), line: source.line(span.start) };
}

interface TestSpan extends Span {
  name: string;
  /** The token that holds the name. */
  label: Span;
}

function testAt(source: Source, head: Span): TestSpan | undefined {
  const named = (at: number, span: Span, name = source.text(at)): TestSpan => ({
    ...span,
    name,
    label: { start: at, end: at },
  });
  if (source.syntax === "javascript") {
    const afterFirst = source.close(head.end + 1) + 1;
    const isCurried = /^(?:each|for|skipIf|runIf)$/.test(source.text(head.end)) && source.text(afterFirst) === "(";
    const call = isCurried ? afterFirst : head.end + 1;
    if (source.items(call).length < 2) return undefined;
    return named(call + 1, { start: head.start, end: source.close(call) }, source.text(call + 1).replace(/^"|"$/g, ""));
  }
  const body = source.blockAfter(head.end);
  if (!body) return undefined;
  const span = { start: withDecorators(source, head.start), end: body.end };
  if (source.syntax !== "python" || source.parent(head.start) === -1) return named(head.end, span);
  const holder = source.parent(head.start);
  const header = codeOf(source.slice({ start: Math.max(0, holder - 30), end: holder }));
  const [, name, bases] = /\bclass (\w+)( \( (?!object \))[^{}]+\))? \{$/.exec(header) ?? [];
  const isCollected = name !== undefined && (bases !== undefined || /^Test|Mixin|Base/.test(name));
  return isCollected ? named(head.end, span, `${name}.${source.text(head.end)}`) : undefined;
}

/** Moves back over the decorators, annotations or attributes in front of a function. */
function withDecorators(source: Source, head: number): number {
  let start = head;
  for (let at = head - 1; at >= 0 && head - at < 5000; at--) {
    if (source.parent(at) !== source.parent(head)) {
      if (at === source.parent(head)) break;
    } else if (/^[@#]$/.test(source.text(at)) && source.text(at + 1) !== "!") start = at;
    else if (source.text(at) === "}" || (source.text(at) === ";" && (source.syntax !== "python" || start !== at + 1)))
      break;
  }
  return start;
}

function testModules(source: Source): Span[] {
  if (source.syntax !== "rust") return [];
  return source.find(/# \[ cfg \( [^\]]{0,100}\btest [^\]]{0,100}\]|mod tests?/).map(({ start, end }) => ({
    start: withDecorators(source, start),
    end: source.blockAfter(end)?.end ?? source.statementEnd(end),
  }));
}

/** Go reports a failure apart from its condition, and the wording is no expectation. */
function failureMessages(source: Source): Span[] {
  if (source.syntax !== "go") return [];
  return source.find(/t \. (?:Error|Fatal)f? \(/).map(({ start, end }) => ({ start, end: source.close(end) }));
}

interface AssertionSpan extends Span {
  failsIf: boolean;
}

function assertionSpans(source: Source, language: Language, regions: Region[]): AssertionSpan[] {
  const spans = source.find(language.assertion).map(({ start, end }): AssertionSpan => {
    const isVerdict = /^(?:Errorf?|Fatalf?|Fail|FailNow)$/.test(source.text(end)) && source.syntax === "go";
    const condition = isVerdict ? innermost(regions, start) : undefined;
    if (condition && source.text(condition.keyword) === "if") {
      return { start: condition.keyword, end: condition.start - 1, failsIf: true };
    }
    if (source.text(start) === "#") return { start, end: source.close(start + 1), failsIf: false };
    const opensBlock = source.syntax === "python" && source.text(start - 1) === "with";
    return { start, end: opensBlock ? source.close(end + 1) : source.statementEnd(start), failsIf: false };
  });
  return spans.filter((span, at) => span.start !== spans[at - 1]?.start);
}

function assertionAt(source: Source, span: AssertionSpan, regions: Region[]): Assertion {
  const tokens = source.slice(span);
  const ends = tokens.filter((_, at) => at < LONGEST_ASSERTION || at >= tokens.length - LONGEST_ASSERTION);
  const shortCircuits = /^(?:&&|\|\||\?\??)$/.test(source.text(span.start - 1));
  return {
    key: keyOf(essence(tokens)),
    code: codeOf(ends),
    failsIf: span.failsIf,
    operands: operandsOf(source, span).map((operand) => ({
      key: keyOf(essence(source.slice(operand))),
      code: codeOf(source.slice(operand).slice(0, LONGEST_ASSERTION)),
    })),
    guards: regions.filter((region) => region.guards && contains(region, span.start)).length + Number(shortCircuits),
    first: source.line(span.start),
    last: source.line(span.end),
  };
}

/** The two things that an assertion compares, or the one that it checks. */
function operandsOf(source: Source, span: AssertionSpan): Span[] {
  const isKeyword = span.failsIf || (source.syntax === "python" && source.text(span.start) === "assert");
  // Go's `if` may begin with a statement.
  const lead = Math.max(
    0,
    source.slice(span).findLastIndex((token) => token.text === ";"),
  );
  const operands: Span[] = isKeyword ? [{ start: span.start + lead + 1, end: span.end }] : [];
  for (let at = span.start; !isKeyword && at <= span.end; at = source.close(at) + 1) {
    if (source.text(at) === "(") operands.push(...source.items(at));
  }
  const [first, ...others] = operands.filter(({ start, end }) => start !== end || source.text(start) !== "t");
  if (!first) return [];
  for (let at = first.start; at <= first.end; at = source.close(at) + 1) {
    if (!/^(?:===?|!=|is)$/.test(source.text(at))) continue;
    const comma = source.slice(first).findIndex((token, index) => {
      return token.text === "," && source.parent(first.start + index) === source.parent(at) && first.start + index > at;
    });
    return [
      { start: first.start, end: at - 1 },
      { start: at + 1, end: comma === -1 ? first.end : first.start + comma - 1 },
    ];
  }
  return [first, ...others.slice(0, 1)];
}

function exitsOf(source: Source, regions: Region[], assertions: Span[]): Span[] {
  const functions = regions.filter((region) => region.isFunction);
  return source.find(/return|continue|break|goto|(?<=[;{] )yield/).filter(({ start }) => {
    const end = innermost(functions, start)?.end ?? source.close(source.parent(start));
    const from = source.statementEnd(start);
    return assertions.some((assertion) => assertion.start > from && assertion.start <= end);
  });
}

/** A variable is unused when its name occurs nowhere else in its test or, outside tests, in its file. */
function declarationsOf(source: Source, language: Language, tests: Span[]): { used: Span[]; unused: Span[] } {
  const uses = new Map<string, number[]>();
  for (const [at, token] of source.tokens.entries()) {
    const templated = token.kind === "string" && token.text.includes("{") ? token.text.match(/[\w$]+/g) : [];
    for (const word of token.kind === "word" ? [token.text] : (templated ?? [])) {
      uses
        .set(word, uses.get(word) ?? [])
        .get(word)
        ?.push(at);
    }
  }
  const result: { used: Span[]; unused: Span[] } = { used: [], unused: [] };
  for (const head of source.find(language.declaration)) {
    const words = keyOf(source.slice(head)).split(" : ")[0]?.split(" ") ?? [];
    const name = (/^(?:var|const)$/.test(words[0] ?? "") ? words[1] : words.findLast((word) => /\w/.test(word))) ?? "";
    const test = tests.findLast((candidate) => contains(candidate, head.start));
    const isUsed = uses.get(name)?.some((at) => !contains(head, at) && (!test || contains(test, at)));
    const end = source.statementEnd(head.end);
    // A call may be there for its effect, and then a fixer drops only the name.
    const isCall = source.slice({ start: head.end, end }).some((token) => token.text === "(");
    if (isUsed) result.used.push({ start: head.start, end });
    else result.unused.push(isCall ? head : { start: head.start, end });
  }
  return result;
}
