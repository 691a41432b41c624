import fc from "fast-check";
import { expect, it } from "vitest";
import { createRedactor, MASK } from "../../src/core/redact.ts";
import { makeRepository } from "../support/repository.ts";
import { openClone } from "../support/workspace.ts";

const BODY = "Zq81".repeat(16);
const edge = (word: string) => `-----${word} RSA PRIVATE KEY-----`;
const SECRETS = [
  `ghs_123_${BODY}.a-b_${BODY}`,
  `sk-ant-${BODY}`,
  "redis://:Zq81pass@host",
  "Authorization: Bearer Zq81Zq81",
  "DB_PASSWORD=Zq81pw",
  `apiKey: "${BODY}"`,
  `${edge("BEGIN")}\n${BODY}\nZq81\n${edge("END")}`,
  `${edge("BEGIN")}\n12:00 ${BODY}\n12:00 ${BODY}`,
];
const redact = createRedactor(["canary value/+1"]);

it.each(SECRETS)("masks credential shape %#", (text) => {
  expect(redact(text)).not.toContain("Zq81");
});

it("masks a known value however it is encoded", () => {
  const encoded = ["", "a", "ab"].map((lead) => Buffer.from(`${lead}canary value/+1!`).toString("base64"));
  for (const text of ["canary value/+1", encodeURIComponent("canary value/+1"), ...encoded])
    expect(redact(text)).toContain(MASK);
});

it.each([
  "const token = readToken(user1);",
  "TOKEN=$GITHUB_TOKEN",
  "password: config.db.password2",
  "highs_and_lows_of_the_whole_year",
  `commit ${"3f9a".repeat(10)}`,
  "http://localhost:3000/@scope/a",
  `if (a === "${edge("BEGIN")}") end("${edge("END")}")`,
])("leaves %j alone", (text) => {
  expect(redact(text)).toBe(text);
});

it("keeps the number of lines and is idempotent", () => {
  const texts = fc.array(fc.oneof(fc.constantFrom(...SECRETS, "\n", " "), fc.string())).map((parts) => parts.join(""));
  const property = fc.property(texts, (text) => {
    expect(redact(text).split("\n")).toHaveLength(text.split("\n").length);
    expect(redact(redact(text))).toBe(redact(text));
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

it("masks a secret inside a binary patch, and keeps a harmless one fit to apply", async () => {
  const latin1 = (text) => Buffer.from(`# caf\u00e9\n${text}\n`, "latin1");
  const repository = makeRepository({ "known.yml": latin1("a"), "plain.yml": latin1("a") });
  repository.commit({
    "known.yml": latin1("canary value/+1"),
    "plain.yml": latin1("b"),
    "wide.yml": Buffer.from(`token: ghp_${"a1".repeat(18)}\n`, "utf16le"),
  });
  const { git } = await openClone(repository);
  const patchOf = (path) => git.patch("HEAD~", "HEAD", [path]);
  const plain = await patchOf("plain.yml");
  expect(plain).toContain("GIT binary patch");
  expect(redact(plain)).toBe(plain);
  for (const path of ["known.yml", "wide.yml"]) {
    const [, added] = (await patchOf(path)).split(/^(?:literal|delta) \d+\n/m);
    const masked = redact(await patchOf(path));
    for (const line of added.trim().split("\n")) expect(masked).not.toContain(line);
    expect(masked).toContain(MASK);
  }
});
