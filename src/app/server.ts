import { once } from "node:events";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { InputError, messageOf } from "../core/errors.ts";
import type { Log } from "../core/ports.ts";

/** Returns whether the request was its to answer. */
export type Route = (request: IncomingMessage, response: ServerResponse, url: URL) => Promise<boolean>;

export interface WebServer {
  url: string;
  close(): Promise<void>;
}

/** Requests under way get this long to finish at shutdown. */
const GRACE_MS = 2000;

export function answer(response: ServerResponse, status: number, text: string): true {
  response.writeHead(status, { "content-type": "text/plain; charset=utf-8" }).end(`${text}\n`);
  return true;
}

export async function listen(host: string, port: number, routes: Route[], log: Log): Promise<WebServer> {
  const server = createServer({ requestTimeout: 30_000 }, async (request, response) => {
    try {
      const url = URL.parse(request.url ?? "", "http://localhost");
      if (url) for (const route of routes) if (await route(request, response, url)) return;
      answer(response, 404, "Not found.");
    } catch (error) {
      log.warn({ cause: messageOf(error) }, "A request failed");
      if (response.headersSent) response.destroy();
      else answer(response, 500, "Something went wrong. The log has the cause.");
    }
  });
  try {
    await once(server.listen(port, host), "listening");
  } catch (error) {
    throw new InputError(`cannot listen on ${host}:${port} (HOST, PORT): ${messageOf(error)}`);
  }
  return {
    url: `http://${host.includes(":") ? `[${host}]` : host}:${(server.address() as AddressInfo).port}`,
    async close() {
      const impatience = setTimeout(() => server.closeAllConnections(), GRACE_MS);
      await once(server.close(), "close");
      clearTimeout(impatience);
    },
  };
}
