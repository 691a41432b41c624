import type { Line } from "./lines.ts";

/** Lines `start` up to, but not including, `end`. */
export interface Span {
  start: number;
  end: number;
}

export interface Outline {
  /** The output of each step that failed; the whole log where it shows no steps. Never empty. */
  failed: Span[];
  /** The steps' own headers: script, shell and variables, which are not output. */
  headers: Span[];
  /** The first failed step's script or inputs, within its header. */
  script?: Span;
  /** The lines that name the job and the failed step. */
  landmarks: number[];
  /** Whether the log itself says that something failed. */
  certain: boolean;
  command?: string;
  action?: string;
  earlierCommands: string[];
  exitCode?: number;
}

interface Step extends Span {
  header: Span;
  script: Span;
  command?: string;
  action?: string;
}

const RUN = "##[group]Run ";
const ACTION = /^(?:[\w.-]+\/[\w./-]+@\S+|docker:\/\/\S+)$/;
const ACTIONS_EXIT =
  /^(?:##\[error\]|Error: (?=Process completed)).{0,200}(?:exit code|exited with code|exit status):? '?(-?\d{1,10})/;
const CLEAN_UP = /^(?:Post job cleanup\.|Cleaning up orphan processes)$/;
const TRAVIS_EXIT = /^The command "(.*)" (?:failed and )?exited with (\d{1,3})(?: during .*)?\.$/;
const TRAVIS_END = /" (?:failed and )?exited with (\d{1,3})(?: during .*)?\.$/;

function readStep(lines: Line[], at: number, end: number): Step {
  const body = lines.slice(at + 1, end);
  const close = body.findIndex((line) => line.text === "##[endgroup]");
  const header = body.slice(0, Math.max(close, 0));
  const span = { header: { start: at, end: at + close + 2 }, start: at + close + 2, end };
  const name = lines[at]?.text.slice(RUN.length) ?? "";
  const shell = header.findIndex((line) => /^shell: .*\{0\}/.test(line.raw));
  const isAction = shell < 0 && (ACTION.test(name) || /^\.\/\S*$/.test(name));
  const settings = isAction ? /^env:$/ : /^(?:shell: |env:$)/;
  const length = shell >= 0 ? shell : header.findIndex((line) => settings.test(line.raw));
  const script = header.slice(0, length < 0 ? header.length : length);
  const step = { ...span, script: { start: at + 1, end: at + 1 + script.length } };
  if (isAction) return { ...step, action: name };
  return { ...step, command: script.map((line) => line.raw.trimEnd()).join("\n") || name };
}

/** A step's header repeats its script's first line, or names an action. A tool's own group of that name does not. */
function opensStep({ text }: Line, next: Line | undefined): boolean {
  if (!text.startsWith(RUN)) return false;
  const name = text.slice(RUN.length);
  return (
    ACTION.test(name) ||
    name.startsWith("./") ||
    name === next?.text ||
    /^(?:shell: |##\[endgroup)/.test(next?.text ?? "")
  );
}

function actionsSteps(lines: Line[]): Step[] {
  const starts = lines.flatMap((line, at) => (opensStep(line, lines[at + 1]) || CLEAN_UP.test(line.text) ? [at] : []));
  return starts.flatMap((at, index) =>
    lines[at]?.text.startsWith(RUN) ? [readStep(lines, at, starts[index + 1] ?? lines.length)] : [],
  );
}

function lastMatch(lines: Line[], span: Span, pattern: RegExp): number {
  for (let at = span.end - 1; at >= span.start; at--) if (pattern.test(lines[at]?.text ?? "")) return at;
  return -1;
}

function outlineActions(lines: Line[], steps: Step[]): Outline {
  const headers = steps.map((step) => step.header);
  const errored = steps.filter((step) => lastMatch(lines, step, /^##\[error\]/) >= 0);
  // An annotation alone does not fail a `run:` step, but it is all that a failed action leaves.
  const exited = errored.filter((step) => step.action !== undefined || lastMatch(lines, step, ACTIONS_EXIT) >= 0);
  const failed = exited.length > 0 ? exited : errored.slice(-1);
  const first = failed[0];
  if (first === undefined) return { ...outlinePlain(lines), headers };
  const code = ACTIONS_EXIT.exec(lines[lastMatch(lines, first, ACTIONS_EXIT)]?.text ?? "")?.[1];
  return {
    failed: failed.map((step) => ({ start: step.start, end: lastMatch(lines, step, /^##\[error\]/) + 1 })),
    headers,
    landmarks: [lines.findIndex((line) => line.text.startsWith("Complete job name: ")), first.header.start],
    script: first.script,
    certain: true,
    ...(first.command === undefined ? { action: first.action } : { command: first.command }),
    earlierCommands: steps.slice(0, steps.indexOf(first)).flatMap((step) => step.command ?? []),
    ...(code !== undefined && { exitCode: Number(code) }),
  };
}

function outlineTravis(lines: Line[]): Outline | undefined {
  const outline: Outline = { failed: [], headers: [], landmarks: [], certain: true, earlierCommands: [] };
  let from = 0;
  for (const [at, { text }] of lines.entries()) {
    const code = text.includes("exited with") ? TRAVIS_END.exec(text)?.[1] : undefined;
    if (code === undefined) continue;
    const command = TRAVIS_EXIT.exec(text)?.[1];
    if (code !== "0") {
      const echo = lines.slice(from, at).findLastIndex((line) => line.text === `$ ${command}`);
      if (outline.failed.length === 0) Object.assign(outline, { exitCode: Number(code) }, command && { command });
      outline.failed.push({ start: from + Math.max(echo, 0), end: at + 1 });
    } else if (outline.failed.length === 0 && command !== undefined) outline.earlierCommands.push(command);
    from = at + 1;
  }
  return outline.failed.length > 0 ? outline : undefined;
}

function outlinePlain(lines: Line[]): Outline {
  const last = lastMatch(
    lines,
    { start: 0, end: lines.length },
    /^##\[error\]|^Error: Process completed|^Finished: FAILURE$/,
  );
  const code = ACTIONS_EXIT.exec(lines[last]?.text ?? "")?.[1];
  return {
    failed: [{ start: 0, end: code === undefined ? lines.length : last + 1 }],
    headers: [],
    landmarks: [],
    certain: last >= 0,
    earlierCommands: [],
    ...(code !== undefined && { exitCode: Number(code) }),
  };
}

/** Finds the step that failed, and what ran before it. A command that we ran is the one step, whatever it printed. */
export function outlineOf(lines: Line[], command?: string, exitCode?: number): Outline {
  if (command !== undefined || exitCode !== undefined) {
    const known = { ...(command !== undefined && { command }), ...(exitCode !== undefined && { exitCode }) };
    const failed = [{ start: 0, end: lines.length }];
    return { failed, headers: [], landmarks: [], certain: Boolean(exitCode), earlierCommands: [], ...known };
  }
  const steps = actionsSteps(lines);
  return steps.length > 0 ? outlineActions(lines, steps) : (outlineTravis(lines) ?? outlinePlain(lines));
}
