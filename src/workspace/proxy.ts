import { RequestError, Server } from "proxy-chain";
import type { Log } from "../core/ports.ts";
import { listenIn } from "./home-folder.ts";
import type { Registries } from "./registries.ts";

export const PROXY_SOCKET = "proxy.sock";

/** The sandbox's only way out: an HTTP proxy on a unix socket in `folder`. Returns the function that stops it. */
export async function startProxy(folder: string, registries: Registries, log?: Log): Promise<() => Promise<void>> {
  const proxy = new Server({
    prepareRequestFunction({ hostname, port, isHttp }) {
      const target = `${hostname.toLowerCase()}:${port || (isHttp ? 80 : 443)}`;
      if (registries.allowed.has(target)) return { upstreamProxyUrl: registries.upstreamFor(hostname.toLowerCase()) };
      log?.debug({ target }, "The sandbox was refused a host");
      throw new RequestError("The ci-dance sandbox reaches only package registries.", 403);
    },
  });
  // proxy-chain takes a connection without a peer address for a dead one, and a unix socket has none.
  proxy.server.prependListener("connection", (socket) =>
    Object.defineProperty(socket, "remoteAddress", { value: "unix" }),
  );
  const stop = await listenIn(proxy.server, folder, PROXY_SOCKET);
  return async () => {
    proxy.closeConnections();
    await stop();
  };
}
