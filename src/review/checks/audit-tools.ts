import { z } from "zod";
import { HIGH, LOW, MEDIUM, type Severity } from "../../core/severity.ts";

export interface Advisory {
  package: string;
  id: string;
  title: string;
  severity: Severity;
  /** The versions that mend it, where the tool says. */
  fixedIn?: string;
}

export interface AuditTool {
  name: string;
  /** Matches the path of a file whose change calls for this audit. */
  reads: RegExp;
  /** Run in the file's folder. */
  command(fileName: string): string[];
  /** Throws unless the output is a whole report. Exit codes say little: most of these tools exit with 1 on a finding. */
  parse(stdout: string): Advisory[];
}

const npmReport = z.object({
  vulnerabilities: z.record(
    z.string(),
    z.object({
      via: z.array(
        z.union([z.string(), z.object({ name: z.string(), title: z.string(), url: z.string(), severity: z.string() })]),
      ),
    }),
  ),
});

/** An audit cannot tell whether the flaw is reachable here, so nothing is rated CRITICAL. */
const NPM_SEVERITIES: Record<string, Severity> = { critical: HIGH, high: HIGH, moderate: MEDIUM };

const npm: AuditTool = {
  name: "npm audit",
  reads: /(^|\/)(package-lock|npm-shrinkwrap)\.json$/,
  command: () => ["npm", "audit", "--json", "--package-lock-only", "--ignore-scripts", "--include=dev"],
  parse: (stdout) =>
    Object.values(npmReport.parse(JSON.parse(stdout)).vulnerabilities)
      // A string names another vulnerable package, which has an entry of its own.
      .flatMap(({ via }) => via.filter((cause) => typeof cause !== "string"))
      .map(({ name, title, url, severity }) => ({
        package: name,
        id: url.slice(url.lastIndexOf("/") + 1),
        title,
        severity: NPM_SEVERITIES[severity] ?? LOW,
      })),
};

const cargoReport = z.object({
  vulnerabilities: z.object({
    list: z.array(
      z.object({
        advisory: z.object({ id: z.string(), title: z.string() }),
        package: z.object({ name: z.string() }),
        versions: z.object({ patched: z.array(z.string()) }).optional(),
      }),
    ),
  }),
});

const cargo: AuditTool = {
  name: "cargo audit",
  reads: /(^|\/)Cargo\.lock$/,
  // Not through `cargo`, where the repository could define `audit` as an alias.
  command: () => ["cargo-audit", "audit", "--json"],
  parse: (stdout) =>
    cargoReport.parse(JSON.parse(stdout)).vulnerabilities.list.map((entry) => ({
      package: entry.package.name,
      ...entry.advisory,
      severity: MEDIUM,
      fixedIn: entry.versions?.patched.join(" or "),
    })),
};

const pipVulnerability = z.object({
  id: z.string(),
  fix_versions: z.array(z.string()),
  description: z.string().optional(),
});
const pipDependencies = z.array(z.object({ name: z.string(), vulns: z.array(pipVulnerability).default([]) }));
const pipReport = z.union([
  pipDependencies,
  z.object({ dependencies: pipDependencies }).transform((report) => report.dependencies),
]);

const pip: AuditTool = {
  name: "pip-audit",
  reads: /(^|\/)(requirements[^/]*\.txt|requirements\/[^/]+\.txt|pyproject\.toml)$/,
  command: (fileName) => [
    ...["pip-audit", "--format", "json", "--progress-spinner", "off"],
    ...(fileName === "pyproject.toml" ? ["."] : ["--requirement", `./${fileName}`]),
  ],
  parse: (stdout) =>
    pipReport.parse(JSON.parse(stdout)).flatMap(({ name, vulns }) =>
      vulns.map(({ id, fix_versions, description }) => ({
        package: name,
        id,
        title: description ?? "a known vulnerability",
        severity: MEDIUM,
        fixedIn: fix_versions.join(" or "),
      })),
    ),
};

const goMessage = z.object({
  config: z.object({}).optional(),
  osv: z.object({ id: z.string(), summary: z.string().optional() }).optional(),
  finding: z
    .object({
      osv: z.string(),
      fixed_version: z.string().optional(),
      trace: z.array(z.object({ module: z.string(), function: z.string().optional() })),
    })
    .optional(),
});

const go: AuditTool = {
  name: "govulncheck",
  reads: /(^|\/)go\.mod$/,
  // It prints its first message before it can fail, so a failed run must spoil the output.
  command: () => [
    "bash",
    "-c",
    "command -v govulncheck >/dev/null || exit 127; govulncheck -json ./... || echo failed",
  ],
  parse(stdout) {
    // A stream of JSON objects, each starting on a line of its own.
    const messages = stdout.split(/\n(?=\{)/).map((text) => goMessage.parse(JSON.parse(text)));
    if (!messages[0]?.config) throw new Error("The report has no header");
    const titles = new Map(messages.map(({ osv }) => [osv?.id, osv?.summary]));
    return messages.flatMap(({ finding }) => {
      const [flaw] = finding?.trace ?? [];
      if (!finding || !flaw) return [];
      const title = titles.get(finding.osv) ?? "a known vulnerability";
      // Only a trace that names a function shows that the code calls the flaw.
      const severity = flaw.function ? HIGH : LOW;
      return [{ package: flaw.module, id: finding.osv, title, severity, fixedIn: finding.fixed_version }];
    });
  },
};

export const AUDIT_TOOLS: readonly AuditTool[] = [npm, cargo, pip, go];
