import { lintSource } from "@secretlint/core";
import { secretLintProfiler } from "@secretlint/profiler";
import { rules } from "@secretlint/secretlint-rule-preset-recommend";
import { type FileDiff, linesOf } from "../../core/diff.ts";
import { formatPlace, type Place } from "../../core/place.ts";
import { CRITICAL } from "../../core/severity.ts";
import { digest, shortSha } from "../../core/text.ts";
import type { AgentOutput } from "../consolidate/prepare.ts";

export const SECRET_SCAN = "secret scan";

export interface Secret {
  place: Place;
  /** Such as `GitHub token`. */
  kind: string;
  /** For a redactor only. Never print it. */
  value: string;
  /** Where it was added, if a later commit took it out. `place` is then only somewhere to show the finding. */
  removed?: { commit: string; place: Place };
}

// The profiler cannot be configured, and would keep every mark for the life of the process.
secretLintProfiler.mark = (): void => {};

/** Without the rule that obeys `secretlint-disable` comments: the change under review could add one. */
const RULES = rules
  .filter((rule) => rule.meta.id !== "@secretlint/secretlint-rule-filter-comments")
  .map((rule) => ({ id: rule.meta.id, rule }));

/** What the preset lacks, or knows only in one exact length. */
const MORE_SHAPES: [string, RegExp][] = [
  ["AWS access key", /\b(?:AKIA|ASIA)[A-Z0-9]{16}\b/g],
  ["Stripe key", /\b[sr]k_live_[A-Za-z0-9]{20,250}/g],
  ["OpenAI key", /\bsk-(?:proj|svcacct|admin)-[\w-]{40,300}/g],
  ["GitHub token", /\b(?:gh[pousr]_[A-Za-z0-9]{36,255}|github_pat_\w{60,255})/g],
  ["private key", /-----BEGIN [A-Z ]{0,20}PRIVATE KEY(?: BLOCK)?-----[\s\S]{0,200}?[A-Za-z0-9+/]{60}/g],
];

const KINDS: Record<string, string> = {
  aws: "AWS secret key",
  github: "GitHub token",
  privatekey: "private key",
  basicauth: "password in a URL",
  "database-connection-string": "database password",
  npm: "npm token",
  openai: "OpenAI key",
  slack: "Slack credential",
};

const PLACEHOLDER = /EXAMPLE|[xX]{12}|\b(?:your|YOUR)[-_]/;
/** The password of a database on this machine, or in a neighbouring container, opens nothing. */
const LOCAL_URL = /:\/\/[^@\s]{1,400}@(?:127\.0\.0\.1|0\.0\.0\.0|host\.docker\.internal|[\w-]{1,63})(?![\w.-])/;

/** Credentials on added lines. One that only moved within its file was committed before, and is left out. */
export async function findSecrets(files: readonly FileDiff[]): Promise<Secret[]> {
  const secrets: Secret[] = [];
  for (const file of files.filter(({ added }) => added > 0)) {
    const lines = file.hunks.flatMap((hunk) => hunk.lines.filter((line) => line.kind !== "removed"));
    const content = lines.map((line) => line.text).join("\n");
    const removed = linesOf(file, "removed").reduce((all, line) => `${all}${line.text}\n`, "");
    const rowAt = (offset: number): number => content.slice(0, offset).split("\n").length - 1;
    for (const { kind, value, from, to } of await scan(file.path, content)) {
      const line = lines.slice(rowAt(from), rowAt(to - 1) + 1).find((row) => row.kind === "added")?.newLine;
      if (line === undefined || PLACEHOLDER.test(value) || LOCAL_URL.test(value) || removed.includes(value)) continue;
      secrets.push({ kind, value, place: { path: file.path, first: line, last: line } });
    }
  }
  return secrets;
}

async function scan(
  path: string,
  content: string,
): Promise<{ kind: string; value: string; from: number; to: number }[]> {
  // No extension is given: for `.p12` a rule would open the path on this machine.
  const { messages } = await lintSource({
    source: { content, filePath: path, ext: "", contentType: "text" },
    options: { config: { rules: RULES }, noPhysicFilePath: true },
  });
  const linted = messages.map(({ ruleId, range: [from, to], data }) => {
    const name = ruleId.replace("@secretlint/secretlint-rule-", "");
    const value = Object.values(data ?? {}).find((item) => typeof item === "string") ?? content.slice(from, to);
    return { kind: KINDS[name] ?? `${name} credential`, value, from, to };
  });
  const more = MORE_SHAPES.flatMap(([kind, shape]) =>
    [...content.matchAll(shape)].map(({ 0: value, index }) => ({ kind, value, from: index, to: index + value.length })),
  );
  return [...linted, ...more.filter(({ from, to }) => !linted.some((known) => known.from < to && from < known.to))];
}

/** One finding for each line. None has a quote, so the credential is never printed. Its id is a digest of it. */
export function secretFindings(secrets: readonly Secret[]): AgentOutput {
  const origin = ({ place, removed }: Secret): string =>
    removed ? `${formatPlace(removed.place)} of commit ${shortSha(removed.commit)}` : formatPlace(place);
  const byLine = new Map(secrets.map((secret) => [origin(secret), secret]));
  const findings = [...byLine].map(([where, { kind, value, place, removed }]) => ({
    id: digest(value),
    severity: CRITICAL as typeof CRITICAL,
    title: `Committed credential: ${kind}${removed ? `, in ${where}` : ""}`,
    location: formatPlace(place),
    description: `${removed ? `A later commit took it out, but ${where} still holds` : "This line adds"} a credential (${kind}). Its value is not shown here. Anyone who can read the repository or its history can use it.`,
    recommendation:
      "Revoke it and issue a new one, then read that from the environment or a secret store. Deleting the line is not enough, because the commit keeps it.",
    tags: ["A07 Identification and Authentication Failures", "CWE-798"],
  }));
  return { agent: SECRET_SCAN, exact: true, sections: [{ title: "Credentials", category: "security", findings }] };
}
