import { existsSync, readFileSync } from "node:fs";
import { parse } from "dotenv";
import { decodeText } from "../core/decode.ts";
import { InputError, messageOf } from "../core/errors.ts";

export type Environment = Record<string, string | undefined>;

export const ENV_FILE = ".env";

export function readInputFile(path: string, what: string): Buffer {
  try {
    return readFileSync(path);
  } catch (error) {
    throw new InputError(`cannot read ${what}: ${messageOf(error)}`);
  }
}

/**
 * The process's variables over those in `.env`. Only the operator's commands read that file: in someone else's
 * checkout it could send the model key to an address of its choosing.
 */
export function operatorEnvironment(): Environment {
  return { ...savedEnvironment(), ...process.env };
}

export function savedEnvironment(): Environment {
  return existsSync(ENV_FILE) ? parse(decodeText(readInputFile(ENV_FILE, ENV_FILE))) : {};
}

/** Undefined when the variable is unset or blank. */
export function textOf(env: Environment, name: string): string | undefined {
  return env[name]?.trim() || undefined;
}

export function amountOf(env: Environment, name: string, kind: "whole number" | "number"): number | undefined {
  const text = textOf(env, name);
  if (text === undefined) return undefined;
  const shape = kind === "number" ? /^\d+(\.\d+)?$/ : /^\d+$/;
  if (!shape.test(text) || Number(text) === 0) throw new InputError(`${name} must be a ${kind} above zero`);
  return Number(text);
}

export function choiceOf<Choice extends string>(
  env: Environment,
  name: string,
  choices: readonly [Choice, ...Choice[]],
): Choice {
  const text = textOf(env, name)?.toLowerCase() ?? choices[0];
  const choice = choices.find((known) => known === text);
  if (!choice) throw new InputError(`${name} must be one of ${choices.join(", ")}`);
  return choice;
}
