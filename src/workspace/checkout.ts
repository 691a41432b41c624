import { rename, writeFile } from "node:fs/promises";
import { join } from "node:path";
import type { Git } from "./git.ts";

/** Where a clone stands. Its files are written only when something needs them: a push, for one, does not. */
export class Checkout {
  /** False during a merge, and between staging and committing. */
  indexIsAtHead = true;
  readonly #git: Git;
  readonly #gitDir: string;
  #head = "";
  #filled = false;

  constructor(git: Git, gitDir: string) {
    this.#git = git;
    this.#gitDir = gitDir;
  }

  get head(): string {
    return this.#head;
  }

  get filled(): boolean {
    return this.#filled;
  }

  /** The caller sees to it that the index, if there is one yet, holds this commit's tree. */
  async moveTo(commit: string): Promise<void> {
    const file = join(this.#gitDir, "HEAD");
    await writeFile(`${file}.new`, `${commit}\n`);
    await rename(`${file}.new`, file);
    this.#head = commit;
    this.indexIsAtHead = true;
  }

  async fill(): Promise<void> {
    if (this.#filled) return;
    await this.#git(["read-tree", "--reset", "-u", this.#head]);
    this.#filled = true;
  }
}
