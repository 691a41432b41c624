import { mkdirSync, readFileSync, renameSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { Ajv2020 } from "ajv/dist/2020.js";
import addFormats from "ajv-formats";
import { buildSchema, getOperationAST, getVariableValues, parse, validate } from "graphql";
import { expect, onTestFinished } from "vitest";
import { digest } from "../../src/core/text.ts";
import type { Observation } from "../../src/rehearsal/stand-in/types.ts";

const MODULES = fileURLToPath(new URL("../../node_modules/", import.meta.url));
const CACHE = join(MODULES, ".cache/github-schemas");
const THIS_CODE = readFileSync(new URL(import.meta.url), "utf8");
const PROSE = new Set(["description", "example", "examples", "title", "externalDocs", "discriminator", "default"]);
const NAME_MAPS = new Set(["properties", "schemas", "parameters", "responses"]);
const OUR_EVENTS = /^(check-run|check-suite|installation|issue-comment|pull-request|status|workflow-run)/;

/**
 * An observer for the stand-in that holds all traffic to GitHub's published schemas.
 * `startStandIn({ observer: schemas.observer })`, and at the end `expect(schemas.violations).toEqual([])`.
 */
export function githubSchemas() {
  const violations: string[] = [];
  const observer = (observation: Observation) => {
    for (const problem of problemsOf(observation)) if (!violations.includes(problem)) violations.push(problem);
  };
  return { observer, violations };
}

/** The same observer, which fails the running test at its end if anything broke a schema. */
export function strictObserver() {
  const { observer, violations } = githubSchemas();
  onTestFinished(() => expect(violations, "violations of GitHub's schemas").toEqual([]));
  return observer;
}

function problemsOf(observation: Observation): string[] {
  if (observation.kind === "error") return [`the stand-in failed: ${observation.error?.stack ?? observation.error}`];
  if (observation.kind === "webhook") return webhookProblems(observation.webhook);
  const { request, response, injected } = observation;
  if (request.kind === "graphql") return graphqlProblems(request.body, injected ? undefined : response);
  if (request.kind !== "rest") return [];
  return restProblems(observation).map((problem) => `${request.route}: ${problem}`);
}

function webhookProblems({ event, action, payload }) {
  const name = [event, action].filter(Boolean).join("-").replaceAll("_", "-");
  const schema = webhooks().document.webhooks[name]?.post.requestBody.content["application/json"].schema;
  const problems = schema ? webhooks().check(schema, payload) : ["GitHub has no such event"];
  return problems.map((problem) => `webhook ${name}: ${problem}`);
}

function restProblems({ request, status, response, injected }) {
  const { document, check, resolve } = rest();
  const [method, path] = request.route.split(" ");
  const operation = document.paths[path]?.[method.toLowerCase()];
  if (!operation) return ["not an operation that both GitHub and the stand-in know"];
  const problems = [];
  const parameters = (operation.parameters ?? []).map(resolve).filter((parameter) => parameter.in === "query");
  for (const [name, text] of Object.entries(request.query)) {
    const schema = parameters.find((parameter) => parameter.name === name)?.schema;
    const value =
      ["integer", "boolean"].includes(schema?.type) && /^(\d+|true|false)$/.test(text) ? JSON.parse(text) : text;
    problems.push(
      ...(schema ? check(schema, value) : ["is not a parameter"]).map((problem) => `query ${name} ${problem}`),
    );
  }
  const bodySchema = operation.requestBody?.content["application/json"]?.schema;
  if (bodySchema && (request.body !== undefined || operation.requestBody.required)) {
    problems.push(...check(bodySchema, request.body).map((problem) => `request ${problem}`));
  }
  // The description lists only some of the errors that GitHub gives, and not their real shapes.
  if (injected || status >= 400 || status === 304) return problems;
  if (!operation.responses[status]) return [...problems, `answers no ${status}`];
  const responseSchema = resolve(operation.responses[status]).content?.["application/json"]?.schema;
  if (!responseSchema || response === undefined) return problems;
  return [...problems, ...check(responseSchema, response).map((problem) => `response ${problem}`)];
}

const checkedQueries = new Map();

function graphqlProblems({ query, variables, operationName } = {}, response) {
  if (!checkedQueries.has(query)) checkedQueries.set(query, checkQuery(query));
  const { document, errors } = checkedQueries.get(query);
  if (errors.length > 0) return errors.map((error) => `GraphQL: ${error.message}`);
  const definitions = getOperationAST(document, operationName)?.variableDefinitions ?? [];
  const wrong = getVariableValues(graphqlSchema(), definitions, variables ?? {}).errors;
  if (wrong) return wrong.map((error) => `GraphQL: ${error.message}`);
  const unserved = (response?.errors ?? []).filter((error) => !error.type);
  return unserved.map((error) => `GraphQL: valid on GitHub, but the stand-in says: ${error.message}`);
}

function checkQuery(query) {
  try {
    const document = parse(query);
    return { document, errors: validate(graphqlSchema(), document) };
  } catch (error) {
    return { errors: [error] };
  }
}

function lazily(make) {
  let value: unknown;
  return () => (value ??= make());
}

/** Reads a smaller copy of a large file, made on first use and again when the file or this code changes. */
function slimCopy(source, slim) {
  const file = join(MODULES, source);
  const stamp = digest(`${statSync(file).size} ${THIS_CODE}`);
  const copy = join(CACHE, `${stamp}-${source.replaceAll("/", "-")}`);
  try {
    return readFileSync(copy, "utf8");
  } catch {
    const text = slim(readFileSync(file, "utf8"));
    mkdirSync(dirname(copy), { recursive: true });
    writeFileSync(`${copy}.${process.pid}`, text);
    renameSync(`${copy}.${process.pid}`, copy);
    return text;
  }
}

export const graphqlSchema = lazily(() => {
  const withoutProse = (text) => text.replace(/^ *"""\n[\s\S]*?\n *"""\n/gm, "");
  const text = slimCopy("@octokit/graphql-schema/schema.graphql", withoutProse);
  return buildSchema(text, { assumeValid: true, noLocation: true });
});

/** Drops prose, and turns OpenAPI 3.0's `nullable` into JSON Schema. */
function tidy(node, parentKey = "") {
  if (Array.isArray(node)) return node.map((item) => tidy(item));
  if (node === null || typeof node !== "object") return node;
  if (NAME_MAPS.has(parentKey))
    return Object.fromEntries(Object.entries(node).map(([name, value]) => [name, tidy(value)]));
  const kept = Object.entries(node).filter(([key]) => !PROSE.has(key) && !key.startsWith("x-"));
  const { nullable, oneOf, ...schema } = Object.fromEntries(kept.map(([key, value]) => [key, tidy(value, key)]));
  // GitHub's alternatives overlap, so its own payloads match several.
  if (oneOf) schema.allOf = [...(schema.allOf ?? []), { anyOf: oneOf }];
  return nullable === true ? { anyOf: [{ type: "null" }, schema] } : schema;
}

/** A deleted fork is a null head repository, which only some of the schemas allow. */
function allowDeletedFork(key, schema) {
  if (key === "head" && schema?.properties?.repo) schema.properties.repo.nullable = true;
  return schema;
}

function description(source, choose) {
  const document = JSON.parse(
    slimCopy(source, (text) => JSON.stringify(tidy(choose(JSON.parse(text, allowDeletedFork))))),
  );
  const ajv = new Ajv2020({
    strict: false,
    validateSchema: false,
    meta: false,
    inlineRefs: false,
    logger: false,
    code: { optimize: false },
  });
  addFormats(ajv);
  // A commit's address is whatever its author set, and a bot's has brackets.
  ajv.addFormat("email", true);
  const registered = new Set();
  const resolve = (node) =>
    node.$ref
      ? node.$ref
          .split("/")
          .slice(1)
          .reduce((at, key) => at[key], document)
      : node;
  const register = (name, schema) => {
    const id = `urn:github:${name}`;
    if (!registered.has(id)) {
      registered.add(id);
      ajv.addSchema(schema(), id);
    }
    return id;
  };
  // Ajv gets a named schema only once something needs it, and compiles each of the many copies of an object once.
  const linked = (schema) =>
    JSON.parse(JSON.stringify(schema), (key, value) => {
      if (key === "$ref" && typeof value === "string") {
        return register(value.split("/").at(-1), () => linked(resolve({ $ref: value })));
      }
      const worthSharing = key !== "" && value?.type && Object.keys(value.properties ?? {}).length > 8;
      return worthSharing ? { $ref: register(digest(JSON.stringify(value)), () => value) } : value;
    });
  const compiled = new WeakMap();
  const check = (schema, value) => {
    if (!compiled.has(schema)) compiled.set(schema, ajv.compile(linked(schema)));
    const isValid = compiled.get(schema);
    if (isValid(value)) return [];
    const deepest = isValid.errors.toSorted((a, b) => b.instancePath.length - a.instancePath.length).slice(0, 3);
    return [deepest.map((error) => `${error.instancePath} ${error.message}`.trim()).join("; ")];
  };
  return { document, check, resolve };
}

/** Where the description rules out what GitHub really sends. */
function corrected(schemas) {
  const orNull = (owner, name) => {
    owner.properties[name] = { ...owner.properties[name], nullable: true };
  };
  // A pull request with no description.
  orNull(schemas["issue-search-result-item"], "body");
  // A label with no description.
  orNull(schemas["pull-request-simple"].properties.labels.items, "description");
  // An outdated comment.
  for (const name of ["line", "original_line", "position"]) orNull(schemas["pull-request-review-comment"], name);
  // An account is a user or an enterprise, not both.
  const { allOf, ...account } = schemas.installation.properties.account;
  if (allOf) schemas.installation.properties.account = { ...account, anyOf: allOf };
  return schemas;
}

const rest = lazily(() =>
  description(
    "@octokit/openapi/generated/api.github.com.json",
    ({ paths, components: { schemas, parameters, responses } }) => ({
      paths,
      components: {
        schemas: only(corrected(schemas), (name) => !name.startsWith("webhook-") || name.startsWith("webhook-config")),
        parameters,
        responses,
      },
    }),
  ),
);

const webhooks = lazily(() =>
  description("@octokit/openapi-webhooks/generated/api.github.com.json", ({ webhooks, components: { schemas } }) => ({
    webhooks: only(webhooks, (name) => OUR_EVENTS.test(name)),
    components: { schemas: only(schemas, (name) => !name.startsWith("webhook-") || OUR_EVENTS.test(name.slice(8))) },
  })),
);

function only(record, wanted) {
  return Object.fromEntries(Object.entries(record).filter(([name]) => wanted(name)));
}
