import { InputError } from "../core/errors.ts";
import { parseSettingsFile, type SettingsFault, type Stated } from "./parse-file.ts";
import { LONGEST_TIMEOUT_MINUTES, type Settings, settingsSchema } from "./schema.ts";

export interface SettingsFile {
  name: string;
  content: Uint8Array;
}

export type SettingsResult = { ok: true; settings: Settings } | SettingsFault;

/** Only what the operator's file states is a limit: a built-in default binds nobody. */
export interface OperatorSettings {
  readonly stated: Stated;
}

type Limit = (repository: never, operator: never) => unknown;

const atMost = (repository: number, operator: number): number => Math.min(repository, operator);
const atLeast = (repository: number, operator: number): number => Math.max(repository, operator);

/** How the value of a repository and that of the operator combine, by dotted path. */
const LIMITS: Record<string, Limit> = {
  mode: (repository: string, operator: string) => (operator === "suggest" ? operator : repository),
  timeout_minutes: atMost,
  max_rounds: atMost,
  max_added_lines: atMost,
  max_fix_attempts: atMost,
  max_stalled_rounds: atMost,
  "ci.command_timeout_minutes": atMost,
  "ci.poll_seconds": atLeast,
  "paths.protected": (repository: string[], operator: string[]) => [...new Set([...operator, ...repository])],
  "budget.dance_tokens": atMost,
  "budget.dance_cost": atMost,
  "budget.review_tokens": atMost,
  "budget.review_cost": atMost,
};

/** Later files win over earlier ones, over the operator's, over the defaults. Groups merge and lists replace. */
export function readSettings(files: readonly SettingsFile[], operator?: OperatorSettings): SettingsResult {
  let stated = operator?.stated ?? {};
  for (const { name, content } of files) {
    const result = parseSettingsFile(name, content);
    if (!result.ok) return result;
    stated = merge(stated, result.stated);
  }
  const settings = settingsSchema.parse(stated);
  applyLimits(settings, operator?.stated ?? {}, "");
  // Different files may each set one end of the reviewer window. The longest wait is the promise that holds.
  const { reviewers } = settings;
  reviewers.min_wait_minutes = Math.min(reviewers.min_wait_minutes, reviewers.max_wait_minutes);
  return { ok: true, settings };
}

/** Throws an InputError for a bad file: the app must not start without the limits that its operator meant to set. */
export function readOperatorSettings(name: string, bytes: Uint8Array): OperatorSettings {
  const result = parseSettingsFile(name, bytes);
  if (result.ok) return { stated: result.stated };
  throw new InputError(`${name}${result.line === undefined ? "" : `:${result.line}`}: ${result.message}`);
}

/** The minutes that `/ci-dance timeout=N` really gets. */
export function clampTimeout(minutes: number, operator?: OperatorSettings): number {
  const limit = operator?.stated.timeout_minutes;
  return Math.min(minutes, typeof limit === "number" ? limit : LONGEST_TIMEOUT_MINUTES);
}

function merge(under: Stated, over: Stated): Stated {
  const merged = { ...under };
  for (const [key, value] of Object.entries(over)) {
    const old = merged[key];
    merged[key] = isGroup(old) && isGroup(value) ? merge(old, value) : value;
  }
  return merged;
}

function applyLimits(settings: Stated, operator: Stated, prefix: string): void {
  for (const [key, limit] of Object.entries(operator)) {
    const value = settings[key];
    const combine = LIMITS[prefix + key];
    if (combine) settings[key] = combine(value as never, limit as never);
    else if (isGroup(value) && isGroup(limit)) applyLimits(value, limit, `${prefix}${key}.`);
  }
}

function isGroup(value: unknown): value is Stated {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}
