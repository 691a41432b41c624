/** A tokenizer that is just exact enough to tell code from strings and comments, and layout from meaning. */

export type Syntax = "javascript" | "python" | "rust" | "go" | "java";

export interface Token {
  kind: "word" | "number" | "string" | "symbol";
  /** The same for every spelling of one string or number. */
  text: string;
  line: number;
  column: number;
}

export interface Comment {
  text: string;
  line: number;
}

const DOUBLE = /"(?:[^"\\\n]|\\[\s\S])*"/;
const SINGLE = /'(?:[^'\\\n]|\\[\s\S])*'/;
const TRIPLE = /"""(?:[^\\]|\\[\s\S])*?(?:"""|$)|'''(?:[^\\]|\\[\s\S])*?(?:'''|$)/;
const TEMPLATE = /`(?:[^`\\$]|\\[\s\S]|\$\{[^{}]*\}|\$(?!\{[^{}]*\}))*`/;
const CHARACTER = /'(?:[^'\\\n]|\\[^\n][^'\n]{0,8})'/u;
const C_COMMENT = /\/\/.*|\/\*[\s\S]*?(?:\*\/|$)/y;
const anyOf = (...forms: RegExp[]): string => forms.map((form) => form.source).join("|");

const STRINGS: Record<Syntax, RegExp> = {
  javascript: new RegExp(anyOf(DOUBLE, SINGLE, TEMPLATE), "y"),
  python: new RegExp(`[rRbBuUfF]{0,2}(?:${anyOf(TRIPLE, DOUBLE, SINGLE)})`, "y"),
  rust: new RegExp(anyOf(/b?r(#{0,9})"[\s\S]*?(?:"\1|$)/, /b?"(?:[^"\\]|\\[\s\S])*"/, CHARACTER), "yu"),
  go: new RegExp(anyOf(DOUBLE, /`[^`]*`/, CHARACTER), "yu"),
  java: new RegExp(anyOf(TRIPLE, DOUBLE, CHARACTER), "yu"),
};
const REGEX_LITERAL = /\/(?![*/>])(?:[^/\\[\n]|\\.|\[(?:[^\]\\\n]|\\.){0,200}\]){1,500}\/[a-z]*/y;
const BEFORE_REGEX = /^(?:[(,=:[!?{;]|=>|&&|\|\||return)$/;
const NUMBER = /0[xob][\da-f_]+|(?:\d[\d_]*(?:\.(?![.a-z_])[\d_]*)?|\.\d+)(?:e[+-]?\d+)?/iy;
const WORD = /[\p{L}_$][\p{L}\d_$]*/uy;
const SYMBOL = /===?|!==?|<=|>=|=>|->|&&|\|\||::|:=|\?\?|\.{2,3}|[\s\S]/y;
const COMPOUND = /^(?:if|elif|else|for|while|try|except|finally|with|def|class|async)$/;

export function tokenize(text: string, syntax: Syntax): { tokens: Token[]; comments: Comment[] } {
  const tokens: Token[] = [];
  const comments: Comment[] = [];
  const commentForm = syntax === "python" ? /#.*/y : C_COMMENT;
  let [at, line, lineStart] = [0, 1, 0];
  // A quote that is not closed on its line, as in JSX text, is not tried again there: time stays linear.
  const unclosed = new Map<string, number>();
  const take = (form: RegExp): string | undefined => {
    form.lastIndex = at;
    return form.exec(text)?.[0];
  };
  const takeString = (): string | undefined => {
    const first = text.charAt(at);
    if (unclosed.get(first) === line) return undefined;
    const mayBeRegex = syntax === "javascript" && first === "/" && BEFORE_REGEX.test(tokens.at(-1)?.text ?? ";");
    const found = take(mayBeRegex ? REGEX_LITERAL : STRINGS[syntax]);
    if (!found && /["'`]/.test(first) && syntax !== "rust") unclosed.set(first, line);
    return found;
  };
  const add = (kind: Token["kind"], source: string | undefined): string | undefined => {
    if (source) tokens.push({ kind, text: spelling(kind, source), line, column: at - lineStart });
    return source;
  };
  while (at < text.length) {
    const comment = take(commentForm);
    if (comment) comments.push({ text: comment, line });
    const source =
      comment ??
      take(/\s+/y) ??
      add("string", takeString()) ??
      add("number", take(NUMBER)) ??
      add("word", take(WORD)) ??
      add("symbol", take(SYMBOL)) ??
      " ";
    for (let end = source.indexOf("\n"); end !== -1; end = source.indexOf("\n", end + 1)) {
      line++;
      lineStart = at + end + 1;
    }
    at += source.length;
  }
  const tidy = tokens.filter((token, index) => token.text !== "," || !/^[)\]}]$/.test(tokens[index + 1]?.text ?? ""));
  return { tokens: syntax === "python" ? withBraces(tidy, text.split("\n")) : tidy, comments };
}

function spelling(kind: Token["kind"], source: string): string {
  if (kind === "number") {
    const digits = source.replaceAll("_", "").toLowerCase();
    return /^\d{16,}$/.test(digits) ? digits : String(Number(digits));
  }
  if (kind !== "string") return source;
  const [opening = "", quote = ""] = /^[a-z]{0,2}#*("""|'''|["'`])/i.exec(source) ?? [];
  const content = source.slice(opening.length, source.lastIndexOf(quote)).replace(/\\(["'`])/g, "$1");
  // Formatters also reach into the code inside a template.
  return `"${content.replace(/\{[^{}]*\}/g, (code) => code.replace(/\s/g, "").replaceAll("'", '"'))}"`;
}

/** Gives Python the braces and semicolons of the other languages, and drops its docstrings. */
function withBraces(tokens: Token[], lines: string[]): Token[] {
  const result: Token[] = [];
  const indents: number[] = [];
  const mark = (text: string): void => {
    result.push({ kind: "symbol", text, line: result.at(-1)?.line ?? 1, column: 0 });
  };
  for (const statement of logicalLines(tokens, lines)) {
    const indent = statement[0]?.column ?? 0;
    for (; indent <= (indents.at(-1) ?? -1); indents.pop()) mark("}");
    if (statement.every((token) => token.kind === "string")) continue;
    let needsBlock = COMPOUND.test(statement[0]?.text ?? "");
    let depth = 0;
    for (const token of statement) {
      depth += depthChange(token);
      const last = result.at(-1);
      if (needsBlock && depth === 0 && token.text === ":") {
        needsBlock = false;
        indents.push(indent);
        mark("{");
      } else if (token.kind === "string" && last?.kind === "string")
        last.text = last.text.slice(0, -1) + token.text.slice(1);
      else result.push(token);
    }
    if (result.at(-1)?.text !== "{") mark(";");
  }
  while (indents.pop() !== undefined) mark("}");
  return result;
}

function logicalLines(tokens: Token[], lines: string[]): Token[][] {
  const statements: Token[][] = [];
  let depth = 0;
  tokens.forEach((token, at) => {
    const previous = tokens[at - 1];
    const startsLine = previous?.line !== token.line && lines[token.line - 1]?.search(/\S/) === token.column;
    if (!previous || (depth <= 0 && startsLine && previous.text !== "\\")) statements.push([]);
    if (token.text !== "\\") statements.at(-1)?.push(token);
    depth += depthChange(token);
  });
  return statements;
}

export function depthChange({ text }: Token): number {
  if (text === "(" || text === "[" || text === "{") return 1;
  return text === ")" || text === "]" || text === "}" ? -1 : 0;
}
