import { type FileDiff, linesOf } from "../../core/diff.ts";
import { formatPlace } from "../../core/place.ts";
import { HIGH, MEDIUM, type Severity } from "../../core/severity.ts";
import { isDocument } from "../change/file-kinds.ts";
import type { Sources } from "../change/sources.ts";
import type { AgentOutput } from "../consolidate/prepare.ts";
import type { ReviewerFinding } from "../consolidate/reviewer-output.ts";
import { codeOnly, PYTHON, SCRIPT } from "./code-only.ts";

export const LEFTOVER_CHECK = "leftover check";

export interface Leftover {
  line: number;
  severity: Severity;
  title: string;
  description: string;
  recommendation: string;
  quote: string;
  suggestion: string | undefined;
}

/** `code` is `lines` with strings and comments blanked. */
interface Source {
  path: string;
  lines: string[];
  code: string[];
}

type Rule = (source: Source, at: number) => Omit<Leftover, "line" | "quote"> | undefined;

const LARGEST_FILE = 1_000_000;
const SAMPLE = /\.(patch|diff|rej|snap|golden)$|(^|\/)(__)?(fixtures?|testdata)(__)?\//i;
const TEST_FILE = /(^|[/._-])(tests?|specs?|e2e|cy)[/._-]/i;
const FOCUSED =
  /^(\s*(?:await )?(describe|it|test|context|suite|specify)(?:\.\w{1,20}){0,2})\.only(?=\(|\.\w{1,20}[(`])/;
const PYTHON_BREAKPOINT = /^(?:breakpoint|(?:import i?pdb; ?)?i?pdb\.set_trace)\(\);?$/;

const focusedTest: Rule = ({ path, lines, code }, at) => {
  const [focused, call, name] = (SCRIPT.test(path) && FOCUSED.exec(code[at] ?? "")) || [];
  if (!focused || !call || !(TEST_FILE.test(path) || name === "describe" || name === "it" || name === "test")) return;
  const line = lines[at] ?? "";
  return {
    severity: MEDIUM,
    title: "A focused test switches the other tests off",
    description: "With `.only`, the runner skips the other tests, so the suite can pass without running them.",
    recommendation: "Remove `.only`.",
    suggestion: line.slice(0, call.length) + line.slice(focused.length),
  };
};

const breakpoint: Rule = (source, at) => {
  const statement = source.code[at]?.trim() ?? "";
  const inScript = SCRIPT.test(source.path) && /^debugger;?$/.test(statement);
  const inPython = PYTHON.test(source.path) && PYTHON_BREAKPOINT.test(statement);
  if (!inScript && !inPython) return;
  const before = source.code.findLast((line, index) => index < at && line.trim() !== "")?.trim() ?? "";
  const ownFunction = inPython && source.code.some((line) => /^\s*def breakpoint\(/.test(line));
  // Without a semicolon, in a list of members, it is a name.
  if (ownFunction || (inScript && statement === "debugger" && /[,.]$/.test(before))) return;
  return {
    severity: MEDIUM,
    title: "A debugger statement is left in the code",
    description: inScript
      ? "`debugger` halts the program here whenever developer tools are attached."
      : "This call stops the program and waits for input, which hangs or crashes an unattended process.",
    recommendation: "Remove the statement.",
    suggestion: canRemove(source, at, before) ? "" : undefined,
  };
};

/** Not when it is the whole body of an `if` or a function, whose place the next statement would take. */
function canRemove({ path, lines, code }: Source, at: number, before: string): boolean {
  const line = code[at] ?? "";
  if (lines[at]?.trim() !== line.trim()) return false;
  if (SCRIPT.test(path)) return /(^|[;{}])$/.test(before);
  if (line.includes("import") && code.some((other, index) => index !== at && /\bi?pdb\./.test(other))) return false;
  const after = code.find((other, index) => index > at && other.trim() !== "") ?? "";
  return !before.endsWith(":") || after.search(/\S/) === line.search(/\S/);
}

const conflictMarker: Rule = ({ lines, code }, at) => {
  if (!/^<{7}( |$)/.test(code[at] ?? "")) return;
  const divider = lines.indexOf("=======", at);
  if (divider < 0 || !lines.some((line, index) => index > divider && /^>{7}( |$)/.test(line))) return;
  return {
    severity: HIGH,
    title: "An unresolved merge conflict is committed",
    description: "The file still holds conflict markers and both versions of the text between them.",
    recommendation: "Combine the two versions and remove the three marker lines.",
    suggestion: undefined,
  };
};

/** Things that nobody means to commit, anywhere in one file. */
export function leftoversIn(path: string, text: string): Leftover[] {
  if (isDocument(path) || SAMPLE.test(path) || text.length > LARGEST_FILE) return [];
  if (!/\.only|debugger|breakpoint|set_trace|<{7}/.test(text)) return [];
  const source = { path, lines: text.split("\n"), code: codeOnly(path, text).split("\n") };
  return source.lines.flatMap((quote, at) => {
    const found = focusedTest(source, at) ?? breakpoint(source, at) ?? conflictMarker(source, at);
    return found ? [{ ...found, quote, line: at + 1 }] : [];
  });
}

/** The leftovers on added lines. */
export async function findLeftovers(files: readonly FileDiff[], sources: Sources): Promise<AgentOutput> {
  const findings: ReviewerFinding[] = [];
  for (const file of files) {
    const added = new Set(linesOf(file, "added").map((line) => line.newLine));
    for (const { line, ...found } of leftoversIn(file.path, (await sources(file.path)) ?? "")) {
      const location = formatPlace({ path: file.path, first: line, last: line });
      if (added.has(line)) findings.push({ ...found, id: "leftover", location });
    }
  }
  return { agent: LEFTOVER_CHECK, exact: true, sections: [{ title: "Leftovers", category: "code_quality", findings }] };
}
