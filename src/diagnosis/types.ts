import type { Place } from "../core/place.ts";
import type { Redactor } from "../core/ports.ts";

export type Category = "test" | "lint" | "format" | "build" | "dependency" | "environment" | "unknown";

export type PackageManager =
  "npm" | "pnpm" | "yarn" | "bun" | "cargo" | "go" | "poetry" | "uv" | "pipenv" | "bundler" | "composer";

export type CauseKind =
  | { kind: "infrastructure"; reason: "network" | "runner" | "memory" | "disk" }
  | { kind: "lock-file"; manager: PackageManager }
  /** No change to the code mends it. `advice` says what a person must do. */
  | { kind: "policy"; advice: string }
  | { kind: "missing-tool"; tool: string }
  | { kind: "needs-service"; service: string };

/** A failure that needs something other than an ordinary fix. `evidence` is the log line that shows it. */
export type Cause = CauseKind & { evidence: string };

export interface LogFinding {
  /** Names the failing test or rule. */
  title: string;
  /** The tool whose output it was read from, or `unknown`. */
  tool: string;
  category: Category;
  /** Relative to the repository. When `files` is given, always one of them. */
  place?: Place;
  /** `place` as `path:line`, or a bare path for a whole file. */
  location?: string;
  /** A few lines of the log that explain it. */
  lines: string[];
  /** The same for the same cause, whatever the job, operating system, run, line number, timing or temporary path. */
  fingerprint: string;
  /** A digest of how a test failed, where the log says: one test can fail in different ways. */
  symptom?: string;
}

export interface Diagnosis {
  category: Category;
  /** The log's own normalised lines, in order: at most 8,000 characters, secrets masked. */
  excerpt: string;
  /** First cause first. Empty when nothing in the log looks like a failure. */
  findings: LogFinding[];
  /** How many more findings there were than `findings` holds. */
  findingsLeftOut: number;
  /** The whole script of the failing step. Absent for a `uses:` step. */
  command?: string;
  /** The failing `uses:` step's action, such as `actions/setup-node@v4`. */
  action?: string;
  /** The scripts of the job's earlier `run:` steps, in order. */
  earlierCommands: string[];
  exitCode?: number;
  /** The files that a formatter would change. */
  unformatted: string[];
  cause?: Cause;
}

export interface DiagnoseOptions {
  redact: Redactor;
  /** The repository's tracked paths, to make locations relative to it. */
  files?: Iterable<string> | undefined;
  /** A folder known to be the repository's root, for paths that `files` cannot settle. */
  root?: string;
}

export interface OutputOptions extends DiagnoseOptions {
  /** The command that printed the text, and how it ended. With them, even a silent failure gets its finding. */
  command?: string;
  exitCode?: number | undefined;
}
