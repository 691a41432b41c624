/** What review bots wrap round their findings, and what people write when they have none. */

/** Summaries of folds that hold prompts for other tools, a bot's working notes or advertising. */
export const CHATTER_FOLD =
  /prompt (?:for|to) .{0,40}\b(?:ai|agents?)\b|(?:agent|ai) prompt|fix all issues with ai|analysis chain|verification (?:test|agent|inconclusive|successful)|^\W*(?:tools|tips|share|walkthrough|poem|references|additional locations|additional (?:comments|context)|learnings|(?:recent )?review (?:details|info)|commits|files? (?:selected|ignored|skipped|summar)|finishing touches|pre-merge checks|autofix|about codex|show a summary|run configuration|important files changed|sequence diagram)\b/i;

/** Whole lines that say nothing about the code. */
export const CHATTER_LINE = new RegExp(
  [
    /_[^_|]{1,60}_(?: \| _[^_|]{1,60}_){1,4}$/,
    /_\W{1,4}(?:potential issue|refactor suggestion|nitpick|verification agent)[^_]{0,20}_$/,
    /\*\*\w+ severity\*\*$/,
    /useful\? react with/,
    /✅ (?:addressed|confirmed as addressed|resolved) (?:in|by)/,
    /> ‼️ \*\*important\*\*$/,
    /> carefully review the code before committing/,
    /📝 committable suggestion$/,
    /\W{0,8}(?:\*\*)?tip:?\W.{0,80}copilot/,
    /💡 .{0,40}copilot/,
    /\W{0,4}copilot uses ai/,
    /\W{0,4}was this report helpful/,
    /\W{0,4}comment `@?(?:cursor|coderabbitai|bugbot)/,
    /(?:-{3,}|\*{3,})$/,
  ]
    .map((line) => `^${line.source}`)
    .join("|"),
  "i",
);

/** How a bot opens a summary whose findings, if it has any, are in threads or in folds. */
const SUMMARY_OPENING =
  /^\W{0,8}(?:walkthrough\b|pull request overview|summary of changes|summary by coderabbit|greptile (?:summary|overview)|codex review\W{1,4}(?:didn't find|here are some)|actionable comments posted|review (?:skipped|failed|paused)|rate limit exceeded|no actionable comments|(?:cursor )?bugbot (?:has )?reviewed|copilot (?:reviewed \d|wasn't able|encountered an error)|you have reached your .{0,30}limit|claude (?:code )?is working|\d+ files? reviewed, \w+ comments?)/i;

const PLEASANTRY =
  /\b(?:lgtm|sgtm|looks? (?:good|great|fine)(?: to me)?|ship ?it|thanks?(?: you)?(?: a lot| for (?:the|this) (?:fix|pr|change|update))?|(?:nice|great|good)(?: (?:work|job|catch|one))?|approved?|done|fixed|ok(?:ay)?|ack|no (?:issues|bugs|problems|concerns|comments)(?: found)?|generated no(?: new)? comments|code review|overall|now|this|all)\b|\+1|:[a-z_+\d]{1,20}:/gi;

/** A review that says what the change does and that it has nothing to add. */
const NOTHING_FOUND =
  /(?:generated no(?: new)? comments|i have no (?:additional |further )?(?:feedback|comments)(?: to provide)?|checked for bugs and claude\.md compliance)\W*$/i;

export function isBoilerplate(text: string): boolean {
  if (SUMMARY_OPENING.test(text) || NOTHING_FOUND.test(text.slice(-200))) return true;
  return !/[\p{L}\d?]/u.test(text.replace(PLEASANTRY, ""));
}
