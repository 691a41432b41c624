import { isUtf8 } from "node:buffer";
import { detectEncoding } from "../../core/decode.ts";

/** A file as lines that can be edited without changing a byte of the others. */
export interface SourceText {
  /** Without their endings. */
  lines: string[];
  canHold(text: string): boolean;
  /** The file with `count` lines from line `first` replaced. New lines end as their neighbours do. */
  splice(first: number, count: number, added: readonly string[]): Buffer;
}

/** Undefined for a binary file. */
export function openSource(content: Uint8Array): SourceText | undefined {
  const bytes = Buffer.from(content);
  const detected = detectEncoding(bytes);
  if (detected === "utf-8" ? bytes.includes(0) : bytes.length % 2 === 1) return undefined;
  // Latin-1 gives every byte back as it was, whatever the real code page is.
  const encoding = detected !== "utf-8" ? "utf16le" : isUtf8(bytes) ? "utf8" : "latin1";
  const inOrder = (buffer: Buffer): Buffer => (detected === "utf-16be" ? buffer.swap16() : buffer);
  const whole = inOrder(bytes).toString(encoding);
  const mark = whole.startsWith("\ufeff") ? "\ufeff" : "";
  const raw: string[] = whole.slice(mark.length).match(/[^\r\n]*(?:\r\n?|\n)|[^\r\n]+/g) ?? [""];
  const endingOf = (line = ""): string => /\r\n$|[\r\n]$/.exec(line.slice(-2))?.[0] ?? "";
  return {
    lines: raw.map((line) => line.slice(0, line.length - endingOf(line).length)),
    canHold: (text) => encoding !== "latin1" || /^\p{ASCII}*$/u.test(text),
    splice(first, count, added) {
      const ending = endingOf(raw[first - 1]) || endingOf(raw[first - 2]) || endingOf(raw[0]) || "\n";
      const [before, after] = [raw.slice(0, first - 1).join(""), raw.slice(first - 1 + count).join("")];
      const closed = before === "" || endingOf(before) ? before : before + ending;
      const text = closed + added.map((line) => line + ending).join("") + after;
      const trimmed =
        after === "" && endingOf(whole) === "" ? text.slice(0, text.length - endingOf(text).length) : text;
      return inOrder(Buffer.from(mark + trimmed, encoding));
    },
  };
}
