import { posix } from "node:path";

export type CommentSyntax = [open: string, close: string];

const SLASHES: CommentSyntax = ["// ", ""];
const BLOCK: CommentSyntax = ["/* ", " */"];
const MARKUP: CommentSyntax = ["<!-- ", " -->"];

/** Extensions, and whole file names, in lower case. */
const LANGUAGES: [CommentSyntax, string][] = [
  [
    SLASHES,
    `js jsx mjs cjs ts tsx mts cts jsonc json5 rs go go.mod java kt kts scala groovy gradle jenkinsfile swift c h cc cpp cxx
    hpp hh mm cs fs dart php scss sass less proto zig sol`,
  ],
  [
    ["# ", ""],
    `py pyi pyw rb rake gemspec sh bash zsh fish ps1 psm1 pl pm r jl ex exs nix yml yaml toml tf tfvars hcl cfg conf env mk
    properties cmake graphql gql bzl bazel dockerfile containerfile makefile gemfile rakefile cmakelists.txt
    requirements.txt gitignore dockerignore gitattributes codeowners npmrc editorconfig`,
  ],
  [["-- ", ""], "sql lua hs elm"],
  [["; ", ""], "ini clj cljs cljc el lisp scm"],
  [["% ", ""], "erl hrl tex"],
  [["REM ", ""], "bat cmd"],
  [["' ", ""], "vb vbs"],
  [[".. ", ""], "rst"],
  [["(* ", " *)"], "ml mli"],
  [BLOCK, "css"],
  [MARKUP, "html htm vue svelte md markdown xml svg xaml csproj plist"],
];

const BY_NAME = new Map(LANGUAGES.flatMap(([syntax, names]) => names.split(/\s+/).map((name) => [name, syntax])));

