import { readFileSync } from "node:fs";
import { createRedactor } from "../../src/core/redact.ts";
import { diagnose } from "../../src/diagnosis/diagnose.ts";

export const redact = createRedactor();
export const ROOT = "/home/runner/work/shop/shop";

/** The real output of a tool on a small project, with a runner's paths. */
export const capture = (name) => readFileSync(new URL(`./captures/${name}.txt`, import.meta.url), "utf8");

export async function* chunks(data, size = 65_536) {
  const bytes = Buffer.from(data);
  for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size);
}

export function step(script, output = "", exitCode = 0) {
  const lines = script.split("\n");
  return [
    `##[group]Run ${lines[0]}`,
    ...lines.map((line) => `\x1b[36;1m${line}\x1b[0m`),
    "shell: /usr/bin/bash -e {0}",
    "env:",
    "  CI: true",
    "##[endgroup]",
    output,
    ...(exitCode === 0 ? [] : [`##[error]Process completed with exit code ${exitCode}.`]),
  ].join("\n");
}

export function job(...steps) {
  const lines = [...steps, "Post job cleanup.", "[command]/usr/bin/git version"].join("\n").split("\n");
  return `\ufeff${lines.map((line) => `2025-10-17T11:23:49.1573737Z ${line}`).join("\n")}\n`;
}

export const diagnoseLog = (log, options = {}) => diagnose(chunks(log), { redact, ...options });
export const failed = (script, output, options = {}) => diagnoseLog(job(step(script, output, 1)), options);
