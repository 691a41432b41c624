import { allows, canSee, liveToken } from "../auth.ts";
import { moveBranch } from "../branches.ts";
import type { Incoming, Reply } from "../http.ts";
import type { Repo, Token, World } from "../model.ts";
import { appBot } from "../world.ts";
import { branchOf, type RefUpdate, rejectionOf } from "./push-rules.ts";
import { tryGit } from "./run.ts";

export interface GitRequest {
  repository: string;
  action: string;
  push: boolean;
}

export function parseGitRequest(url: URL): GitRequest | undefined {
  const match = /^\/([^/]+\/[^/]+?)(?:\.git)?\/(info\/refs|git-upload-pack|git-receive-pack)$/.exec(url.pathname);
  if (!match) return undefined;
  const [, repository = "", action = ""] = match;
  return { repository, action, push: (url.searchParams.get("service") ?? action) === "git-receive-pack" };
}

function text(status: number, message: string, headers: Record<string, string> = {}): Reply {
  return { status, raw: `${message}\n`, headers: { "content-type": "text/plain; charset=utf-8", ...headers } };
}

export async function serveGit(world: World, incoming: Incoming, request: GitRequest): Promise<Reply> {
  const basic = /^basic (.+)$/i.exec(incoming.headers.authorization ?? "")?.[1] ?? "";
  const token = liveToken(world, /^x-access-token:(.+)$/.exec(Buffer.from(basic, "base64").toString())?.[1]);
  if (!token) return text(401, "Invalid username or token.", { "www-authenticate": 'Basic realm="GitHub"' });
  if (token.installation.suspendedAt !== undefined) return text(403, "This installation has been suspended.");
  const repo = world.repos.get(request.repository.toLowerCase());
  if (!repo || !canSee(token, repo)) return text(404, "Repository not found.");
  if (!allows(token.permissions, request.push ? "contents:write" : "contents:read")) {
    return text(403, "Write access to repository not granted.");
  }
  if (request.action === "git-receive-pack") return receivePack(world, repo, token, incoming.bytes);
  return httpBackend(world, repo, incoming, request.action);
}

async function httpBackend(world: World, repo: Repo, incoming: Incoming, action: string): Promise<Reply> {
  const { stdout } = await tryGit(world, ["http-backend"], {
    input: incoming.bytes,
    env: {
      GIT_PROJECT_ROOT: repo.git.folder,
      GIT_HTTP_EXPORT_ALL: "1",
      GIT_PROTOCOL: incoming.headers["git-protocol"]?.toString(),
      PATH_INFO: `/${action}`,
      QUERY_STRING: incoming.url.search.slice(1),
      REQUEST_METHOD: incoming.method,
      CONTENT_TYPE: incoming.headers["content-type"],
      CONTENT_LENGTH: String(incoming.bytes.length),
      REMOTE_USER: "x-access-token",
    },
  });
  const end = stdout.indexOf("\r\n\r\n");
  if (end < 0) return text(500, "git http-backend gave no answer.");
  const lines = stdout.subarray(0, end).toString().split("\r\n");
  const { Status = "200", ...headers } = Object.fromEntries(lines.map((line) => line.split(": ", 2)));
  return { status: Number.parseInt(Status, 10), headers, raw: stdout.subarray(end + 4) };
}

function packet(content: string): string {
  return `${(Buffer.byteLength(content) + 4).toString(16).padStart(4, "0")}${content}`;
}

function parsePush(bytes: Buffer): { updates: RefUpdate[]; capabilities: string[]; pack: Buffer } {
  const updates: RefUpdate[] = [];
  const capabilities: string[] = [];
  const sha = (id: string | undefined): string | undefined => (/^0+$/.test(id ?? "0") ? undefined : id);
  let at = 0;
  for (;;) {
    const length = Number.parseInt(bytes.toString("latin1", at, at + 4), 16);
    if (!(length > 4)) return { updates, capabilities, pack: bytes.subarray(at + 4) };
    const [command = "", asked = ""] = bytes
      .toString("utf8", at + 4, at + length)
      .trimEnd()
      .split("\0");
    const match = /^([0-9a-f]{40}) ([0-9a-f]{40}) (.+)$/.exec(command);
    if (match) updates.push({ before: sha(match[1]), after: sha(match[2]), ref: match[3] ?? "" });
    capabilities.push(...asked.split(" "));
    at += length;
  }
}

/** Answered here, because a git hook cannot word the reason for a rejection as GitHub does. */
async function receivePack(world: World, repo: Repo, token: Token, bytes: Buffer): Promise<Reply> {
  const headers = { "content-type": "application/x-git-receive-pack-result" };
  const { updates, capabilities, pack } = parsePush(bytes);
  // Before a large push, git probes with an empty one.
  if (updates.length === 0) return { status: 200, headers, raw: "" };
  if (pack.length > 0) await repo.git.run(["unpack-objects", "-q", "--strict"], { input: pack });
  const remarks: string[] = [];
  let report = packet("unpack ok\n");
  for (const update of updates) {
    const refused = await applyUpdate(world, repo, token, update);
    remarks.push(...(refused?.lines ?? []));
    report += packet(refused ? `ng ${update.ref} ${refused.reason}\n` : `ok ${update.ref}\n`);
  }
  if (!capabilities.includes("side-band-64k")) return { status: 200, headers, raw: `${report}0000` };
  const progress = remarks.map((line) => packet(`\x02${line}\n`)).join("");
  return { status: 200, headers, raw: `${progress}${packet(`\x01${report}0000`)}0000` };
}

async function applyUpdate(
  world: World,
  repo: Repo,
  token: Token,
  update: RefUpdate,
): Promise<{ reason: string; lines?: string[] } | undefined> {
  if (update.after && !(await repo.git.commit(update.after))) return { reason: "missing necessary objects" };
  const rejection = await rejectionOf(repo, token, update);
  if (rejection) return rejection;
  const branch = branchOf(update.ref);
  if (await moveBranch(world, repo, { ...update, branch, actor: appBot(world) })) return undefined;
  const now = repo.branches.get(branch);
  const why = now ? `is at ${now} but expected ${update.before}` : `unable to resolve reference '${update.ref}'`;
  return { reason: `cannot lock ref '${update.ref}': ${why}` };
}
