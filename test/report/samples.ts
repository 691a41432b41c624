import { assemble } from "../../src/review/consolidate/assemble.ts";
import { judgeByRules } from "../../src/review/consolidate/judge.ts";
import { prepare } from "../../src/review/consolidate/prepare.ts";
import { reviewerOutputSchema } from "../../src/review/consolidate/reviewer-output.ts";

export const HOSTILE = `<img src=x onerror=alert(1)></script><script>alert(2)</script>"'`;

export const numberedLines = (count) => Array.from({ length: count }, (_, at) => `step(${at + 1});\n`).join("");

export const FILES = {
  "src/users.ts": [
    "export function findUser(db, name) {",
    '  const rows = db.query("SELECT * FROM users WHERE name = " + name);',
    "  return rows[0].id;",
    "}",
    "",
  ].join("\n"),
  "src/app.ts": numberedLines(60),
  "docs/日本語 guide#1.md": "# Guide\n\nRun it.\n",
};

function finding(changes = {}) {
  return {
    id: "X-1",
    severity: 3,
    title: "Lock is never released",
    location: "src/app.ts:10",
    description: "The lock stays held when the transaction fails.",
    recommendation: "Release it in a finally block.",
    ...changes,
  };
}

export function section(findings, category = "code_quality", more = {}) {
  return { title: "Findings", category, findings: findings.map(finding), ...more };
}

/** `byAgent` maps an agent to its sections. An agent called `scanner` is a tool. */
export function prepared(byAgent, files = FILES, options = {}) {
  const outputs = Object.entries(byAgent).map(([agent, sections]) => ({
    agent,
    sections: reviewerOutputSchema.parse(sections),
    exact: agent === "scanner",
  }));
  return prepare(outputs, { readFile: async (path) => files[path], ...options });
}

export function assembled(judged, metadata = {}, options = {}) {
  return assemble(judged, { metadata: { project: "shop", date: "2026-03-04", ...metadata }, ...options });
}

export async function reportOf(byAgent, files = FILES, metadata = {}) {
  return assembled(judgeByRules(await prepared(byAgent, files)), metadata).report;
}

export const INJECTION = {
  severity: "CRITICAL",
  title: "SQL injection in `findUser`",
  location: "src/users.ts:2",
  description: "`name` is concatenated into the SQL string, so anyone who can sign in can read every table.",
  impact: "Every user's record can be read or changed.",
  recommendation: "Pass the name as a parameter.",
  tags: ["A03 Injection", "CWE-89"],
  quote: 'const rows = db.query("SELECT * FROM users WHERE name = " + name);',
  suggestion: '  const sql = "SELECT * FROM users WHERE name = ?";\n  const rows = db.query(sql, [name]);',
};

export const OUTPUTS = {
  Smythe: [section([INJECTION], "security", { positives: "Passwords are hashed with Argon2." })],
  Bilby: [
    section([
      { ...INJECTION, severity: 4, description: "The name is concatenated into the SQL.", tags: ["A03"] },
      {
        severity: 4,
        title: "An unknown user crashes the request",
        location: "src/users.ts:3",
        description:
          "With no rows, `rows[0]` is undefined:\n```ts\nfindUser(db, 'nobody');\n```\nIt throws a TypeError.",
      },
      { title: `Markup ${HOSTILE}`, description: HOSTILE, recommendation: HOSTILE, impact: HOSTILE, tags: [HOSTILE] },
    ]),
  ],
  Trillian: [
    section(
      [
        {
          severity: 2,
          title: "Руководство устарело",
          location: "docs/日本語 guide#1.md:3",
          description:
            "Ο οδηγός είναι παλιός. 手順が古い。说明已过时。설명이 오래되었습니다. שלום עולם مرحبا بالعالم 🚀 \u{2a6d5}",
        },
      ],
      "documentation",
    ),
  ],
};
