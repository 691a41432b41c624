import type { Clock } from "../../../core/ports.ts";

/** A job that prints more than this is cut off, as on a real runner. */
const MAX_CHARACTERS = 64 * 1024 * 1024;

/** Builds a job's log in the format of GitHub Actions. */
export class ActionsLog {
  readonly #now: Clock;
  #text = "\ufeff";

  constructor(now: Clock) {
    this.#now = now;
  }

  get text(): string {
    return this.#text;
  }

  /** The lines that a runner prints before the first step of the workflow's own. */
  begin(repository: string, sha: string): void {
    this.#line("##[group]Run actions/checkout@v4");
    this.#line("with:");
    this.#line(`  repository: ${repository}`);
    this.#line("##[endgroup]");
    this.#line(`Syncing repository: ${repository}`);
    this.#line("[command]/usr/bin/git log -1 --format=%H");
    this.#line(sha);
  }

  step(script: string, env: Record<string, string> = {}): void {
    const lines = script.trimEnd().split("\n");
    this.#line(`##[group]Run ${lines[0]}`);
    for (const line of lines) this.#line(`\x1b[36;1m${line}\x1b[0m`);
    this.#line("shell: /usr/bin/bash -e {0}");
    if (Object.keys(env).length > 0) this.#line("env:");
    for (const [name, value] of Object.entries(env)) this.#line(`  ${name}: ${value}`);
    this.#line("##[endgroup]");
  }

  output(line: string): void {
    if (this.#text.length < MAX_CHARACTERS) this.#line(line);
  }

  error(message: string): void {
    this.#line(`##[error]${message}`);
  }

  end(): void {
    this.#line("Post job cleanup.");
    this.#line("Cleaning up orphan processes");
  }

  #line(line: string): void {
    this.#text += `${new Date(this.#now()).toISOString().replace("Z", "0000Z")} ${line}\n`;
  }
}
