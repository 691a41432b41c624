import { generateKeyPairSync } from "node:crypto";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { parse } from "dotenv";
import { expect, onTestFinished, test } from "vitest";
import { readConfig } from "../../src/cli/config.ts";
import { savedEnvironment } from "../../src/cli/environment.ts";
import { InputError } from "../../src/core/errors.ts";
import { scratchFolder } from "../support/repository.ts";
import { envText } from "./support.ts";

const pemOf = ({ privateKey }, type) => privateKey.export({ type, format: "pem" });
const KEY = pemOf(generateKeyPairSync("rsa", { modulusLength: 2048 }), "pkcs1");
const APP = { APP_ID: "7", WEBHOOK_SECRET: "a-secret-é", PRIVATE_KEY: KEY };
const MODEL = { CI_DANCE_MODEL: "openai/any", OPENAI_API_KEY: "key" };

const project = (path) => new URL(`../../${path}`, import.meta.url);
const read = (path) => readFileSync(project(path), "utf8");
const uncommented = (text) => parse(text.replace(/^# (?=[A-Z_]+=)/gm, ""));
const windows = (text) => `\ufeff${text.replaceAll("\n", "\r\n")}`;

const FORMS = {
  plain: (text) => Buffer.from(text),
  "a BOM and CRLF": (text) => Buffer.from(windows(text)),
  "UTF-16": (text) => Buffer.from(windows(text), "utf16le"),
  "big-endian UTF-16": (text) => Buffer.from(windows(text), "utf16le").swap16(),
  "UTF-16 without a BOM": (text) => Buffer.from(text, "utf16le"),
};

test.each(Object.entries(FORMS))(".env, the key file and the settings file read the same: %s", (_name, save) => {
  const start = process.cwd();
  process.chdir(scratchFolder());
  onTestFinished(() => process.chdir(start));
  writeFileSync(".env", save(envText({ ...APP, CI_DANCE_SETTINGS: "limits.yaml" })));
  writeFileSync("key.pem", save(KEY));
  writeFileSync("limits.yaml", save("# Limits\nmax_rounds: 3\n"));
  const env = savedEnvironment();
  expect(readConfig(env)).toMatchObject({
    appId: 7,
    webhookSecret: APP.WEBHOOK_SECRET,
    privateKey: KEY,
    operatorSettings: { stated: { max_rounds: 3 } },
  });
  expect(readConfig({ ...env, PRIVATE_KEY: "", PRIVATE_KEY_PATH: "key.pem" }).privateKey).toBe(KEY);
});

test.each([
  ["base64", btoa(KEY)],
  ["wrapped base64", btoa(KEY).replace(/.{76}/g, "$&\n")],
  ["\\n escapes", KEY.replaceAll("\n", "\\n")],
  ["\\r\\n escapes in quotes", JSON.stringify(KEY.replaceAll("\n", "\r\n"))],
  ["one line", KEY.replaceAll("\n", " ")],
])("a private key works as %s", (_name, PRIVATE_KEY) => {
  expect(readConfig({ ...APP, PRIVATE_KEY }).privateKey).toBe(KEY);
});

test.each([
  ["APP_ID", "Iv23liClientId"],
  ["PRIVATE_KEY", pemOf(generateKeyPairSync("ed25519"), "pkcs8")],
  ["PRIVATE_KEY_PATH", KEY],
  ["PRIVATE_KEY_PATH", btoa(KEY)],
  ["PORT", "65536"],
  ["GHE_HOST", "https://github.example.com"],
  ["REDIS_URL", "localhost:6379"],
  ["CI_DANCE_DAILY_TOKENS", "1,000"],
  ["CI_DANCE_DAILY_COST", "-5"],
  ["CI_DANCE_SWEEP_SECONDS", "9999999"],
  ["CI_DANCE_LEASE_SECONDS", "Infinity"],
  ["CI_DANCE_DASHBOARD_TOKEN", "too-short"],
])("a bad %s is named, and not repeated (%#)", (name, value) => {
  const attempt = () => readConfig({ ...APP, ...(name === "PRIVATE_KEY_PATH" && { PRIVATE_KEY: "" }), [name]: value });
  expect(attempt).toThrow(InputError);
  expect(attempt).toThrow(new RegExp(`^${name} .{1,100}$`));
});

function variablesInCode() {
  const names = new Set();
  readConfig(new Proxy({ ...APP, ...MODEL }, { get: (env, name) => names.add(name) && env[name] }));
  for (const path of readdirSync(project("src"), { recursive: true }).filter((name) => name.endsWith(".ts"))) {
    for (const [name] of read(join("src", path)).matchAll(/\bCI_DANCE_[A-Z_]*[A-Z]\b/g)) names.add(name);
  }
  return [...names].sort();
}

test(".env.example and the docs' tables hold each variable that the code reads, once", () => {
  const rows = ["operating", "review", "sandbox"].flatMap((page) => read(`docs/${page}.md`).match(/^\|.*/gm));
  const cells = rows
    .flatMap((row) => row.split("|"))
    .filter((cell) => /^ *(`[A-Z]+(_[A-Z]+)+`|`HOST`|`PORT`|, )+ *$/.test(cell));
  expect(
    cells
      .join()
      .match(/[A-Z_]+/g)
      .sort(),
  ).toEqual(variablesInCode());
  expect(
    read(".env.example")
      .match(/(?<=^# )[A-Z_]+(?==)/gm)
      .sort(),
  ).toEqual(variablesInCode());
  expect(parse(read(".env.example"))).toEqual({});
});

test("the values in .env.example are valid, and are the defaults unless marked as examples", () => {
  const groups = read(".env.example").split(/^(?=# .*\(example\)|# ---)/m);
  const defaults = uncommented(groups.filter((group) => !group.includes("(example)")).join(""));
  const effect = (env) => {
    const { hostEnv: _, models, ...config } = readConfig({ ...env, ...APP, ...MODEL });
    return { ...config, agents: models.limits };
  };
  expect(Object.keys(defaults)).toContain("CI_DANCE_CONCURRENCY");
  expect(effect(defaults)).toEqual(effect({}));
  expect(effect({ ...uncommented(read(".env.example")), ANTHROPIC_API_KEY: "key" }).limits.dailyCost).toBe(100);
});

test("the operator's manual gives the same defaults", () => {
  const example = uncommented(read(".env.example"));
  const stated = [...read("docs/operating.md").matchAll(/^\| `([A-Z_]+)` \| `([^`]+)` \|/gm)];
  expect(stated.length).toBeGreaterThan(10);
  for (const [, name, value] of stated) expect([name, value]).toEqual([name, example[name]]);
});
