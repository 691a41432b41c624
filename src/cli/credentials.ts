import { createPrivateKey } from "node:crypto";
import { decodeText } from "../core/decode.ts";
import { InputError } from "../core/errors.ts";
import { apiUrlOf } from "../github/http/octokit.ts";
import { amountOf, choiceOf, type Environment, readInputFile, textOf } from "./environment.ts";

/** What Probot falls back to, and so what an attacker tries first. */
const DEFAULT_SECRET = "development";

export function readAppId(env: Environment): number {
  const appId = amountOf(env, "APP_ID", "whole number");
  if (appId === undefined) throw new InputError("APP_ID is not set: run `ci-dance setup` to register the app");
  return appId;
}

export function readWebhookSecret(env: Environment): string {
  const secret = textOf(env, "WEBHOOK_SECRET");
  if (!secret) throw new InputError("WEBHOOK_SECRET is not set: without it anyone could send us webhooks");
  if (secret === DEFAULT_SECRET) {
    throw new InputError(`WEBHOOK_SECRET is a well-known default: choose a random one`);
  }
  return secret;
}

/** Takes a PEM file, or PEM text that is plain, in base64, on one line, or has `\n` escapes. */
export function readPrivateKey(env: Environment): string {
  const inline = textOf(env, "PRIVATE_KEY");
  const path = textOf(env, "PRIVATE_KEY_PATH");
  const given = inline ?? (path && readKeyFile(path));
  if (given === undefined) throw new InputError("PRIVATE_KEY is not set, nor is PRIVATE_KEY_PATH");
  const text = given.includes("-----BEGIN") ? given : decodeText(Buffer.from(given, "base64"));
  const [, begin, body = "", end] = /(-----BEGIN [A-Z ]+-----)([^-]*)(-----END [A-Z ]+-----)/.exec(text) ?? [];
  const lines = body.replace(/\\[rn]|\s/g, "").match(/.{1,64}/g) ?? [];
  const pem = `${[begin, ...lines, end].join("\n")}\n`;
  if (!isRsaKey(pem)) {
    throw new InputError(
      `${inline ? "PRIVATE_KEY" : "PRIVATE_KEY_PATH"} does not hold an RSA private key in PEM form, as GitHub issues it`,
    );
  }
  return pem;
}

function readKeyFile(path: string): string {
  // The error of a failed read would repeat the value.
  if (/-----BEGIN|^[A-Za-z0-9+/=\s]{1000}/.test(path)) {
    throw new InputError("PRIVATE_KEY_PATH holds a key instead of a path: move it to PRIVATE_KEY");
  }
  return decodeText(readInputFile(path, "PRIVATE_KEY_PATH"));
}

function isRsaKey(pem: string): boolean {
  try {
    return createPrivateKey(pem).asymmetricKeyType === "rsa";
  } catch {
    return false;
  }
}

export function readApiUrl(env: Environment): string {
  const host = textOf(env, "GHE_HOST");
  if (host !== undefined && !(/^[\w.[\]:-]+$/.test(host) && URL.canParse(`https://${host}`))) {
    throw new InputError("GHE_HOST must be a host name with an optional port, such as github.example.com");
  }
  return apiUrlOf(host, choiceOf(env, "GHE_PROTOCOL", ["https", "http"]));
}
