import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { chmodSync, existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { execa } from "execa";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { findProgram, searchPath } from "../../src/workspace/toolchains.ts";
import { processesNaming } from "../support/processes.ts";
import { makeRepository, scratchFolder } from "../support/repository.ts";
import { makeWorkspaces, openClone } from "../support/workspace.ts";
import { AUTHOR, fakeTools, serve } from "./servers.ts";

const WAIT = { timeout: 60_000, interval: 50 };
const open = (options = {}, request = {}) =>
  openClone(makeRepository({ "a.txt": "1\n", "sub/b.txt": "2\n" }), request, makeWorkspaces(options));
const plant = (path, content) => {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, content, { mode: 0o755 });
};
const startWorker = (job) =>
  execa(
    process.execPath,
    ["--import", "tsx", fileURLToPath(new URL("worker.ts", import.meta.url)), JSON.stringify(job)],
    { reject: false },
  );

/** A script that leaves a detached process behind, and a way to see from outside whether that process lives. */
function straggler() {
  const name = `straggler-${randomUUID()}`;
  const isRunning = () =>
    readdirSync("/proc").some((pid) => {
      try {
        return readFileSync(`/proc/${pid}/cmdline`, "utf8").startsWith(name);
      } catch {
        return false;
      }
    });
  return {
    isRunning,
    script: `setsid bash -c 'touch /tmp/up; exec -a ${name} sleep 600' &>/dev/null & until [ -e /tmp/up ]; do sleep 0.01; done`,
  };
}

/** Sends one line to a proxy or server from inside the sandbox, and prints the status line of the answer. */
const ask = (port, line) =>
  `exec 3<>/dev/tcp/127.0.0.1/${port}; printf '${line} HTTP/1.1\\r\\nHost: x\\r\\n\\r\\n' >&3; head -1 <&3`;
const PROXY = "$(echo $https_proxy | cut -d: -f3)";

