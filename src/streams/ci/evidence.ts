import { InputError, messageOf } from "../../core/errors.ts";
import { stripHidden } from "../../core/hidden-text.ts";
import { digest, truncate } from "../../core/text.ts";
import type { Check } from "../../dance/facts.ts";
import { type Diagnosis, diagnose, diagnoseText, type LogFinding, searchLog } from "../../diagnosis/diagnose.ts";
import type { Annotation } from "../../github/types.ts";
import type { TaskContext } from "../context.ts";

/** What GitHub can tell us of one failed check. */
export interface Evidence {
  check: Check;
  diagnosis: Diagnosis;
  /** Absent when the diagnosis rests on the check's summary and annotations. */
  searchLog?(pattern: string): Promise<string>;
  /** Why an Actions job's log could not be read. */
  logFault?: string;
}

function fromAnnotation({ path, first, last, message }: Annotation, check: Check, context: TaskContext): LogFinding {
  const lines = context.redact(stripHidden(message)).trim().split("\n").slice(0, 20);
  const headline = lines[0] ?? check.name;
  return {
    title: truncate(headline, 200),
    tool: check.name,
    category: "unknown",
    place: { path, first: Math.max(1, first), last: Math.max(1, first, last) },
    lines,
    fingerprint: digest(`${path} ${headline.replace(/\d+/g, "")}`),
  };
}

async function fromDetails(context: TaskContext, check: Check, files: string[]): Promise<Diagnosis> {
  const { text, annotations } = await context.github.checkDetails(check);
  const summary = stripHidden(text.includes(check.summary ?? "") ? text : `${check.summary}\n${text}`);
  const failures = annotations.filter(({ level }) => level === "failure");
  const notable = failures.length > 0 ? failures : annotations.filter(({ level }) => level === "warning");
  const listed = notable.map(({ path, first, message }) => `${path}:${first}: ${stripHidden(message)}`);
  const diagnosis = diagnoseText([summary, ...listed].join("\n"), { redact: context.redact, files });
  const tracked = new Set(files);
  const placed = notable.filter(({ path }) => tracked.has(path)).map((each) => fromAnnotation(each, check, context));
  // A summary is prose, in which nothing is a command of ours to run.
  const { command: _command, ...rest } = diagnosis;
  return { ...rest, earlierCommands: [], findings: placed.length > 0 ? placed : diagnosis.findings };
}

function logSearch(context: TaskContext, check: Check): (pattern: string) => Promise<string> {
  return async (pattern) => {
    try {
      const log = await context.github.jobLog(check);
      return "unavailable" in log ? log.unavailable : await searchLog(log, pattern, { redact: context.redact });
    } catch (error) {
      // Throwing here would waste the agent's work so far.
      return `The log cannot be read now: ${messageOf(error)}`;
    }
  };
}

export async function readEvidence(context: TaskContext, check: Check, files: string[]): Promise<Evidence> {
  if (check.source !== "actions") return { check, diagnosis: await fromDetails(context, check, files) };
  const log = await context.github.jobLog(check);
  let logFault = "unavailable" in log ? log.unavailable : "";
  if (!("unavailable" in log)) {
    try {
      const diagnosis = await diagnose(log, { redact: context.redact, files });
      return { check, diagnosis, searchLog: logSearch(context, check) };
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      logFault = error.message;
    }
  }
  return { check, diagnosis: await fromDetails(context, check, files), logFault };
}
