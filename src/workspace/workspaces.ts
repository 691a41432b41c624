import { resolve } from "node:path";
import { InputError, messageOf } from "../core/errors.ts";
import type { Log } from "../core/ports.ts";
import { createCache } from "./cache.ts";
import { type CloneServices, openClone } from "./clone.ts";
import { claimHomeFolder, type HomeFolder } from "./home-folder.ts";
import { DEFAULT_LIMITS, type WorkspaceLimits } from "./limits.ts";
import { createMirrors } from "./mirrors.ts";
import { createSandbox } from "./sandbox.ts";
import type { Clone, HostEnv, Workspaces } from "./types.ts";

export interface WorkspacesOptions extends Partial<WorkspaceLimits> {
  /** Several processes may share it. */
  dataDir: string;
  /** Used only to find toolchains, registry, proxy and CA settings, and what to hide. */
  hostEnv: HostEnv;
  log?: Log;
}

type Services = CloneServices & { home: HomeFolder };

/** Touches nothing until it is first used. */
export function createWorkspaces({ dataDir, hostEnv, log, ...chosen }: WorkspacesOptions): Workspaces {
  const limits = { ...DEFAULT_LIMITS, ...chosen };
  const clones = new Set<Promise<Clone>>();
  let started: Promise<Services> | undefined;
  let cleaning: Promise<void> = Promise.resolve();
  let closed = false;

  function clean({ home, cache }: Services): Promise<void> {
    cleaning = cleaning
      .then(() => home.removeAbandoned())
      .then(() => cache.trim())
      .catch((error) => log?.warn({ error: messageOf(error) }, "Could not clean up the workspaces"));
    return cleaning;
  }

  async function start(): Promise<Services> {
    const home = await claimHomeFolder(resolve(dataDir)).catch((error) => {
      started = undefined;
      throw new InputError(`Cannot use the data folder ${dataDir}: ${messageOf(error)}`);
    });
    const cache = createCache(home, limits.cacheLimitBytes);
    const sandbox = createSandbox({ folder: home.newPath(), dataDir: resolve(dataDir), hostEnv, limits, log });
    const services = { home, cache, sandbox, hostEnv, mirrors: createMirrors(cache, hostEnv) };
    void clean(services);
    return services;
  }

  async function ready(): Promise<Services> {
    if (closed) throw new Error("The workspaces are closed");
    started ??= start();
    return started;
  }

  return {
    async open(request) {
      const opening = ready().then((services) => openClone(services.home.newPath(), request, services));
      clones.add(opening);
      try {
        const clone = await opening;
        return { ...clone, dispose: () => clone.dispose().finally(() => clones.delete(opening)) };
      } catch (error) {
        clones.delete(opening);
        throw error;
      }
    },
    sandboxFault: async () => (await ready()).sandbox.fault(),
    cleanUp: async () => clean(await ready()),
    async close() {
      if (closed) return;
      closed = true;
      await Promise.allSettled([...clones].map(async (clone) => (await clone).dispose()));
      const services = await started?.catch(() => undefined);
      await cleaning;
      await services?.sandbox.close();
      await services?.home.close();
    },
  };
}
