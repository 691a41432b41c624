import { startDance } from "../../src/dance/state.ts";
import { settingsSchema } from "../../src/settings/schema.ts";

export const MINUTE = 60_000;
export const START = Date.UTC(2026, 0, 5, 9);
export const REF = { installationId: 1, repositoryId: 2, owner: "acme", repo: "shop", number: 7 };

export const aPull = (changes = {}) => ({
  number: 7,
  title: "Add discounts",
  body: "",
  url: "https://github.example/acme/shop/pull/7",
  repositoryUrl: "https://github.example/acme/shop",
  open: true,
  draft: false,
  labels: ["ci-dance"],
  author: "author",
  headSha: "head-1",
  headRef: "discounts",
  baseRef: "main",
  defaultBranch: "main",
  fork: false,
  mergeable: true,
  ...changes,
});

export const aCheck = (state, changes = {}) => ({
  key: changes.name ?? "test",
  id: "check:1",
  name: "test",
  source: "actions",
  state,
  run: { id: 1, path: ".github/workflows/ci.yml", finished: state !== "pending" },
  ...changes,
});

export const aFinding = (stream, changes = {}) => ({
  id: { ci: "CI-000001", grumpy: "CODE-001", review: "REV-000001" }[stream],
  stream,
  severity: 3,
  title: "Total is off by one",
  detail: "",
  source: "someone",
  status: "open",
  attempts: 0,
  ...(stream === "ci" && { checks: ["test"] }),
  ...changes,
});

export const aFix = (finding, changes = {}) => ({
  commit: `fix-for-${finding.id}`,
  bundle: "bundle",
  stream: finding.stream,
  subject: `Fix ${finding.id}`,
  findings: [finding.id],
  by: "Bilby",
  verification: { level: "verified", commands: [{ run: "npm test", folder: "." }] },
  addedLines: 2,
  patch: "+fixed",
  ...changes,
});

export const streamResult = (changes = {}) => ({
  kind: "stream",
  findings: [],
  fixes: [],
  tally: {},
  notes: [],
  ...changes,
});

/** What a merge task returns when all goes well. */
export const pushResult = (task, head) => ({
  kind: "pushed",
  head,
  trees: [`tree-of-${task.head}`, `tree-of-${head}`],
  commits: (task.fixes ?? []).map(({ commit: _commit, bundle: _bundle, patch: _patch, ...fix }) => ({
    ...fix,
    sha: head,
  })),
  dropped: [],
});

export function aDance({ settings = {}, ...changes } = {}, now = START) {
  const parsed = settingsSchema.parse(settings);
  const start = { ref: REF, pull: aPull(), consent: { by: "maintainer" }, authorCanWrite: true, model: undefined };
  return startDance({ ...start, settings: parsed, timeoutMinutes: parsed.timeout_minutes, ...changes }, now);
}
