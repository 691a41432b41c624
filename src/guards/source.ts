import { type Comment, depthChange, type Syntax, type Token, tokenize } from "./tokens.ts";

/** An inclusive range of tokens. */
export interface Span {
  start: number;
  end: number;
}

const JOINS_LINES = /^(?:[.,=+*/%?:|&<-]|=>|->|&&|\|\||\?\?|===?|!==?|:=)$/;

/** Far above what real files take. Code that is built to be slow to read is refused instead. */
const MOST_STEPS = 5_000_000;

export class TooIntricate extends Error {
  override readonly name = "TooIntricate";
}

/** A file's tokens, with the means to walk its brackets and to search it whatever its layout. */
export class Source {
  readonly syntax: Syntax;
  readonly tokens: Token[];
  readonly comments: Comment[];
  readonly #closers = new Map<number, number>();
  readonly #parents: number[] = [];
  readonly #code: string;
  readonly #tokenAtOffset: number[] = [];
  #steps = 0;

  constructor(text: string, syntax: Syntax) {
    this.syntax = syntax;
    ({ tokens: this.tokens, comments: this.comments } = tokenize(text, syntax));
    this.#code = codeOf(this.tokens);
    const open: number[] = [];
    this.tokens.forEach((token, at) => {
      if (depthChange(token) < 0) this.#closers.set(open.pop() ?? -1, at);
      this.#parents.push(open.at(-1) ?? -1);
      if (depthChange(token) > 0) open.push(at);
      for (let left = shapeOf(token).length; left >= 0; left--) this.#tokenAtOffset.push(at);
    });
    for (const unclosed of open) this.#closers.set(unclosed, this.tokens.length - 1);
  }

  /** Accounts for work that can grow faster than the file. */
  spend(steps: number): void {
    this.#steps += steps;
    if (this.#steps > MOST_STEPS) throw new TooIntricate();
  }

  text(at: number): string {
    return this.tokens[at]?.text ?? "";
  }

  line(at: number): number {
    return (this.tokens[at] ?? this.tokens.at(-1))?.line ?? 1;
  }

  slice({ start, end }: Span): Token[] {
    this.spend(Math.max(0, end - start));
    return this.tokens.slice(start, end + 1);
  }

  /** The bracket that closes the one at `at`; for any other token, the token itself. */
  close(at: number): number {
    this.spend(1);
    return this.#closers.get(at) ?? at;
  }

  /** The bracket that holds the token, or -1. */
  parent(at: number): number {
    this.spend(1);
    return this.#parents[at] ?? -1;
  }

  /** Matches whole tokens in the form that `codeOf` gives. */
  find(pattern: RegExp): Span[] {
    return [...this.#code.matchAll(new RegExp(`(?<![^ ])(?:${pattern.source})(?![^ ])`, "g"))].map((match) => ({
      start: this.#tokenAtOffset[match.index] ?? 0,
      end: this.#tokenAtOffset[match.index + match[0].length - 1] ?? 0,
    }));
  }

  /** The last token of the statement or argument that `start` is in, without its semicolon. */
  statementEnd(start: number): number {
    const inList = /^[([]$/.test(this.text(this.parent(start)));
    const endsAtLine = this.syntax === "javascript" || this.syntax === "go";
    for (let at = this.close(start); ; at = this.close(at + 1)) {
      const next = this.tokens[at + 1];
      if (!next || next.text === ";" || depthChange(next) < 0 || (inList && next.text === ",")) return at;
      const continues = JOINS_LINES.test(this.text(at)) || JOINS_LINES.test(next.text);
      if (endsAtLine && next.line > this.line(at) && !continues) return at;
    }
  }

  /** The braces of the block that the keyword at `start` opens. */
  blockAfter(start: number): Span | undefined {
    for (let at = start + 1; at < this.tokens.length; at = this.close(at) + 1) {
      if (/^[)\]}]$/.test(this.text(at)) || (this.text(at) === ";" && this.syntax !== "go")) break;
      if (this.text(at) !== "{") continue;
      const end = this.close(at);
      // Go allows a composite literal in front of the block.
      const isLiteral =
        this.syntax === "go" && /^[{;]$/.test(this.text(end + 1)) && this.line(end + 1) === this.line(end);
      if (!isLiteral) return { start: at, end };
    }
    return undefined;
  }

  /** The comma-separated items inside the bracket at `open`. */
  items(open: number): Span[] {
    const items: Span[] = [];
    const close = this.close(open);
    for (let [start, at] = [open + 1, open + 1]; at <= close; at = this.close(at) + 1) {
      if (at < close && this.text(at) !== ",") continue;
      if (at > start) items.push({ start, end: at - 1 });
      start = at + 1;
    }
    return items;
  }
}

/** Tokens with one space between them and every string as `""`: the form that the rule tables are written in. */
export function codeOf(tokens: Token[]): string {
  return tokens.map(shapeOf).join(" ");
}

function shapeOf(token: Token): string {
  return token.kind === "string" ? '""' : token.text;
}

export function contains(span: Span, at: number): boolean {
  return span.start <= at && at <= span.end;
}

const LAYOUT = /^(?:[(){};,]|const|let|var|mut|final)$/;

/** The tokens that no formatter or style fixer adds or drops. */
export function essence(tokens: Token[]): Token[] {
  return tokens.flatMap((token, at) => {
    const isEmptyCall = token.text === "(" && tokens[at + 1]?.text === ")";
    if (LAYOUT.test(token.text) && !isEmptyCall) return [];
    const isQuotedKey = /^"\w+"$/.test(token.text) && tokens[at + 1]?.text === ":";
    return [isQuotedKey ? { ...token, text: token.text.slice(1, -1) } : token];
  });
}

export function keyOf(tokens: Token[]): string {
  return tokens.map((token) => token.text).join(" ");
}
