import { isUtf8 } from "node:buffer";
import { createReadStream } from "node:fs";
import { type ParseErrorCode, printParseErrorCode, visit } from "jsonc-parser";
import type { z } from "zod";
import { decodeText, detectEncoding } from "../../core/decode.ts";
import { InputError, messageOf } from "../../core/errors.ts";
import { truncate } from "../../core/text.ts";

const MEGABYTE = 1024 * 1024;

const CAUSES: Record<string, string> = {
  ENOENT: "no such file or folder",
  ENOTDIR: "part of the path is not a folder",
  EEXIST: "part of the path is not a folder",
  EISDIR: "it is a folder",
  EACCES: "permission denied",
};

export function causeOf(error: unknown): string {
  return CAUSES[(error as NodeJS.ErrnoException).code ?? ""] ?? messageOf(error);
}

/** Reads a file or a pipe, and stops as soon as it passes the limit. */
export async function readLimited(file: string, megabytes: number): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  try {
    for await (const chunk of createReadStream(file, { highWaterMark: MEGABYTE })) {
      size += chunk.length;
      if (size > megabytes * MEGABYTE) throw new Error(`it is larger than the limit of ${megabytes} MB`);
      chunks.push(chunk);
    }
  } catch (error) {
    throw new InputError(`cannot read ${file}: ${causeOf(error)}`);
  }
  return Buffer.concat(chunks);
}

/** Parses JSON in UTF-8 or UTF-16. A failure names the line and the column, and never quotes the file. */
export function parseJson(bytes: Uint8Array): { value: unknown } | { problem: string } {
  const text = decodeText(bytes);
  if (text.trim() === "") return { problem: "the file is empty; it must hold JSON" };
  if (detectEncoding(bytes) === "utf-8" && !isUtf8(bytes)) {
    return { problem: `${lineAndColumn(text, text.indexOf("\ufffd"))}: not UTF-8; save the file as UTF-8 or UTF-16` };
  }
  try {
    return { value: JSON.parse(text) };
  } catch {
    return { problem: syntaxProblem(text) };
  }
}

/** JSON.parse does not always say where it stopped. */
function syntaxProblem(text: string): string {
  let problem = "not valid JSON";
  const stop = new Error("the first fault is enough");
  try {
    const onError = (code: ParseErrorCode, offset: number): never => {
      const rule = printParseErrorCode(code).replace(/\B[A-Z]/g, " $&");
      problem = `${lineAndColumn(text, offset)}: not valid JSON (${rule.toLowerCase()})`;
      throw stop;
    };
    visit(text, { onError }, { disallowComments: true });
  } catch {
    // Either the first fault, or nesting too deep to say more about.
  }
  return problem;
}

function lineAndColumn(text: string, offset: number): string {
  const lines = text.slice(0, offset).split("\n");
  return `line ${lines.length}, column ${(lines.at(-1)?.length ?? 0) + 1}`;
}

/** `[0].findings[2].severity: must be...` */
export function describeIssue(issue: z.core.$ZodIssue): string {
  const steps = issue.path.map((step) => (typeof step === "number" ? `[${step}]` : `.${String(step)}`));
  return `${steps.join("").replace(/^\./, "") || "the top level"}: ${truncate(ruleOf(issue), 200)}`;
}

/** Needs issues from a parse with `reportInput`, to tell a missing value from a wrong one. */
function ruleOf(issue: z.core.$ZodIssue): string {
  if (issue.code === "unrecognized_keys")
    return `unknown key ${issue.keys.map((key) => JSON.stringify(key)).join(", ")}`;
  if (issue.code !== "custom" && issue.input === undefined) return "is required";
  if (issue.code === "invalid_value") return `must be one of ${issue.values.join(", ")}`;
  if (issue.code !== "invalid_type") return issue.message;
  const expected = { int: "whole number", record: "object" }[issue.expected as string] ?? issue.expected;
  return `must be ${/^[aeiou]/.test(expected) ? "an" : "a"} ${expected}${issue.input === null ? ", not null" : ""}`;
}
