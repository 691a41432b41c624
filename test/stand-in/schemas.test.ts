import { readFileSync } from "node:fs";
import { buildSchema, findBreakingChanges } from "graphql";
import { describe, expect, it } from "vitest";
import { githubSchemas, graphqlSchema } from "../support/github-schemas.ts";
import { REPO, scene } from "./scene.ts";

function violationsOf(observation) {
  const { observer, violations } = githubSchemas();
  observer(observation);
  return violations;
}

describe("the schema check", () => {
  it("catches a spoiled webhook payload and a spoiled response", async () => {
    const seen = [];
    const { repo, api } = await scene({}, { observer: (observation) => seen.push(observation) });
    await repo.openPull({ files: { "b.txt": "b" } });
    await api(`GET ${REPO}/pulls/1`);
    const [opened, answered] = seen.slice(-2).map((observation) => structuredClone(observation));
    expect([...violationsOf(opened), ...violationsOf(answered)]).toEqual([]);
    delete opened.webhook.payload.pull_request.head.sha;
    answered.response.user.id = "seven";
    expect(violationsOf(opened)).toEqual([
      expect.stringContaining("/pull_request/head must have required property 'sha'"),
    ]);
    expect(violationsOf(answered)).toEqual([expect.stringContaining("response /user/id must be integer")]);
    expect(violationsOf({ ...answered, status: 201 })).toEqual([expect.stringContaining("answers no 201")]);
  });

  it("catches wrong requests and queries, and faults of the stand-in", async () => {
    const { observer, violations } = githubSchemas();
    const { github, api, graphql } = await scene({}, { observer });
    await api(`POST ${REPO}/labels`, { color: "ffffff" });
    await api(`GET ${REPO}/labels?perpage=5`);
    await api(`GET ${REPO}/nothing`);
    await graphql('{ repository(owner: "acme", name: "shop") { colour } }');
    await graphql("query($id: ID!) { node(id: $id) { id } }");
    await graphql('{ repository(owner: "acme", name: "shop") { stargazerCount } }');
    github.onRequest = () => Promise.reject(new Error("broken hook"));
    await api(`GET ${REPO}`);
    const expected = [
      "property 'name'",
      "perpage is not",
      "not an operation",
      '"colour"',
      '"$id"',
      "valid on GitHub",
      "broken hook",
    ];
    expect(violations).toEqual(expected.map((words) => expect.stringContaining(words)));
  });

  it("finds the stand-in's GraphQL schema to be a part of GitHub's, with the same types", () => {
    const ours = buildSchema(
      readFileSync(new URL("../../src/rehearsal/stand-in/graphql/schema.graphql", import.meta.url), "utf8"),
    );
    expect(findBreakingChanges(ours, graphqlSchema())).toEqual([]);
  });
});
