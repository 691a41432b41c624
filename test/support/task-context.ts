import pino from "pino";
import { onTestFinished } from "vitest";
import { overlaps } from "../../src/core/place.ts";
import { createRedactor } from "../../src/core/redact.ts";
import { createCrew } from "../../src/crew/crew.ts";
import { readModels } from "../../src/crew/models.ts";
import { createGitHubApp } from "../../src/github/app.ts";
import { startStandIn } from "../../src/rehearsal/stand-in/stand-in.ts";
import { emptyLedger } from "../../src/review/ledger.ts";
import { settingsSchema } from "../../src/settings/schema.ts";
import { startScriptedModel } from "./scripted-model.ts";
import { makeWorkspaces } from "./workspace.ts";

export const CANARY = "canary-secret-7d41b2e09c";

/** One round's claims, in memory. */
function claimBoard() {
  const held = new Map();
  const claimsOf = (stream) => ({
    async take({ places, ...note }) {
      const rival = [...held.values()].find(
        (claim) =>
          claim.stream !== stream &&
          claim.status !== "failed" &&
          claim.places.some((place) => places.some((wanted) => overlaps(place, wanted))),
      );
      if (rival) {
        rival.notes.push(note);
        return { taken: false, holder: rival.stream, findingId: rival.findingId };
      }
      const own = held.get(note.findingId) ?? { stream, findingId: note.findingId, places: [], notes: [] };
      held.set(note.findingId, { ...own, status: "held", places: [...own.places, ...places] });
      return { taken: true };
    },
    handOvers: async (findingId) => held.get(findingId)?.notes ?? [],
    async settle(findingId, status) {
      if (held.has(findingId)) held.get(findingId).status = status;
    },
  });
  return { held, claimsOf };
}

/**
 * A pull request on the GitHub stand-in, and task contexts for it with real clones, sandbox and client.
 * `files` is the base, `change` the pull request, `jobs` its CI, and `script` the model, if there is to be one.
 */
export async function pullRequestWorld({
  files,
  change,
  jobs = [],
  script = undefined,
  settings = {},
  pull: pullOptions = {},
  repository: repositoryOptions = {},
}) {
  const standIn = await startStandIn();
  onTestFinished(() => standIn.close());
  const workflows = jobs.length > 0 ? [{ name: "CI", jobs }] : [];
  const repository = await standIn.createRepository({ files, workflows, ...repositoryOptions });
  const pull = await repository.openPull({ files: change, ...pullOptions });
  const redact = createRedactor([CANARY]);
  const log = pino({ level: "silent" });
  const { id: appId, privateKey } = standIn.app;
  const app = createGitHubApp({
    appId,
    privateKey,
    baseUrl: standIn.apiUrl,
    redact,
    clock: Date.now,
    log,
    throttle: false,
  });
  const { installationId, id: repositoryId, owner, name: repo } = repository;
  const ref = { installationId, repositoryId, owner, repo, number: pull.number };
  const github = app.repository(ref);
  const model = script && (await startScriptedModel(script));
  const workspaces = makeWorkspaces();
  const { held, claimsOf } = claimBoard();
  const stored = new Map();
  const progress = [];
  const record = { ledger: emptyLedger(), decisions: {}, dismissals: [], reports: [] };

  /** Contexts with the same `job` share a memo, as the tries of one job do. */
  async function context({ stream = "ci", head = pull.head, job = stream, ...overrides } = {}) {
    const facts = await github.pull(pull.number);
    const { signal } = new AbortController();
    const refs = [`refs/pull/${pull.number}/head`, `refs/heads/${facts.baseRef}`];
    return {
      ref,
      pull: facts,
      authorCanWrite: true,
      settings: settingsSchema.parse(settings),
      identity: await app.identity(),
      github,
      crew: model && createCrew({ models: readModels(model.env), redact, signal }),
      openClone: () => workspaces.open({ remote: github.remote, refs, commit: head, cacheScope: "test", signal }),
      claims: claimsOf(stream),
      bundles: {
        put: async (name, bundle) => void stored.set(`bundle ${name}`, bundle),
        get: async (name) => stored.get(`bundle ${name}`),
      },
      memo: {
        get: async (key) => JSON.parse(stored.get(`memo ${job} ${key}`) ?? "null") ?? undefined,
        set: async (key, value) => void stored.set(`memo ${job} ${key}`, JSON.stringify(value)),
      },
      ledger: {
        read: async () => structuredClone(record.ledger),
        update: async (change) => structuredClone(change(record.ledger)),
        decisions: async () => record.decisions,
        dismissals: async () => record.dismissals,
      },
      keepReport: async (report) => void record.reports.push(report),
      pushed: async () => [],
      recall: async () => [],
      progress: (text) => void progress.push(text),
      confirmConsent: async () => {},
      signal,
      redact,
      clock: Date.now,
      log,
      ...overrides,
    };
  }

  async function failedChecks() {
    await standIn.idle();
    return (await github.checks(pull.head)).filter(({ state }) => state === "fail");
  }

  return {
    standIn,
    repository,
    pull,
    github,
    context,
    failedChecks,
    claimsOf,
    held,
    progress,
    record,
    asked: model?.requests ?? [],
  };
}

/** Bilby's reply: makes the edits (`[path, old, new]`, or `[path, content]` for a new file) and gives one verdict on all. */
export function bilbyAnswers(asked, edits, { verdict = "fixed", reason = "The code was wrong.", ...rest } = {}) {
  const findings = asked.own.split("## Hand-over notes")[0];
  const ids = [...findings.matchAll(/^### (\S+) \(/gm)].map(([, id]) => id);
  const calls = edits.map(([path, old_text, new_text]) =>
    new_text === undefined
      ? { name: "create_file", input: { path, content: old_text } }
      : { name: "edit_file", input: { path, old_text, new_text } },
  );
  const verdicts = ids.map((id) => ({ id, verdict, reason }));
  return {
    calls,
    result: { verdicts, files: edits.map(([path]) => path), subject: "Mend the code", covered: [], ...rest },
  };
}

export const ADD = "export function add(a, b) {\n  return a + b;\n}\n";
export const BROKEN_ADD = ADD.replace("a + b", "a - b");

/** A package with no dependencies: a test, and a formatter of its own that strips trailing spaces. */
export const PROJECT = {
  "package.json": JSON.stringify({
    name: "shop",
    type: "module",
    scripts: { format: "node tools/format.js --write", "format:check": "node tools/format.js", test: "node --test" },
  }),
  "tools/format.js": `import { readdirSync, readFileSync, writeFileSync } from "node:fs";
for (const name of readdirSync("src")) {
  const text = readFileSync("src/" + name, "latin1");
  const neat = text.replace(/ +$/gm, "");
  if (neat === text) continue;
  if (process.argv.includes("--write")) writeFileSync("src/" + name, neat, "latin1");
  else {
    console.log("[warn] src/" + name + "\\n[warn] Code style issues found in the above file.");
    process.exitCode = 1;
  }
}
`,
  "src/add.js": ADD,
  "test/add.test.js": `import assert from "node:assert/strict";
import { test } from "node:test";
import { add } from "../src/add.js";

test("adds two numbers", () => {
  assert.equal(add(2, 3), 5);
});
`,
};
