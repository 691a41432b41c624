import { execFileSync, spawn } from "node:child_process";
import { createHash } from "node:crypto";
import { once } from "node:events";
import { chmodSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { makeRepository, scratchFolder } from "../support/repository.ts";

export const AUTHOR = { name: "ci-dance[bot]", email: "bot@example.com" };

/** A loopback server that lasts as long as the running test, and records what it was asked. */
export async function serve(handler) {
  const requests = [];
  const server = createServer((request, response) => {
    requests.push({ url: request.url, authorization: request.headers.authorization });
    handler(request, response);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => {
    server.closeAllConnections();
    server.close();
  });
  const { port } = server.address();
  return { server, port, url: `http://127.0.0.1:${port}`, requests };
}

/** Serves a `makeRepository` repository over git's HTTP protocol. `faults` maps a method to the status that it gets. */
export async function serveRepository(repository) {
  const faults = {};
  repository.git("config", "http.receivepack", "true");
  const { url, requests } = await serve((request, response) => {
    if (faults[request.method])
      return request.resume().on("end", () => response.writeHead(faults[request.method]).end());
    const { pathname, search } = new URL(request.url, "http://localhost");
    const backend = spawn("git", ["http-backend"], {
      env: {
        PATH: process.env.PATH,
        GIT_PROJECT_ROOT: repository.folder,
        GIT_HTTP_EXPORT_ALL: "1",
        GIT_PROTOCOL: request.headers["git-protocol"] ?? "",
        PATH_INFO: pathname,
        QUERY_STRING: search.slice(1),
        REQUEST_METHOD: request.method,
        CONTENT_TYPE: request.headers["content-type"] ?? "",
        HTTP_CONTENT_ENCODING: request.headers["content-encoding"] ?? "",
      },
    });
    request.pipe(backend.stdin).on("error", () => {});
    backend.stdout.toArray().then((chunks) => {
      const answer = Buffer.concat(chunks);
      const end = answer.indexOf("\r\n\r\n");
      response.setHeader("content-type", /content-type: (.*)/i.exec(answer.subarray(0, end))?.[1] ?? "text/plain");
      response.end(answer.subarray(end + 4));
    });
  });
  const minted = [];
  const token = async (access) => {
    minted.push(`canary-${access}-${minted.length}`);
    return minted.at(-1);
  };
  return { remote: { key: repository.folder, url: `${url}/.git`, token }, requests, minted, faults };
}

/** An npm registry with these packages, each given as its files. Returns it with a `hostEnv` that names it. */
export async function serveRegistry(packages) {
  const tarballs = Object.fromEntries(
    Object.entries(packages).map(([name, files]) => {
      const { folder } = makeRepository({ "package.json": JSON.stringify({ name, version: "1.0.0" }), ...files });
      return [name, execFileSync("git", ["archive", "--format=tgz", "--prefix=package/", "HEAD"], { cwd: folder })];
    }),
  );
  const integrity = (name) => `sha512-${createHash("sha512").update(tarballs[name]).digest("base64")}`;
  const registry = await serve((request, response) => {
    const [, name, file] = request.url.split("/");
    if (!tarballs[name]) return response.writeHead(404).end("{}");
    if (file) return response.end(tarballs[name]);
    const dist = { tarball: `${registry.url}/${name}/-/${name}-1.0.0.tgz`, integrity: integrity(name) };
    const versions = { "1.0.0": { name, version: "1.0.0", dist } };
    response.end(JSON.stringify({ name, "dist-tags": { latest: "1.0.0" }, versions }));
  });
  /** The package.json and lock file of a project that depends on these. */
  const project = (names, manifest = {}) => {
    const dependencies = Object.fromEntries(names.map((name) => [name, "1.0.0"]));
    const locked = names.map((name) => {
      const resolved = `https://registry.npmjs.org/${name}/-/${name}-1.0.0.tgz`;
      return [`node_modules/${name}`, { version: "1.0.0", resolved, integrity: integrity(name) }];
    });
    const entries = { "": { dependencies }, ...Object.fromEntries(locked) };
    const lock = { name: "shop", lockfileVersion: 3, requires: true, packages: entries };
    return {
      "package.json": JSON.stringify({ dependencies, ...manifest }),
      "package-lock.json": `${JSON.stringify(lock, null, 2)}\n`,
    };
  };
  return { ...registry, project, hostEnv: { PATH: process.env.PATH, npm_config_registry: registry.url } };
}

/** A folder of shell scripts that stand for tools, to pass as one of `toolchainFolders`. */
export function fakeTools(scripts) {
  const folder = scratchFolder();
  for (const [name, body] of Object.entries(scripts)) {
    writeFileSync(join(folder, name), `#!/bin/bash\n${body}\n`);
    chmodSync(join(folder, name), 0o755);
  }
  return folder;
}
