import type { Place } from "../core/place.ts";
import type { Clock, Memo, Redactor } from "../core/ports.ts";
import type { Tally } from "../core/roles.ts";
import type { Severity } from "../core/severity.ts";
import type { Crew } from "../crew/types.ts";
import type { Settings } from "../settings/schema.ts";
import type { Clone } from "../workspace/types.ts";
import type { Category, Report } from "./report/schema.ts";

/** What a review and a recheck both need. */
export interface ReviewContext {
  /** It is reset to `head`, and for an audit to the base. Nothing else may use it meanwhile. */
  clone: Clone;
  /** A commit id. */
  head: string;
  /** Whether the author has write access. If not, an INTENTIONAL comment that the change adds does not count. */
  authorTrusted: boolean;
  /** Absent when no model is configured. */
  crew: Crew | undefined;
  /** Each agent's result is stored as it arrives, and used again on a retry. */
  memo?: Memo;
  redact: Redactor;
  progress?(text: string): void;
  signal: AbortSignal;
}

export interface ReviewRequest extends ReviewContext {
  /** A commit id. The change is what `head` adds to its merge base with this commit. */
  base: string;
  /** Files and folders to keep to. */
  paths?: string[];
  /** Keep to what the change's own files gained or lost since this commit. If it is gone, all is reviewed. */
  since?: string;
  /** The commit that AGENTS.md, CLAUDE.md and CONTRIBUTING.md are read from. The default is `base`. */
  guidanceCommit?: string;
  /** As the author wrote them. Hidden text is stripped here. */
  title?: string;
  description?: string;
  settings: Settings;
  lessons?: string[];
  /** For the report's heading. */
  about: { project: string; branch?: string; scope?: string };
  clock?: Clock;
}

export interface ReviewFinding {
  /** As in the report. Numbering starts again in every review. */
  id: string;
  category: Category;
  severity: Severity;
  title: string;
  description: string;
  recommendation: string;
  impact?: string;
  tags?: string[];
  place: Place;
  /** With credentials masked. */
  quote?: string;
  /** Replaces the whole lines of `place`. The empty string removes them. */
  suggestion?: string;
  /** Who raised it: `Marvin`, `Bilby (rust)`, `secret scan`. `recheck` wants it back as `source`. */
  agent: string;
  /** A tool found it, not a model. Its suggestion is then mechanical, and safe to apply as it is. */
  exact: boolean;
  preExisting: boolean;
  /** Only for a committed credential, which no edit mends: a digest by which it is known again. */
  fingerprint?: string;
}

export interface Review {
  report: Report;
  /** Worst first. */
  findings: ReviewFinding[];
  tally: Tally;
  /** What a reader must know: no model ran, an audit was skipped, files were not read. */
  notes: string[];
  /** Why part of the change was not reviewed as planned, and what to do. Such a review is never clean. */
  incomplete?: string;
}
