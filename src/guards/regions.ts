import { codeOf, contains, type Source, type Span } from "./source.ts";

/** A stretch of code that does not simply run from top to bottom. */
export interface Region extends Span {
  /** The token that introduces it. */
  keyword: number;
  isFunction: boolean;
  /** Its code may never run, or a failure in it may go unnoticed. */
  guards: boolean;
}

const FUNCTION = /^(?:function|def|func|fn|lambda|=>|->|\|\|?)$/;
const KEYWORD =
  /if|elif|else(?! if)|while|for|try|catch|except|with|switch|function|def|func|fn|lambda|=>|->|\|\|?(?= \{)/;
const EMPTY_LOOP = / (?:of|in) (?:\[ \]|\( \)|range \( 0 \)|0 \.\. 0)| < 0 ;| range 0 /;
const DETACHED =
  /^(?:setTimeout|setImmediate|nextTick|queueMicrotask|then|catch|spawn|catch_unwind|Thread|assertThrows)$/;

export function regionsOf(source: Source): Region[] {
  return source.find(KEYWORD).flatMap(({ start: keyword }) => {
    const body = source.text(keyword - 1) === "." ? undefined : bodyOf(source, keyword);
    if (!body) return [];
    const isMatchArm = source.syntax === "rust" && source.text(keyword) === "=>";
    const isFunction = FUNCTION.test(source.text(keyword)) && !isMatchArm;
    const guards = isFunction ? mayNotBeCalled(source, keyword) : isConditional(source, keyword, body);
    return [{ ...body, keyword, isFunction, guards }];
  });
}

export function innermost(regions: Region[], at: number): Region | undefined {
  return regions.findLast((region) => contains(region, at));
}

function bodyOf(source: Source, keyword: number): Span | undefined {
  const word = source.text(keyword);
  const statementAt = (start: number): Span => ({
    start,
    end: source.text(start) === "{" ? source.close(start) : source.statementEnd(start),
  });
  if (word === "->" && source.syntax !== "java") return undefined;
  if (/^(?:=>|->|else|lambda)$/.test(word)) return statementAt(keyword + 1);
  const mayOmitBraces = /^(?:javascript|java)$/.test(source.syntax) && /^(?:if|while|for)$/.test(word);
  if (mayOmitBraces && source.text(keyword + 1) === "(") return statementAt(source.close(keyword + 1) + 1);
  // A conditional expression or a comprehension has no block.
  if (source.syntax === "python" && !/^(?:[;{}]|async|)$/.test(source.text(keyword - 1))) return undefined;
  return source.blockAfter(keyword);
}

function isConditional(source: Source, keyword: number, body: Span): boolean {
  const header = `${codeOf(source.slice({ start: keyword, end: body.start }))} `;
  if (header.startsWith("try ")) return /^(?:catch|except)$/.test(source.text(body.end + 1));
  if (header.startsWith("for ")) return EMPTY_LOOP.test(header);
  if (header.startsWith("with ")) return / (?:suppress|raises|assertRaises) /.test(header);
  return true;
}

/** A callback is taken to run and to be waited for, unless it is handed to something known to detach it. */
function mayNotBeCalled(source: Source, keyword: number): boolean {
  const holder = source.parent(keyword);
  return source.text(holder) !== "(" || DETACHED.test(source.text(holder - 1));
}
