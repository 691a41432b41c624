import { readFileSync, statSync } from "node:fs";
import { nearest } from "../../core/nearest.ts";
import { readModels } from "../../crew/models.ts";
import { readSettings } from "../../settings/read.ts";
import { readOptions, readSettingsFile } from "../config.ts";
import { readPrivateKey } from "../credentials.ts";
import { ENV_FILE, type Environment, textOf } from "../environment.ts";
import { type Context, examine, ifValid, ok, type Remark, type Verdict, warn } from "./check.ts";

const SECRET_NAME = /(_KEY|_SECRET|_TOKEN)$/;
const READABLE_BY_ALL = 0o004;

/** Taken from the raw variables, since the configuration may be too broken to read. */
export function secretsIn(env: Environment): string[] {
  const named = Object.keys(env).flatMap((name) => (SECRET_NAME.test(name) ? [env[name]] : []));
  const derived = [ifValid(() => readPrivateKey(env)), URL.parse(env.REDIS_URL ?? "")?.password];
  return [...named, ...derived].flatMap((secret) => secret || []);
}

export function checkVariables({ env }: Context): Promise<Verdict[]> {
  return examine("variables", `Correct it in ${ENV_FILE} or the environment.`, () => {
    const { host, port, dashboardToken } = readOptions(
      env,
      ifValid(() => readModels(env)),
    );
    return [
      ok(`serve listens on ${host}:${port}, with the dashboard ${dashboardToken ? "on" : "off"}`),
      ...unknownNames(env),
      ...openFiles(env),
    ];
  });
}

/** A mistyped ceiling would otherwise go unnoticed until the bill came. */
function unknownNames(env: Environment): Remark[] {
  const example = readFileSync(new URL("../../../.env.example", import.meta.url), "utf8");
  const known: string[] = example.match(/(?<=^# )[A-Z_]+(?==)/gm) ?? [];
  const lowerCase = known.map((name) => name.toLowerCase());
  return Object.keys(env)
    .filter((name) => name.startsWith("CI_DANCE_") && !known.includes(name))
    .map((name) => warn(`nothing reads ${name}`, `Did you mean ${nearest(name, lowerCase).toUpperCase()}?`));
}

function openFiles(env: Environment): Remark[] {
  return [ENV_FILE, textOf(env, "PRIVATE_KEY_PATH")]
    .filter((path) => path && (ifValid(() => statSync(path).mode) ?? 0) & READABLE_BY_ALL)
    .map((path) => warn(`every user of this machine can read ${path}`, `Run: chmod 600 ${path}`));
}

export function checkSettings({ env }: Context): Promise<Verdict[]> {
  return examine("settings", "Correct the file, or unset CI_DANCE_SETTINGS.", () => {
    const operator = readSettingsFile(env);
    if (!operator) return ok("no CI_DANCE_SETTINGS file, so repositories choose their own limits");
    const result = readSettings([], operator);
    const limitsCost = result.ok && (result.settings.budget.dance_cost ?? result.settings.budget.review_cost);
    const models = ifValid(() => readModels(env));
    if (limitsCost && models && !models.tiers.routine.prices) {
      return warn("without prices its cost ceiling is never reached", "Set CI_DANCE_MODEL_PRICES, or limit tokens.");
    }
    return ok(`${textOf(env, "CI_DANCE_SETTINGS")} is valid`);
  });
}
