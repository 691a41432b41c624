import { INSIDE } from "./sandbox-layout.ts";
import type { Attempt, RunResult } from "./types.ts";

const HEAD_BYTES = 128 * 1024;
const TAIL_BYTES = 384 * 1024;
const TREE_PREFIX = new RegExp(`(?:file://)?${INSIDE.tree}(/|(?![\\w.-]))`, "g");

/** Keeps the start and the end of a command's output, in bounded memory. */
export class Output {
  #head = Buffer.alloc(0);
  #tail: Buffer[] = [];
  #tailBytes = 0;
  #total = 0;

  get totalBytes(): number {
    return this.#total;
  }

  add(chunk: Buffer): void {
    this.#total += chunk.length;
    this.#tail.push(chunk);
    this.#tailBytes += chunk.length;
    if (this.#tailBytes > 2 * (HEAD_BYTES + TAIL_BYTES)) this.#compact();
  }

  #compact(): Buffer {
    const all = Buffer.concat(this.#tail);
    const room = HEAD_BYTES - this.#head.length;
    if (room > 0) this.#head = Buffer.concat([this.#head, all.subarray(0, room)]);
    const tail = all.subarray(room).subarray(-TAIL_BYTES);
    [this.#tail, this.#tailBytes] = [[tail], tail.length];
    return tail;
  }

  /** With paths relative to the clone's root. */
  text(): string {
    const tail = this.#compact();
    const leftOut = this.#total - this.#head.length - tail.length;
    const gap = Buffer.from(leftOut > 0 ? `\n[${leftOut} bytes left out]\n` : "");
    return Buffer.concat([this.#head, gap, tail])
      .toString()
      .replace(TREE_PREFIX, (_, slash) => (slash ? "" : "."));
  }
}

/** A command's result as success, or as a reason that ends with the command's last words. */
export function attemptOf(name: string, result: RunResult): Attempt {
  if (!result.ran) return { ok: false, reason: `${name} could not run: ${result.reason}` };
  if (result.exitCode === 0) return { ok: true };
  const said = result.output.trim();
  const shown = said.length > 2000 ? `${said.slice(0, 1000)}\n…\n${said.slice(-1000)}` : said;
  return { ok: false, reason: `${name} failed with exit code ${result.exitCode}:\n${shown}` };
}
