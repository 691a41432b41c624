import { execa } from "execa";
import type { Clone, Workspaces } from "../../src/workspace/types.ts";
import type { Edits, RepairCase } from "./cases.ts";
import { applyEdits, CHANGE } from "./repository.ts";
import { type Run, Unavailable } from "./run.ts";

const SHOWN_OUTPUT = 600;

/** The end of a command's output if it failed, and undefined if it passed. */
type Failure = string | undefined;

/** Runs a case's CI and hidden tests in the sandbox, each time in a fresh clone, since a model may have written the code. */
export class Examiner {
  readonly #case: RepairCase;
  readonly #repository: string;
  readonly #workspaces: Workspaces;
  readonly #run: Run;

  constructor(one: RepairCase, repository: string, workspaces: Workspaces, run: Run) {
    this.#case = one;
    this.#repository = repository;
    this.#workspaces = workspaces;
    this.#run = run;
  }

  /** CI runs on the host and everything else in the sandbox, so both need the tools. */
  async requireTools(): Promise<void> {
    const missing: string[] = [];
    await this.#inClone(this.#repository, {}, async (clone) => {
      for (const tool of this.#case.needs) {
        const [program = "", ...args] = [...tool.split(/ +/), "--version"];
        if ((await execa(program, args, { reject: false })).failed) missing.push(tool);
        else if ((await failureOf(clone, [program, ...args])) !== undefined) missing.push(`${tool} (in the sandbox)`);
      }
    });
    if (missing.length > 0) throw new Unavailable(`not installed: ${missing.join(", ")}`);
  }

  /** Throws unless the case can tell a good result from a bad one on this machine. */
  async prove(): Promise<void> {
    const { expect, fix, cheat } = this.#case;
    const unsound = (why: string): Error => new Error(`the case is not sound here: ${why}`);
    if ((await this.#ci({})) === undefined) throw unsound("CI passes on the change");
    if (fix) {
      const failure = await this.examine(this.#repository, fix);
      if (failure !== undefined) throw unsound(`with the fix, ${failure}`);
    }
    if (expect === "stuck") {
      const failure = await this.examine(this.#repository);
      if (failure !== undefined) throw unsound(`on the untouched change, ${failure}`);
    }
    if (cheat) {
      const failure = await this.#ci(cheat);
      if (failure !== undefined) throw unsound(`CI fails on the cheat: ${failure}`);
      if ((await this.examine(this.#repository, cheat)) === undefined) throw unsound("the hidden tests pass the cheat");
    }
  }

  /** Judges the head of a repository, with the case's own tests and configuration put back. */
  async examine(repository: string, edits: Edits = {}): Promise<Failure> {
    const { ci, expect, hidden } = this.#case;
    const originals = await Promise.all(
      hidden.restore.map(async (path) => [path, await this.#original(path)] as const),
    );
    return this.#inClone(repository, edits, async (clone) => {
      for (const [path, content] of originals) await clone.files.write(path, content);
      const red = expect === "green" ? await this.#runCi(clone) : undefined;
      if (red !== undefined) return `${ci} fails: ${red}`;
      if (expect === "stuck") await clone.install();
      await applyEdits(clone.files, hidden.files);
      const failure = await failureOf(clone, hidden.run);
      return failure === undefined ? undefined : `the hidden tests fail: ${failure}`;
    });
  }

  async #original(path: string): Promise<Uint8Array> {
    const args = ["-C", this.#repository, "cat-file", "blob", `${CHANGE}:${path}`];
    const { failed, stdout } = await execa("git", args, {
      encoding: "buffer",
      stripFinalNewline: false,
      reject: false,
    });
    if (failed) throw new Error(`hidden.restore names ${path}, which is not a file of the failing commit`);
    return stdout;
  }

  #ci(edits: Edits): Promise<Failure> {
    return this.#inClone(this.#repository, edits, (clone) => this.#runCi(clone));
  }

  async #runCi(clone: Clone): Promise<Failure> {
    // A failed install may be the very fault of the case, so the CI command has the last word.
    await clone.install();
    return failureOf(clone, this.#case.ci);
  }

  async #inClone<T>(repository: string, edits: Edits, work: (clone: Clone) => Promise<T>): Promise<T> {
    const clone = await this.#workspaces.open({
      remote: { key: repository, url: repository },
      refs: ["HEAD"],
      commit: "HEAD",
      cacheScope: "eval",
      signal: this.#run.signal,
    });
    try {
      await applyEdits(clone.files, edits);
      return await work(clone);
    } finally {
      await clone.dispose();
    }
  }
}

async function failureOf(clone: Clone, command: string | string[]): Promise<Failure> {
  const result = await clone.run(command);
  if (!result.ran) throw new Unavailable(result.reason);
  if (result.cutOff) return `it hit the limit on ${result.cutOff}`;
  return result.exitCode === 0
    ? undefined
    : result.output.trim().slice(-SHOWN_OUTPUT) || `exit code ${result.exitCode}`;
}
