import pino from "pino";
import { onTestFinished } from "vitest";
import { createGitHubApp } from "../../src/github/app.ts";
import { startStandIn } from "../../src/rehearsal/stand-in/stand-in.ts";
import { strictObserver } from "../support/github-schemas.ts";

/** Our client, and a stand-in with one open pull request that changes lines 1 to 3 of `a.txt`. */
export async function connect(repositoryOptions = {}) {
  const time = { ahead: 0 };
  const clock = () => Date.now() + time.ahead;
  const strict = strictObserver();
  const exchanges = [];
  const observer = (observation) => {
    if (observation.kind === "exchange") exchanges.push(observation.request);
    strict(observation);
  };
  const standIn = await startStandIn({ clock, observer });
  onTestFinished(() => standIn.close());
  const repository = await standIn.createRepository({ files: { "a.txt": "one\n" }, ...repositoryOptions });
  const pull = await repository.openPull({ files: { "a.txt": "1\n2\n3\n" } });
  const ref = { installationId: repository.installationId, repositoryId: repository.id, owner: "acme", repo: "shop" };
  const restart = () =>
    createGitHubApp({
      appId: standIn.app.id,
      privateKey: standIn.app.privateKey,
      baseUrl: standIn.apiUrl,
      redact: (text) => text.replaceAll("canary", "***"),
      clock,
      log: pino({ level: "silent" }),
      throttle: false,
    });
  const app = restart();
  return {
    standIn,
    repository,
    pull,
    ref,
    app,
    time,
    github: app.repository(ref),
    /** A client that remembers nothing, as after a crash. */
    restarted: () => restart().repository(ref),
    sent: (route) => exchanges.filter((request) => route.test(request.route)).map((request) => request.body),
    counted: () => standIn.requests.filter((request) => request.counted).length,
    /** The next request that matches meets this fault. */
    failOnce(route, fault) {
      standIn.onRequest = (request) => {
        if (!route.test(`${request.route} ${request.body?.query ?? ""}`)) return undefined;
        standIn.onRequest = undefined;
        return typeof fault === "function" ? fault() : fault;
      };
    },
  };
}

export const LOST_ANSWER = { status: 502, afterWrite: true };
