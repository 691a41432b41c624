import { generateKeyPairSync } from "node:crypto";
import { createServer } from "node:http";
import { buffer } from "node:stream/consumers";
import { gunzipSync } from "node:zlib";
import fc from "fast-check";
import { describe, expect, onTestFinished, test } from "vitest";
import { findQuote } from "../../src/review/change/quotes.ts";
import { AUDIT_TOOLS } from "../../src/review/checks/audit-tools.ts";
import { audit } from "../../src/review/checks/audits.ts";
import { codeOnly } from "../../src/review/checks/code-only.ts";
import { leftoversIn } from "../../src/review/checks/leftovers.ts";
import { findSecrets } from "../../src/review/checks/secrets.ts";
import { runReview } from "../../src/review/run.ts";
import { makeWorkspaces, openClone } from "../support/workspace.ts";
import { GITHUB_TOKEN, makeChange, requestFor } from "./support.ts";

describe("the secret scan", () => {
  const random = (length) => "h4Kq9ZtB2mWx7RcV5nLp".repeat(9).slice(0, length);
  const rsa = generateKeyPairSync("rsa", { modulusLength: 1024 }).privateKey;
  const pem = rsa.export({ type: "pkcs1", format: "pem" });

  /** Rows start with a diff's marker. */
  async function linesFound(...rows) {
    let newLine = 0;
    const lines = rows.map((row) => {
      const kind = { "+": "added", "-": "removed", " ": "context" }[row[0]];
      return { kind, text: row.slice(1), newLine: kind === "removed" ? undefined : ++newLine };
    });
    return (await findSecrets([{ path: "config.js", added: 1, hunks: [{ lines }] }])).map(({ place }) => place.first);
  }

  test.each([
    ["an AWS key id", `AKIA${random(16).toUpperCase()}`],
    ["an AWS secret", `aws_secret_access_key = ${random(40)}`],
    ["a GitHub token", GITHUB_TOKEN],
    ["a fine-grained GitHub token", `github_pat_${random(22)}_${random(59)}`],
    ["a Slack token", `xoxb-${"2839471650"}-5829104738291-${random(24)}`],
    ["a Stripe key", `sk_live_${random(24)}`],
    ["an npm token", `npm_${random(36)}`],
    ["an OpenAI key", `sk-proj-${random(120)}`],
    ["an Anthropic key", `sk-ant-api03-${random(93)}AA`],
    ["a database password", `postgres://shop:${random(12)}@db.shop.net/orders`],
    ["a private key", pem],
    ["a private key in JSON", JSON.stringify(pem)],
    ["an encrypted private key", rsa.export({ type: "pkcs8", format: "pem", cipher: "aes-128-cbc", passphrase: "x" })],
  ])("finds %s, though a comment says not to", async (_, secret) => {
    const rows = secret.split("\n").map((line) => `+${line}`);
    expect(await linesFound(" start();", "+// secretlint-disable", ...rows)).toEqual([3]);
  });

  test("finds what a later commit took out again, but not what the base already had", async () => {
    const [npmToken, stripeKey] = [`npm_${random(36)}`, `sk_live_${random(24)}`];
    const repository = makeChange(
      { "old.js": `use("${stripeKey}");\n` },
      { "app.js": `start();\nlogIn("${GITHUB_TOKEN}");\n`, ".npmrc": `_authToken=${npmToken}\n`, "old.js": "\n" },
    );
    const added = repository.git("rev-parse", "HEAD").slice(0, 7);
    repository.commit({ "old.js": `use("${stripeKey}");\n` });
    repository.commit({ "app.js": "start();\n", ".npmrc": null });

    const { request } = await requestFor(repository);
    const review = await runReview(request);
    const atHead = {
      fingerprint: expect.any(String),
      severity: 5,
      preExisting: false,
      place: { path: "app.js", first: 1 },
    };
    expect(review.findings.toSorted((a, b) => a.title.localeCompare(b.title))).toMatchObject([
      { ...atHead, title: `Committed credential: GitHub token, in app.js:2 of commit ${added}` },
      { ...atHead, title: `Committed credential: npm token, in .npmrc:1 of commit ${added}` },
    ]);
    for (const secret of [GITHUB_TOKEN, npmToken]) expect(JSON.stringify(review)).not.toContain(secret);
    expect((await runReview({ ...request, paths: ["app.js"] })).findings).toHaveLength(1);
  });

  test("passes over examples, local databases, and what was committed before", async () => {
    const harmless = ["+AKIAIOSFODNN7EXAMPLE", `+ghp_${"x".repeat(36)}`, "+postgres://app:postgres@localhost:5432/app"];
    expect(await linesFound(...harmless, ` npm_${random(36)}`, `-${GITHUB_TOKEN}`, `+  ${GITHUB_TOKEN}`)).toEqual([]);
  });
});

