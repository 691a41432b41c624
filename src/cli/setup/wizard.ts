import { randomBytes, timingSafeEqual } from "node:crypto";
import type { ServerResponse } from "node:http";
import { pino } from "pino";
import { answer, listen, type Route } from "../../app/server.ts";
import { InputError, messageOf } from "../../core/errors.ts";
import { exchangeManifestCode, type RegisteredApp, registrationUrl } from "../../github/registration.ts";
import type { Markup } from "../../review/report/markup.ts";
import { untilAborted } from "../signals.ts";
import { faultPage, questionsPage, registeredPage, registerPage } from "./pages.ts";
import { manifestOf, type Plan, readOrganisation, readServerUrl } from "./plan.ts";

const RETURN_PATH = "/registered";

interface WizardOptions {
  host: string;
  port: number;
  apiUrl: string;
  webhookPath: string;
  organisation: string | undefined;
  /** The page asks when it is unknown. */
  publicUrl: string | undefined;
  save(app: RegisteredApp, plan: Plan): void;
  signal: AbortSignal;
}

interface Registration {
  app: RegisteredApp;
  plan: Plan;
}

/** Serves GitHub's manifest flow until one app is registered and saved. Every request needs the link's secret. */
export async function startWizard(
  options: WizardOptions,
): Promise<{ link: string; registered: Promise<Registration> }> {
  const { apiUrl, webhookPath, signal } = options;
  const state = randomBytes(24).toString("hex");
  const finished = new AbortController();
  let offered: Plan | undefined;
  let outcome: Registration | Error | undefined;
  let exchanges: Promise<unknown> = Promise.resolve();

  function offer(query: URLSearchParams, origin: string): [number, Markup] {
    const given = { url: query.get("url") ?? options.publicUrl, org: query.get("org") ?? options.organisation };
    if (given.url === undefined) return [200, questionsPage(state, given)];
    try {
      const publicUrl = readServerUrl(given.url, webhookPath, "The address");
      const organisation = readOrganisation(given.org, "The organisation");
      offered = { organisation, publicUrl, webhookUrl: `${publicUrl}${webhookPath}` };
      const manifest = manifestOf(offered, `${origin}${RETURN_PATH}`);
      return [200, registerPage(offered, registrationUrl(apiUrl, organisation, state), manifest)];
    } catch (error) {
      return [400, questionsPage(state, given, `${messageOf(error)}.`)];
    }
  }

  async function exchange(code: string, plan: Plan): Promise<[number, Markup]> {
    if (!outcome) {
      let app: RegisteredApp;
      try {
        app = await exchangeManifestCode(apiUrl, code);
      } catch (error) {
        process.stderr.write(`Still waiting. ${messageOf(error)}\n`);
        return [502, faultPage(messageOf(error), "Reload this page to try again, or start over from the link.")];
      }
      try {
        options.save(app, plan);
        outcome = { app, plan };
      } catch (error) {
        outcome = new InputError(messageOf(error));
      }
      finished.abort();
    }
    if (outcome instanceof Error) return [500, faultPage(outcome.message, "The app is registered on GitHub.")];
    return [200, registeredPage(outcome.app)];
  }

  const route: Route = async (request, response, { pathname, searchParams }) => {
    if (pathname !== "/" && pathname !== RETURN_PATH) return false;
    if (!isSame(searchParams.get("state") ?? "", state)) {
      return answer(response, 403, "Open the link that `ci-dance setup` printed.");
    }
    // The browser's own name for us, which a tunnel may have changed.
    if (pathname === "/") return show(response, ...offer(searchParams, `http://${request.headers.host}`));
    const [code, plan] = [searchParams.get("code"), offered];
    if (!code || !plan) return answer(response, 400, "This page expects the code that GitHub sends.");
    // One at a time, since a browser may ask twice and a code works once.
    const reply = exchanges.then(() => exchange(code, plan));
    exchanges = reply;
    return show(response, ...(await reply));
  };

  const server = await listen(options.host, options.port, [route], pino({ level: "silent" })).catch((error) => {
    throw new InputError(messageOf(error).replace("(HOST, PORT)", "(--host, --port)"));
  });
  async function finish(): Promise<Registration> {
    await untilAborted(AbortSignal.any([signal, finished.signal]));
    await server.close();
    // Even after Ctrl-C: the key that is on its way is sent only once.
    await exchanges;
    if (outcome === undefined) throw new InputError("stopped before an app was registered; nothing was written");
    if (outcome instanceof Error) throw outcome;
    return outcome;
  }
  const origin = server.url.replace(/\/\/(0\.0\.0\.0|\[::\]):/, "//127.0.0.1:");
  return { link: `${origin}/?state=${state}`, registered: finish() };
}

function isSame(given: string, expected: string): boolean {
  const [a, b] = [Buffer.from(given), Buffer.from(expected)];
  return a.length === b.length && timingSafeEqual(a, b);
}

function show(response: ServerResponse, status: number, page: Markup): true {
  response.writeHead(status, {
    "content-type": "text/html; charset=utf-8",
    "content-security-policy": "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'",
    "referrer-policy": "strict-origin",
    "cache-control": "no-store",
    connection: "close",
  });
  response.end(page.source);
  return true;
}
