import { generateKeyPair, randomBytes } from "node:crypto";
import { once, setMaxListeners } from "node:events";
import { rmSync } from "node:fs";
import { mkdtemp, realpath, rm } from "node:fs/promises";
import { createServer, type Server } from "node:http";
import type { AddressInfo } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { addInstallation, announceInstallation, findInstallation, installationHandle } from "./installations.ts";
import { readAppGrants } from "./manifest.ts";
import type { Account, World } from "./model.ts";
import { createRepository } from "./repository-handle.ts";
import { handle, REST_ROOT } from "./server.ts";
import type { StandIn, StandInOptions } from "./types.ts";
import { account, appBot, COPILOT } from "./world.ts";

export type * from "./types.ts";

let sharedKey: Promise<string> | undefined;

/** One key serves every stand-in of a process, as making one is slow. */
function privateKey(): Promise<string> {
  sharedKey ??= promisify(generateKeyPair)("rsa", { modulusLength: 2048 }).then((pair) =>
    pair.privateKey.export({ type: "pkcs1", format: "pem" }).toString(),
  );
  return sharedKey;
}

async function describeApp(options: StandInOptions): Promise<World["app"]> {
  const [grants, key] = await Promise.all([readAppGrants(), privateKey()]);
  const owner: Account = { id: 1, login: "maintainer", type: "User" };
  return {
    id: 4711,
    name: "ci-dance",
    slug: "ci-dance",
    login: "ci-dance[bot]",
    clientId: "Iv23liStandIn",
    owner,
    privateKey: key,
    webhookSecret: randomBytes(20).toString("hex"),
    permissions: { ...(options.permissions ?? grants.default_permissions), metadata: "read" },
    events: options.events ?? grants.default_events,
  };
}

async function createWorld(url: string, app: World["app"], options: StandInOptions): Promise<World> {
  const now = options.clock ?? Date.now;
  const world: World = {
    url,
    api: `${url}${REST_ROOT}`,
    folder: await realpath(await mkdtemp(join(tmpdir(), "ci-dance-stand-in-"))),
    now,
    options,
    app,
    hooks: { webhookUrl: options.webhookUrl, onDelivery: undefined, onRequest: undefined, onCopilotRequest: undefined },
    accounts: new Map([[app.owner.login, app.owner]]),
    installations: [],
    tokens: new Map(),
    repos: new Map(),
    threads: new Map(),
    manifests: new Map(),
    logLinks: new Map(),
    requests: [],
    deliveries: [],
    outbox: Promise.resolve(),
    pending: new Set(),
    processes: new Set(),
    closing: new AbortController(),
    lastId: 10_000,
    startedAt: now(),
  };
  setMaxListeners(0, world.closing.signal);
  appBot(world);
  account(world, COPILOT);
  return world;
}

async function shutDown(world: World, server: Server): Promise<void> {
  world.closing.abort();
  server.close().closeAllConnections();
  while (world.processes.size > 0) await Promise.allSettled(world.processes);
  await rm(world.folder, { recursive: true, force: true, maxRetries: 5 });
}

/** Starts a GitHub Enterprise Server of our own on a free loopback port. */
export async function startStandIn(options: StandInOptions = {}): Promise<StandIn> {
  const app = await describeApp(options);
  // Idle connections stay open, so that no client writes to one just as it is closed.
  const server = createServer({ keepAliveTimeout: 0 }).listen({ port: 0, host: "127.0.0.1", backlog: 4096 });
  await once(server, "listening");
  const world = await createWorld(`http://127.0.0.1:${(server.address() as AddressInfo).port}`, app, options);
  server.on("request", (request, response) => void handle(world, request, response));
  const closed = once(world.closing.signal, "abort");
  const abandon = (): void => {
    world.closing.abort();
    rmSync(world.folder, { recursive: true, force: true, maxRetries: 5 });
  };
  // CI jobs have process groups of their own, which would outlive a process that exits without closing.
  process.once("exit", abandon);
  let closing: Promise<void> | undefined;
  return Object.assign(world.hooks, {
    url: world.url,
    apiUrl: world.api,
    app,
    requests: world.requests,
    deliveries: world.deliveries,
    createRepository: (repository = {}) => createRepository(world, repository),
    installation: (login, type) => {
      const known = findInstallation(world, login);
      const installation = known ?? addInstallation(world, login, type);
      if (!known) announceInstallation(world, installation, "created");
      return installationHandle(world, installation);
    },
    idle: async () => {
      while (world.pending.size > 0 && !closing) await Promise.race([Promise.all(world.pending), closed]);
    },
    close: () => {
      closing ??= shutDown(world, server).finally(() => process.off("exit", abandon));
      return closing;
    },
  } satisfies Omit<StandIn, keyof World["hooks"]>);
}