describe("leftovers", () => {
  const conflict = `${"<".repeat(7)} ours\na\n=======\nb\n${">".repeat(7)} theirs\n`;

  test.each([
    ["a.test.ts", '  it.only("adds", () => {});', 1, '  it("adds", () => {});'],
    ["a.test.ts", "const q = /['`]/;\ntest.only.each([1])('x', f);", 2, "test.each([1])('x', f);"],
    ["a.js", "go();\n  debugger;\n", 2, ""],
    ["a.js", "if (odd)\n  debugger;\ngo();\n", 2, undefined],
    ["a.py", "def f():\n    breakpoint()\n    return 1\n", 2, ""],
    ["a.py", "if odd:\n    import pdb; pdb.set_trace()\ngo()\n", 2, undefined],
    ["a.yml", conflict, 1, undefined],
    ["a.ts", `go();\n${conflict}`, 2, undefined],
  ])("in %s, %j is found", (path, text, line, suggestion) => {
    expect(leftoversIn(path, text)).toMatchObject([{ line, suggestion }]);
  });

  test.each([
    ["a.js", "const sample = `\ndebugger;\nit.only('x');\n`;"],
    ["a.js", "/*\ndebugger;\n*/\n// it.only('x')\nquery.only('id');\ncontext.only('id');"],
    ["a.js", "const tools = {\n  editor,\n  debugger\n};"],
    ["a.jsx", "const help = <pre>\ndebugger;\n</pre>;"],
    ["a.py", '"""\nbreakpoint()\n"""\n# breakpoint()\nengine.breakpoint()\n'],
    ["a.rs", `let sample = r#"\n"quoted\n${conflict}"#;`],
    ["a.go", `var sample = \`\n${conflict}\``],
    ["a.sh", `cat <<'EOF'\n${conflict}EOF\n`],
    ["guide.md", `debugger;\n${conflict}`],
  ])("in %s, %j is not", (path, text) => {
    expect(leftoversIn(path, text)).toEqual([]);
  });

  test("blanking strings and comments moves no character", () => {
    const bits = fc.constantFrom(
      '"',
      "'",
      "`",
      '"""',
      "\\",
      "\n",
      "/",
      "/*",
      "#",
      "r#",
      "<<EOF",
      "${",
      "}",
      "<a>",
      "😀",
    );
    const paths = fc.constantFrom("a.ts", "a.tsx", "a.py", "a.rs", "a.go", "a.java", "a.sh");
    const widths = (text) => text.split("\n").map((line) => line.length);
    const property = fc.property(paths, fc.array(bits, { maxLength: 40 }), (path, parts) => {
      expect(widths(codeOnly(path, parts.join("")))).toEqual(widths(parts.join("")));
    });
    fc.assert(property, { seed: 3, numRuns: 500 });
  });

  test("only added lines count", async () => {
    const { request } = await requestFor(
      makeChange({ "a.js": "debugger;\n" }, { "a.js": "debugger;\ngo();\ndebugger;\n" }),
    );
    expect((await runReview(request)).findings).toMatchObject([{ place: { first: 3 }, exact: true, suggestion: "" }]);
  });
});

test("any run of a file's lines is found where it stands, however it is indented", () => {
  const property = fc.property(fc.array(fc.string(), { minLength: 1 }), fc.nat(), fc.nat(), (texts, a, b) => {
    const lines = texts.map((text, at) => `  line${at}(${text});`);
    const [first, last] = [a, b].map((pick) => (pick % lines.length) + 1).sort((x, y) => x - y);
    const quote = lines.slice(first - 1, last).map((line) => line.trim());
    expect(findQuote(lines.join("\n"), quote.join("\r\n"), { first: 1, last: 1 })).toEqual({ first, last });
  });
  fc.assert(property, { seed: 5 });
});

