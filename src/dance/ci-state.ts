import picomatch from "picomatch";
import type { Check } from "./facts.ts";
import type { Observation } from "./observation.ts";
import { type Dance, MINUTE } from "./state.ts";

/** The head's checks, sorted by what they mean for the dance. */
export interface CiState {
  /** Without ignored checks. */
  counted: Check[];
  /** Quickest first. */
  failed: Check[];
  running: Check[];
  noVerdict: Check[];
  needsPerson: Check[];
  ignoredFailures: Check[];
  /** Required checks that have not reported. */
  missing: string[];
  /** Something, counted or not, is still running, and may yet start a missing check. */
  busy: boolean;
  /** Nothing ran, or everything was skipped. */
  empty: boolean;
  green: boolean;
}

/** The moment after which a check that has not appeared or been approved is given up on. */
export function patienceEnds(dance: Dance, from = dance.head.since): number {
  return from + dance.settings.ci.no_checks_minutes * MINUTE;
}

export function readCi(dance: Dance, seen: Observation, now: number): CiState {
  const { ignore, ignore_optional } = dance.settings.ci;
  const required = seen.required ?? [];
  // Check names hold brackets and slashes that mean nothing special.
  const matchesGlob = picomatch(ignore, { nocase: true, dot: true, bash: true });
  const isListed = (name: string): boolean => ignore.includes(name) || matchesGlob(name);
  const isIgnored = ({ name }: Check): boolean =>
    isListed(name) || (ignore_optional && required.length > 0 && !required.includes(name));
  const stateOf = (check: Check): Check["state"] => {
    if (check.state !== "waiting") return check.state;
    const since = Math.max(dance.head.since, check.startedAt ?? 0);
    return now < patienceEnds(dance, since) ? "pending" : "needs-person";
  };

  const counted = seen.checks.filter((check) => !isIgnored(check));
  const inState = (state: Check["state"]): Check[] => counted.filter((check) => stateOf(check) === state);
  const duration = (check: Check): number => seen.durations[check.key] ?? Number.MAX_SAFE_INTEGER;
  const missing = required.filter((name) => !isListed(name) && !seen.checks.some((check) => check.name === name));
  const [passed, skipped] = [inState("pass").length, inState("skipped").length];
  return {
    counted,
    failed: inState("fail").sort((a, b) => duration(a) - duration(b)),
    running: inState("pending"),
    noVerdict: inState("no-verdict"),
    needsPerson: inState("needs-person"),
    ignoredFailures: seen.checks.filter((check) => check.state === "fail" && isIgnored(check)),
    missing,
    busy: seen.checks.some((check) => stateOf(check) === "pending" && !isListed(check.name)),
    empty: skipped === counted.length,
    green: passed > 0 && passed + skipped === counted.length && missing.length === 0,
  };
}

/** Running checks that past durations say will end soon, and the moment when we stop waiting for them. */
export function endingSoon(
  dance: Dance,
  ci: CiState,
  seen: Observation,
  now: number,
): { checks: Check[]; until: number } {
  const allowance = dance.settings.ci.slow_check_minutes * MINUTE;
  const waits = ci.running.flatMap((check) => {
    const duration = seen.durations[check.key];
    if (duration === undefined) return [];
    const expectedEnd = (check.startedAt ?? dance.head.since) + duration;
    // A check far over its usual time has shown that the past says nothing about it.
    const until = expectedEnd + Math.min(duration, allowance);
    return expectedEnd - now <= allowance && now < until ? [{ check, until }] : [];
  });
  return { checks: waits.map(({ check }) => check), until: Math.max(now, ...waits.map(({ until }) => until)) };
}