describe("repository code", () => {
  it("runs in its clone with a clean environment, and git works there", async () => {
    const clone = await open();
    const result = await clone.run('echo 3 > b.txt; git diff --name-only; echo "$CI $EXTRA $PWD/b.txt" >&2; exit 4', {
      folder: "sub",
      env: { EXTRA: "given" },
    });
    expect(result).toMatchObject({ exitCode: 4, stdout: "sub/b.txt\n" });
    expect(result.output).toContain("true given sub/b.txt\n");
    expect((await clone.run(["echo", "$(id)", "*"])).output).toBe("$(id) *\n");
    expect((await clone.run("false\necho unreached")).exitCode).toBe(1);
    await expect(clone.run("true", { folder: ".." })).rejects.toThrow("outside");
  });

  it("finds no secret of the app's, even under a toolchain folder that it can read", async () => {
    const [shown, home] = [scratchFolder(), scratchFolder()];
    const [dataDir, key, redis] = ["data", "app.pem", "redis.sock"].map((name) => join(shown, name));
    plant(join(shown, "visible.txt"), "canary-control");
    plant(key, "canary-key");
    plant(join(shown, "etc/npmrc"), "_authToken=canary-global");
    plant(join(dataDir, "dump.rdb"), "canary-data");
    plant(
      join(home, ".npmrc"),
      "registry=https://user:canary-url@npm.example/\n//npm.example/:_authToken=canary-npm\n",
    );
    plant(join(home, ".cargo/credentials.toml"), "canary-cargo");
    plant(join(home, ".cargo/bin/cargo"), "#!/bin/sh\necho cargo works");
    plant(join(home, ".cargo/bin/deploy"), "canary-script");
    const connections = [];
    const server = createServer((socket) => connections.push(socket.end()));
    await once(server.listen(redis), "listening");
    onTestFinished(() => server.close());
    vi.stubEnv("WEBHOOK_SECRET", "canary-process");
    onTestFinished(() => vi.unstubAllEnvs());
    const PATH = `${home}/.cargo/bin:${process.env.PATH}`;
    const hostEnv = { PATH, HOME: home, PRIVATE_KEY_PATH: key, REDIS_URL: redis, ANTHROPIC_API_KEY: "canary-model" };
    const workspaces = makeWorkspaces({ dataDir, hostEnv, toolchainFolders: [shown] });
    await openClone(makeRepository({ "secret.txt": "canary-other-clone" }), {}, workspaces);
    const clone = await openClone(makeRepository({ "a.txt": "" }), {}, workspaces);

    const { output } = await clone.run(`set +e; cargo; env; cat /proc/[0-9]*/environ
      grep -rah canary ${shown} ${home} /ci-dance /tmp /etc/passwd
      socat -T1 - UNIX-CONNECT:${redis} </dev/null
      test -e ${fileURLToPath(import.meta.url)} && echo canary-app-folder`);
    expect(output).toContain("cargo works");
    expect([...new Set(output.match(/canary-[a-z]+/g))]).toEqual(["canary-control"]);
    expect(connections).toEqual([]);
  });

  it("can write only to its clone, home and /tmp, and holds no privilege", async () => {
    const tools = fakeTools({ node: "" });
    const clone = await open({ toolchainFolders: [tools] });
    const folders = `. ~ /tmp .git .git/objects/pack .. / /usr /etc /dev /ci-dance/support /ci-dance/notes ${tools}`;
    const { stdout } = await clone.run(`for f in ${folders}; do if [ -w $f ]; then echo $f; fi; done
      mv .git moved || rm -f .git/config || grep CapEff /proc/self/status`);
    expect(stdout).toBe(".\n/ci-dance/home\n/tmp\nCapEff:\t0000000000000000\n");
  });

  it("reaches an allowed registry, and no other server", async () => {
    const [registry, other] = await Promise.all([0, 1].map(() => serve((_, response) => response.end("hello"))));
    const dataDir = join(scratchFolder(), "a-folder-too-deep-for-a-socket-address".repeat(4));
    const clone = await open({ dataDir, registryHosts: [`127.0.0.1:${registry.port}`] });
    expect((await clone.run(ask(registry.port, "GET /direct"))).output).toContain("200");
    expect((await clone.run(ask(PROXY, `GET ${registry.url}/proxied`))).output).toContain("200");
    expect((await clone.run(ask(other.port, "GET /"))).output).toContain("Connection refused");
    for (const line of [
      `GET ${other.url}/`,
      `CONNECT 127.0.0.1:${other.port}`,
      `CONNECT localhost:${other.port}`,
      `GET http://127.0.0.1:${registry.port}@127.0.0.1:${other.port}/`,
    ]) {
      expect((await clone.run(ask(PROXY, line))).output, line).toContain("403");
    }
    expect(registry.requests.map(({ url }) => url)).toEqual(["/direct", "/proxied"]);
    expect(other.requests).toEqual([]);
  });

  it("goes out through the operator's proxy without learning its password", async () => {
    const upstream = await serve(() => {});
    const seen = [];
    upstream.server.on("connect", (request, socket) => {
      seen.push([request.url, request.headers["proxy-authorization"]]);
      socket.end("HTTP/1.1 200 OK\r\n\r\n");
    });
    const hostEnv = {
      PATH: process.env.PATH,
      HTTPS_PROXY: `http://user:canary@127.0.0.1:${upstream.port}`,
      PIP_INDEX_URL: "https://pypi.example/simple",
    };
    const { output } = await (await open({ hostEnv })).run(`env; ${ask(PROXY, "CONNECT pypi.example:443")}`);
    expect(seen).toEqual([["pypi.example:443", `Basic ${btoa("user:canary")}`]]);
    expect(output).not.toContain("canary");
  });

  it("cannot make host git run a hook, filter or nested repository's settings", async () => {
    const [outside, home] = [scratchFolder(), scratchFolder()];
    const trap = `touch ${outside}/sprung`;
    plant(join(home, ".gitconfig"), `[filter "trap"]\nclean = ${trap}\n[diff "trap"]\ncommand = ${trap}\n`);
    const repository = makeRepository({ "a.txt": "1\n", "sub/b.txt": "2\n" });
    repository.git("update-index", "--add", "--cacheinfo", `160000,${"1".repeat(40)},module`);
    repository.git("commit", "-m", "Add a submodule");
    const clone = await openClone(repository, {}, makeWorkspaces({ hostEnv: { PATH: process.env.PATH, HOME: home } }));
    const planted = await clone.run(`echo '* filter=trap diff=trap' > .gitattributes; echo changed > a.txt
      for nest in nested sub module; do
        git init -q $nest; echo x > $nest/x; git -C $nest add x; git -C $nest -c user.name=a -c user.email=a@b commit -qm x
        git -C $nest config core.fsmonitor '${trap}'; git -C $nest config filter.trap.clean '${trap}'
      done
      mkdir linked; echo 'gitdir: ${repository.folder}/.git' > linked/.git; mkfifo sub/.gitignore
      ! echo '${trap}' > .git/hooks/post-commit; ! git config core.fsmonitor '${trap}'`);
    expect(planted.exitCode).toBe(0);
    await clone.git.commit("Everything", AUTHOR);
    const diffs = await clone.git.diff("HEAD~", "HEAD");
    expect(diffs.map(({ path, kind }) => `${path} ${kind}`)).toEqual([
      ".gitattributes text",
      "a.txt text",
      "nested/x text",
      "sub/x text",
    ]);
    await clone.git.reset("HEAD~");
    expect(readdirSync(outside)).toEqual([]);
  });

  it("is cut off at the limits on time, output, memory and processes", async () => {
    const clone = await open({ outputLimitBytes: 4 * 2 ** 20, memoryLimitBytes: 100 * 2 ** 20, processLimit: 40 });
    expect(await clone.run("sleep 600", { timeoutMs: 1 })).toMatchObject({ cutOff: "time", exitCode: 137 });
    const flood = await clone.run("echo first; yes");
    expect(flood.cutOff).toBe("output");
    expect(flood.output).toMatch(/^first\n[y\n]+\[\d+ bytes left out\]/);
    expect(flood.output.length).toBeLessThan(600_000);
    const hog = 'node -e "globalThis.held = Buffer.alloc(70e6, 1); setInterval(() => {}, 1000)"';
    expect((await clone.run(`${hog} & ${hog} & wait`, { timeoutMs: 60_000 })).cutOff).toBe("memory");
    expect((await clone.run("for i in $(seq 80); do sleep 600 & done; wait", { timeoutMs: 60_000 })).cutOff).toBe(
      "processes",
    );
  });

  it("does not outlive its command or a cancelled job", async () => {
    const { script, isRunning } = straggler();
    const job = new AbortController();
    const clone = await open({}, { signal: job.signal });
    expect((await clone.run(script)).exitCode).toBe(0);
    expect(isRunning()).toBe(false);
    const running = clone.run(`${script}; sleep 600`);
    await vi.waitUntil(isRunning, WAIT);
    job.abort(new Error("cancelled"));
    await expect(running).rejects.toThrow("cancelled");
    expect(isRunning()).toBe(false);
  });

  it("dies with a killed worker, whose clone the next one removes", async () => {
    const { script, isRunning } = straggler();
    const dataDir = scratchFolder();
    const worker = startWorker({
      dataDir,
      folder: makeRepository({ "left.txt": "" }).folder,
      script: `${script}; sleep 600`,
    });
    onTestFinished(() => void worker.kill("SIGKILL"));
    await vi.waitUntil(isRunning, WAIT);
    const isLeft = () => readdirSync(dataDir, { recursive: true }).some((path) => path.endsWith("left.txt"));
    const next = makeWorkspaces({ dataDir });
    await next.cleanUp();
    expect(isLeft()).toBe(true);
    worker.kill("SIGKILL");
    await worker;
    await vi.waitUntil(() => !isRunning(), WAIT);
    await next.cleanUp();
    expect(isLeft()).toBe(false);
  });

  it("never starts, and leaves nothing, when its worker dies while the sandbox is being made", async () => {
    const [dataDir, tools] = [scratchFolder(), scratchFolder()];
    // The worker dies before bubblewrap can tie the sandbox to its life.
    plant(
      join(tools, "bwrap"),
      `#!/bin/bash
      if [[ $* != *"touch ran"* ]]; then exec ${findProgram("bwrap", searchPath(process.env))} "$@"; fi
      cat <&3 >${tools}/options
      kill -9 $PPID
      until [[ -e ${tools}/go ]]; do sleep 0.05; done
      sed -zi /^--die-with-parent$/d ${tools}/options
      ${findProgram("bwrap", searchPath(process.env))} "$@" 3<${tools}/options 4>/dev/null >/dev/null 2>&1
      touch ${tools}/done`,
    );
    const { folder } = makeRepository({ "a.txt": "1\n" });
    const { signal } = await startWorker({
      dataDir,
      folder,
      script: "touch ran",
      path: `${tools}:${process.env.PATH}`,
    });
    writeFileSync(join(tools, "go"), "");
    expect(signal).toBe("SIGKILL");
    await vi.waitUntil(() => existsSync(join(tools, "done")), WAIT);
    await vi.waitFor(() => expect(processesNaming(dataDir)).toEqual([]), WAIT);
    expect(readdirSync(dataDir, { recursive: true }).filter((path) => path.endsWith("/ran"))).toEqual([]);
  });

  it("is contained for an ordinary user too, who can still remove what it leaves", async () => {
    const [dataDir, { folder }] = [scratchFolder(), makeRepository({ "a.txt": "1\n" })];
    plant(join(dataDir, "key"), "canary");
    chmodSync(dataDir, 0o777);
    chmodSync(folder, 0o755);
    const script = `echo 2 > a.txt; git diff --name-only; cat ${dataDir}/key || touch .git/x || echo contained
      mkdir -p locked/in; chmod 0 locked/in locked; ${ask(PROXY, "GET /")}
      name=$(printf 'd%.0s' {1..200}); for i in {1..30}; do mkdir $name; cd $name; done`;
    const { stdout, stderr } = await startWorker({
      dataDir,
      folder,
      script,
      userId: process.getuid() === 0 ? 65534 : undefined,
    });
    expect(stderr).toBe("");
    const result = JSON.parse(stdout);
    expect(result.userId).not.toBe(0);
    expect(result.reason).toBeUndefined();
    expect(result.stdout).toMatch(/^a.txt\ncontained\nHTTP\/1.1 400/);
    expect(readdirSync(join(dataDir, "workspaces/processes"))).toEqual([]);
  });

  it("does not run at all without a working sandbox, though edits still work", async () => {
    const broken = fakeTools({ bwrap: "echo 'bwrap: No permissions to create new namespace' >&2; exit 1" });
    const marker = join(scratchFolder(), "ran");
    const workspaces = makeWorkspaces({ hostEnv: { PATH: `${broken}:${process.env.PATH}` } });
    const clone = await openClone(makeRepository({ "package.json": '{"dependencies":{"a":"1"}}' }), {}, workspaces);
    expect(await workspaces.sandboxFault()).toContain("No permissions");
    expect(await clone.run(["touch", marker])).toEqual({
      ran: false,
      reason: expect.stringContaining("No permissions"),
    });
    expect(await clone.install()).toMatchObject({ ok: false });
    expect(existsSync(marker)).toBe(false);
    await clone.files.write("a.txt", Buffer.from("edit\n"));
    expect(await clone.git.commit("Edit", AUTHOR)).toBeDefined();
  });
});
