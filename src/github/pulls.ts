import { z } from "zod";
import { isOurLabel, LABEL, type Pull } from "../dance/facts.ts";
import { unless } from "./http/failure.ts";
import type { Session } from "./session.ts";
import { AccessLost } from "./types.ts";

const pullSchema = z
  .object({
    number: z.number(),
    title: z.string(),
    body: z.string().nullable(),
    html_url: z.string(),
    state: z.string(),
    draft: z.boolean().default(false),
    mergeable: z.boolean().nullable(),
    labels: z.array(z.object({ name: z.string() })),
    user: z.object({ login: z.string() }).nullable(),
    head: z.object({
      sha: z.string(),
      ref: z.string(),
      repo: z.object({ id: z.number(), pushed_at: z.string().nullish() }).nullable(),
    }),
    base: z.object({
      ref: z.string(),
      repo: z.object({ id: z.number(), html_url: z.string(), default_branch: z.string() }),
    }),
  })
  .transform(
    ({ head, base, ...pull }): Pull => ({
      number: pull.number,
      title: pull.title,
      body: pull.body ?? "",
      url: pull.html_url,
      repositoryUrl: base.repo.html_url,
      open: pull.state === "open",
      draft: pull.draft,
      labels: pull.labels.map(({ name }) => (isOurLabel(name) ? LABEL : name)),
      author: pull.user?.login ?? "ghost",
      headSha: head.sha,
      headRef: head.ref,
      baseRef: base.ref,
      defaultBranch: base.repo.default_branch,
      fork: head.repo?.id !== base.repo.id,
      pushedAt: head.repo?.pushed_at ? Date.parse(head.repo.pushed_at) : undefined,
      mergeable: pull.mergeable,
    }),
  );

export async function readPull({ api }: Session, number: number): Promise<Pull> {
  const read = (): Promise<Pull | undefined> =>
    unless(
      [404, 410, 451],
      api.get("GET /repos/{owner}/{repo}/pulls/{pull_number}", { pull_number: number }, pullSchema),
    );
  // Losing access ends a dance, so one 404 is not enough. The second read has a new token.
  const pull = (await read()) ?? (await read());
  if (!pull) throw new AccessLost(`GitHub shows no pull request ${api.owner}/${api.repo}#${number}`);
  return pull;
}

const permissionSchema = z.object({ permission: z.string() });

/** `maintain` reads as `write` here, and `triage` as `read`. Some bots have no account to look up. */
export async function canWrite(
  { api, ref, clock, writeAccess }: Session,
  login: string,
  maxAgeMs: number,
): Promise<boolean> {
  const key = `${ref.repositoryId} ${login.toLowerCase()}`;
  const at = clock();
  const known = writeAccess.get(key);
  if (known && at - known.at < maxAgeMs) return known.canWrite;
  const route = "GET /repos/{owner}/{repo}/collaborators/{username}/permission";
  const found = await api.find(route, { username: login }, permissionSchema);
  const allowed = found?.permission === "admin" || found?.permission === "write";
  writeAccess.set(key, { canWrite: allowed, at });
  return allowed;
}
