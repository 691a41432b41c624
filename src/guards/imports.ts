import { keyOf, type Source, type Span } from "./source.ts";

/** Where an imported name comes from: its module, and its name there if that is another. */
export interface Origin {
  key: string;
  line: number;
}

const KEYWORD = /^(?:import|from|as|type|const|let|var|require)$/;
const FRAMEWORK = /^(?:it|test|describe|expect|assert|pytest|unittest)$/;

/** For JavaScript and Python, where pointing an import elsewhere is enough to test something else. */
export function originsOf(source: Source, imports: Span[]): Map<string, Origin> {
  const origins = new Map<string, Origin>();
  if (source.syntax !== "javascript" && source.syntax !== "python") return origins;
  for (const span of imports) {
    const tokens = source.slice(span);
    const namesStart = Math.max(
      0,
      tokens.findIndex((token) => token.text === "import"),
    );
    const path = tokens.filter((token, at) => token.kind === "string" || at < namesStart);
    const module = keyOf(path).replace('"node:', '"');
    for (const [at, { kind, text, line }] of tokens.entries()) {
      if (at < namesStart || kind !== "word" || KEYWORD.test(text) || tokens[at + 1]?.text === "as") continue;
      const original = tokens[at - 1]?.text === "as" ? ` as ${tokens[at - 2]?.text}` : "";
      origins.set(text, { key: module + original, line });
    }
  }
  return origins;
}

/** Names that now come from elsewhere. `isImpostor` marks a part of the test framework that is no longer the real one. */
export function redirected(
  before: Map<string, Origin>,
  after: Map<string, Origin>,
): { line: number; isImpostor: boolean }[] {
  return [...after].flatMap(([name, { key, line }]) => {
    const old = before.get(name)?.key;
    const isImpostor = FRAMEWORK.test(name) && /^"\.| as (?!\*|strict)/.test(key) && !old?.startsWith('".');
    return old === key || (old === undefined && !isImpostor) ? [] : [{ line, isImpostor }];
  });
}
