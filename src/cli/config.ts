import { resolve } from "node:path";
import type { Limits } from "../conductor/services.ts";
import { InputError } from "../core/errors.ts";
import { type Models, readModels } from "../crew/models.ts";
import { type OperatorSettings, readOperatorSettings } from "../settings/read.ts";
import { readWorkspaceLimits, type WorkspaceLimits } from "../workspace/limits.ts";
import { readApiUrl, readAppId, readPrivateKey, readWebhookSecret } from "./credentials.ts";
import { amountOf, choiceOf, type Environment, readInputFile, textOf } from "./environment.ts";

const LOG_LEVELS = ["info", "trace", "debug", "warn", "error", "fatal", "silent"] as const;
const SHORTEST_DASHBOARD_TOKEN = 16;
/** A timer that is set for weeks ahead overflows, and fires at once. */
const LONGEST_PERIOD_SECONDS = 86_400;

/** Everything that the operator sets, checked. */
export interface Config {
  appId: number;
  privateKey: string;
  webhookSecret: string;
  webhookPath: string;
  apiUrl: string;
  throttle: boolean;
  host: string;
  port: number;
  redisUrl: string | undefined;
  dataDir: string;
  models: Models | undefined;
  operatorSettings: OperatorSettings | undefined;
  limits: Limits;
  workspaceLimits: WorkspaceLimits;
  dashboardToken: string | undefined;
  /** Where people reach this server, without a trailing slash. */
  publicUrl: string | undefined;
  logLevel: (typeof LOG_LEVELS)[number];
  /** For finding toolchains and registries. Repository code never sees it. */
  hostEnv: Environment;
}

type Options = Omit<
  Config,
  "appId" | "privateKey" | "webhookSecret" | "apiUrl" | "redisUrl" | "models" | "operatorSettings"
>;

export function readConfig(env: Environment): Config {
  const models = readModels(env);
  return {
    appId: readAppId(env),
    webhookSecret: readWebhookSecret(env),
    privateKey: readPrivateKey(env),
    apiUrl: readApiUrl(env),
    redisUrl: readRedisUrl(env),
    models,
    operatorSettings: readSettingsFile(env),
    ...readOptions(env, models),
  };
}

/** The variables that have no check of their own in `doctor`. */
export function readOptions(env: Environment, models: Models | undefined): Options {
  return {
    webhookPath: readWebhookPath(env),
    throttle: choiceOf(env, "CI_DANCE_THROTTLE", ["on", "off"]) === "on",
    host: textOf(env, "HOST") ?? "localhost",
    port: readPort(env),
    dataDir: readDataDir(env),
    limits: readLimits(env, models),
    workspaceLimits: readWorkspaceLimits(env),
    dashboardToken: readDashboardToken(env),
    publicUrl: readPublicUrl(env),
    logLevel: choiceOf(env, "LOG_LEVEL", LOG_LEVELS),
    hostEnv: env,
  };
}

/** Values that must never be posted, committed, logged or sent to a model. */
export function secretsOf(config: Config): string[] {
  const redisPassword = config.redisUrl && new URL(config.redisUrl).password;
  const secrets = [config.privateKey, config.webhookSecret, config.dashboardToken, redisPassword];
  return [...secrets.flatMap((secret) => secret || []), ...(config.models?.secrets ?? [])];
}

export function readDataDir(env: Environment): string {
  return resolve(textOf(env, "CI_DANCE_DATA_DIR") ?? ".ci-dance");
}

export function readRedisUrl(env: Environment): string | undefined {
  const url = textOf(env, "REDIS_URL");
  if (url === undefined || /^rediss?:$/.test(URL.parse(url)?.protocol ?? "")) return url;
  throw new InputError("REDIS_URL must be a redis:// or rediss:// URL");
}

export function readPort(env: Environment): number {
  return parsePort(textOf(env, "PORT") ?? "3000", "PORT");
}

export function parsePort(text: string, what: string): number {
  if (/^\d{1,5}$/.test(text) && Number(text) <= 65_535) return Number(text);
  throw new InputError(`${what} must be a number from 0 to 65535`);
}

export function readWebhookPath(env: Environment): string {
  const path = textOf(env, "WEBHOOK_PATH") ?? "/api/github/webhooks";
  if (!path.startsWith("/")) throw new InputError("WEBHOOK_PATH must start with /");
  return path;
}

export function readPublicUrl(env: Environment): string | undefined {
  const url = textOf(env, "CI_DANCE_PUBLIC_URL");
  return url && parsePublicUrl(url, "CI_DANCE_PUBLIC_URL");
}

export function parsePublicUrl(text: string, what: string): string {
  const url = URL.parse(text);
  if (!url || !/^https?:$/.test(url.protocol)) throw new InputError(`${what} must be an http or https URL`);
  return `${url.origin}${url.pathname}`.replace(/\/+$/, "");
}

export function readSettingsFile(env: Environment): OperatorSettings | undefined {
  const path = textOf(env, "CI_DANCE_SETTINGS");
  return path === undefined ? undefined : readOperatorSettings(path, readInputFile(path, "CI_DANCE_SETTINGS"));
}

function readDashboardToken(env: Environment): string | undefined {
  const token = textOf(env, "CI_DANCE_DASHBOARD_TOKEN");
  if (token === undefined || token.length >= SHORTEST_DASHBOARD_TOKEN) return token;
  throw new InputError(`CI_DANCE_DASHBOARD_TOKEN must have at least ${SHORTEST_DASHBOARD_TOKEN} characters`);
}

function readLimits(env: Environment, models: Models | undefined): Limits {
  const count = (name: string): number | undefined => amountOf(env, name, "whole number");
  const milliseconds = (name: string, initial: number): number => {
    const seconds = amountOf(env, name, "number") ?? initial;
    if (seconds > LONGEST_PERIOD_SECONDS) throw new InputError(`${name} must be at most ${LONGEST_PERIOD_SECONDS}`);
    return Math.ceil(seconds * 1000);
  };
  const dailyCost = amountOf(env, "CI_DANCE_DAILY_COST", "number");
  if (dailyCost !== undefined && models && Object.values(models.tiers).some(({ prices }) => !prices)) {
    throw new InputError("CI_DANCE_DAILY_COST is set, but the models have no prices, so it could never be reached");
  }
  return {
    concurrency: count("CI_DANCE_CONCURRENCY") ?? 4,
    jobs: {
      perRepository: count("CI_DANCE_REPOSITORY_JOBS") ?? 24,
      perInstallation: count("CI_DANCE_INSTALLATION_JOBS") ?? 100,
    },
    commandsPerHour: count("CI_DANCE_COMMANDS_PER_HOUR") ?? 60,
    dailyTokens: count("CI_DANCE_DAILY_TOKENS"),
    dailyCost,
    leaseMs: milliseconds("CI_DANCE_LEASE_SECONDS", 30),
    retryMs: milliseconds("CI_DANCE_RETRY_SECONDS", 2),
    sweepMs: milliseconds("CI_DANCE_SWEEP_SECONDS", 600),
  };
}
