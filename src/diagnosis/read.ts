import { pipeline, Readable } from "node:stream";
import { StringDecoder } from "node:string_decoder";
import { createGunzip } from "node:zlib";
import { detectEncoding } from "../core/decode.ts";
import { InputError } from "../core/errors.ts";

export const MAX_LOG_BYTES = 2 * 1024 ** 3;
const SAMPLE_BYTES = 1024;
const PIECE_BYTES = 64 * 1024;
const LONGEST_LINE = 16 * 1024;

type Bytes = AsyncIterable<Uint8Array>;

export function checkLogSize(bytes: number): void {
  if (bytes > MAX_LOG_BYTES) throw new InputError("the log is larger than the limit of 2 GiB");
}

/** Gives the first bytes, and the whole stream again. */
async function peek(bytes: Bytes): Promise<{ start: Uint8Array; whole: Bytes }> {
  const source = bytes[Symbol.asyncIterator]();
  const taken: Uint8Array[] = [];
  for (let size = 0; size < SAMPLE_BYTES; ) {
    const next = await source.next();
    if (next.done) break;
    taken.push(next.value);
    size += next.value.length;
  }
  async function* whole(): Bytes {
    try {
      yield* taken.splice(0);
      for (let next = await source.next(); !next.done; next = await source.next()) yield next.value;
    } finally {
      await source.return?.();
    }
  }
  return { start: Buffer.concat(taken.map((chunk) => chunk.subarray(0, SAMPLE_BYTES))), whole: whole() };
}

async function* limited(bytes: Bytes): Bytes {
  let size = 0;
  for await (const chunk of bytes) {
    size += chunk.length;
    checkLogSize(size);
    yield chunk;
  }
}

async function* gunzipped(bytes: Bytes): Bytes {
  try {
    // A fault in either stream destroys the last one, so it is thrown by the iteration.
    yield* pipeline(Readable.from(bytes), createGunzip({ chunkSize: PIECE_BYTES }), () => undefined);
  } catch (error) {
    const damaged = error instanceof Error && "code" in error && String(error.code).startsWith("Z_");
    throw damaged ? new InputError(`the gzip data is damaged (${error.message})`) : error;
  }
}

function refuseBinary(sample: string): void {
  if (sample.startsWith("PK\x03\x04")) throw new InputError("this is a zip archive, not a log: unpack it first");
  const codes = [...sample].map((character) => character.charCodeAt(0));
  const controls = codes.filter((code) => code < 7 || (code > 13 && code < 32 && code !== 27)).length;
  const undecodable = codes.filter((code) => code === 0xfffd).length;
  if (controls > codes.length / 20 && controls + undecodable > codes.length / 4) {
    throw new InputError("this is binary data, not a log");
  }
}

/** Cuts a stream of text at line ends. Each block holds whole lines, and each line ends in a line feed. */
class LineBlocks {
  private partial = "";
  private afterReturn = false;

  push(piece: string): string {
    if (piece === "") return "";
    let text = this.afterReturn && piece.startsWith("\n") ? piece.slice(1) : piece;
    this.afterReturn = text.endsWith("\r");
    if (text.includes("\r")) text = text.replace(/\r\n?/g, "\n");
    const last = text.lastIndexOf("\n");
    if (last < 0) {
      if (this.partial.length < LONGEST_LINE) this.partial += text;
      return "";
    }
    // An endless line loses its middle, and the space keeps the two halves from forming a word.
    const block = this.partial + (this.partial.length >= LONGEST_LINE ? " " : "") + text.slice(0, last + 1);
    this.partial = text.slice(last + 1);
    return block;
  }

  end(): string {
    return this.partial === "" ? "" : `${this.partial}\n`;
  }
}

/** A log as blocks of whole lines, whatever its compression, encoding and line ends. */
export async function* readBlocks(bytes: Bytes): AsyncIterable<string> {
  const outer = await peek(limited(bytes));
  const zipped = outer.start[0] === 0x1f && outer.start[1] === 0x8b;
  const { start, whole } = zipped ? await peek(limited(gunzipped(outer.whole))) : outer;
  const encoding = detectEncoding(start);
  const decode = decoderFor(encoding);
  const blocks = new LineBlocks();
  let checked = false;
  for await (const chunk of whole) {
    if (!checked) refuseBinary(new TextDecoder(encoding).decode(start));
    checked = true;
    for (let at = 0; at < chunk.length; at += PIECE_BYTES) {
      yield blocks.push(decode(chunk.subarray(at, at + PIECE_BYTES)));
    }
  }
  yield blocks.end();
}

function decoderFor(encoding: string): (bytes: Uint8Array) => string {
  if (encoding === "utf-8") {
    // Several times as fast as a streaming TextDecoder.
    const decoder = new StringDecoder("utf8");
    return (bytes) => decoder.write(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length));
  }
  const decoder = new TextDecoder(encoding);
  return (bytes) => decoder.decode(bytes, { stream: true });
}

export function* textBlocks(text: string): Iterable<string> {
  const blocks = new LineBlocks();
  for (let at = 0; at < text.length; at += PIECE_BYTES) yield blocks.push(text.slice(at, at + PIECE_BYTES));
  yield blocks.end();
}
