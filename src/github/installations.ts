import { z } from "zod";
import { LABEL, type RepoRef } from "../dance/facts.ts";
import type { Tokens } from "./http/tokens.ts";
import { PAGE_SIZE, shaped, type Transport } from "./http/transport.ts";
import { AccessLost, type Installation } from "./types.ts";

/** Search gives no more than 1,000 results. */
const MOST_SEARCH_PAGES = 10;

const installationsSchema = z.array(
  z.object({
    id: z.number(),
    // An enterprise has no login, and no repositories.
    account: z.object({ login: z.string().optional() }).nullable(),
    permissions: z.record(z.string(), z.string()),
    events: z.array(z.string()),
    suspended_at: z.string().nullish(),
  }),
);

export async function listInstallations(transport: Transport): Promise<Installation[]> {
  const active: Installation[] = [];
  for (let page = 1; ; page++) {
    const found = await transport.send("app", {
      target: { route: "GET /app/installations" },
      parameters: { per_page: PAGE_SIZE, page },
      read: shaped(installationsSchema),
    });
    for (const { id, account, permissions, events, suspended_at } of found) {
      if (account?.login && !suspended_at) active.push({ id, account: account.login, permissions, events });
    }
    if (found.length < PAGE_SIZE) return active;
  }
}

/** Any token can read a public repository, so what counts is whether GitHub gives a token for this one. */
export async function findRepository(
  tokens: Tokens,
  { installationId, owner, repo }: Omit<RepoRef, "repositoryId">,
): Promise<RepoRef | undefined> {
  try {
    const { repositories } = await tokens.mint({ installationId, repository: repo }, "metadata");
    const found = repositories?.find((candidate) => candidate.owner.login.toLowerCase() === owner.toLowerCase());
    return found && { installationId, repositoryId: found.id, owner: found.owner.login, repo: found.name };
  } catch (error) {
    if (error instanceof AccessLost) return undefined;
    throw error;
  }
}

const searchSchema = z.object({ items: z.array(z.object({ number: z.number(), repository_url: z.string() })) });

export async function labelledPulls(
  tokens: Tokens,
  installation: { id: number; account: string },
): Promise<{ owner: string; repo: string; number: number }[]> {
  const q = `is:pr is:open archived:false label:${LABEL} user:${installation.account}`;
  const pulls: { owner: string; repo: string; number: number }[] = [];
  for (let page = 1; page <= MOST_SEARCH_PAGES; page++) {
    const { items } = await tokens.send({ installationId: installation.id }, "search", {
      target: { route: "GET /search/issues" },
      // Newly labelled first: those are the ones that we may not know of.
      parameters: { q, sort: "updated", order: "desc", per_page: PAGE_SIZE, page },
      read: shaped(searchSchema),
    });
    for (const { number, repository_url } of items) {
      const [owner, repo] = repository_url.split("/").slice(-2);
      if (owner && repo) pulls.push({ owner, repo, number });
    }
    if (items.length < PAGE_SIZE) break;
  }
  return pulls;
}
