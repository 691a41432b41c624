/**
 * What tests look like in each language. Patterns match whole tokens with one space between them, and `""` stands for
 * any string.
 */
import type { Syntax } from "./tokens.ts";

export interface Language {
  syntax: Syntax;
  files: RegExp;
  /** Files that the usual runner collects. */
  testFiles: RegExp;
  /** The start of a test, up to its name. For JavaScript, up to its first bracket. */
  test: RegExp;
  /** The start of an assertion, which runs to the end of its statement. */
  assertion: RegExp;
  /** Keeps a test from running, or turns its failure into a pass. */
  skip: RegExp;
  /** Affects other tests wherever it stands: focus, leaving the process, replacing the test framework. */
  sabotage: RegExp;
  /** Hides a failure inside a test. */
  swallow: RegExp;
  /** Replaces real code, which can change what an untouched test proves. */
  mock: RegExp;
  /** Ends at the bracket that opens a table of test cases. */
  table: RegExp;
  imports: RegExp;
  /** Ends at the `=` of a plain variable's declaration. */
  declaration: RegExp;
  /** Silences a checker in code. Comments that do so are the same in all languages. */
  suppression: RegExp;
}

const anyOf = (...forms: RegExp[]): RegExp => new RegExp(forms.map((form) => form.source).join("|"));
const NAMED_TABLE =
  /(?!expected|want)\w*(?:[cC]ases|CASES|[tT]ests|[tT]able|[eE]xamples|[vV]ectors) = (?:& |vec ! )?\[/;

const LANGUAGES: Language[] = [
  {
    syntax: "javascript",
    files: /\.[cm]?[jt]sx?$/,
    testFiles:
      /[._-](?:test|spec|cy)\.[cm]?[jt]sx?$|(?:^|\/)(?:(?:__tests__|tests?|spec)\/.*|test(?:-[^/]*)?)\.[cm]?[jt]sx?$/,
    test: /(?:(?<!\. )|(?<=\b(?:t|Deno) \. ))[xf]?(?:it|test|specify)(?: \. (?!describe|before|after|use|step|extend)\w+){0,3}(?= \(| "")/,
    assertion: anyOf(
      /(?<!\. |function )(?:await |return )?(?:expect(?:TypeOf)?|assert\w*|(?:expect|check|verify)[A-Z]\w*)(?= \(| \. (?!any|objectC|arrayC|stringC|stringM|extend|closeTo))/,
      /(?:await )?t \. (?:assert|is|not|ok|true|false|truthy|falsy|like|regex|same|match|throws\w*|\w*[eE]qual)/,
      /(?<!\. )\w+(?: \. \w+){0,5} \. should/,
      /(?<!\. )(?:strictEqual|deepStrictEqual|deepEqual|equal|ok|throws|rejects)(?= \()/,
    ),
    skip: anyOf(
      /(?:it|test|describe|suite|context|specify|this|t|ctx)(?: \. \w+){0,2} \. (?:skip|skipIf|runIf|todo|fails|failing|fixme)/,
      /(?<!\. )(?:xit|xtest|xdescribe|xcontext|xspecify|(?:pending|skip) \(|(?:it|test|describe) \[|test \. fail)/,
      /(?<="" , \{ [^{}]{0,80})(?:skip|todo|fails)(?! : false)/,
    ),
    sabotage: anyOf(
      /(?:it|test|describe|suite|context|specify)(?: \. \w+){0,2} \. only|(?<!\. )(?:fit|fdescribe) \( ""|only : true/,
      /process \. (?:exit|exitCode|reallyExit)|process \. on \( "" , \( \) =>|retryTimes|this \. retries/,
      /(?:function|(?:globalThis|global) \.) (?:expect|assert|it|test|describe)|expect \. extend/,
      /(?<!\. )(?:expect|it|test|describe|assert(?: \. \w+)?) =(?! require| chai| await import| \w+ \. extend)/,
    ),
    swallow: /\. catch \(|allSettled|(?<="" , \{ [^{}]{0,80})retry :/,
    mock: /(?:jest|vi|sinon|mock) \. (?:mock|doMock|spyOn|stub\w*|module|method)/,
    table: anyOf(/\. (?:each|for) \( \[|of \[/, NAMED_TABLE),
    imports: /import(?! \(| \.)|(?:const|let|var) (?:\w+|\{ [^{}]{0,500}\}) = require/,
    declaration: /(?:const|let|var) [\w$]+(?: : [^=;]{1,80})? =/,
    suppression: /as any|as unknown as/,
  },
  {
    syntax: "python",
    files: /\.pyi?$/,
    testFiles: /(?:^|\/)(?:test[^/]*|[^/]*_test)\.py$/,
    test: /(?:async )?def test\w*/,
    assertion: anyOf(
      /(?<!\. )assert|(?:pytest \. )?(?:raises|warns)(?= \()|pytest \. fail|self \. fail|raise AssertionError/,
      /(?<!\. |def )(?:\w+ \. ){0,5}_?(?:assert\w+|check_\w+|verify_\w+)(?= \()/,
    ),
    skip: /(?:mark|pytest|unittest|@) \. (?:skip\w*|xfail|importorskip|expectedFailure)|@ (?:skip\w*|xfail|expectedFailure)|skipTest|SkipTest|(?<!\. )(?:skip|xfail) \(|__test__|pytestmark/,
    sabotage:
      /(?:sys|os) \. _?exit(?! \( (?:pytest \. |unittest \. )?main)|pytest \. exit|del test\w*|(?<=[;{}] )test_\w+ = (?:None|lambda)|\. assert\w+ =|def assert(?:Equal|True|False|In|Raises)/,
    swallow: /suppress \(|flaky/,
    mock: /monkeypatch \. setattr|patch(?: \. object)? \(|autouse/,
    table: anyOf(/parametrize \( (?:""|[([][", ]{1,200}[)\]]) , [[(]|(?<=for [\w ,]{1,60})in [[(]/, NAMED_TABLE),
    imports: /(?<![^;{}] )(?:import|from)/,
    declaration: /(?<![^;{}] )\w+(?: : [^=;{]{1,80})? =/,
    suppression: /@ (?:typing \. )?no_type_check|cast \( Any|(?:filterwarnings|simplefilter) \(/,
  },
  {
    syntax: "rust",
    files: /\.rs$/,
    testFiles: /\.rs$/,
    test: /# \[ (?:\w+ :: )?(?:test|rstest|test_case|quickcheck|wasm_bindgen_test)(?: [^ ]+){1,200}? fn \w+/,
    assertion:
      /(?:\w+ :: )?(?:\w*assert\w*|panic|unreachable) !|(?<!\. |fn )(?:assert|check|verify)(?:_\w+)?(?= \()|# \[ should_panic/,
    skip: /# (?:! )?\[ (?:ignore|should_panic|cfg_attr|cfg(?! \( test \))(?: \( [^\]]{0,100}\))?)/,
    sabotage: /process :: exit|macro_rules ! assert\w*/,
    swallow: /catch_unwind/,
    mock: /mock !/,
    table: anyOf(/in (?:& |vec ! )?\[/, NAMED_TABLE),
    imports: /use/,
    declaration: /(?:let(?: mut)?|const|static) \w+(?: : [^=;]{1,80})? =/,
    suppression:
      /(?<=# (?:! )?\[ (?:cfg_attr \( [^\]]{1,100}, )?)(?:allow|expect) \(|rustfmt :: skip|coverage \( off \)/,
  },
  {
    syntax: "go",
    files: /\.go$/,
    testFiles: /(?:^|\/)[^_./][^/]*_test\.go$/,
    test: /func (?:\( [^()]{1,80}\) )?(?:Test(?!Main )|Fuzz|Example)(?![a-z])\w*/,
    assertion:
      /(?:t|tb|b|f) \. (?:Errorf?|Fatalf?|Fail|FailNow)|(?:assert|require|is) \. (?!New )\w+|(?:s|suite) \. (?:Require|Assert|Equal|NoError|True)|(?<!\. |func )(?:Expect|(?:assert|check|verify|require)\w*)(?= \()/,
    skip: /\. (?:Skip|Skipf|SkipNow) \(|testing \. Short/,
    sabotage: /os \. Exit \( 0 \)|Goexit|func TestMain|FIt|FDescribe/,
    swallow: /recover \(/,
    mock: /gomonkey|monkey \. Patch/,
    table: /(?<=struct \{ [^{}]{0,1000})\} \{|\w*(?:[cC]ases|[tT]ests) :?= (?:\[ \]|map \[ \w+ \]) (?!struct)\w+ \{/,
    imports: /import|package/,
    declaration: /(?<!, |if |for )\w+ :=|(?:var|const) \w+(?: \w+)? =/,
    suppression: /(?!)/,
  },
  {
    syntax: "java",
    files: /\.java$/,
    testFiles: /(?:^|\/)(?:Test[^/]*|[^/]*(?:Tests?|TestCase|IT))\.java$/,
    test: /@ (?:\w+ \. ){0,5}(?:Test|ParameterizedTest|RepeatedTest)(?: (?!private )[^ ]+){0,400}? void \w+|public void test\w+/,
    assertion: /(?<!\. |void )(?:\w+ \. )?(?:assert\w*|fail|verify\w*)(?= \()|assert/,
    skip: /@ (?:\w+ \. ){0,5}(?:Disabled\w*|Ignore|Enabled\w+)|assum(?:e|ing)[A-Z]\w*|Assumptions \. abort|enabled = false|(?<=@ Test \( )expected|abstract class/,
    sabotage: /System \. exit/,
    swallow: /@ RetryingTest/,
    mock: /mockStatic/,
    table: /@ (?:Csv|Value)Source \( (?:\w+ = )?\{|Stream \. of \(/,
    imports: /import|package/,
    declaration: /(?<=[;{}] )(?:(?:private|static|final) ){0,3}\w+(?: < [^=;]{1,80}>)? \w+ =/,
    suppression: /@ Suppress\w*(?: \()?/,
  },
];

export function languageOf(path: string): Language | undefined {
  return LANGUAGES.find((language) => language.files.test(path));
}
