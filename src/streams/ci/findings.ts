import { wholeFile } from "../../core/place.ts";
import { HIGH } from "../../core/severity.ts";
import { digest, shortSha, truncate } from "../../core/text.ts";
import type { Finding } from "../../dance/finding.ts";
import type { Diagnosis, LogFinding } from "../../diagnosis/diagnose.ts";
import type { Evidence } from "./evidence.ts";

const DETAIL_LIMIT = 2000;

/** Stands in when nothing in the output names a cause. The same step failing the same way is then the same cause. */
function undiagnosed({ check, diagnosis, logFault }: Evidence, run: Diagnosis): LogFinding {
  const step = diagnosis.command ?? diagnosis.action;
  const what =
    step === undefined ? check.name : `${check.name}: \`${truncate(step.trim().split("\n")[0] ?? "", 100)}\``;
  const lines = run.excerpt.slice(-DETAIL_LIMIT).trim();
  return {
    title: run.cause ? truncate(`${check.name}: ${run.cause.evidence}`, 200) : `${what} failed`,
    tool: "unknown",
    category: run.category,
    lines: [lines || (logFault ? `Its log could not be read: ${logFault}` : "It printed nothing that says why.")],
    fingerprint: digest(`undiagnosed ${step ?? check.key}`),
  };
}

function idOf({ fingerprint }: LogFinding): string {
  return `CI-${fingerprint.slice(0, 6)}`;
}

/** One test can fail in different ways. Where a run does not say how, it is taken for the same. */
export function sameSymptom(id: string, a: Diagnosis, b: Diagnosis): boolean {
  const [one, other] = [a, b].map((run) => run.findings.find((cause) => idOf(cause) === id)?.symptom);
  return one === undefined || other === undefined || one === other;
}

function historyOf(known: Finding | undefined): Pick<Finding, "attempts" | "note"> {
  if (!known || known.attempts === 0) return { attempts: 0 };
  const pushed = known.commit && `Commit ${shortSha(known.commit)} was pushed for this, and it failed again.`;
  const note = pushed || known.note;
  return { attempts: known.attempts, ...(note && { note }) };
}

/** One finding for each cause in `run`, which is the check's own log or a run of its command here. */
export function findingsOf(evidence: Evidence, known: Finding[], run = evidence.diagnosis): Finding[] {
  const { check } = evidence;
  // A silent failure is known only by its command, which here may have more around it than in CI.
  const explained = run.findings.filter(({ lines, place }) => lines.length > 0 || place);
  const causes = explained.length > 0 ? explained : [undiagnosed(evidence, run)];
  const findings = causes.map((cause): Finding => {
    const id = idOf(cause);
    const unformatted = run.unformatted.find((path) => path === cause.location);
    const place = cause.place ?? (unformatted === undefined ? undefined : wholeFile(unformatted));
    return {
      id,
      stream: "ci",
      severity: HIGH,
      title: cause.title,
      detail: truncate(cause.lines.join("\n"), DETAIL_LIMIT),
      source: check.name,
      status: "open",
      checks: [check.key],
      ...historyOf(known.find((finding) => finding.id === id)),
      ...(place && { place }),
      ...(check.url !== undefined && { url: check.url }),
    };
  });
  return findings.filter(({ id }, at) => findings.findIndex((other) => other.id === id) === at);
}
