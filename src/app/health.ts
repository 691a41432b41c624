import { answer, type Route } from "./server.ts";

/** Says why the process cannot do its job just now; undefined when it can. */
export type ReadinessCheck = () => Promise<string | undefined>;

export function healthRoute(checks: ReadinessCheck[]): Route {
  return async (_request, response, { pathname }) => {
    if (pathname === "/healthz") return answer(response, 200, "ok");
    if (pathname !== "/readyz") return false;
    const faults = (await Promise.all(checks.map((check) => check()))).filter((fault) => fault !== undefined);
    return faults.length === 0 ? answer(response, 200, "ready") : answer(response, 503, faults.join("\n"));
  };
}