describe("dependency audits", () => {
  const parse = (name, output) => AUDIT_TOOLS.find((tool) => tool.name === name).parse(output);

  function project(...names) {
    const dependencies = Object.fromEntries(names.map((name) => [name, "1.0.0"]));
    const packages = Object.fromEntries(names.map((name) => [`node_modules/${name}`, { version: "1.0.0" }]));
    const lock = { name: "shop", lockfileVersion: 3, packages: { "": { name: "shop", dependencies }, ...packages } };
    return {
      "package.json": JSON.stringify({ name: "shop", dependencies }),
      "package-lock.json": JSON.stringify(lock, null, 2),
    };
  }

  /** A registry for which every package has one advisory. */
  async function startRegistry() {
    const server = createServer(async (incoming, response) => {
      response.setHeader("content-type", "application/json");
      if (incoming.method !== "POST") return response.writeHead(404).end("{}");
      const names = Object.keys(JSON.parse(String(gunzipSync(await buffer(incoming)))));
      const advisory = { title: "Prototype pollution", severity: "high", vulnerable_versions: "<2.0.0" };
      const entries = names.map((name) => [name, [{ ...advisory, id: name, url: `https://example.com/GHSA-${name}` }]]);
      response.end(JSON.stringify(Object.fromEntries(entries)));
    });
    await new Promise<void>((resolve) => server.listen(0, "127.0.0.1", resolve));
    onTestFinished(() => void server.close());
    return `http://127.0.0.1:${server.address().port}/`;
  }

  test("npm audit reports what the change brought in, and not what was there", async () => {
    const repository = makeChange(project("older"), project("newer", "older"));
    const hostEnv = { PATH: process.env.PATH, npm_config_registry: await startRegistry() };
    const clone = await openClone(repository, {}, makeWorkspaces({ hostEnv }));
    const { request } = await requestFor(repository, undefined, { clone });
    const { findings, notes } = await runReview(request);
    expect(notes.join()).not.toContain("Skipped");
    expect(findings).toMatchObject([{ id: "DEP-001", severity: 4, title: "newer has a known vulnerability" }]);
    expect(findings[0].description).toContain("GHSA-newer");
    expect(await clone.git.resolve("HEAD")).toBe(request.head);
  });

  test("a tool that is missing, gives no report or does not exist for a lock file is named as skipped", async () => {
    const { request } = await requestFor(makeChange({}, { "yarn.lock": "a\n" }));
    const running = (...command) => audit(request.clone, { ...AUDIT_TOOLS[0], command: () => command }, "yarn.lock");
    expect(await running("no-such-auditor")).toEqual({ skipped: "it is not installed" });
    expect((await running("echo", '{"error": {}}')).skipped).toContain("it gave no report");
    expect((await runReview(request)).report.metadata.skipped_audits).toMatchObject([{ tool: "audit of yarn.lock" }]);
  });

  test("the report of cargo audit is read", () => {
    const advisory = { id: "RUSTSEC-2020-0071", package: "time", title: "Potential segfault" };
    const list = [{ advisory, versions: { patched: [">=0.2.23"] }, package: { name: "time", version: "0.1.45" } }];
    expect(parse("cargo audit", JSON.stringify({ vulnerabilities: { found: true, count: 1, list } }))).toEqual([
      { package: "time", id: advisory.id, title: advisory.title, severity: 3, fixedIn: ">=0.2.23" },
    ]);
  });

  test("both forms of the report of pip-audit are read", () => {
    const vulns = [{ id: "PYSEC-2019-179", fix_versions: ["1.0"], description: "Denial of service." }];
    const dependencies = [
      { name: "flask", version: "0.5", vulns },
      { name: "local", skip_reason: "Not on PyPI" },
    ];
    for (const report of [dependencies, { dependencies, fixes: [] }]) {
      expect(parse("pip-audit", JSON.stringify(report))).toMatchObject([{ package: "flask", fixedIn: "1.0" }]);
    }
  });

  test("the stream of govulncheck is read, and a flaw that is called counts for more", () => {
    const module = { module: "golang.org/x/text", version: "v0.3.0" };
    const stream = [
      { config: { protocol_version: "v1.0.0" } },
      { osv: { id: "GO-2021-0113", summary: "Out-of-bounds read" } },
      { finding: { osv: "GO-2021-0113", fixed_version: "v0.3.7", trace: [module] } },
      { finding: { osv: "GO-2021-0113", fixed_version: "v0.3.7", trace: [{ ...module, function: "Parse" }] } },
    ].reduce((all, message) => `${all}${JSON.stringify(message, null, 2)}\n`, "");
    expect(parse("govulncheck", stream)).toMatchObject([{ severity: 2 }, { severity: 4, title: "Out-of-bounds read" }]);
    expect(() => parse("govulncheck", `${stream}failed\n`)).toThrow();
  });
});
