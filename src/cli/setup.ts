import { Command } from "commander";
import { InputError } from "../core/errors.ts";
import type { RegisteredApp } from "../github/registration.ts";
import { parsePort, readPort, readPublicUrl, readWebhookPath } from "./config.ts";
import { readApiUrl } from "./credentials.ts";
import { ENV_FILE, type Environment, operatorEnvironment, textOf } from "./environment.ts";
import { checkEnvFile, refuseCredentials, saveVariables } from "./setup/env-file.ts";
import { installUrl, type Plan, readOrganisation, readServerUrl } from "./setup/plan.ts";
import { startWizard } from "./setup/wizard.ts";
import { stopSignal } from "./signals.ts";

interface SetupOptions {
  url?: string;
  org?: string;
  host: string;
  port?: string;
}

export function command(): Command {
  return new Command("setup")
    .description(`register a private GitHub App, and write its credentials to ${ENV_FILE}`)
    .option("--url <url>", "where GitHub will reach this server (default: CI_DANCE_PUBLIC_URL, or the page asks)")
    .option("--org <name>", "the organisation that will own the app (default: your own account)")
    .option("--host <host>", "where the set-up page listens", "127.0.0.1")
    .option("--port <port>", "its port (default: PORT, or 3000)")
    .addHelpText("after", "\nFor GitHub Enterprise Server, set GHE_HOST.")
    .action(setup);
}

async function setup(options: SetupOptions): Promise<void> {
  const env = operatorEnvironment();
  refuseCredentials(env);
  checkEnvFile();
  const webhookPath = readWebhookPath(env);
  const url = options.url ?? readPublicUrl(env);
  const wizard = await startWizard({
    host: options.host,
    port: options.port === undefined ? readPort(env) : parsePort(options.port, "--port"),
    apiUrl: readApiUrl(env),
    webhookPath,
    organisation: readOrganisation(options.org, "--org"),
    publicUrl: url === undefined ? undefined : readServerUrl(url, webhookPath, "--url"),
    save: (app, plan) => saveVariables(variablesOf(app, plan, env)),
    signal: stopSignal(),
  });
  const { port } = new URL(wizard.link);
  process.stderr.write(
    `Open this link in a browser that is signed in to GitHub:\n\n  ${wizard.link}\n\n` +
      `From another machine, forward the port first: ssh -L ${port}:127.0.0.1:${port} THIS-SERVER\n`,
  );
  const { app, plan } = await wizard.registered;
  if (!app.webhookSecret) {
    throw new InputError(
      `the app is saved in ${ENV_FILE}, but GitHub gave it no webhook secret: set one in its settings and in WEBHOOK_SECRET`,
    );
  }
  process.stdout.write(`${nextSteps(app, plan).join("\n")}\n`);
}

/** With the variables that shaped the registration, which `serve` must agree with. */
function variablesOf(app: RegisteredApp, plan: Plan, env: Environment): Environment {
  return {
    APP_ID: String(app.appId),
    // One line without escapes reads the same in Compose, Docker and systemd.
    PRIVATE_KEY: Buffer.from(app.privateKey).toString("base64"),
    WEBHOOK_SECRET: app.webhookSecret,
    CI_DANCE_PUBLIC_URL: plan.publicUrl,
    ...Object.fromEntries(["GHE_HOST", "GHE_PROTOCOL", "WEBHOOK_PATH"].map((name) => [name, textOf(env, name)])),
  };
}

function nextSteps(app: RegisteredApp, plan: Plan): string[] {
  return [
    `Registered ${app.slug} (app ${app.appId}). Its key is in ${ENV_FILE}, and GitHub will not show it again.`,
    "",
    `1. Choose a model in ${ENV_FILE} with CI_DANCE_MODEL and its key, or go without one.`,
    `2. Run \`ci-dance serve\`, where GitHub can reach it at ${plan.webhookUrl}`,
    `3. Install the app: ${installUrl(app)}`,
    "4. Run `ci-dance doctor`.",
    "5. Add the label ci-dance to a pull request.",
  ];
}
