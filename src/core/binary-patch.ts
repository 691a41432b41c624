import { inflateSync } from "node:zlib";

const DIGITS = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz!#$%&()*+-;<=>?@^_`{|}~";
const LENGTHS = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz";
/** For all payloads of one text together. */
const MOST_BYTES = 4 * 2 ** 20;
const PAYLOAD = /(?<=^(?:literal|delta) \d{1,12}\n)(?:[A-Za-z][!-~]{5,65}(?:\n|$))+/gm;

/**
 * Rewrites each payload of a git binary patch, which is a file's bytes, compressed and in base 85.
 * `content` is undefined from the first payload that is cut off or too large to read.
 */
export function replacePayloads(
  text: string,
  replace: (payload: string, content: Buffer | undefined) => string,
): string {
  if (!text.includes("GIT binary patch")) return text;
  let room = MOST_BYTES;
  return text.replace(PAYLOAD, (payload) => {
    const content = room > 0 ? unpack(payload, room) : undefined;
    room -= content?.length ?? room;
    return replace(payload, content);
  });
}

function unpack(payload: string, maxOutputLength: number): Buffer | undefined {
  try {
    return inflateSync(Buffer.concat(payload.trimEnd().split("\n").map(decodeLine)), { maxOutputLength });
  } catch {
    return undefined;
  }
}

/** A letter gives the number of bytes, and then five digits stand for each four of them. */
function decodeLine(line: string): Buffer {
  const groups = line.slice(1).match(/.{5}/g) ?? [];
  const bytes = Buffer.alloc(groups.length * 4);
  for (const [at, group] of groups.entries()) {
    const value = [...group].reduce((sum, digit) => sum * 85 + DIGITS.indexOf(digit), 0);
    bytes.writeUInt32BE(value, at * 4);
  }
  return bytes.subarray(0, LENGTHS.indexOf(line.charAt(0)) + 1);
}
