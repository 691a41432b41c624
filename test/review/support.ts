import { createRedactor } from "../../src/core/redact.ts";
import { createCrew } from "../../src/crew/crew.ts";
import { readModels } from "../../src/crew/models.ts";
import { DEFAULT_SETTINGS } from "../../src/settings/schema.ts";
import { makeRepository } from "../support/repository.ts";
import { startScriptedModel } from "../support/scripted-model.ts";
import { openClone } from "../support/workspace.ts";

/** Put together here, so that no scanner takes this file for a leak. */
export const GITHUB_TOKEN = `ghp_${"q7Lm2Xv9".repeat(4)}Zr4t`;

export const numbered = (count, name = "value") =>
  Array.from({ length: count }, (_, at) => `export const ${name}${at + 1} = ${at + 1};\n`).join("");

/** A repository with `before` on main, and `after` committed on the branch `feature`. */
export function makeChange(before, after) {
  const repository = makeRepository({ ".keep": "", ...before });
  repository.git("switch", "--quiet", "--create", "feature");
  repository.commit(after);
  return repository;
}

/** A request to review `feature` against `main`. Without a script there is no model. */
export async function requestFor(repository, script?, { provider = "anthropic", env = {}, ...overrides } = {}) {
  const model = script && (await startScriptedModel(script, provider));
  const { signal } = new AbortController();
  const redact = createRedactor();
  const stored = new Map();
  const request = {
    clone: await openClone(repository),
    base: repository.git("rev-parse", "main"),
    head: repository.git("rev-parse", "HEAD"),
    authorTrusted: true,
    settings: DEFAULT_SETTINGS,
    about: { project: "sample" },
    crew: model && createCrew({ models: readModels({ ...model.env, ...env }), redact, signal }),
    memo: { get: async (key) => stored.get(key), set: async (key, value) => void stored.set(key, value) },
    redact,
    signal,
    ...overrides,
  };
  return { request, asked: model?.requests };
}

export const nothingFound = () => undefined;

export function finding(location, more = {}) {
  const text = {
    title: "Division by zero",
    description: "An empty list divides by zero.",
    recommendation: "Guard it.",
  };
  return { id: "1", severity: "HIGH", location, ...text, ...more };
}

export function reports(...findings) {
  return { result: { sections: [{ title: "Bugs", category: "code_quality", findings }] } };
}
