import { isUtf8 } from "node:buffer";
import { detectEncoding } from "../../core/decode.ts";
import { InputError } from "../../core/errors.ts";

interface TextFile {
  /** With its byte-order mark and its own line endings: encoding it gives the same bytes again. */
  raw: string;
  encode(text: string): Buffer;
}

function open(bytes: Buffer): TextFile {
  const encoding = detectEncoding(bytes);
  if (encoding !== "utf-8" && bytes.length % 2 === 0) {
    const order = (buffer: Buffer): Buffer => (encoding === "utf-16be" ? Buffer.from(buffer).swap16() : buffer);
    return { raw: order(bytes).toString("utf16le"), encode: (text) => order(Buffer.from(text, "utf16le")) };
  }
  if (bytes.subarray(0, 8000).includes(0)) throw new InputError("This is a binary file.");
  if (isUtf8(bytes)) return { raw: bytes.toString("utf8"), encode: (text) => Buffer.from(text) };
  return { raw: bytes.toString("latin1"), encode: encodeLatin1 };
}

function encodeLatin1(text: string): Buffer {
  if (/[\u0100-\uffff]/.test(text)) throw new InputError("This file is in Latin-1, which cannot hold the new text.");
  return Buffer.from(text, "latin1");
}

const withLineFeeds = (text: string): string => text.replaceAll("\r\n", "\n");

/** A file as an agent sees it, with the lines that git counts. Throws for a binary file. */
export function readableText(bytes: Buffer): string {
  return withLineFeeds(open(bytes).raw).replace(/^\ufeff/, "");
}

/** Replaces the one occurrence of `oldText`. Every other byte stays: encoding, line endings, a missing final newline. */
export function replaceOnce(bytes: Buffer, oldText: string, newText: string): Buffer {
  const file = open(bytes);
  const unterminated = !file.raw.endsWith("\n");
  const raw = unterminated ? file.raw + endingNear(file.raw, file.raw.length) : file.raw;
  const [before, after] = [withLineFeeds(oldText), withLineFeeds(newText)];
  const start = onlyIndex(withLineFeeds(raw), before);
  const [head, tail] = commonEnds(before, after);
  const from = rawOffset(raw, start + head);
  const to = rawOffset(raw, start + before.length - tail);
  const inserted = after.slice(head, after.length - tail).replaceAll("\n", endingNear(raw, from));
  const edited = raw.slice(0, from) + inserted + raw.slice(to);
  return file.encode(unterminated ? edited.replace(/\r?\n$/, "") : edited);
}

function onlyIndex(text: string, part: string): number {
  const index = text.indexOf(part);
  if (index < 0) {
    throw new InputError(
      "old_text is not in the file. Copy it exactly, without line numbers, and leave out masked text.",
    );
  }
  if (text.includes(part, index + 1)) throw new InputError("old_text is there more than once. Include more lines.");
  return index;
}

/** How many characters two texts share at their start and at their end. Those are left as they are. */
function commonEnds(a: string, b: string): [number, number] {
  const most = Math.min(a.length, b.length);
  let head = 0;
  while (head < most && a[head] === b[head]) head++;
  let tail = 0;
  while (tail < most - head && a.at(-1 - tail) === b.at(-1 - tail)) tail++;
  return [head, tail];
}

function rawOffset(raw: string, offset: number): number {
  let at = 0;
  for (let seen = 0; seen < offset; seen++) at += raw.startsWith("\r\n", at) ? 2 : 1;
  return at;
}

function endingNear(raw: string, offset: number): string {
  const next = raw.indexOf("\n", offset);
  return raw[(next < 0 ? raw.lastIndexOf("\n") : next) - 1] === "\r" ? "\r\n" : "\n";
}
