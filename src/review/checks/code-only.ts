import jsTokens from "js-tokens";

export const SCRIPT = /\.([cm]?[jt]s|[jt]sx)$/i;
export const PYTHON = /\.py[iw]?$/i;

// Every alternative can end at the end of the line or the text, so none fails after a long scan.
const LINE_STRINGS = /"(?:\\[\s\S]|[^"\\\n])*"?|'(?:\\[\s\S]|[^'\\\n])*'?/.source;
const TRIPLE_STRINGS = /"""(?:\\[\s\S]|[\s\S])*?(?:"""|$)|'''(?:\\[\s\S]|[\s\S])*?(?:'''|$)/.source;
const SLASH_COMMENTS = /\/\/[^\n]*|\/\*[\s\S]*?(?:\*\/|$)/.source;
const HASH_COMMENTS = /#[^\n]*/.source;
const BACKTICKS = /`[^`]*`?/.source;
const RUST_STRINGS = /\bb?r(#{0,9})"[\s\S]*?(?:"\1|$)|'(?:\\.|[^'\\])'|"(?:\\[\s\S]|[^"\\])*"?/.source;
const CPP_RAW_STRINGS = /\bR"(\w{0,16})\([\s\S]*?(?:\)\1"|$)/.source;
const HERE_DOCUMENTS = /(?<!<)<<<?[-~]? ?["']?([A-Z_]{2,30})\b[\s\S]*?(?:\n[ \t]{0,80}\1\b|$)/.source;

const NOT_CODE: [RegExp, string[]][] = [
  [PYTHON, [HASH_COMMENTS, TRIPLE_STRINGS, LINE_STRINGS]],
  [/\.toml$/i, [HASH_COMMENTS, TRIPLE_STRINGS, LINE_STRINGS]],
  [/\.rs$/i, [SLASH_COMMENTS, RUST_STRINGS]],
  [/\.(go|vue|svelte)$/i, [SLASH_COMMENTS, BACKTICKS, LINE_STRINGS]],
  [
    /\.(c|h|cc|cpp|hpp|java|kts?|scala|swift|cs|dart|groovy|css)$/i,
    [SLASH_COMMENTS, CPP_RAW_STRINGS, TRIPLE_STRINGS, LINE_STRINGS],
  ],
  [/\.(sh|bash|zsh|rb|php|pl|tf)$/i, [HASH_COMMENTS, HERE_DOCUMENTS, LINE_STRINGS]],
];

const blank = (text: string): string => text.replace(/[^\n]/g, " ");

/** The text with its strings and comments turned to spaces. Every character keeps its line and column. */
export function codeOnly(path: string, text: string): string {
  if (SCRIPT.test(path)) {
    const tokens = /x$/i.test(path) ? jsTokens(text, { jsx: true }) : jsTokens(text);
    const isProse = /String|Template|Comment|RegularExpression|JSXText/;
    return Array.from(tokens, ({ type, value }) => (isProse.test(type) ? blank(value) : value)).join("");
  }
  const patterns = NOT_CODE.find(([name]) => name.test(path))?.[1];
  return patterns ? text.replace(new RegExp(patterns.join("|"), "g"), blank) : text;
}
