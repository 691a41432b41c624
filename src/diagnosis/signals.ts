/** What a line looks like, with no knowledge of the tool that printed it. */
export interface Signal {
  /** From 0 to 1: how strongly it speaks of a failure. */
  strength: number;
  /** Progress, a success, or the CI service's own housekeeping. */
  noise: boolean;
}

const anyOf = (patterns: RegExp[], flags = ""): RegExp =>
  new RegExp(patterns.map((pattern) => pattern.source).join("|"), flags);

/** Noise, whatever words it holds: a test that passes may well be named for an error. */
const HARMLESS = anyOf([
  /^(?:##\[(?:endgroup|debug|command)\]|\[command\]|travis_(?:time|fold):|\[Pipeline\] |hint:|Post job cleanup)/,
  /^(?:[✓✔√] |ok \d|ok \S+ (?:[\d.]+s|\(cached\))|\? \S+ \[no test|PASS\b|--- (?:PASS|SKIP)|=== (?:RUN|PAUSE|CONT)|\[ (?:RUN|OK) \])/,
  /(?:\.\.\.? ?(?:ok|OK|ignored|skipped|Passed|Skipped|done)\b.{0,30}|\b(?:PASSED|SKIPPED|XFAIL|UP-TO-DATE|NO-SOURCE|FROM-CACHE|SUCCESS)\b.{0,20}|: OK\b.{0,12}| passed \([\d.]+ seconds\)\.?)$/,
  /Failures: 0, Errors: 0|\b0 failures, 0 errors|^test result: ok|^npm (?:WARN|warn|notice|http)\b/,
]);

const PROGRESS = anyOf([
  /^(?:\[INFO\] |go: |▸ |\S{1,40} ?: )?(?:[Dd]ownload(?:ing|ed)|Progress|Compiling|Fetching|Installing|Collecting|Unpacking|Extracting|Pulling|Using cached|Setting up|Selecting previously|Preparing to unpack|Requirement already|Receiving objects|Resolving deltas|Counting objects|Compressing objects)\b/,
  /^(?:Get|Hit|Ign):\d|^\[ ?\d+(?:%|\/\d+| of \d+)\] |^[.sSx*]{8,}(?: [^A-Za-z]*)?$|\d%.{0,80}(?:[kKM]i?B\/s|ETA)|\d \[ ?\d+%\]$/,
]);

/** Says that something failed, and nothing about why. */
export const BOILERPLATE = anyOf([
  /Process completed with exit code|^The command ".*exited with|^Done\. Your build exited|^Your build has been stopped/,
  /^npm (?:ERR!|error)(?:$| (?:code|errno|path|command|workspace|location|Lifecycle|Exit status|Failed at|This is (?:probably|most)|A complete log|Test failed|\S*_logs\S*|\S+@\S+ \S+: `))/,
  /ELIFECYCLE|^error Command failed|^info Visit|^(?:Error: )?[Ee]xit (?:status|code):? \d+$|^FAIL$|^Finished: FAILURE/,
  /^\[ERROR\](?:$| (?:To see the full|Re-run Maven|For more information|\[Help|-> \[Help|After correcting|mvn ))/,
  /^(?:\[INFO\] )?BUILD FAIL|^FAILURE: Build|marked build as failure|^g?make(?:\[\d+\])?: \*\*\* \[/,
]);

const STRONG = anyOf([
  /(?:^|[\s[(:])(?:[Ee]rror|ERROR|[Ff]atal|FATAL|panic|Failure)(?: ?\[?[A-Z]{1,4}\d+\]?| found)?(?::|\]|!)/,
  /\b(?:FAIL|FAILED|FAILURES?|ERRORS?)\b|^not ok\b|^E {1,}\S|^(?:[✖✗✘✕×❌●⨯]|! [A-Z])|^\d{1,4}\) \S/,
  /\w(?:Error|Exception)\b(?::|$| \[)|^Traceback |panicked at|^Caused by|Segmentation fault|core dumped|^Killed$/,
  /[Aa]ssert(?:ion|ing)?\b.{0,80}fail|^Failed\b|\.Failed$|\b[1-9]\d* (?:failed|failing|failures?|errors?)\b|: (?:command )?not found$/,
  /No output has been received|exceeded the maximum|^\*\* \(|^Error\b/,
]);
const MEDIUM =
  /\b(?:errors?|err!|fail(?:s|ed|ure|ures|ing)?|exception|fatal|crash(?:ed)?|abort(?:ed|ing)|cannot|can't|could ?n[o']t|unable to|not found|no such|denied|refused|timed out|undefined|unexpected|expected|invalid|missing|mismatch|violat\w+|unknown|unrecogni[sz]ed|not (?:be )?(?:allowed|defined|supported|permitted))\b/i;
const WEAK = /\bwarn(?:ing)?\b|\.[a-z]{1,5}:\d+|^(?:@@|---|\+\+\+) /i;

export const STRENGTH = { strong: 0.8, medium: 0.4, weak: 0.2 };

const SIGNALS = {
  strong: { strength: STRENGTH.strong, noise: false },
  medium: { strength: STRENGTH.medium, noise: false },
  weak: { strength: STRENGTH.weak, noise: false },
  plain: { strength: 0, noise: false },
  noise: { strength: 0, noise: true },
};

export function signalOf(text: string, body: string): Signal {
  if (BOILERPLATE.test(body)) return SIGNALS.weak;
  if (text.startsWith("##[error]") || text.startsWith("::error")) return SIGNALS.strong;
  if (HARMLESS.test(body)) return SIGNALS.noise;
  if (STRONG.test(body)) return SIGNALS.strong;
  if (PROGRESS.test(body)) return SIGNALS.noise;
  if (MEDIUM.test(body)) return SIGNALS.medium;
  return WEAK.test(body) ? SIGNALS.weak : SIGNALS.plain;
}