/** Lines that only work at the very top of a file. */
const HEADER = /^(?:#!(?!\[)|<\?xml|<\?php\s*$|#.{0,80}coding[:=]|# ?(?:syntax|escape|frozen_string_literal)[:=])/;

function extensionOf(path: string): string {
  return posix.basename(path).toLowerCase().split(".").at(-1) ?? "";
}

/** How to write a comment above the line that follows `above`. Undefined where the format has none, or is unknown. */
export function commentSyntax(path: string, above: readonly string[], line: string): CommentSyntax | undefined {
  const [name, extension] = [posix.basename(path).toLowerCase(), extensionOf(path)];
  const text = above.join("\n");
  const isOpen = (start: string, end: string): boolean => text.lastIndexOf(start) > text.lastIndexOf(end);
  const syntax = BY_NAME.get(name) ?? BY_NAME.get(extension) ?? syntaxWithoutExtension(name, above[0] ?? line);
  if (/^(?:html?|vue|svelte)$/.test(extension)) {
    if (isOpen("<script", "</script")) return SLASHES;
    if (isOpen("<style", "</style")) return BLOCK;
  }
  if (extension === "php" && !isOpen("<?php", "?>")) return ["<?php /* ", " */ ?>"];
  if (/^(?:jsx?|tsx)$/.test(extension) && isAmongJsxChildren(above, line)) return ["{/* ", " */}"];
  if (syntax !== MARKUP) return syntax;
  const inTag = !/^(?:md|markdown)$/.test(extension) && isOpen("<", ">");
  return inTag || isOpen("<!--", "-->") || isOpen("<![CDATA[", "]]>") ? undefined : syntax;
}

function syntaxWithoutExtension(name: string, firstLine: string): CommentSyntax | undefined {
  if (/^#!.*\b(?:node|deno|bun)\b/.test(firstLine)) return SLASHES;
  return firstLine.startsWith("#!") || /^(?:dockerfile\.|\.env\.|requirements)/.test(name) ? ["# ", ""] : undefined;
}

/** There, `//` would be shown on the page. The nearest line that is indented less must end an opening tag. */
function isAmongJsxChildren(above: readonly string[], line: string): boolean {
  const depthOf = (text: string): number => text.search(/\S/);
  const depth = depthOf(line) + (line.trimStart().startsWith("</") ? 1 : 0);
  const parent = above.findLast((text) => depthOf(text) >= 0 && depthOf(text) < depth)?.trim() ?? "";
  return parent.endsWith(">") && !/[=/]>$/.test(parent) && /^(?:>$|(?:return )?\(?<)|[=(?:&] ?</.test(parent);
}

const QUOTED = String.raw`"(?:\\.|[^"\\\n]){0,2000}"|'(?:\\.|[^'\\\n]){0,2000}'`;
const SLASH_COMMENT = String.raw`\/\/.*|\/\*[^]*?(?:\*\/|$)`;

/** For each family: its comments and strings, so that those which span lines can be seen. */
const LITERALS: [RegExp, RegExp][] = [
  [/^py[iw]?$|^toml$/, new RegExp(`#.*|"""[^]*?(?:"""|$)|'''[^]*?(?:'''|$)|${QUOTED}`, "g")],
  [/^[cm]?[jt]sx?$/, new RegExp(`${SLASH_COMMENT}|${QUOTED}|\`[^]*?(?:(?<!\\\\)\`|$)`, "g")],
  [/^go$/, new RegExp(`${SLASH_COMMENT}|${QUOTED}|\`[^\`]*\`?`, "g")],
  [
    /^rs$/,
    new RegExp(
      String.raw`${SLASH_COMMENT}|'\\?.'|\br(#{0,9})"[^]*?(?:"\1|$)|"(?:"|[^]*?(?:[^\\](?:\\\\){0,9}"|$))`,
      "g",
    ),
  ],
  [/^(?:java|kts?|scala|swift|cs|dart|groovy)$/, new RegExp(`${SLASH_COMMENT}|"""[^]*?(?:"""|$)|${QUOTED}`, "g")],
  [/^(?:sh|bash|zsh|rb|pl|php|tf)$/, /(?<!<)<{2,3}[-~]? ?['"]?([A-Z_]{1,40})\b[\s\S]*?(?:\n[ \t]*\1\b|$)/g],
  [/^ya?ml$/, /(?<=^|\n)( {0,80})[^ \n][^\n]{0,200}[:-] [|>][-+]?(?:\n\1 .*|\n(?=\n)){1,2000}/g],
  [
    /^(?:md|markdown)$/,
    /^---\n[\s\S]*?\n---|(?<=^|\n) {0,8}```[\s\S]*?(?:\n {0,8}```|$)|(?<=^|\n)\|.*(?:\n\|.*){1,2000}/g,
  ],
  [/^(?:css|c|h|cpp|cc|hpp)$/, /\/\*[\s\S]*?(?:\*\/|$)/g],
];

/**
 * The line above which a comment can go without changing what the file means, as near to `line` as may be: not inside
 * a string that spans lines, not in a continued line, and not above a header such as `#!`.
 */
export function safeLineFor(path: string, lines: readonly string[], line: number): number {
  let safe = line;
  const text = lines.join("\n");
  const offset = lines.slice(0, line - 1).reduce((sum, one) => sum + one.length + 1, 0);
  const literals = LITERALS.find(([family]) => family.test(extensionOf(path)))?.[1];
  for (const { 0: literal, index } of literals ? text.matchAll(literals) : []) {
    if (index >= offset) break;
    if (index + literal.length > offset) safe = text.slice(0, index).split("\n").length;
  }
  while (lines[safe - 2]?.endsWith("\\")) safe--;
  const headerLines = lines.slice(0, 3).findLastIndex((one) => HEADER.test(one)) + 1;
  const frontMatter =
    /^(?:md|markdown)$/.test(extensionOf(path)) && lines[0] === "---" ? lines.indexOf("---", 1) + 1 : 0;
  return Math.max(safe, headerLines + 1, frontMatter + 1);
}
